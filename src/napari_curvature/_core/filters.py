"""Filter an image along both axes, with weights of its own for each pixel of an axis."""

from typing import Any

import numpy as np

from . import filter_kernels
from .axis_filters import AxisFilter
from .filter_kernels import COLUMN_SUMS, GROUP, LANES, MOMENTS
from .jit import in_bands, read_only
from .planes import Image

Reading = tuple[float, float, float]
"""A factor and an offset for the known pixels, and the value that the missing ones count as."""

AS_IT_IS: Reading = 1, 0, np.nan
KNOWN: Reading = 0, 1, 0
VALUES: Reading = 1, 0, 0
_CACHE_LINE = 64


def filtered(image: Image, y: AxisFilter, x: AxisFilter, reading: Reading = AS_IT_IS) -> Image:
    """The image holds finite floats or NaN, row after row in memory.

    NaN spreads as far as the filters reach.
    """
    image, dtype = read_only(image), image.dtype
    out, along_x = np.empty_like(image), x.tables(dtype)
    taps = (
        y.tables(dtype).weights[0],
        y.kinds,
        along_x.weights[0],
        along_x.by_lane[0],
        along_x.blocks,
    )

    def fill(start: int, stop: int) -> None:
        room = _panels(y, dtype, 1)[0], _lines(x, dtype, GROUP + 1)
        filter_kernels.filter_separably(
            start, stop, image, np.array(reading, dtype), *taps, *room, out
        )

    in_bands(fill, image.shape)
    return out


def filtered_up_to_rims(image: Image, y: AxisFilter, x: AxisFilter) -> Image:
    """Beside a gap, the missing neighbours are read off the plane that fits the others."""
    out, dtype = filtered(image, y, x), image.dtype
    given = read_only(image), np.array([KNOWN, VALUES], dtype)
    along_y = y.tables(dtype, for_rims=True).weights, y.kinds, y.is_plain
    along_x = *x.tables(dtype, for_rims=True), x.is_plain_block
    taps = *along_y, *along_x, 100 * float(np.finfo(dtype).eps)

    def fill(start: int, stop: int) -> None:
        sums = _lines(x, dtype, GROUP, len(COLUMN_SUMS))
        room = _panels(y, dtype, 2), sums, np.zeros((len(MOMENTS), LANES), dtype)
        filter_kernels.refit_rims(start, stop, *given, *taps, *room, np.empty(GROUP, np.intp), out)

    in_bands(fill, image.shape)
    return out


def _panels(y: AxisFilter, dtype: np.dtype[Any], count: int) -> Image:
    """They begin at a cache line, for a vector that lies across two takes twice as long to load."""
    size = count * (GROUP + 2 * y.radius) * LANES
    room = np.empty(size + LANES, dtype)
    first = -room.ctypes.data % _CACHE_LINE // dtype.itemsize
    return room[first : first + size].reshape(count, -1, LANES)


def _lines(x: AxisFilter, dtype: np.dtype[Any], *leading: int) -> Image:
    """Make room for rows of whole blocks, with zeros before and after as far as the taps reach."""
    end = x.radius + -(-len(x.positions) // LANES) * LANES
    lines = np.empty((*leading, end + x.radius), dtype)
    lines[..., : x.radius] = lines[..., end:] = 0
    return lines
