"""Estimate the offset, slope and bow of each row of a scan.

Each row is fitted to the one before, where the surface is flat. On any plateau, at whatever height,
the two differ by the artefact alone, so neither objects nor terraces cast shadows. A second fit, of
the finest detail only, then uses the flanks too, which have none.

Smoothing widths are pairs of σ, across the rows and along them, in pixels of the binned scan.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._analysis.binning import binned
from ..._analysis.means import gaussian_mean
from ..._analysis.regression import robust_fit, robust_sigma
from ..._core.planes import Image
from .octaves import JACKKNIFE_BIAS, Octave, blended, local_mean, octaves_of, wiener_filtered
from .periodic import periodic_part
from .row_fits import (
    TINY,
    LineFit,
    cauchy_weights,
    fit_lines,
    line_basis,
    line_residual,
    median_of_rows,
)

_COLUMNS = 128
"""Rows are binned to this length, which is ample for three coefficients."""
_FEWEST = 8
"""Of rows, and of pixels in a row. With fewer there is nothing to align."""
_PLAIN = 1.7
"""Offsets with this many times the power that features and noise explain are an artefact."""
_FADING = 1.3, 2.1
"""Over this range the correction sets in, so that the picture does not hang on that verdict."""
_ROUNDING = 1e-12
"""The power of the rounding of float32, in a scan with a standard deviation of 1."""
_FAR_ABOVE = 6.0
"""At this many times the usual power, a pixel has half of its weight in a fit."""
_COHERENT_PIXELS = 100
"""A real slope misleads the fit of so many pixels alike, where noise averages out."""
_OBJECT_WIDTH = 1 / 40
"""As a share of the row. The top of a narrower object is too short to mislead a fit."""
_NO_SMOOTHING = 0.1
_DIFFERENCE = 6
"""The order of the difference across rows that leaves nothing of a resolved feature."""


class Scan(NamedTuple):
    """The measured rows of an image, binned along their length."""

    rows: Image
    """Their numbers in the image."""
    heights: Image
    """Without the tilt, and in the `unit`."""
    unit: float


class Roughness(NamedTuple):
    """How each coefficient differs from one row to the very next, which no real feature does."""

    power: Image
    """As white noise, for each coefficient."""
    variance: Image
    """The power that noise along the rows would give."""
    shares: Image
    """The factor on both in each row, of shape (rows, degree + 1)."""

    @property
    def evidence(self) -> Image:
        """For each coefficient, its power over that which features and noise explain."""
        return self.power / (self.variance + _ROUNDING)

    def highest_degree(self) -> int | None:
        """Return that of the terms in which the rows plainly differ, or None if there is none."""
        degrees = np.flatnonzero(self.evidence > _PLAIN)
        return int(degrees[-1]) if degrees.size else None


def scan_of(image: Image) -> Scan | None:
    """Return None if there is too little to align."""
    narrow = binned(image.astype(float), (len(image), _COLUMNS))
    counts = np.isfinite(narrow).sum(axis=1)
    rows = np.flatnonzero(counts >= max(counts.max() / _FEWEST, _FEWEST))
    if len(rows) < _FEWEST or not (unit := float(np.nanstd(narrow))):
        return None
    return Scan(rows, _without_tilt((narrow[rows] - np.nanmean(narrow)) / unit, rows), unit)


def roughness_of(scan: Scan, degree: int) -> Roughness:
    margin = [(_DIFFERENCE // 2,) * 2, (0, 0)]
    padded = np.pad(scan.heights, margin, "reflect", reflect_type="odd")
    detail = np.diff(padded, _DIFFERENCE, axis=0)
    residual = detail - np.nan_to_num(median_of_rows(detail))
    for _ in range(3):
        misfit = gaussian_mean(residual**2, (1.5, 1.5)) + robust_sigma(residual) ** 2
        weights = _unless_far_above(misfit, 0.5)
        residual = line_residual(detail, weights, degree)
    offsets, deviations = fit_lines(detail, weights, degree)
    # A band of noisy rows must not drown the evidence of all others.
    variances = local_mean(np.sum(deviations**2, axis=2), 1) + TINY
    trust = np.minimum(_FAR_ABOVE * np.median(variances, axis=0) / variances, 1)
    floors = _white_floor(np.sqrt(trust)[..., None] * np.dstack([offsets, deviations]))
    local = local_mean(offsets**2, 1)
    shares = local / (np.mean(trust * local, axis=0) + TINY)
    return Roughness(floors[:, 0], floors[:, 1:].sum(axis=1), shares)


def row_offsets(scan: Scan, roughness: Roughness, count: int) -> Image:
    """Return the Legendre coefficients of the artefact in each of the image's `count` rows."""
    power, variance, shares = roughness
    artefact, degree = np.maximum(power - JACKKNIFE_BIAS * variance, 0) * shares, len(power) - 1
    steps = _fit_steps(scan.heights, degree)
    summed, _ = _split_off_lattice(LineFit(*(np.cumsum([0 * s[0], *s], axis=0) for s in steps)))
    direct, lattice = _split_off_lattice(fit_lines(scan.heights, 1.0, degree))
    offsets = wiener_filtered(map(blended, octaves_of(summed), octaves_of(direct)), artefact)
    rest = scan.heights - (offsets + lattice) @ line_basis(scan.heights.shape[1], degree).T
    offsets += wiener_filtered(_fit_finest_octaves(rest, degree), artefact)
    everywhere = [np.interp(np.arange(count), scan.rows, term) for term in offsets.T]
    gain = np.interp(roughness.evidence.max(), _FADING, (0, 1))
    return gain * scan.unit * np.transpose(everywhere)


