"""The derivatives of a smoothed plane, with the standard errors that its noise gives them."""

from collections.abc import Callable

import numpy as np

from ..._core.lazy import lazy
from ..._core.planes import Image
from ..._core.smoothers import sigma_of
from ..._core.surface import Derivatives, Smoothed, Surface
from ..noise.model import Noise
from . import gate_kernels
from .errors import StandardErrors

HESSIAN = (2, 0), (0, 2), (1, 1)
"""The orders of its three derivatives, along y and x."""

Error = Callable[[int, int], Image]
"""Gives a new array with the standard error of the derivative of these orders."""


class Field:
    """Looks at every `stride`-th pixel, in units of the noise's scale. `sign` is -1 for valleys."""

    def __init__(self, surface: Smoothed, noise: Noise, sign: int = 1, stride: int = 1) -> None:
        self.surface, self.noise, self.sign, self.stride = surface, noise, sign, stride
        # Bridged pinholes count, so that a dead pixel does not cut a line.
        self.whole = surface.derivatives(over_pinholes=True)
        rescale(self.whole, sign * noise.scale, surface)
        self.s = Derivatives(*(derivative[::stride, ::stride] for derivative in self.whole))

    @lazy
    def sigmas(self) -> tuple[float, ...]:
        assert isinstance(self.surface, Surface)
        return tuple(sigma_of(smoother) for smoother in self.surface.smoothers)

    def sigmas_at(self, pixels: tuple[Image, Image]) -> Image:
        """Return the σ along y and along x at these pixels, stacked."""
        return np.multiply.outer(self.sigmas, np.ones(np.shape(pixels[0])))

    def sigma_maps(self) -> tuple[Image, Image]:
        """Return the σ along y and along x at all pixels. A difference alone has half a pixel."""
        y, x = (np.full(self.s.y.shape, max(sigma, 0.5), np.float32) for sigma in self.sigmas)
        return y, x

    def maps(self, significance: Image) -> Image:
        """Return the five derivatives and the significance in one array, to follow crests in."""
        maps = np.empty((6, *self.s.y.shape), np.float32)
        for plane, values in zip(maps, (*self.s, significance), strict=True):
            plane[:] = values
        return maps

    def length_at(self, pixels: tuple[Image, Image]) -> Image:
        """Return the σ of any further smoothing along the ridge, as a multiple of those."""
        return np.zeros(np.shape(pixels[0]))

    @lazy
    def _errors(self) -> StandardErrors:
        assert isinstance(self.surface, Surface)
        return StandardErrors(self.surface, self.noise, self.stride)

    def error(self, y_order: int, x_order: int) -> Image:
        """Return the standard error of the derivative of these orders."""
        return self._errors(y_order, x_order)

    def principal_curvatures(self) -> tuple[Image, Image]:
        """Return the mean of the two downward curvatures and half their difference, in errors."""
        scaled = (s / self.error(*orders) for s, orders in zip(self.s[2:], HESSIAN, strict=True))
        return gate_kernels.principal_curvatures(*scaled)

    def significance(self, along: int | None, either_way: bool = False) -> Image:
        """Return the downward curvature in standard errors: along an axis, or where it is most."""
        return in_standard_errors(self.s, self.error, along, either_way)


def rescale(derivatives: tuple[Image, ...], unit: float, surface: Smoothed) -> None:
    for derivative in derivatives:
        derivative /= unit
        if min(surface.valid.shape) < 3:  # A single curve is level across itself.
            np.nan_to_num(derivative, copy=False)


def in_standard_errors(s: Derivatives, error: Error, along: int | None, either_way: bool) -> Image:
    if along is not None:
        concavity = s.yy / error(2, 0) if along == 0 else s.xx / error(0, 2)
        return np.abs(concavity, out=concavity) if either_way else np.negative(concavity, concavity)
    out = np.empty(s.yy.shape, s.yy.dtype)
    flat = (plane.ravel() for plane in (*s[2:], *(error(*orders) for orders in HESSIAN)))
    gate_kernels.strongest_curvature(*flat, either_way, out.ravel())
    return out
