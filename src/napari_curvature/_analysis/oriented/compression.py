"""Take the square root of counts, so that a bright band's flank does not hide a faint one."""

import numpy as np

from ..._core.planes import Image
from ..means import gaussian_mean
from ..noise.components import NoiseComponent, blur_correlation
from ..noise.model import Noise

_MOTTLE, _MOTTLE_BLURS = 0.008, (1 / 300, 1 / 100)
"""The RMS of a detector's uneven gain at each of these widths, which are shares of the side."""
_BRIGHT = 0.75
"""The quantile of the image at which that is matched, for it matters most where counts are many."""
_DARKEST = 0.5
"""The percentile of the smoothed image that counts as no intensity."""
_KNEE_IN_NOISE, _KNEE_IN_MEAN = 2.0, 0.01
"""Below so many standard deviations, or this share of the mean, the scale stays linear."""


def compressed(image: Image, noise: Noise) -> tuple[Image, Noise]:
    """Return the image in float32, which is proportional to the square root of its counts, and
    the noise that it then has.

    Like Anscombe's transform, this also gives counts about the same noise everywhere.
    """
    is_known = np.isfinite(image)
    lowest = np.min(image, where=is_known, initial=np.inf)
    values = np.where(is_known, (image - lowest) / noise.scale, np.nan).astype(np.float32)
    mean = gaussian_mean(values, (2, 2))
    dark = np.percentile(mean[is_known], _DARKEST)
    values -= dark
    np.fmax(mean - dark, 0, out=mean)
    variance = np.nanmedian(noise.variance[is_known]) * sum(c.variance for c in noise.components)
    knee = np.float32(_KNEE_IN_NOISE * np.sqrt(variance) + _KNEE_IN_MEAN * mean[is_known].mean())
    knee = knee if knee > 0 else np.float32(1)
    values = np.where(values > 0, 2 * np.sqrt(knee * (knee + np.abs(values))), values + 2 * knee)
    scale = float(np.nanmax(values) - np.nanmin(values)) or 1.0
    gain = knee / (knee + mean) / np.float32(scale**2)
    return values, _with_mottle(
        values, float(2 * knee), Noise(noise.variance * gain, noise.components, scale)
    )


def _with_mottle(values: Image, darkest: float, noise: Noise) -> Noise:
    """A detector's gain varies at every width, which no exposure averages out. Against the ground
    beside it, each speck of that would be a ridge."""
    # The square root halves a relative change.
    counts = values[::4, ::4] - darkest
    levels = (counts / noise.scale / 2) ** 2 / noise.variance[::4, ::4].clip(1e-20)
    level = np.quantile(levels[np.isfinite(levels)], _BRIGHT) if np.isfinite(levels).any() else 0
    components = list(noise.components)
    for share in _MOTTLE_BLURS:
        y, x = (blur_correlation(max(share * size, 0.5)) for size in values.shape)
        components.append(NoiseComponent(_MOTTLE**2 * level, (y, x)))
    return noise._replace(components=components)