def _without_tilt(heights: Image, rows: Image) -> Image:
    """A tilt would pass for offsets beside missing rows, and for the flank of an object."""
    lag = _FEWEST // 2
    rises = (heights[lag:] - heights[:-lag]) / (rows[lag:] - rows[:-lag])[:, None]
    if (rises := rises[np.isfinite(rises)]).size:
        heights = heights - robust_fit(np.ones((rises.size, 1)), rises) * rows[:, None]
    slopes = median_of_rows(np.diff(heights, axis=1).T)[:, 0]
    basis, is_known = line_basis(slopes.size, 1), np.isfinite(slopes)
    if is_known.any():
        heights[:, 1:] -= np.cumsum(basis @ robust_fit(basis[is_known], slopes[is_known]))
    return heights


def _split_off_lattice(fit: LineFit) -> tuple[LineFit, Image]:
    waves = periodic_part(fit.coefficients)
    return fit._replace(coefficients=fit.coefficients - waves), waves


def _fit_steps(heights: Image, degree: int) -> LineFit:
    """Fit the step from each row to the next, where the surface is flat."""
    steps = np.diff(heights, axis=0)
    steepness, off_edges = _steepness(heights[1:] + heights[:-1]), _off_edges(steps)
    residual = line_residual(steps, off_edges, 0)
    for _ in range(6):
        noise = robust_sigma(residual) ** 2 + _ROUNDING
        weights = off_edges * _unless_far_above(steepness + noise / _COHERENT_PIXELS, 0.2)
        # The steps onto and off a streak must leave out the same pixels, or a jump remains.
        misfit = np.pad(gaussian_mean(residual**2, (0.3, 1.5)), [(1, 1), (0, 0)], "edge")
        misfit = np.maximum(misfit[1:-1], np.maximum(misfit[:-2], misfit[2:]))
        weights *= _unless_far_above(misfit + noise, 0.5)
        residual = line_residual(steps, weights, degree)
    return fit_lines(steps, weights, degree)


def _steepness(pair_sums: Image) -> Image:
    """Return the squared slope along the rows, which no offset changes, and so shows the objects.

    Their tops, where there is no slope, count by their bend.
    """
    slopes = np.gradient(pair_sums, axis=1) / 2
    width = _OBJECT_WIDTH * slopes.shape[1]
    bends = 2 * width * np.gradient(gaussian_mean(slopes, (6, max(width, 1))), axis=1)
    return gaussian_mean(gaussian_mean(slopes, (3, 1.5)) ** 2 + bends**2, (2, 2))


def _off_edges(steps: Image) -> Image:
    """Return weights that leave out the edges which run along the rows.

    If part of a row carries on from the rows before, the rest has met an edge, and no offset.
    """
    rises = gaussian_mean(np.where(np.isnan(steps), median_of_rows(steps), steps), (1.5, 2)) ** 2
    least = np.min(rises, axis=1, where=np.isfinite(steps), initial=np.inf, keepdims=True)
    beyond_offset = np.maximum(rises - 4 * least, 0)  # Twice the least rise, as these are squares.
    return _unless_far_above(beyond_offset + _quantile(rises, 0.75), 0.5)


def _fit_finest_octaves(heights: Image, degree: int) -> Iterator[Octave]:
    """Filter the image to each octave across the rows, and fit each row's quiet parts in that."""
    finer = heights
    for sigma in (1.0, 2.0):
        coarser = 0 * heights + gaussian_mean(heights, (sigma, _NO_SMOOTHING))
        band, finer = finer - coarser, coarser
        # The same octave along the rows shows the features, as no offset adds to it.
        slopes = np.gradient(coarser, axis=1)
        along = slopes - gaussian_mean(slopes, (_NO_SMOOTHING, 4 * sigma))
        features = np.nan_to_num(sigma * along / 2) ** 2
        weights = cauchy_weights(band, 4) ** 2
        for terms in (0, degree, degree):
            residual = line_residual(band, weights, terms)
            misfit = gaussian_mean(residual**2 + features, (sigma / 2 + 0.5, 1.5)).astype(float)
            weights = 1 / (misfit + robust_sigma(residual) ** 2 + _ROUNDING) ** 2
        yield Octave.of(sigma, fit_lines(band, weights, degree))


def _unless_far_above(power: Image, share: float) -> Image:
    """Return weights that are 1 wherever the power is not far above this quantile of it.

    They are level up to there, because weights that vary from row to row leave errors, which add
    up along the scan.
    """
    ratios = (power / (_FAR_ABOVE * _quantile(power, share) + TINY)).astype(float)
    return 1 / (1 + np.square(np.square(ratios)))


def _quantile(smooth: Image, share: float) -> float:
    """Every other row and column of a smoothed image tells as much as all of them."""
    return float(np.quantile(smooth[::2, ::2], share))


def _white_floor(differences: Image) -> Image:
    """Return the power of the white noise in series, given their high differences along axis 0.

    It is the median of the spectrum's upper half, which leaves out the harmonics of a lattice.
    """
    count = len(differences)
    from_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, count))
    window = np.sin(np.pi * np.minimum(10 * from_end, 0.5)) ** 2  # Tukey's, over 5% at each end.
    frequencies = fft.rfftfreq(count)
    is_upper = frequencies >= 0.25
    spectra = np.abs(fft.rfft(window * differences.T)[..., is_upper]) ** 2
    gain = count * (2 * np.sin(np.pi * frequencies[is_upper])) ** (2 * _DIFFERENCE)
    return np.median(spectra / gain, axis=-1).T / np.log(2)  # From the median to the mean.
