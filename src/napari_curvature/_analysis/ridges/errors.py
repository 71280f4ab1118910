"""The standard errors that an image's noise gives the derivatives of its smoothed plane."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..._core.axes import Axis
from ..._core.axis_filters import AxisFilter
from ..._core.pinholes import bridge_pinholes
from ..._core.planes import Image
from ..._core.smoothers import Smoother, axis_filter, sigma_of
from ..._core.surface import Surface
from ..means import gaussian_mean
from ..noise.model import Noise
from . import gate_kernels

PINHOLE_VARIANCE = 2.5
"""A bridged pixel hands its weight to its neighbours, which adds as much noise as this many."""
_ALL = slice(None)
_NO_RIM = np.empty(0, np.intp), np.empty(0, np.float32)


def bridge_with_noise(image: Image, axes: tuple[Axis, Axis], noise: Noise) -> Noise:
    """Bridge the image's pinholes in place, and return the noise that it then has.

    A wider gap counts too, for a coarser grid may bridge it.
    """
    if (valid := np.isfinite(image)).all():
        return noise
    bridge_pinholes(image, valid, (axes[0].positions, axes[1].positions))
    variance = noise.variance.copy()
    np.multiply(variance, PINHOLE_VARIANCE, out=variance, where=~valid)
    return noise._replace(variance=variance)


class StandardErrors:
    """Those of every `stride`-th pixel, in units of the noise's scale."""

    def __init__(self, surface: Surface, noise: Noise, stride: int = 1) -> None:
        levels = np.array([component.variance for component in noise.components])
        total = levels.sum() + 1e-300
        gains = [
            _gains(smoother, axis, [component.correlations[n] for component in noise.components])
            for n, (smoother, axis) in enumerate(zip(surface.smoothers, surface.axes, strict=True))
        ]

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
        y = (gains[0][:, ::stride] * (levels / total)).astype(np.float32, order="C")
        x = gains[1][:, ::stride].mT.astype(np.float32, order="C")
        # Smoothing does not lessen its own rounding.
        self._filter = _Filter(y, x, rim, np.float32(2 * np.finfo(surface.dtype).eps))

    def __call__(self, y_order: int, x_order: int, rows: slice = _ALL) -> Image:
        """Return the standard error of the derivative of these orders."""
        return self._filter.errors(self._deviation, y_order, x_order, rows)

    def at(self, pixels: Image) -> Callable[[int, int], Image]:
        """Return what gives them at these flat indices, and keeps no whole plane for it."""
        smoothing, shape, known = self._filter, self._deviation.shape, self._deviation.take(pixels)

        def errors(y_order: int, x_order: int) -> Image:
            deviation = np.zeros(shape, np.float32)
            deviation.ravel()[pixels] = known
            return smoothing.errors(deviation, y_order, x_order, _ALL).take(pixels)

        return errors


class _Filter(NamedTuple):
    """The variances that the smoothing gives to noise of a deviation of 1."""

    y: Image
    """By order, row and component of the noise."""
    x: Image
    """By order, component and column."""
    rim: "_Rim | None"
    rounding: np.float32

    def errors(self, deviation: Image, y_order: int, x_order: int, rows: slice) -> Image:
        first, deviation = (rows.start or 0) * deviation.shape[1], deviation[rows]
        out, rim = np.empty_like(deviation), _NO_RIM
        if self.rim is not None:
            rim = self.rim.magnified((y_order, x_order), first, first + out.size)
        gains = self.y[y_order, rows], self.x[x_order]
        gate_kernels.standard_errors(*gains, *rim, deviation, self.rounding, out)
        return out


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

    def magnified(self, orders: tuple[int, int], first: int, end: int) -> tuple[Image, Image]:
        """Return those between two flat indices, counted from the first, and the factor on the
        variance of a derivative there."""
        part = slice(*self.pixels.searchsorted([first, end]))
        own = self._excess[0][orders[0], part] + self._excess[1][orders[1], part]
        return self.pixels[part] - first, 1 + np.minimum(own, self._worst[part])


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
