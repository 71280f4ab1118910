"""The weights of a filter along one axis, and how the kernels want them laid out."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .filter_kernels import LANES
from .lazy import lazy
from .planes import Image


def distinct_pixels(size: int, radius: int, is_uniform: bool) -> Image:
    """Away from the ends of a uniform axis, all pixels have the weights of the first such one."""
    pixels = np.arange(size)
    return pixels[(pixels <= radius) | (pixels >= size - radius)] if is_uniform else pixels


class Tables(NamedTuple):
    weights: Image
    """By table, kind of pixel and tap."""
    by_lane: Image
    """Those of the blocks that have several kinds of pixel, by table, block, tap and lane."""
    blocks: Image
    """For each block of `LANES` pixels, its index in `by_lane`, or else ``~kind``."""


@dataclass(frozen=True, eq=False)
class AxisFilter:
    """``out[i] = Σ weights[kinds[i], k] · in[i + k − radius]``"""

    pixels: Image
    """The first one of each kind. Those up to the next are of the same."""
    weights: Image
    window: Image
    """That under which the weights were fitted."""
    positions: Image
    _tables: dict[Any, Tables] = field(default_factory=dict)

    @property
    def radius(self) -> int:
        return len(self.window) // 2

    @lazy
    def kinds(self) -> Image:
        return self.pixels.searchsorted(np.arange(len(self.positions)), "right") - 1

    @lazy
    def is_plain(self) -> Image:
        """Whether a pixel's filter is the window, as a Gaussian's is inside a uniform axis."""
        return (np.abs(self.weights[:, self.radius] - self.window[self.radius]) < 1e-14)[self.kinds]

    @lazy
    def is_plain_block(self) -> Image:
        return np.logical_and.reduceat(self.is_plain, np.arange(0, len(self.positions), LANES))

    def tables(self, dtype: np.dtype[Any], for_rims: bool = False) -> Tables:
        if (dtype, for_rims) not in self._tables:
            weights = np.array(self._for_rims() if for_rims else [self.weights], dtype)
            pixels = np.arange(0, len(self.positions), LANES)[:, None] + np.arange(LANES)
            kinds = self.kinds.take(pixels, mode="clip")
            is_mixed = kinds[:, 0] != kinds[:, -1]
            by_lane = weights[:, kinds[is_mixed]].swapaxes(2, 3).copy()
            blocks = np.where(is_mixed, is_mixed.cumsum() - 1, ~kinds[:, 0])
            self._tables[dtype, for_rims] = Tables(weights, by_lane, blocks)
        return self._tables[dtype, for_rims]

    def _for_rims(self) -> list[Image]:
        """Return them in the order in which `filter_kernels` names them."""
        neighbours = self.pixels[:, None] + np.arange(-self.radius, self.radius + 1)
        d = self.positions.take(neighbours, mode="clip") - self.positions[self.pixels, None]
        window = np.broadcast_to(self.window, d.shape)
        return [self.weights, self.weights * d, window, window * d, window * d * d]
