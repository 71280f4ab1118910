"""What kind of features an image holds: peaks or dips, and lines or spots."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .._core.planes import Image
from .binning import binned
from .means import gaussian_mean

_SIDE = 200
"""Larger images are binned to this many pixels a side."""
_SIGMAS = 1, 2, 4, 8
"""In those pixels."""
_TAIL = 3
"""The percentile that stands for the features. One bright speck does not reach it."""


def depth_of_dips(image: Image) -> float:
    """Return how many times as far the features sink below the ground as they rise above it.

    The ground is the median of the image's detail, since it covers the most. Around a very bright
    peak the detail is negative too, so the extremes must agree with the percentiles.
    """
    ratios, weights = [], []
    for detail in _details(image):
        values = detail[np.isfinite(detail)]
        lowest, low, ground, high, highest = np.percentile(values, [0, _TAIL, 50, 100 - _TAIL, 100])
        if low < ground < high:
            ratio = (ground - low) / (high - ground)
            ratios.append(np.log(min(ratio, 2 * (ground - lowest) / (highest - ground))))
            weights.append((high - low) ** 2)
    return float(np.exp(np.average(ratios, weights=weights))) if ratios else 1.0


def roundness(image: Image) -> float:
    """Return the weaker curvature of the peaks over their stronger: 0 for lines, 1 for spots."""
    weak = strong = 0.0
    for detail in _details(image):
        (yy, xy), (_, xx) = (np.gradient(slope) for slope in np.gradient(detail))
        mean, spread = -(yy + xx) / 2, np.hypot((yy - xx) / 2, xy)
        is_peak = (detail > 0) & (mean > 0) & np.isfinite(spread)
        weights = detail[is_peak] ** 2
        weak += weights @ ((mean - spread) / (mean + spread).clip(1e-30))[is_peak].clip(0)
        strong += weights.sum()
    return float(weak / strong) if strong else 0.0


def _details(image: Image) -> Iterator[Image]:
    """Yield the image's detail in each octave, with NaN near the border and near gaps."""
    small = binned(image.astype(float), (min(image.shape[0], _SIDE), min(image.shape[1], _SIDE)))
    is_known = np.isfinite(small)
    if not (is_known.any() and (size := np.ptp(small[is_known])) > 0):
        return
    small = (small - small[is_known].min()) / size
    for sigma in _SIGMAS:
        y, x = (max(sigma * side / _SIDE, 0.7) for side in small.shape)
        window = int(4 * y) | 1, int(4 * x) | 1
        is_inside = ndimage.minimum_filter(is_known, window, mode="constant")
        if is_inside.any():
            detail = gaussian_mean(small, (y, x)) - gaussian_mean(small, (2 * y, 2 * x))
            yield np.where(is_inside, detail, np.nan)
