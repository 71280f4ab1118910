"""Estimate the offset, slope and bow of each row of a scan.

Each row is fitted to the one before, where the surface is flat. On any plateau, at whatever height,
the two differ by the artefact alone, so neither objects nor terraces cast shadows. A second fit, of
the finest detail only, then uses the slopes too, which have none.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import quantile_in_place
from .._analysis.regression import robust_sigma
from .._core.planes import Image
from ._line_fits import (
    LineFit,
    Octave,
    fit_lines,
    fit_octaves,
    line_basis,
    line_residual,
    median_of_rows,
    narrowed,
    nearby,
    robust_weights,
    smoothed_across,
)
from ._periodic import periodic_part

_COLUMNS = 128
_COHERENT_PIXELS = 100
"""A real slope misleads the fit of many pixels alike, where noise averages out."""
_PLAIN = 1.7
"""Offsets with this many times the power that features and noise explain are an artefact."""
_BEYOND_DOUBT = 40
_CHANCE = 4.0
"""A few rows may have this many times the power that is due to them."""


class Scan(NamedTuple):
    rows: Image
    """Those that were measured."""
    heights: Image
    """Of these rows, narrowed and without the tilt."""
    unit: float
    roughness: Callable[[int], tuple[Image, Image, Image]]
    """By degree."""


def highest_degree(scan: Scan) -> int | None:
    """Return that of the terms in which the rows plainly differ, or None if they do in none."""
    power, leak, _ = scan.roughness(2)
    degrees = np.flatnonzero(power > _PLAIN * leak + 1e-12)
    return int(degrees[-1]) if degrees.size else None


def row_offsets(scan: Scan, degree: int, count: int) -> Image:
    """Return the Legendre coefficients of the artefact in each of this many rows."""
    basis = line_basis(scan.heights.shape[1], degree)
    power, leak, share = scan.roughness(degree)
    rough = np.maximum(power - 0.7 * leak, 0) * share
    summed, leaks = (
        np.cumsum([0 * s[0], *s], axis=0) for s in _fit_steps(scan.heights, degree)[:2]
    )
    direct = fit_lines(scan.heights, 1.0, degree)
    lattice, in_steps = (
        np.apply_along_axis(periodic_part, 0, offsets) for offsets in (direct.coefficients, summed)
    )
    pairs = zip(
        _octaves_of(summed - in_steps, leaks),
        _octaves_of(direct.coefficients - lattice, direct.leaks),
        strict=True,
    )
    offsets = _believed([_checked(*pair) for pair in pairs], rough)
    offsets += _believed(
        fit_octaves(scan.heights - (offsets + lattice) @ basis.T, degree, 2), rough
    )
    everywhere = [np.interp(np.arange(count), scan.rows, term) for term in offsets.T]
    return scan.unit * np.transpose(everywhere)


def scan_of(image: Image) -> Scan | None:
    """Return None if there is too little to align."""
    narrow = narrowed(image, _COLUMNS)
    counts = np.isfinite(narrow).sum(axis=1)
    rows = np.flatnonzero(counts > max(counts.max() / 8, 7))
    if len(rows) < 8 or not (unit := float(np.nanstd(narrow))):
        return None
    heights = (narrow[rows] - np.nanmean(narrow)) / unit
    # A tilt would pass for offsets beside missing rows, and for the flank of an object.
    rises = (heights[4:] - heights[:-4]) / (rows[4:] - rows[:-4])[:, None]
    rises = rises[np.isfinite(rises)] if np.isfinite(rises).any() else np.zeros(1)
    off = np.abs(rises - quantile_in_place(rises.copy(), 0.5))
    heights -= rises[off <= 5 * robust_sigma(off)].mean() * rows[:, None]
    slopes = median_of_rows(np.diff(heights, axis=1).T).T
    residual = slopes - median_of_rows(slopes)
    for _ in range(4):
        terms, _, residual = fit_lines(slopes, robust_weights(residual, 1) ** 2, 1)
    heights[:, 1:] -= np.cumsum(line_basis(slopes.size, 1) @ terms[0])
    return Scan(rows, heights, unit, cache(partial(_roughness, heights)))


def _fit_steps(heights: Image, degree: int) -> LineFit:
    """Fit the step from each row to the next."""
    steps = np.diff(heights, axis=0)
    # No offset changes the slope along a row, which therefore shows the objects. Their tops, where
    # there is no slope, show by their bend.
    along = np.gradient(heights[1:] + heights[:-1], axis=1) / 2
    broad = steps.shape[1] / 40
    bend = np.gradient(gaussian_mean(along, (6, max(broad, 1))), axis=1)
    roughness = gaussian_mean(gaussian_mean(along, (3, 1.5)) ** 2 + (2 * broad * bend) ** 2, (2, 2))
    # If part of a row carries on from those before, the rest has met an edge or a flank.
    rise = gaussian_mean(np.where(np.isnan(steps), median_of_rows(steps), steps), (1.5, 2)) ** 2
    least = np.min(rise, axis=1, where=np.isfinite(steps), initial=np.inf, keepdims=True)
    usual = quantile_in_place(rise.flatten(), 0.75)
    carries_on = _unless_far_above(np.maximum(rise - 4 * least, 0) + usual, 0.5)
    residual = line_residual(steps, carries_on, 0)
    for _ in range(6):
        noise = robust_sigma(residual) ** 2 + 1e-12
        weights = carries_on * _unless_far_above(roughness + noise / _COHERENT_PIXELS, 0.2)
        # The steps onto and off a streak must leave out the same pixels, or a jump remains.
        misfit = gaussian_mean(residual**2, (0.3, 1.5))
        pairs = np.maximum(misfit[1:], misfit[:-1])
        misfit[0], misfit[1:-1], misfit[-1] = pairs[0], np.maximum(pairs[1:], pairs[:-1]), pairs[-1]
        weights *= _unless_far_above(misfit + noise, 0.5)
        residual = line_residual(steps, weights, degree)
    return fit_lines(steps, weights, degree)


def _unless_far_above(power: Image, share: float) -> Image:
    """Return weights that are 1 wherever the power is not far above this quantile of it.

    Weights that vary from row to row leave errors, which add up along the scan.
    """
    weights = (power / (6 * quantile_in_place(power.flatten(), share) + 1e-20)).astype(float)
    weights *= weights
    weights *= weights
    weights += 1
    return np.divide(1, weights, out=weights)


def _checked(summed: Octave, direct: Octave) -> Octave:
    """Errors add up in the summed steps. Take the plain fit of each row where they exceed all that
    it finds, or where it fits so closely that no object can have misled it."""
    mismatch = nearby((summed.offsets - direct.offsets) ** 2, summed.sigma)
    tolerance = np.minimum(4 * (direct.power + direct.leak), 4 * _BEYOND_DOUBT * direct.leak)
    share = 1 / (1 + (mismatch / (tolerance + 1e-20)) ** 4)
    offsets = share * summed.offsets + (1 - share) * direct.offsets
    leak = share * summed.leak + (1 - share) * direct.leak
    return Octave(summed.sigma, offsets, leak)


def _octaves_of(offsets: Image, leaks: Image) -> Iterator[Octave]:
    """Split the offsets into parts whose sum they are, but for their mean."""
    finer = whole = np.concatenate([offsets[..., None], leaks], axis=2)
    for sigma in 2.0 ** np.arange(np.log2(len(whole)) - 1):
        is_last = sigma >= len(whole) / 4
        coarser = whole.mean(axis=0) if is_last else smoothed_across(whole, sigma)
        band, finer = finer - coarser, coarser
        yield Octave(sigma, band[..., 0], nearby(np.sum(band[..., 1:] ** 2, axis=2), sigma))


def _roughness(heights: Image, degree: int) -> tuple[Image, Image, Image]:
    """Measure what differs from one row to the very next, which no real feature does.

    Returns, for each term, its power as white noise and the part of that which leaks from noise
    along the rows; and how it is shared among the rows, with a mean of 1.
    """
    detail = np.diff(np.pad(heights, [(3, 3), (0, 0)], "reflect", reflect_type="odd"), 6, axis=0)
    residual = detail - np.nan_to_num(median_of_rows(detail))
    for _ in range(3):
        misfit = gaussian_mean(residual**2, (1.5, 1.5)) + robust_sigma(residual) ** 2
        weights = _unless_far_above(misfit, 0.5)
        residual = line_residual(detail, weights, degree)
    offsets, leaks, _ = fit_lines(detail, weights, degree)
    # The median of the spectrum's upper half leaves out the harmonics of a lattice.
    frequency = 2 * np.pi * fft.rfftfreq(len(detail))
    from_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, len(detail)))[:, None, None]
    upper, window = frequency > 1.5, np.sin(np.pi * np.minimum(10 * from_end, 0.5)) ** 2  # Tukey's.
    spectra = np.abs(fft.rfft(window * np.dstack([offsets, leaks]), axis=0)[upper]) ** 2
    gain = len(detail) * np.log(2) * (2 * np.sin(frequency[upper] / 2)) ** 12
    floors = np.median(spectra / gain[:, None, None], axis=0)
    local = nearby(offsets**2, 1)
    return floors[:, 0], floors[:, 1:].sum(axis=1), local / (local.mean(axis=0) + 1e-300)


def _believed(octaves: Iterable[Octave], rough: Image) -> Image:
    """Wiener-filter the offsets, and return their sum.

    From its `rough` power on, an artefact grows from octave to octave no faster than a random walk,
    which doubles it. What is smoother than that is real, even if it runs along whole rows.
    """
    level = rough.mean(axis=0)
    total, finer = np.zeros_like(rough), rough + level
    rows = np.arange(len(rough))[:, None]
    for octave in octaves:
        power = octave.power
        # Most rows tell how fast it does grow. A jump grows as the walk does.
        usual = np.minimum(2 * octave.sigma * level, 2 * np.median(octave.excess, axis=0))
        walk = usual + 2 * octave.sigma * nearby(np.maximum(rough - 5 * level, 0), octave.sigma)
        limit = _CHANCE * np.minimum(nearby(finer, octave.sigma), walk + level / octave.sigma)
        # No surface follows a polynomial so closely, so there the walk may have been a steep one.
        close = np.maximum(power - _BEYOND_DOUBT * octave.leak, 0)
        limit = np.maximum(limit, np.minimum(close, _CHANCE * walk))
        # As a scan starts, the scanner creeps, which is smooth.
        may_creep = np.exp(-((np.minimum(rows, rows[::-1]) / (4 * octave.sigma + 8)) ** 4))
        may_creep *= octave.sigma <= len(rows) / 16
        excess = np.minimum(octave.excess, limit + may_creep * np.maximum(close - limit, 0))
        total += octave.offsets * excess / (power + 1e-300)
        finer = np.maximum(excess, finer / 2)
    return total
