"""A cut as a few EDCs, each the mean over a block of angles, with their noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legval
from scipy import ndimage

from ..._analysis.binning import binned
from ..._core.planes import Image
from .shapes import FWHM_IN_SIGMA

_BLOCKS = 24
"""Enough to follow a curved edge and to see a small pocket, and few enough to be quick."""
_FEWEST_COLUMNS = 3
FEWEST_ROWS = 10
"""A shorter EDC cannot show a spectrum, an edge and a background."""
_ROWS_PER_WIDTH = 4
"""Finer rows than this tell nothing more about a feature."""
_NOISE_GROUPS = 4
"""The noise is measured in the darkest and in the brightest of this many groups of values."""
_LEAST_VARIANCE = 0.1
"""As a share of that of the darkest group. Further down, the line through the two is unsure."""
_LEAST_NOISE = 1e-5
"""Of the range of the values. It gives a simulation without noise a finite likelihood."""


@dataclass(frozen=True, eq=False)
class EDCs:
    energy: Image
    angle: Image
    values: Image
    """By block and energy, scaled to run from 0 to 1. NaN where they are missing."""

    @classmethod
    def of(cls, cut: Image, energy: Image) -> Self | None:
        """`cut` has the `energy` down its rows. None if it is too small, or constant."""
        rows, columns = cut.shape
        blocks = int(np.clip(columns // _FEWEST_COLUMNS, 1, _BLOCKS))
        values = binned(cut.astype(float), (rows, blocks), least_known=0.5).T
        angle = binned(across(columns)[None], (1, blocks))[0]
        known = np.isfinite(values)
        has_block = known.sum(axis=1) >= FEWEST_ROWS
        if not has_block.any():
            return None
        first, last = np.flatnonzero(known[has_block].any(axis=0))[[0, -1]]
        values = values[has_block, first : last + 1]
        low, high = np.nanmin(values), np.nanmax(values)
        if low == high:
            return None
        return cls(energy[first : last + 1], angle[has_block], (values - low) / (high - low))

    def __hash__(self) -> int:
        return hash((self.energy.tobytes(), self.angle.tobytes(), self.values.tobytes()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EDCs) and hash(self) == hash(other)

    @property
    def step(self) -> float:
        return float(np.ptp(self.energy)) / (len(self.energy) - 1)

    @cached_property
    def coarser(self) -> "EDCs | None":
        """The same in half as many rows, if enough are left."""
        rows = len(self.energy) // 2
        if rows < FEWEST_ROWS:
            return None
        # An odd row is dropped at the bottom, far from the edge.
        energy = binned(self.energy[None, -2 * rows :], (1, rows))[0]
        return EDCs(
            energy, self.angle, binned(self.values[:, -2 * rows :], (len(self.angle), rows))
        )

    def in_blocks(self, count: int) -> "EDCs":
        values = binned(self.values, (count, len(self.energy)))
        return EDCs(self.energy, binned(self.angle[None], (1, count))[0], values)

    def scales(self) -> Iterator["EDCs"]:
        """Yield these EDCs, and then ever coarser ones."""
        yield self
        if self.coarser:
            yield from self.coarser.scales()

    def above(self, curve: Image) -> Image:
        """Return how far each value lies above a curve, given by its Legendre coefficients."""
        return self.energy - legval(self.angle, curve)[:, None]

    def smoothed(self, rows: int) -> Image:
        return ndimage.uniform_filter1d(self.filled, rows, mode="nearest")

    def for_width(self, width: float) -> "EDCs":
        """Return the coarsest version that still resolves a feature of this width."""
        if self.coarser and width >= _ROWS_PER_WIDTH * self.coarser.step:
            return self.coarser.for_width(width)
        return self

    def without_binning(self, width: float) -> float:
        """Return what is left of a width that was fitted to `for_width(width)`."""
        variance_of_bins = (self.for_width(width).step ** 2 - self.step**2) / 12
        return float(np.sqrt(width**2 - FWHM_IN_SIGMA**2 * variance_of_bins))

    @cached_property
    def variance(self) -> Image:
        """Of each value: a constant, and a part that grows with the intensity as counts do."""
        level = self.smoothed(3)
        # Differences along both axes remove the spectrum, and leave the noise.
        jitter, at = np.diff(self.values, 2) / np.sqrt(6), level[:, 1:-1]
        if len(jitter) > 1:
            jitter, at = np.diff(jitter, axis=0) / np.sqrt(2), (at[1:] + at[:-1]) / 2
        known = np.isfinite(jitter)
        if known.sum() < _NOISE_GROUPS:
            return np.ones_like(level)
        at, jitter = at[known], np.abs(jitter[known])
        low, high = np.quantile(at, [1 / _NOISE_GROUPS, 1 - 1 / _NOISE_GROUPS])
        groups = at <= low, at >= high
        levels, jitters = np.array([[a[group].mean() for group in groups] for a in (at, jitter)])
        # The mean of |x| is not zero even for sparse counts, whose median is.
        (dark, bright), (dark_level, bright_level) = np.pi / 2 * jitters**2, levels
        slope = max(bright - dark, 0) / (bright_level - dark_level + _LEAST_NOISE)
        variance = dark + slope * (level - dark_level)
        return np.maximum(variance, _LEAST_VARIANCE * dark) + _LEAST_NOISE**2

    @cached_property
    def filled(self) -> Image:
        """The values, with gaps bridged and the ends continued."""
        rows = np.arange(len(self.energy))
        filled, known = np.nan_to_num(self.values), np.isfinite(self.values)
        for block in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
            filled[block] = np.interp(rows, rows[known[block]], filled[block, known[block]])
        return filled


def across(columns: int) -> Image:
    """Return the angles of a cut's columns."""
    return np.linspace(-1, 1, columns)
