"""A contrast that draws weak and broad ridges as sharp as strong ones, and nearly as bright."""

import numpy as np

from ..._core.jit import cached_rows
from ..._core.methods import Evening
from ..._core.planes import Image
from ..means import gaussian_mean
from .field import Field

EVEN_A0 = 0.3
"""Draws each ridge with a half width of about a third of σ, plus two pixels."""
_NOISE_ALLOWANCE = 4.0
"""Times the noise's power, so that a ridge which hardly stands out of it stays dim."""
_PIXELS = 7.0
"""Added to σ, so that the sharpest ridge is still drawn a few pixels wide."""
_POOLED_SIGMAS = 2.0


def over_the_noise(power: Image) -> Image:
    """Return a ridge's amplitude from its power, both over what noise gives."""
    return np.sqrt(power + _NOISE_ALLOWANCE)


def evening(amplitude: Image, sigma: Image, stretch: float, unit: float) -> Evening:
    """`amplitude` is the RMS Hessian nearby, as a share of the image's range, which is `unit`.

    A ridge's slope is then about amplitude · σ, and its height amplitude · σ². The brightness is
    the fourth root of that height, so that the stronger of two ridges stays the brighter. Both
    arrays are overwritten.
    """
    for rows in cached_rows(0, *amplitude.shape):
        brightness = np.sqrt(np.sqrt(amplitude[rows]) * sigma[rows]) / amplitude[rows]
        amplitude[rows], sigma[rows] = 1 / (amplitude[rows] * (sigma[rows] + _PIXELS)), brightness
    return Evening(unit, amplitude, sigma, stretch)


def evening_of(field: Field) -> Evening:
    """Return that of a fixed smoothing."""
    y, x = np.maximum(field.sigmas, 1).tolist()
    stretch, pooled = (x / y) ** 0.5, (_POOLED_SIGMAS * y, _POOLED_SIGMAS * x)
    a, b = stretch**-2, stretch**2
    power = gaussian_mean((a * field.s.yy) ** 2 + (b * field.s.xx) ** 2 + 2 * field.s.xy**2, pooled)
    errors = (a * field.error(2, 0), b * field.error(0, 2))
    noise = 4 / 3 * sum(e**2 for e, size in zip(errors, power.shape, strict=True) if size >= 3)
    amplitude = over_the_noise(power / noise) * np.sqrt(noise)
    return evening(amplitude, np.full_like(amplitude, (x * y) ** 0.5), stretch, field.noise.scale)
