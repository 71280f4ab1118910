"""The part of a cut's EDCs that lies around one drop."""

from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import legval

from ..._core.planes import Image
from .edcs import EDCs

_BELOW, _ABOVE = 3.5, 2.5
"""In widths: enough to see the spectrum, and the background."""
_SIMPLE_RANGE = 0.4
"""In eV. Further down a spectrum has too many bands, so a wide edge gets a shorter window."""
_FEWEST_ROWS = 1.7
"""A sharper edge gets the window of one that is this many rows wide, to leave enough points."""
_LINE_SHAPE_ERROR = 0.005
"""Even without noise, no EDC follows a simple formula more closely than this share."""


class Window(NamedTuple):
    """The arrays are by block of angles and by energy."""

    angle: Image
    width: float
    x: Image
    """The energy above the curve, in widths."""
    y: Image
    """The intensity, which runs from 0 to 1 in each block."""
    weight: Image
    """The inverse of its standard deviation, and 0 where it is missing."""

    @classmethod
    def around(cls, edcs: EDCs, curve: Image, width: float, below: float = _BELOW) -> Self | None:
        """Leave out the blocks that miss a side of the curve. None if all do."""
        edcs = edcs.for_width(width)
        levels = legval(edcs.angle, curve)[:, None]
        unit = max(width, _FEWEST_ROWS * edcs.step)
        depth = np.clip(_SIMPLE_RANGE, (below - 1.5) * unit, below * unit)
        first, last = np.searchsorted(edcs.energy, [levels - depth, levels + _ABOVE * unit])
        rows = first + np.arange((last - first).max())
        is_inside, rows = rows < last, rows.clip(max=len(edcs.energy) - 1)
        y, variance = (np.take_along_axis(a, rows, axis=1) for a in (edcs.values, edcs.variance))
        x, known = (edcs.energy[rows] - levels) / width, is_inside & np.isfinite(y)
        has_sides = (known & (x < -1)).any(axis=1) & (known & (x > 0)).any(axis=1)
        used = has_sides & (known.sum(axis=1) > 4 * _FEWEST_ROWS)
        if not used.any():
            return None
        x, y, variance, known = x[used], y[used], variance[used], known[used]
        y = np.where(known, y - y.min(axis=1, where=known, initial=1, keepdims=True), 0)
        height = np.maximum(y, np.sqrt(variance)).max(axis=1, keepdims=True)
        y /= height
        # A formula misses more of the top of an EDC than of its foot.
        error = np.hypot(np.sqrt(variance) / height, _LINE_SHAPE_ERROR * (y + 1 / 3))
        return cls(edcs.angle[used], width, x, y, known / error)

    @property
    def summits(self) -> Image:
        """Where each EDC is highest."""
        return self.x[np.arange(len(self.x)), self.y.argmax(axis=1)]

    @property
    def points(self) -> Image:
        return np.count_nonzero(self.weight, axis=1)
