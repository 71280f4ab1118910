"""Split the offsets of a scan's rows into octaves, and keep of each what is an artefact.

Real features also shift the fit of a row. A Wiener filter therefore removes only the part of the
offsets that is larger than the features can explain, and rough enough to be the instrument's.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._core.planes import Image
from .row_fits import TINY, LineFit

JACKKNIFE_BIAS = 0.7
"""The true variance of a weighted fit over the jackknife's."""
_EXACT = 40.0
"""Offsets with this many times their own variance follow a polynomial as no surface does."""
_CHANCE = 4.0
"""A few rows may have this many times the power that is expected of them."""
_JUMP = 5.0
"""A row with this many times the mean roughness holds a jump of the tip."""
_CREEP_ROWS, _CREEP_SIGMAS = 8, 4
"""Creep shows within so many rows of either end of a scan, plus so many of the octave's σ."""
_SLOWEST_CREEP = 1 / 16
"""As a share of the scan. A wider bend is the surface's."""


class Octave(NamedTuple):
    """The arrays have the shape (rows, degree + 1)."""

    sigma: float
    """The width of the Gaussian that bounds it on the coarse side, in rows."""
    offsets: Image
    variance: Image
    """The power that noise and real features alone would give the offsets."""

    @classmethod
    def of(cls, sigma: float, fit: LineFit) -> "Octave":
        return cls(sigma, fit.coefficients, local_mean(np.sum(fit.deviations**2, axis=2), sigma))

    @property
    def power(self) -> Image:
        return local_mean(self.offsets**2, self.sigma)


def octaves_of(fit: LineFit) -> Iterator[Octave]:
    """Split the fit into octaves, finest first. They sum to it, but for its mean."""
    finer = whole = np.dstack([fit.coefficients, fit.deviations])
    for sigma in 2.0 ** np.arange(np.log2(len(whole)) - 1):
        is_last = sigma >= len(whole) / 4
        coarser = whole.mean(axis=0) if is_last else _smoothed(whole, sigma)
        band, finer = finer - coarser, coarser
        yield Octave.of(sigma, LineFit(band[..., 0], band[..., 1:]))


def blended(summed: Octave, direct: Octave) -> Octave:
    """Combine the summed steps from row to row with the direct fit of each row.

    The sum casts no shadows, but its errors add up. It gives way where it departs from the direct
    fit by more than that fit can be wrong: its whole size, or far less if it is exact.
    """
    mismatch = local_mean((summed.offsets - direct.offsets) ** 2, summed.sigma)
    tolerance = _CHANCE * np.minimum(direct.power + direct.variance, _EXACT * direct.variance)
    share = 1 / (1 + (mismatch / (tolerance + TINY)) ** 4)
    offsets = share * summed.offsets + (1 - share) * direct.offsets
    return Octave(summed.sigma, offsets, share * summed.variance + (1 - share) * direct.variance)


def wiener_filtered(octaves: Iterable[Octave], roughness: Image) -> Image:
    """Return the sum of the artefact in all octaves, which come finest first.

    `roughness` is the artefact's power from one row to the next. From there it grows no faster
    than a random walk, whose power doubles with each octave. What is smoother than that is real,
    even if it runs along whole rows.
    """
    mean = roughness.mean(axis=0)
    jumps = np.maximum(roughness - _JUMP * mean, 0)
    total, finer = np.zeros_like(roughness), roughness + mean
    for octave in octaves:
        sigma, power = octave.sigma, octave.power
        excess = np.maximum(power - JACKKNIFE_BIAS * octave.variance, 0)
        exact = np.maximum(power - _EXACT * octave.variance, 0)
        # The median row tells how fast the power does grow. A jump grows as the walk does.
        walk = 2 * np.minimum(sigma * mean, np.median(excess, axis=0))
        walk = walk + 2 * sigma * local_mean(jumps, sigma)
        limit = _CHANCE * np.minimum(local_mean(finer, sigma), walk + mean / sigma)
        # Exact offsets need no forerunner in the finer octaves, and creep is no random walk.
        limit = np.maximum(limit, np.minimum(exact, _CHANCE * walk))
        limit += _may_creep(len(total), sigma) * np.maximum(exact - limit, 0)
        artefact = np.minimum(excess, limit)
        total += octave.offsets * artefact / (power + TINY)
        finer = np.maximum(artefact, finer / 2)
    return total


def local_mean(power: Image, sigma: float) -> Image:
    """Average over the rows around each, widely enough to span a wave of the octave of this σ."""
    return np.maximum(_smoothed(power, 2 * sigma + 1), 0)


def _may_creep(count: int, sigma: float) -> Image:
    """Return a column that is 1 where the scan may have started, and falls to 0 further in."""
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1])[:, None]
    reach = _CREEP_ROWS + _CREEP_SIGMAS * sigma
    return np.exp(-((from_end / reach) ** 4)) * (sigma <= _SLOWEST_CREEP * count)


def _smoothed(rows: Image, sigma: float) -> Image:
    """Apply a Gaussian along the first axis, with mirrored ends. Its cost does not grow with σ."""
    transfer = np.exp(-0.5 * (np.pi * sigma * np.arange(len(rows)) / len(rows)) ** 2)
    return fft.idct(fft.dct(rows.T) * transfer).T
