"""The derivatives of an adaptively smoothed plane, with errors that allow for the choices made."""

from functools import cached_property

import numpy as np

from ..._core.planes import Image
from ..ridges.field import Field
from .surface import AdaptiveSurface


class AdaptiveField(Field):
    surface: AdaptiveSurface

    def error(self, y_order: int, x_order: int) -> Image:
        return self.surface.error(y_order, x_order)

    @cached_property
    def _widths(self) -> Image:
        return np.stack([*self.sigma_maps(), np.nan_to_num(self.surface.length(), nan=1)])

    def sigmas_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._widths[:2, *pixels]

    def sigma_maps(self) -> tuple[Image, Image]:
        y, x = (np.nan_to_num(self.surface.sigma(axis), copy=False, nan=1) for axis in (0, 1))
        return y, x

    def length_at(self, pixels: tuple[Image, Image]) -> Image:
        return self._widths[2, *pixels]
