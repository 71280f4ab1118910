"""Resampling: a new pixel is the mean, over its own extent, of the linearly interpolated data.

So a slope is kept exactly, and a coarser grid averages. Interpolation alone would also leave the
noise sharp where the two grids meet and blurred in between, which misleads the noise gate.

Places are fractional pixel indices in the source.
"""

import math

import numpy as np

from .._core.jit import inlined, kernel
from .._core.planes import Image

_SLACK = 1e-6
_NARROWEST = 1e-3


def resample_rows(image: Image, places: Image) -> Image:
    """Resample each row at its own row of `places`."""
    out = np.empty(places.shape, image.dtype)
    _rows(image, np.ascontiguousarray(places), out)
    return out


def resample_plane(image: Image, rows: Image, columns: Image) -> Image:
    out = np.empty(rows.shape, image.dtype)
    places = np.ascontiguousarray(rows), np.ascontiguousarray(columns)
    _plane(image, *places, np.empty(image.shape[1] + 4), out)
    return out


@inlined
def _under_tent(u: float) -> float:
    """The integral of linear interpolation's weight from 0 to u."""
    u = min(max(u, -1.0), 1.0)
    return u - 0.5 * u * abs(u)


@inlined
def _weight(offset: float, half: float) -> float:
    return _under_tent(offset + half) - _under_tent(offset - half)


@inlined
def _half_extent(places: Image, y: int, x: int, is_plane: bool) -> float:
    """Half the extent of a new pixel along one axis of the source."""
    height, width = places.shape
    before = min(x, width - 2)
    square = (places[y, before + 1] - places[y, before]) ** 2 if width > 1 else 0.0
    if is_plane and height > 1:
        before = min(y, height - 2)
        square += (places[before + 1, x] - places[before, x]) ** 2
    return 0.5 * math.sqrt(square) if square > _NARROWEST**2 else _NARROWEST


@inlined
def _was_measured(place: float, half: float, size: int) -> bool:
    margin = max(half - 0.5, 0.0) - _SLACK
    return margin <= place <= size - 1 - margin


@kernel
def _rows(image: Image, places: Image, out: Image) -> None:
    size = image.shape[1]
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = np.nan
            place, half = places[y, x], _half_extent(places, y, x, False)
            if not _was_measured(place, half, size):
                continue
            if half < 1 and math.isnan(image[y, int(place + 0.5)]):
                continue
            total = share = 0.0
            for j in range(int(place - half + 1) - 1, int(place + half) + 2):
                value = image[y, min(max(j, 0), size - 1)]
                if not math.isnan(value):
                    weight = _weight(place - j, half)
                    total += weight * value
                    share += weight
            if share > 0.99 * half:  # Half of the whole.
                out[y, x] = total / share


@kernel
def _plane(image: Image, rows: Image, columns: Image, weights: Image, out: Image) -> None:
    height, width = image.shape
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = np.nan
            row, column = rows[y, x], columns[y, x]
            tall, wide = _half_extent(rows, y, x, True), _half_extent(columns, y, x, True)
            if not (_was_measured(row, tall, height) and _was_measured(column, wide, width)):
                continue
            if max(tall, wide) < 1 and math.isnan(image[int(row + 0.5), int(column + 0.5)]):
                continue
            first, end = int(column - wide + 1) - 1, int(column + wide) + 2
            for j in range(first, end):
                weights[j - first] = _weight(column - j, wide)
            total = share = 0.0
            for i in range(int(row - tall + 1) - 1, int(row + tall) + 2):
                line, down = min(max(i, 0), height - 1), _weight(row - i, tall)
                for j in range(first, end):
                    value = image[line, min(max(j, 0), width - 1)]
                    if not math.isnan(value):
                        total += down * weights[j - first] * value
                        share += down * weights[j - first]
            if share > tall * wide:  # A quarter of the whole, as in the corner of a gap.
                out[y, x] = total / share
