"""The ridges of a smoothed plane, each measured against the sloping ground that it stands on."""

import numpy as np
from scipy import ndimage

from ..._core.jit import in_bands
from ..._core.planes import Image
from ..._core.surface import Derivatives
from ..ridges.field import HESSIAN, Field
from . import kernels

_BEST_OF_ALL_DIRECTIONS = 0.5
"""In standard errors: what noise gains by the choice of the direction."""
_FAINTEST, _CONTINUED = 2.2, 1.3
"""In standard errors. A ridge that is certain somewhere is followed for as long as it stays above
the first, and is credited there with the second. This is Canny's hysteresis."""


class OrientedField(Field):
    """Its slopes are those above the ground, so that a crest is found on a flank too."""

    def __init__(
        self, plain: Field, sigmas: tuple[Image, Image], aspect: float, is_root: bool
    ) -> None:
        """`sigmas` are those along y and x at each pixel. `plain` gives up its derivatives.
        `is_root` says that they are those of the square root of counts."""
        self.surface, self.noise, self.sign = plain.surface, plain.noise, plain.sign
        self.stride, self._plain = 1, plain
        s = np.array(plain.s, np.float32)
        plain.s = plain.whole = self.s = self.whole = Derivatives(*s)
        own = np.empty_like(s[0])
        root = np.full_like(own, np.inf)
        if is_root:
            np.divide(self.surface.centred + self.surface.offset, self.noise.scale, out=root)
        errors = tuple(plain.error(*orders).astype(np.float32, copy=False) for orders in HESSIAN)
        in_bands(kernels.significance, own.shape, s, errors, root, aspect, own)
        del errors, root
        self.sections = np.zeros((3, *own.shape), np.float32)
        """At each pixel: the slope as a share of that at the ridge's feet, its width and height."""
        to_crest = np.full_like(own, np.nan)
        given = s, sigmas, aspect, own > 0, self.sections, to_crest
        in_bands(kernels.cross_sections, own.shape, *given)
        in_bands(kernels.straighten, own.shape, s, aspect, to_crest)
        self._significance = _with_hysteresis(own - np.float32(_BEST_OF_ALL_DIRECTIONS))

    def significance(self, along: int | None, either_way: bool = False) -> Image:
        return self._significance

    def error(self, y_order: int, x_order: int) -> Image:
        return self._plain.error(y_order, x_order)

    def sigmas_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._plain.sigmas_at(pixels)

    def length_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._plain.length_at(pixels)


def _with_hysteresis(significance: Image) -> Image:
    """No pixel gains more than the best of its ridge can spare."""
    is_ridge = significance > _FAINTEST - _BEST_OF_ALL_DIRECTIONS
    labels, count = ndimage.label(is_ridge)
    own, ridges, best = significance[is_ridge], labels[is_ridge], np.zeros(count + 1, np.float32)
    np.maximum.at(best, ridges, own)
    significance[is_ridge] = np.maximum(own, np.minimum(own + _CONTINUED, best[ridges] - 1))
    return significance
