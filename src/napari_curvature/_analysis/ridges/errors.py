"""The standard errors that an image's noise gives the derivatives of its smoothed plane."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..._core.axes import Axis
from ..._core.axis_filters import AxisFilter
from ..._core.planes import Image
from ..._core.smoothers import Smoother, axis_filter, sigma_of
from ..._core.surface import Surface
from ..means import gaussian_mean
from ..noise.model import Noise

PINHOLE_VARIANCE = 2.5
"""A bridged pixel hands its weight to its neighbours, which adds as much noise as this many."""
_ALL = slice(None)


class StandardErrors:
    """Those of every `stride`-th pixel, in units of the noise's scale."""

    def __init__(self, surface: Surface, noise: Noise, stride: int = 1) -> None:
        levels = np.array([component.variance for component in noise.components])
        total = levels.sum() + 1e-300
        gains = [
            _gains(smoother, axis, [component.correlations[n] for component in noise.components])
            for n, (smoother, axis) in enumerate(zip(surface.smoothers, surface.axes, strict=True))
        ]
        # Smoothing does not lessen its own rounding.
        self._rounding = 2 * float(np.finfo(surface.centred.dtype).eps)

        # What counts is the relative noise under each pixel's window.
        every = np.s_[::stride, ::stride]
        widths = [max(sigma_of(smoother), 1.0) for smoother in surface.smoothers]
        sigmas = tuple(width / stride for width in widths)
        rim = None
        if surface.valid.all():
            mean = gaussian_mean(noise.variance[every], sigmas)
        else:
            filled = np.isfinite(surface.centred[every])
            rim = _Rim(filled, sigmas, widths, [along @ levels for along in gains])
            counted = noise.variance[every] * filled
            counted[filled > surface.valid[every]] *= PINHOLE_VARIANCE
            mean = gaussian_mean(counted, sigmas)
            mean.ravel()[rim.pixels] /= rim.share * np.minimum(2 * rim.share, 1) ** 2
        self._deviation = np.sqrt(mean, out=mean)
        self._deviation *= np.float32(np.sqrt(total))
        y = (gains[0][:, ::stride] * (levels / total)).astype(np.float32)
        self._gain = _Gain(y, np.ascontiguousarray(gains[1][:, ::stride].mT, np.float32), rim)

    def __call__(self, y_order: int, x_order: int, rows: slice = _ALL) -> Image:
        """Return the standard error of the derivative of these orders."""
        error = self._gain(y_order, x_order, rows)
        error *= self._deviation[rows]
        error += self._rounding
        return error

    def at(self, pixels: Image) -> Callable[[int, int], Image]:
        """Return what gives them at these flat indices, and keeps no whole plane for it."""
        gain, deviation, rounding = self._gain, self._deviation.take(pixels), self._rounding
        return lambda y, x: gain(y, x, _ALL).take(pixels) * deviation + rounding


class _Gain(NamedTuple):
    """The standard errors where the noise's deviation is 1."""

    y: Image
    """By order, row and component of the noise."""
    x: Image
    """By order, component and column."""
    rim: "_Rim | None"

    def __call__(self, y_order: int, x_order: int, rows: slice) -> Image:
        # Not BLAS, whose threads go on spinning, and take the cores from ours.
        variance = np.einsum("ig,gj->ij", self.y[y_order, rows], self.x[x_order])
        if self.rim is not None:
            self.rim.magnify(variance, (y_order, x_order), rows.start or 0)
        return np.sqrt(variance, out=variance)


