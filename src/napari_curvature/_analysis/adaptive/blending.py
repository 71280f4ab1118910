"""Add up what the levels hold, from the coarsest grid to the finest.

Each level counts by its share and its precision, for the noise of a narrow smoothing would drown a
wide one's ridges.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.planes import Image
from .enlarging import Enlarged
from .levels import Level
from .pyramid import Grid

Quantity = Callable[[Level], Image | float]
Rows = Callable[[int, int, Image], None]
"""Writes the rows from a start to a stop into an array that holds just those."""

_FEW = 1 / 4
"""If the finest grid serves more than this share of the pixels, a blend is kept whole."""


class Blender:
    def __init__(self, levels: list[Level], grid: Grid) -> None:
        """`grid` is the finest, and the levels go from narrow to wide."""
        self._grid = grid
        self._coarse = [level for level in reversed(levels) if level.grid is not grid]
        self._fine = [level for level in reversed(levels) if level.grid is grid]
        is_fine = np.zeros(grid.valid.size, bool)
        for level in self._fine:
            is_fine[level.pixels] = True
        self._fine_pixels = np.flatnonzero(is_fine) if is_fine.mean() < _FEW else None
        precision = self._on_the_finest(self._wide(lambda level: 1, cubic=False), lambda level: 1)
        np.copyto(precision, np.nan, where=~(grid.valid & (precision > 0)))
        self._spread = np.reciprocal(precision, out=precision)

    def blend(self, values_of: Quantity, cubic: bool = False) -> Rows:
        """The coarser grids alone serve most of a large image, which then takes a quarter of the
        room, and is worked out only as its rows are asked for."""
        wide, pixels = self._wide(values_of, cubic), self._fine_pixels
        if wide is None or pixels is None:
            plane = self._on_the_finest(wide, values_of)
            return partial(_copy_rows, np.multiply(plane, self._spread, out=plane))
        sums = self._on_the_finest(wide, values_of).take(pixels) if pixels.size else pixels
        return partial(_enlarge_rows, wide, pixels, sums, self._spread)

    def _wide(self, values_of: Quantity, cubic: bool) -> Enlarged | None:
        """Sum over the coarser grids."""
        if not self._coarse:
            return None
        grid = self._coarse[0].grid
        plane = np.zeros(grid.valid.shape, np.float32)
        while True:
            _add(plane, [level for level in self._coarse if level.grid is grid], values_of)
            assert grid.finer is not None
            if grid.finer is self._grid:
                return grid.refined(plane, cubic)
            plane, grid = grid.refined(plane, cubic).whole(), grid.finer

    def _on_the_finest(self, wide: Enlarged | None, values_of: Quantity) -> Image:
        plane = wide.whole() if wide else np.zeros(self._grid.valid.shape, np.float32)
        _add(plane, self._fine, values_of)
        return plane


def _add(plane: Image, levels: list[Level], values_of: Quantity) -> None:
    for level in levels:
        wider = (1 - level.share) * plane.take(level.pixels)
        plane.ravel()[level.pixels] = wider + level.share * level.precision * values_of(level)


def _copy_rows(plane: Image, start: int, stop: int, out: Image) -> None:
    out[:] = plane[start:stop]


def _enlarge_rows(
    wide: Enlarged, pixels: Image, sums: Image, spread: Image, start: int, stop: int, out: Image
) -> None:
    wide.fill(start, stop, out)
    if pixels.size:
        first = start * out.shape[1]
        part = slice(*pixels.searchsorted([first, first + out.size]))
        out.ravel()[pixels[part] - first] = sums[part]
    out *= spread[start:stop]
