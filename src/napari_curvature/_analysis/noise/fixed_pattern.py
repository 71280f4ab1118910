"""The mottle that a channel plate and its screen print on a cut.

It is coarser than the noise of counting, and does not average out, so a bright cut shows it as
specks. Bands are told from it by being somewhere, while it is everywhere alike.
"""

import math

import numpy as np
from scipy import ndimage, special

from ..._core.planes import Image
from ..binning import binned_by
from .components import NoiseComponent, blur_correlation, filter_gain

_BLUR = 4.0
_BIN = 3
_SIGMA = 2.0
"""In bins."""
_PIXELS_PER_SAMPLE = 16
_MODEL_ERROR = 1.2
"""The other components predict the RMS of the coarse detail to within this factor."""
_UNSURE = 0.85, 1.0
"""The range of the excess, as a share of what those errors allow, over which it comes to count."""
_STRONGEST = 3.0
"""More than this many times the variance of the other noise is signal, however even."""


def find_pattern(
    image: Image, variance: Image, components: list[NoiseComponent]
) -> NoiseComponent | None:
    """Return the pattern as one more component, if the others leave coarse detail unexplained."""
    # A third derivative along both axes, to which neither smooth bands nor stripes add much.
    steps = np.arange(-3.5 * _SIGMA, 3.5 * _SIGMA + 1) / _SIGMA
    weights = np.convolve(
        np.exp(-(steps[2:-2] ** 2) / 2) * np.hanning(13)[1:-1] ** 0.5, [1, -3, 3, -1]
    )
    if min(image.shape) < 3 * _BIN * len(weights):
        return None
    detail = binned_by(image, (_BIN, _BIN)).astype(float)
    for axis in (0, 1):
        detail = ndimage.correlate1d(detail, weights, axis, mode="constant", cval=np.nan)
    levels = ndimage.gaussian_filter(binned_by(variance, (_BIN, _BIN)), _SIGMA)
    sizes = np.abs(detail / np.sqrt(levels))[np.isfinite(detail) & (levels > 0.05)]
    taps = np.repeat(weights / _BIN, _BIN)

    def power(component: NoiseComponent) -> float:
        return component.variance * math.prod(filter_gain(c, taps) for c in component.correlations)

    explained = sum(map(power, components))
    if sizes.size < 100 * _PIXELS_PER_SAMPLE or not explained:
        return None
    shares = np.array([0.35, 0.75])
    low, high = np.quantile(sizes, shares) / special.ndtri((1 + shares) / 2)
    # Bands raise the upper quantile more than the lower, so go back along that trend.
    even = low * min(low / (high or 1), 1) ** 2
    chance = 4 * math.sqrt(_PIXELS_PER_SAMPLE / sizes.size)
    excess = even**2 / explained
    # The pattern fades in and out with its evidence, so that no picture flips at a threshold.
    belief = np.interp(excess / (_MODEL_ERROR + chance) ** 2, _UNSURE, (0, 1))
    belief *= np.interp(excess, (1 + _STRONGEST, 2 * (1 + _STRONGEST)), (1, 0))
    if not belief:
        return None
    unit = NoiseComponent(1.0, (blur_correlation(_BLUR),) * 2)
    unexplained = min(low**2 - explained, _STRONGEST * explained)
    return unit._replace(variance=float(belief * unexplained / power(unit)))
