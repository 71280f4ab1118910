"""The noise of a scanning probe, which records a time series, row after row.

Along a row the noise may have any spectrum. Neighbouring rows are measured seconds apart and are
independent, so what they share is signal, however fine it is and however much of the image it
fills. A high difference across the rows sheds that, and leaves rows of nearly pure noise.
"""

import math
from functools import cache

import numpy as np
from scipy import fft, ndimage

from ..._core.planes import Image
from ..means import gaussian_mean
from .components import NoiseComponent, blur_correlation, filter_gain, gaussian_correlation
from .local_level import credible_ratio

_ORDER = 6
_SAMPLED_PIXELS = 400_000
_QUIET_SHARE = 0.25
_LOUD = 3.0
"""Detail with this many times the power of the quiet parts is that of a sharp object."""
_DRIFT = 0.3
"""Drift, and aligning the rows against it, warp a scan slowly by about this share of its noise."""
_FILTERS = np.linspace(0, 0.95, 96)
"""The correlations between rows that filtering or resampling may have left."""


def scan_noise(image: Image) -> tuple[Image, list[NoiseComponent]]:
    """Return the relative variance of each pixel, and the noise where that is 1."""
    variance = np.ones(image.shape, np.float32)
    order = _affordable_order(image)
    detail = np.diff(image, order, 0) if order else image.copy()
    if not (unit := float(np.fmax.reduce(np.abs(detail), axis=None))) > 0:
        return variance, [NoiseComponent(0.0, (gaussian_correlation(0),) * 2)]
    detail /= unit
    detail = np.ascontiguousarray(detail, np.float32)
    rows = np.pad(_row_variances(detail), (order // 2, order - order // 2), "edge")
    variance *= rows[:, None]
    detail /= np.sqrt(variance[order // 2 :, :1][: len(detail)])
    is_quiet = _quiet_parts(detail)
    sampled = np.s_[:: detail.size // _SAMPLED_PIXELS + 1]
    along = _covariance_along_rows(detail[sampled], is_quiet[sampled])
    del detail
    across = gaussian_correlation(_correlation_of_rows(image, is_quiet) if order == _ORDER else 0)
    level = unit**2 * along[0] / _gain(across, order)
    height, width = np.maximum(image.shape, 256)
    drift = NoiseComponent(
        _DRIFT**2 * level, (blur_correlation(height / 21), blur_correlation(width / 8.5))
    )
    return variance, [NoiseComponent(level, (across, along / (along[0] or 1))), drift]


def _affordable_order(image: Image) -> int:
    """A scan of a few rows, or one full of gaps, has no room for the whole difference."""
    whole = np.isfinite(image)
    enough = np.count_nonzero(whole) / 5
    for order in range(_ORDER):
        whole = whole[1:] & whole[:-1]
        if np.count_nonzero(whole) < enough:
            return order
    return _ORDER


def _gain(correlation: Image, order: int) -> float:
    """Return the variance that unit noise gives a difference."""
    weights = np.array([(-1) ** n * math.comb(order, n) for n in range(order + 1)])
    return filter_gain(correlation, weights)


def _row_variances(detail: Image) -> Image:
    """A tip changes its state as the scan goes on. Objects, unlike that, spare part of a row."""
    squares = np.diff(detail, axis=1) ** 2 if detail.shape[1] > 1 else detail**2
    is_missing = np.isnan(squares)
    counts = squares.shape[1] - is_missing.sum(axis=1, dtype=np.int32)
    power = gaussian_mean(squares, (1.5, max(squares.shape[1] / 32, 4)))
    power[is_missing] = np.nan
    power.sort(axis=1)
    levels = power[np.arange(len(detail)), counts // 8]
    rows = np.flatnonzero((counts >= 0.2 * counts.max()) & (levels > 0))
    if not rows.size:
        return np.ones(len(detail))
    ratios = levels[rows] / np.median(levels[rows])
    factors = np.maximum(credible_ratio(ratios * counts[rows], counts[rows]), 1)
    return np.interp(np.arange(len(detail)), rows, factors / factors.mean())


def _quiet_parts(detail: Image) -> Image:
    """Steady noise is everywhere, so what is lacking in the quiet parts of an image is signal."""
    power = gaussian_mean((detail - gaussian_mean(detail, (0.1, 4))) ** 2, (3, 4))
    is_live = np.isfinite(detail) & (power > 0)  # Not where the signal was clipped.
    if not is_live.any():
        return np.isfinite(detail)
    return is_live & (power <= _LOUD * np.quantile(power[is_live], _QUIET_SHARE))


def _covariance_along_rows(detail: Image, is_quiet: Image) -> Image:
    """Return the autocovariance by lag. It ends in zero."""
    known = np.isfinite(detail)
    # Sharp ends would spill the slow noise into the fast.
    width = detail.shape[1]
    ends = ndimage.gaussian_filter1d(np.ones(width, np.float32), 2, mode="constant")
    taper = known * np.square((gaussian_mean(is_quiet, (0.1, 2)) * ends) ** 2)
    if not taper.any():
        taper = known.astype(np.float32)
    tapered = detail * taper
    tapered[~known] = 0
    parts = fft.rfft(tapered, 2 * width).view(np.float32)
    power = np.square(parts, out=parts).sum(axis=0, dtype=float)
    covariance = fft.irfft(power[::2] + power[1::2])[:width] / np.sum(taper**2, dtype=float)
    return np.append(covariance, 0)


def _correlation_of_rows(image: Image, is_quiet: Image) -> float:
    """Return that of neighbouring rows, which is 0 unless the image was filtered or resampled.

    It is judged on the finest detail along the rows, where a surface has nothing left.
    """
    fine, half = np.diff(image, _ORDER, 1).astype(np.float32, copy=False), _ORDER // 2
    sampled = np.s_[:: image.size // _SAMPLED_PIXELS + 1]

    def squares(order: int) -> Image:
        centred = np.diff(fine, order, 0)[half - order // 2 :][: len(is_quiet)]
        values = centred[sampled][is_quiet[sampled][:, half:-half]] ** 2
        return values[values > 0]

    if not (highest := squares(_ORDER)).size:
        return 0.0
    allowance, unit, found = 1.1 + 12 / math.sqrt(highest.size), float(np.median(highest)), []
    for order in (0, 2):
        lower, ratios = squares(order), _power_ratios(order)
        if not lower.size or (ratio := float(np.median(lower)) / unit) < allowance * ratios[0]:
            return 0.0
        found.append(np.interp(ratio, ratios, _FILTERS))
    return float(min(found))


@cache
def _power_ratios(order: int) -> list[float]:
    """Return that of this difference to the highest, after each of the filters."""
    return [_gain(c, order) / _gain(c, _ORDER) for c in map(gaussian_correlation, _FILTERS)]
