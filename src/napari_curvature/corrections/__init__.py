"""Steps that remove false features before the method runs.

Put them in a recipe's `corrections`, or call one on an array: ``Level(order=2)(scan)``.
"""

from ._detector import HotPixels, Normalize
from ._fermi import FermiDivision
from ._margins import DeadMargins
from ._scan import AlignRows, Level

__all__ = ["AlignRows", "DeadMargins", "FermiDivision", "HotPixels", "Level", "Normalize"]
