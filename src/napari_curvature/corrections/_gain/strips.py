"""An image averaged into a few strips, in which to look for the stripes that run down it.

The model: every row is the true one plus the same profile. A gain becomes such a profile by taking
logarithms. The profile has two parts. Its *ripple* is random, and about equally strong everywhere.
Its *flaws* are single narrow lines that stand out from the ripple.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._analysis.binning import binned
from ..._analysis.means import gaussian_mean
from ..._core.planes import Image

_STRIPS = 48
"""The rows are averaged into this many, which is faster and makes logarithms of counts safe."""
PARTS = 8
"""Stripes are the same in this many parts of the height, and real features are not."""
_DIM = 0.05
"""Below this share of the bright parts, an intensity is mostly background, and tells no gain."""
_BELOW_ZERO = 0.1
"""An intensity lies no further below zero than this share of its top."""
BRIGHTEST = 0.35
"""The logarithm of the highest gain of several columns together. A brighter line is real."""
WIDEST = 8
"""The σ, in columns, beyond which differences between columns are taken as real."""


class Strips(NamedTuple):
    values: Image
    """NaN where they tell nothing."""
    weights: Image
    """From 0 to 1."""
    unit: float | None = None
    """That of the values, in the image's own. None if they are logarithms."""


def log_strips(image: Image) -> Strips:
    """Return the logarithms of intensities, weighted as counts are."""
    values = _strip_means(image)
    is_lit = values > 0
    values /= np.quantile(values[is_lit], 0.75) if is_lit.any() else 1
    weights = smoothed(values.clip(0, 1), WIDEST)
    is_lit &= weights > _DIM
    return Strips(np.log(np.where(is_lit, values, np.nan)), np.where(is_lit, weights, 0))


def plain_strips(image: Image) -> Strips:
    """Return the values about their middle, scaled so that single precision holds them."""
    values = _strip_means(image)
    is_known = np.isfinite(values)
    values -= np.median(values[is_known]) if is_known.any() else 0
    unit = float(np.abs(values[is_known]).max(initial=0)) or 1.0
    return Strips(values / unit, is_known.astype(float), unit)


def is_intensity(image: Image) -> bool:
    """Whether the values are positive, but for noise and a background that was taken off."""
    values = _strip_means(image)
    if not (known := values[np.isfinite(values)]).size:
        return False
    lowest, highest = np.quantile(known, [0.01, 0.99])
    return bool(lowest > -_BELOW_ZERO * highest)


def _strip_means(image: Image) -> Image:
    return binned(image, (_STRIPS, image.shape[1]), least_known=0.9).astype(float)


def smoothed(rows: Image, sigma: float) -> Image:
    """Blur along the rows only. Gaps stay."""
    return np.where(np.isnan(rows), rows, gaussian_mean(rows, (0.1, sigma)))


def over_median(rows: Image, size: int) -> Image:
    """Return the height of each row over its running median, and 0 in gaps."""
    heights = np.zeros_like(rows)
    for row, height in zip(rows, heights, strict=True):
        known = row[is_known := np.isfinite(row)]
        if known.size > size:
            height[is_known] = known - ndimage.median_filter(known, size, mode="nearest")
    return heights
