"""The derivatives of a smoothed plane, with the standard errors that its noise gives them."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from .._core.planes import Image
from .._core.smoothers import axis_filter, sigma_of
from .._core.surface import Derivatives, Surface
from .noise import Noise, blur_kernel


def _gains(weights: Image, blur: float) -> Image:
    """Return the variance of (value, slope, bend) at each pixel of an axis, for unit noise."""
    size = len(weights)
    if size < 3:
        return np.ones((3, size))
    # Rows of weights shift by one from pixel to pixel. At each end, three pixels share a parabola.
    before, here, after = (
        np.pad(weights[k : size - 2 + k], [(0, 0), (10 + k, 12 - k)]) for k in range(3)
    )
    slope, bend = (after - before) / 2, after - 2 * here + before
    filters = [
        np.vstack([before[:1], here, after[-1:]]),
        np.vstack([(slope - bend)[:1], slope, (slope + bend)[-1:]]),
        np.vstack([bend[:1], bend, bend[-1:]]),
    ]
    blurred = ndimage.correlate1d(filters, blur_kernel(blur), axis=-1, mode="constant")
    return np.sum(blurred**2, axis=-1)


class Field:
    """Looks at every `stride`-th pixel of a `normalised` image. `sign` is -1 for valleys."""

    def __init__(self, surface: Surface, noise: Noise, sign: int = 1, stride: int = 1) -> None:
        self.surface, self.noise, self.stride = surface, noise, stride
        self.whole = surface.derivatives()
        self.s = Derivatives(*(sign * d[::stride, ::stride] for d in self.whole))
        self.sign = sign
        weights = [
            axis_filter(*pair).weights for pair in zip(surface.smoothers, surface.axes, strict=True)
        ]
        self._blurred = [_gains(w, blur) for w, blur in zip(weights, noise.blur, strict=True)]
        self._white = [_gains(w, 0) for w in weights]
        self.sigmas = [max(sigma_of(smoother), 0.5) for smoother in surface.smoothers]

    @cached_property
    def _variance(self) -> Image:
        surface, every = self.surface, np.s_[:: self.stride, :: self.stride]
        variance = self.noise.variance(surface.relief[every] + surface.offset, self.stride)
        if surface.valid.all():
            return variance
        gaps = np.isnan(surface.relief)
        if (pinholes := ~surface.valid & ~gaps).any():  # Their neighbours count double.
            window = [int(4 * sigma) | 1 for sigma in self.sigmas]
            variance /= (
                1 - ndimage.uniform_filter(pinholes.astype(np.float32), window)[every].clip(0, 0.8)
            ) ** 2
        if gaps[every].any():
            # A rim is taken to be as noisy as the worst derivative is at the border.
            longer = int(np.argmax(gaps.shape))
            gains = self._blurred[longer][:, : gaps.shape[longer] // 2 + 1]
            profile = np.maximum.accumulate((gains / gains[:, -1:]).max(axis=0)[::-1])[::-1]
            spacing = self.stride * self.sigmas[longer] / np.array(self.sigmas)
            distance = ndimage.distance_transform_edt(~gaps[every], spacing) - spacing.max()
            variance *= np.interp(distance, np.arange(len(profile)), profile)
        return variance

    def error(self, y_order: int, x_order: int) -> Image:
        """Return the standard error of the derivative of these orders."""
        gain = sum(
            share
            * np.outer(y[y_order, :: self.stride], x[x_order, :: self.stride]).astype(np.float32)
            for share, (y, x) in ((1, self._blurred), (self.noise.white_share, self._white))
        )
        return np.sqrt(self._variance) * np.sqrt(gain) + np.float32(1e-30)

    def significance(self, along: int | None, weaker: bool = False) -> Image:
        """Return the downward curvature in standard errors: along an axis, or else in the
        direction in which it is strongest (or weakest)."""
        if along is not None:
            return -(self.s.yy / self.error(2, 0) if along == 0 else self.s.xx / self.error(0, 2))
        # With these factors, smoothed noise has unit variance in every direction.
        yy, xx = self.s.yy / self.error(2, 0), self.s.xx / self.error(0, 2)
        spread = np.hypot((yy - xx) / 2, self.s.xy / (self.error(1, 1) * np.float32(3**0.5)))
        return -(yy + xx) / 2 + (-spread if weaker else spread)
