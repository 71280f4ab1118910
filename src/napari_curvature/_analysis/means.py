"""Plain local means. Unlike the fits that smooth an image, they never undershoot at a border."""

from functools import lru_cache

import numpy as np

from .._core.axis_filters import AxisFilter, distinct_pixels
from .._core.filters import KNOWN, VALUES, filtered
from .._core.planes import Image


def gaussian_mean(image: Image, sigmas: tuple[float, ...]) -> Image:
    """Return the mean of the pixels that are not NaN, in float32. It is 0 far from any."""
    image = np.ascontiguousarray(image, np.float32)
    y, x = map(_mean_filter, image.shape, sigmas)
    sums = filtered(image, y, x, VALUES)
    if np.isnan(image.min()):
        shares = filtered(image, y, x, KNOWN)
        shares += 1e-20
        sums /= shares
    return sums


@lru_cache(maxsize=128)
def _mean_filter(size: int, sigma: float) -> AxisFilter:
    radius = min(int(4 * sigma + 0.5), size - 1)
    window = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    # Beyond the border, the filter reads zeros.
    pixels = distinct_pixels(size, radius, is_uniform=True)
    totals = np.convolve(np.ones(size), window)[radius + pixels]
    return AxisFilter(pixels, window / totals[:, None], window, np.arange(float(size)))


def without_gaps(rows: Image) -> Image:
    """Repeat the last known pixel through each gap, and the first one before it."""
    if not (is_missing := np.isnan(rows)).any():
        return rows
    columns = np.where(is_missing, is_missing.argmin(axis=1)[:, None], np.arange(rows.shape[1]))
    return np.nan_to_num(np.take_along_axis(rows, np.maximum.accumulate(columns, axis=1), axis=1))
