"""An image's noise, measured on the image itself."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.planes import Image
from .._core.smoothing_kernels import bridge_pinholes
from .._core.surface import LONGEST_PINHOLE
from .means import binned, unbinned
from .noise_map import relative_variance, variance_of_rows
from .noise_spectrum import NO_GRAINS, Grain, covariances, find_grains

_SLOPE = np.array([-1.0, -4, -5, 0, 5, 4, 1]) / 32
_QUIET_BLOCK = 8
_QUIET_SHARE = 0.15
_QUIET_MARGIN = 2.5
"""In plain noise, the mean power is about twice that of the quiet blocks."""


class Noise(NamedTuple):
    """A sum of `grains`, all of which grow from place to place as `variance` does."""

    variance: Image
    grains: list[Grain]
    scale: float
    """The unit of intensity: the image's range, in which squares neither overflow nor vanish."""


def measure_noise(image: Image, is_steady: bool = False) -> Noise:
    """`image` holds floats, with NaN where they are missing.

    Noise that `is_steady` does not depend on the signal. All of a sharp object is then signal.
    """
    low, high = float(np.fmin.reduce(image, axis=None)), float(np.fmax.reduce(image, axis=None))
    if not high > low:
        return Noise(np.ones(image.shape, np.float32), NO_GRAINS, 1.0)
    image = (image - low) / (high - low)
    bridged, valid = image.copy(), np.isfinite(image)
    if not valid.all():
        y, x = (np.arange(size, dtype=float) for size in image.shape)
        bridge_pinholes(0, len(image), bridged, valid, y, x, LONGEST_PINHOLE, LONGEST_PINHOLE)
    if is_steady:
        variance = variance_of_rows(bridged)
        grains = _below_the_quietest(find_grains(bridged, variance), bridged, variance)
        return Noise(variance, grains, high - low)
    variance = relative_variance(image, bridged)
    grains = find_grains(bridged, variance)
    if min(image.shape) >= 64 and _hides_under_white(*grains[:2]):
        coarse = relative_variance(binned(image, 2), binned(bridged, 2))
        variance = unbinned(coarse, 2, image.shape)
        grains = find_grains(bridged, variance)
    return Noise(variance, grains, high - low)


def _hides_under_white(blurred: Grain, white: Grain) -> bool:
    """Whether the finest detail is read-out or rounding, which says little of the rest."""
    return min(blurred.correlation) > 0.6 and white.variance > 1e-3 * blurred.variance


def _below_the_quietest(grains: list[Grain], image: Image, variance: Image) -> list[Grain]:
    """Steady noise is everywhere, so what is lacking in the quiet parts of an image is signal."""
    if min(image.shape) < 3 * _QUIET_BLOCK:
        return grains
    twist = image  # The mixed derivative, to which stripes add nothing.
    for axis in (0, 1):
        twist = ndimage.correlate1d(twist, _SLOPE, axis, mode="constant", cval=np.nan)
    power = binned(twist**2 / variance, _QUIET_BLOCK)
    expected = sum(
        grain.variance
        * np.prod([_SLOPE @ covariances(c, len(_SLOPE)) @ _SLOPE for c in grain.correlation])
        for grain in grains[:2]
    )
    power = power[power > 1e-9 * expected]  # Not where the signal was clipped.
    if len(power) < 2 / _QUIET_SHARE or not expected:
        return grains
    share = min(_QUIET_MARGIN * np.quantile(power, _QUIET_SHARE) / expected, 1)
    return [grain._replace(variance=share * grain.variance) for grain in grains[:2]] + grains[2:]
