"""What is left of a detector's stripes once the narrow ones are divided out.

The channels' gains vary at every width, but the wide variations cannot be told from real
differences between EDCs, and stay. Smoothing far along them would draw them as steep bands.
"""

import math

import numpy as np

from ..._core.planes import Image
from ..means import gaussian_mean
from .components import NoiseComponent, blur_correlation, gaussian_correlation
from .model import Noise

_BLUR, _PROBE = 5.0, 2.0
"""In channels: that of the stripes which stay, and that at which the removed ones are measured."""


def remainder_of(gains: Image) -> float:
    """Return the RMS of the wide gains, if they are as strong at each width as these narrow ones.

    The channels run along the rows.
    """
    logs = np.log(gains[:: len(gains) // 16 + 1])
    narrow = np.abs(gaussian_mean(logs, (0.1, _PROBE))[np.isfinite(logs)])
    return 1.4826 * float(np.median(narrow)) * math.sqrt(_PROBE / (_BLUR - _PROBE))


def with_wide_stripes(noise: Noise, cut: Image, remainder: float, energy_axis: int) -> Noise:
    """Return the noise with one more component, which runs along the energy."""
    counts, variance = cut[::4, ::4] / noise.scale, noise.variance[::4, ::4]
    is_measured = np.isfinite(counts) & (variance > 0)
    level = np.median(counts[is_measured] ** 2 / variance[is_measured]) if is_measured.any() else 0
    correlations = gaussian_correlation(1), blur_correlation(_BLUR)
    stripes = NoiseComponent(remainder**2 * float(level), correlations)
    stripes = stripes.transposed() if energy_axis else stripes
    return noise._replace(components=[*noise.components, stripes])
