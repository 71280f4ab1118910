"""The Gaussian scale space of an image, with a summary of the ridges at each level.

Lindeberg, Int. J. Comput. Vis. 30, 117 (1998).
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.axes import Axis
from ..._core.planes import Image
from ..._core.smoothers import Smoother
from ..._core.surface import smooth_plane
from ..noise.model import Noise
from ..ridges.crests import Crests, find_crests, shift_noise
from ..ridges.field import Field

THRESHOLD = 4.0
_CHANCE = 2e-4
"""Per pixel. Normal noise gives a hundredth of that."""
_SAMPLED_PIXELS = 150_000


class ScaleLevel(NamedTuple):
    """The crests at one smoothing."""

    sigma: float
    length: float
    """Of all crests, in pixels."""
    height: float
    """Of a typical ridge at this scale, as a share of the image's range."""
    significance: float
    error: float
    """Of a typical position, from noise and from smoothing together."""


class ScaleSpace:
    def __init__(self, image: Image, axes: tuple[Axis, Axis], sign: int, noise: Noise) -> None:
        self.image, self.axes, self.sign = image, axes, sign
        self.noise = noise
        self.area = int(np.count_nonzero(np.isfinite(image)))
        # A single curve can be differentiated only along itself.
        self.along = None if min(image.shape) >= 3 else int(np.argmax(image.shape))
        self.stride = max(round(math.sqrt(image.size / _SAMPLED_PIXELS)), 1)

    def ridges(self, smoothers: tuple[Smoother, Smoother]) -> tuple[Field, Crests]:
        surface = smooth_plane(self.image, self.axes, smoothers)
        field = Field(surface, self.noise, self.sign, self.stride)
        return field, find_crests(field, self.along, field.significance(self.along), THRESHOLD)

    def level(self, sigma: float, stretch: float) -> ScaleLevel:
        field, crests = self.ridges((sigma / stretch, sigma * stretch))
        length = len(crests.rows) * self.stride
        is_long = self.along is not None or (
            length >= max(10, 4 * sigma) and exceed_chance(crests, field)
        )
        if not (length and is_long):
            return ScaleLevel(sigma, 0, 0, 0, math.inf)
        scatter, shift = (_typical(np.square(values)) for values in (crests.scatter, crests.shift))
        error = math.sqrt(scatter + max(shift - shift_noise(field) * scatter, 0))
        height = math.sqrt(_typical(np.square(crests.concavity * sigma**2)))
        return ScaleLevel(sigma, length, height, float(np.median(crests.significance)), error)

    def stretch(self) -> float:
        """Return √(σ_x / σ_y): smooth more along the axis on which the features are wider."""
        if self.along is not None:
            return 1.0
        for sigma in (3.0, 6.0):
            _, crests = self.ridges((sigma, sigma))
            if len(crests.rows) * self.stride > 50:
                across_y, across_x = (
                    float(np.sum(crests.concavity * n**2)) + 1e-30 for n in crests.normal
                )
                return float(np.clip((across_y / across_x) ** 0.125, 0.75, 1 / 0.75))
        return 1.0


def exceed_chance(crests: Crests, field: Field, trust: Image | float = 1, binning: int = 1) -> bool:
    """Whether there are more crests, or plainer ones, than noise with a heavy tail would give."""
    excess = np.sum(trust * (crests.significance - THRESHOLD) ** 2) * field.stride * binning
    return bool(excess > 3 + _CHANCE * np.count_nonzero(field.surface.valid) * binning**2)


def _typical(squares: Image) -> float:
    """A mean that crossings and the ends of lines do not rule."""
    return float(np.minimum(squares, np.percentile(squares, 90)).mean(dtype=float))
