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

    def __init__(self, plain: Field, aspect: float, is_root: bool) -> None:
        """`plain` gives up its derivatives. `is_root` says that they are of the root of counts."""
        self.surface, self.noise, self.sign = plain.surface, plain.noise, plain.sign
        self.stride, self._plain = 1, plain
        self._maps = plain.maps(np.zeros((), np.float32))
        s, significance = self._maps[:5], self._maps[5]
        plain.s = plain.whole = self.s = self.whole = Derivatives(*s)
        self._measure_significance(aspect, is_root)
        self.sections = self._levelled(aspect)
        """At each pixel: the slope as a share of that at the ridge's feet, its width and height."""
        significance -= _BEST_OF_ALL_DIRECTIONS
        _add_hysteresis(significance)

    def _measure_significance(self, aspect: float, is_root: bool) -> None:
        s, out = self._maps[:5], self._maps[5]
        out[:] = (
            (self.surface.centred + self.surface.offset) / self.noise.scale if is_root else np.inf
        )
        errors = tuple(self.error(*orders).astype(np.float32, copy=False) for orders in HESSIAN)
        in_bands(kernels.measure_significance, out.shape, s, errors, aspect, out)

    def _levelled(self, aspect: float) -> Image:
        """Take the ground out of the derivatives, and return the ridges' cross-sections."""
        s, significance = self._maps[:5], self._maps[5]
        sections = np.zeros((3, *significance.shape), np.float32)
        to_crest = np.full_like(significance, np.nan)
        given = s, self._plain.sigma_maps(), aspect, significance, sections, to_crest
        in_bands(kernels.cross_sections, significance.shape, *given)
        in_bands(kernels.straighten, significance.shape, s, aspect, to_crest)
        return sections

    def maps(self, significance: Image) -> Image:
        return self._maps

    def significance(self, along: int | None, either_way: bool = False) -> Image:
        return self._maps[5]

    def error(self, y_order: int, x_order: int) -> Image:
        return self._plain.error(y_order, x_order)

    def sigmas_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._plain.sigmas_at(pixels)

    def length_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._plain.length_at(pixels)


def _add_hysteresis(significance: Image) -> None:
    """No pixel gains more than the best of its ridge can spare."""
    is_ridge = significance > _FAINTEST - _BEST_OF_ALL_DIRECTIONS
    labels, count = ndimage.label(is_ridge)
    own, ridges, best = significance[is_ridge], labels[is_ridge], np.zeros(count + 1, np.float32)
    np.maximum.at(best, ridges, own)
    significance[is_ridge] = np.maximum(own, np.minimum(own + _CONTINUED, best[ridges] - 1))
