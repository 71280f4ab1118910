"""Steps that remove false features before the method runs.

Put them in a recipe's `corrections`, or call one on an array: ``Level(order=2)(scan)``.
"""

from ._current import PositiveCurrent
from ._detector import HotPixels, Normalize
from ._fermi import FermiDivision
from ._flicker import Flicker
from ._level import Level
from ._margins import DeadMargins, Rims
from ._mesh import Mesh
from ._rows import AlignRows, LevelRows
from ._scars import Scars
from ._stripes import Stripes

__all__ = [
    "AlignRows",
    "DeadMargins",
    "FermiDivision",
    "Flicker",
    "HotPixels",
    "Level",
    "LevelRows",
    "Mesh",
    "Normalize",
    "PositiveCurrent",
    "Rims",
    "Scars",
    "Stripes",
]