class _Rim:
    """The pixels whose window reaches into a gap.

    Such a window is taken to be as noisy as one that the border cuts as much.
    """

    def __init__(
        self, filled: Image, sigmas: tuple[float, ...], widths: list[float], gains: list[Image]
    ) -> None:
        """The window's σ are `sigmas` on this grid, and `widths` on that of the `gains`."""
        shares = gaussian_mean(filled, sigmas)
        self.pixels = np.flatnonzero(filled & (shares < 0.999))
        self.share = shares.take(self.pixels)
        """Of the window, that is not missing."""
        depth = special.ndtri(np.maximum(self.share, 0.5))
        # A straight rim falls as a normal distribution does. Anything less is a slit or a corner.
        straight = np.exp(-(depth**2) / 2) / np.float32(np.sqrt(2 * np.pi))
        self._excess, self._worst = [], np.zeros_like(depth)
        for axis, (width, gain) in enumerate(zip(widths, gains, strict=True)):
            half = gain[:, : gain.shape[1] // 2 + 1] + 1e-300
            ratios = np.maximum.accumulate((half / half[:, -1:])[:, ::-1], axis=1)[:, ::-1]
            excess = _between_columns(np.minimum(ratios, 1e30) - 1, depth * width - 0.5)
            np.maximum(self._worst, excess.max(axis=0), out=self._worst)
            if min(shares.shape) > 1:  # How far the gap may lie along this axis: 0 to 1.
                fall = sigmas[1 - axis] * _slope(shares, self.pixels, 1 - axis)
                excess *= np.maximum(1 - (fall / straight) ** 2, 0)
            self._excess.append(excess)

    def magnify(self, variance: Image, orders: tuple[int, int], top: int) -> None:
        """Raise the variance of a derivative, given for some rows from `top` on."""
        first = top * variance.shape[1]
        part = slice(*self.pixels.searchsorted([first, first + variance.size]))
        own = self._excess[0][orders[0], part] + self._excess[1][orders[1], part]
        variance.ravel()[self.pixels[part] - first] *= 1 + np.minimum(own, self._worst[part])


def _between_columns(table: Image, places: Image) -> Image:
    """Interpolate each row of a table, in float32."""
    table, places = table.astype(np.float32), places.clip(0, table.shape[1] - 1)
    whole = np.floor(places)
    at = whole.astype(np.intp)
    lower, upper = table.take(at, axis=1), table.take(at + 1, axis=1, mode="clip")
    return lower + (places - whole) * (upper - lower)


def _slope(image: Image, pixels: Image, axis: int) -> Image:
    """Return `np.gradient` at a few flat indices."""
    step, size = (1 if axis else image.shape[1]), image.shape[axis]
    along = pixels % size if axis else pixels // step
    before, after = along > 0, along < size - 1
    rise = image.take(pixels + step * after) - image.take(pixels - step * before)
    return rise / np.add(before, after, dtype=np.float32)


def _gains(smoother: Smoother, axis: Axis, correlations: list[Image]) -> Image:
    """Return the variance that unit noise gives the value, the slope and the second derivative.

    The shape is (3, pixels, correlations).
    """
    if axis.size < 3:
        return np.ones((3, axis.size, len(correlations)))
    overlaps, kinds = _overlaps(axis_filter(smoother, axis))
    lags = np.arange(overlaps.shape[-1])
    by_lag = np.array([correlation.take(lags, mode="clip") for correlation in correlations])
    gains = np.maximum(np.einsum("okl,cl->okc", overlaps, by_lag), 0).take(kinds, axis=1)
    if not axis.is_uniform:  # Derivatives are per mean step, so short steps magnify the noise.
        gains *= (np.gradient(axis.positions) ** [[0], [-2], [-4]])[..., None]
    return gains


@lru_cache(maxsize=64)
def _overlaps(smoothing: AxisFilter) -> tuple[Image, Image]:
    """Return what each lag of a covariance adds to the variance of the three derivatives.

    That is by (order, kind of filter, lag). The second array holds each pixel's kind.
    """
    weights, kinds = smoothing.weights, smoothing.kinds
    taps = weights.shape[1] + 2
    changes = kinds[1:] != kinds[:-1]
    is_new = np.concatenate([[True], changes[:-2] | changes[1:-1] | changes[2:]])
    first = np.flatnonzero(is_new)
    before, here, after = np.zeros((3, len(first), taps))
    before[:, :-2], here[:, 1:-1], after[:, 2:] = (weights[kinds[first + k]] for k in range(3))
    slope, concavity = (after - before) / 2, after - 2 * here + before
    # At each end, three pixels share a parabola.
    filters = np.array(
        [
            np.vstack([before[:1], here, after[-1:]]),
            np.vstack([(slope - concavity)[:1], slope, (slope + concavity)[-1:]]),
            np.vstack([concavity[:1], concavity, concavity[-1:]]),
        ]
    )
    padded = fft.next_fast_len(2 * taps, real=True)
    overlaps = fft.irfft(np.abs(fft.rfft(filters, padded)) ** 2, padded)[..., :taps].copy()
    overlaps[..., 1:] *= 2
    return overlaps, np.concatenate([[0], np.cumsum(is_new), [-1]])
