"""Simulated cuts in which bands cross, or avoid each other."""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage

SHAPE = 400, 440
MARGIN = 12
"""Pixels along the border that are not scored."""


class Band(NamedTuple):
    """In pixels, with an entry for each column."""

    rows: np.ndarray
    width: np.ndarray
    """The FWHM of its EDC."""
    weight: np.ndarray

    @property
    def slope(self) -> np.ndarray:
        return np.gradient(self.rows)

    @property
    def width_across(self) -> np.ndarray:
        return self.width / np.hypot(1, self.slope)

    @property
    def is_scored(self) -> np.ndarray:
        columns = np.arange(SHAPE[1])
        return (np.minimum(self.rows, SHAPE[0] - 1 - self.rows) > MARGIN) & (
            np.minimum(columns, columns[::-1]) > MARGIN
        )


class Crossing(NamedTuple):
    bands: tuple[int, int]
    column: int
    degrees: float


class Cut:
    """Lorentzian bands on the background of their own inelastic tails, counted by a detector."""

    def __init__(self, bands: list[Band], counts: float, seed: int, blur: float = 0) -> None:
        self.bands, self.counts, self.seed, self.blur = bands, counts, seed, blur

    @cached_property
    def mean(self) -> np.ndarray:
        rows = np.arange(SHAPE[0])[:, None]
        peaks = sum(b.weight / (1 + (2 * (rows - b.rows) / b.width) ** 2) for b in self.bands)
        # Electrons that have lost energy have mostly lost their direction too.
        losses = ndimage.gaussian_filter1d(peaks[::-1].cumsum(axis=0)[::-1], 60, axis=1)
        return self.counts * (peaks + 0.25 * losses / losses.max() + 0.03)

    def _counted(self, mean: np.ndarray) -> xr.DataArray:
        counts = np.random.default_rng([self.seed, 1]).poisson(mean).astype(float)
        counts = mean + ndimage.gaussian_filter(counts - mean, self.blur) * (1 + 2 * self.blur)
        energy = ("energy", np.linspace(-2.2, -0.2, SHAPE[0]), {"units": "eV"})
        return xr.DataArray(counts, [energy, ("k", np.linspace(-1, 1, SHAPE[1]), {"units": "1/Å"})])

    @property
    def image(self) -> xr.DataArray:
        return self._counted(self.mean)

    @property
    def noise(self) -> xr.DataArray:
        """The same noise on a plain slope."""
        slope = np.linspace(0.3, 0.05, SHAPE[0])[:, None] * np.ones(SHAPE[1])
        return self._counted(self.counts * slope)

    @property
    def crossings(self) -> list[Crossing]:
        found = []
        for (i, a), (j, b) in combinations(enumerate(self.bands), 2):
            for column in np.flatnonzero(np.diff(a.rows > b.rows) & a.is_scored[:-1]):
                turn = abs(np.degrees(np.arctan(a.slope[column]) - np.arctan(b.slope[column])))
                found.append(Crossing((i, j), column, min(turn, 180 - turn)))
        return found


def _counts(draw: np.random.Generator) -> float:
    return 300 * 10 ** draw.random()


def crowded(seed: int) -> Cut:
    """Five to seven bands with weights within a factor of 25, which broaden with depth."""
    draw, k = np.random.default_rng([seed, 21]), np.linspace(-1, 1, SHAPE[1])
    narrowest, bands = draw.uniform(4, 7), []
    for _ in range(draw.integers(5, 8)):
        wave = np.cos(draw.uniform(1.2, 3.2) * k + draw.uniform(0, 2 * np.pi))
        rows = SHAPE[0] * (draw.uniform(0.15, 0.85) + draw.uniform(0.03, 0.4) * wave)
        width = narrowest * (1 + 1.5 * (1 - rows / SHAPE[0]).clip(0))
        bands.append(Band(rows, width, np.full(SHAPE[1], 25 ** -draw.random())))
    return Cut(bands, _counts(draw), seed, blur=draw.choice([0, 0.8]))


def avoided(seed: int, gap: float = 2) -> Cut:
    """Two straight bands that hybridise, so that their EDC peaks stay `gap` widths apart."""
    draw, columns = np.random.default_rng([seed, 22]), np.arange(SHAPE[1]) - SHAPE[1] // 2
    width, between = draw.uniform(5, 14), draw.uniform(30, 90)
    tilt = draw.uniform(-1, 1) * min(between / 2, 60 - between / 2)
    first, second = (np.tan(np.radians(tilt + way * between / 2)) * columns for way in (-1, 1))
    split = np.hypot(first - second, gap * width).clip(1e-9)
    weaker, bands = 5 ** -draw.random(), []
    for way in (-1, 1):
        share = (1 + way * (first - second) / split) / 2
        rows = (SHAPE[0] + first + second + way * split) / 2
        bands.append(Band(rows, np.full(SHAPE[1], width), share + weaker * (1 - share)))
    return Cut(bands, _counts(draw), seed, blur=draw.choice([0, 0.8]))
