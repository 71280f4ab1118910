"""An image's noise, measured on the image itself."""

from typing import NamedTuple

import numpy as np

from .._core.planes import Image
from .._core.smoothing_kernels import bridge_pinholes
from .._core.surface import LONGEST_PINHOLE
from .means import binned, unbinned
from .noise_map import relative_variance
from .noise_spectrum import NO_GRAINS, Grain, find_grains


class Noise(NamedTuple):
    """A sum of `grains`, all of which grow from place to place as `variance` does."""

    variance: Image
    grains: list[Grain]
    scale: float
    """The unit of intensity: the image's range, in which squares neither overflow nor vanish."""


def measure_noise(image: Image) -> Noise:
    """`image` holds floats, with NaN where they are missing."""
    low, high = float(np.fmin.reduce(image, axis=None)), float(np.fmax.reduce(image, axis=None))
    if not high > low:
        return Noise(np.ones(image.shape, np.float32), NO_GRAINS, 1.0)
    image = (image - low) / (high - low)
    bridged, valid = image.copy(), np.isfinite(image)
    if not valid.all():
        y, x = (np.arange(size, dtype=float) for size in image.shape)
        bridge_pinholes(0, len(image), bridged, valid, y, x, LONGEST_PINHOLE, LONGEST_PINHOLE)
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
