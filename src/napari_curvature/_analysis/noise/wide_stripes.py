"""What is left of stripes once the narrow ones are divided out.

The gain varies at every width, but the wide variations cannot be told from real differences
between the curves, and stay. Smoothing far along them would draw them as lines.
"""

import numpy as np

from ..._core.planes import Image
from .components import NoiseComponent, blur_correlation, gaussian_correlation
from .model import Noise

_BLUR = 5.0
"""In pixels across the stripes that stay."""


def with_wide_stripes(noise: Noise, image: Image, remainder: float, along: int) -> Noise:
    """Add stripes along an axis to the noise. `remainder` is their RMS gain in one octave."""
    counts, variance = image[::4, ::4] / noise.scale, noise.variance[::4, ::4]
    is_measured = np.isfinite(counts) & (variance > 0)
    level = np.median(counts[is_measured] ** 2 / variance[is_measured]) if is_measured.any() else 0
    correlations = gaussian_correlation(1), blur_correlation(_BLUR)
    stripes = NoiseComponent(remainder**2 * float(level), correlations)
    stripes = stripes.transposed() if along else stripes
    return noise._replace(components=[*noise.components, stripes])
