"""An image's noise, measured on the image itself."""

from typing import NamedTuple

import numpy as np

from ..._core.methods import NoiseModel
from ..._core.pinholes import bridge_pinholes
from ..._core.planes import Image
from ..binning import binned_by, unbinned
from ..means import gaussian_mean
from .components import NoiseComponent
from .fixed_pattern import find_pattern
from .local_level import relative_variance
from .scan import scan_noise
from .spectrum import NO_BLURS, Blur, find_blurs
from .thin_lines import thin_lines

_DARK = 1e-2


class Noise(NamedTuple):
    """A sum of `components`, all of which grow from place to place as `variance` does."""

    variance: Image
    components: list[NoiseComponent]
    scale: float
    """The unit of intensity: the image's range, in which squares neither overflow nor vanish."""
    has_pattern: bool = False
    """Whether a fixed pattern was looked for and found. It is then the last component."""


def measure_noise(image: Image, model: NoiseModel, fast_axis: int = 1) -> Noise:
    """`image` holds floats, with NaN where they are missing. A scan ran along its `fast_axis`."""
    low, high = float(np.fmin.reduce(image, axis=None)), float(np.fmax.reduce(image, axis=None))
    if not high > low:
        return Noise(np.ones(image.shape, np.float32), [blur.component for blur in NO_BLURS], 1.0)
    image = image - low
    image /= high - low
    if model != "scan":
        image = np.ascontiguousarray(image, np.float32)
        lines = thin_lines(image)
        whole, image = image, image if lines is None else np.where(lines, np.nan, image)
        variance, components = _detector_noise(image)
        if lines is not None:
            variance *= _brightening(whole, image)
        if model == "pattern" and (pattern := find_pattern(image, variance, components)):
            return Noise(variance, [*components, pattern], high - low, has_pattern=True)
        return Noise(variance, components, high - low)
    variance, components = scan_noise(image if fast_axis else image.T)
    if not fast_axis:
        variance, components = (
            np.ascontiguousarray(variance.T),
            [g.transposed() for g in components],
        )
    return Noise(variance, components, high - low)


def _detector_noise(image: Image) -> tuple[Image, list[NoiseComponent]]:
    bridged, valid = image, np.isfinite(image)
    if not valid.all():
        y, x = (np.arange(size, dtype=float) for size in image.shape)
        bridge_pinholes(bridged := image.copy(), valid, (y, x))
    variance = relative_variance(image, bridged)
    blurs = find_blurs(bridged, variance)
    if min(image.shape) >= 64 and _hides_under_white(*blurs[:2]):
        coarse = relative_variance(binned_by(image, (2, 2)), binned_by(bridged, (2, 2)))
        variance = unbinned(coarse, 2, image.shape)
        blurs = find_blurs(bridged, variance)
    return variance, [blur.component for blur in blurs]


def _brightening(image: Image, without_lines: Image) -> Image:
    """Return by how much the lines raise the counts, and with them the variance."""
    own, ground = (gaussian_mean(values, (1, 1)) for values in (image, without_lines))
    return np.maximum((own + _DARK) / (ground + _DARK), 1)


def _hides_under_white(blurred: Blur, white: Blur) -> bool:
    """Whether the finest detail is read-out or rounding, which says little of the rest."""
    return min(blurred.correlation) > 0.6 and white.variance > 1e-3 * blurred.variance
