"""The noise gate: how far each pixel's curvature stands out of the noise."""

from dataclasses import replace

import numpy as np

from .._core.methods import Output
from .._core.planes import Image
from .._core.surface import Surface
from .field import Field
from .noise import measure_noise, normalised

_EVERY_DIRECTION = 0.35
"""Noise gets several tries at the strongest of all directions, and passes 4 + this about as rarely
as it passes 4 along one."""


def significance(image: Image, surface: Surface, along: int | None, output: Output) -> Image:
    """Return standard errors. They depend on neither a0 nor the weight."""
    image, offset, scale = normalised(image)
    surface = replace(
        surface, relief=surface.relief / scale, offset=(surface.offset - offset) / scale
    )
    noise = measure_noise(image)
    signs = {"peaks": [1], "valleys": [-1], "signed": [1, -1]}[output]
    maps = [Field(surface, noise, sign).significance(along) for sign in signs]
    allowance = _EVERY_DIRECTION if along is None else 0
    return (np.max(maps, axis=0) - allowance).astype(image.dtype, order="C")
