"""A smoothed image plane, from which every method is one cheap pass."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from . import derivative_kernels, smoothing_kernels
from .axes import Axis
from .jit import cached_rows, in_bands
from .planes import Image, float_type
from .smoothers import Smoother, axis_filter

# Runs of missing pixels up to this long are bridged before smoothing, if the window spans them.
LONGEST_PINHOLE = 6


class Derivatives(NamedTuple):
    """Per pixel (per mean step, on an uneven axis), towards rising indices."""

    y: Image
    x: Image
    yy: Image
    xx: Image
    xy: Image


class Smoothed(Protocol):
    """What the methods and the tracer need of any smoothing. `Surface` says what each part is."""

    offset: float
    valid: Image
    axes: tuple[Axis, Axis]

    @property
    def centred(self) -> Image: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def image(self) -> Image: ...
    def derivatives(self, over_pinholes: bool = False) -> Derivatives: ...
    def derivatives_of_rows(self, rows: slice) -> Derivatives: ...
    def steepest(self) -> tuple[float, float]: ...


@dataclass(eq=False)
class Surface:
    """A plane that was smoothed alike everywhere."""

    centred: Image
    """The smoothed image less `offset`, so that float32 is spent on what varies. Bridged pinholes
    have values, which serve their neighbours' derivatives; gaps are NaN."""
    offset: float
    valid: Image
    axes: tuple[Axis, Axis]
    smoothers: tuple[Smoother, Smoother]
    _steepest: tuple[float, float] | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.centred.dtype

    def run(self, kernel: Any, *arguments: Any) -> list[Any]:
        """Run one of the derivative kernels over the whole plane."""
        return in_bands(kernel, self.centred.shape, *self._operands(), *arguments)

    def _operands(self) -> tuple[Any, ...]:
        y, x = (
            (axis.positions, derivative_kernels.stencil(axis.positions, self.centred.dtype))
            for axis in self.axes
        )
        return self.centred, self.valid, y, x

    def image(self) -> Image:
        """Return the smoothed image, with NaN for every missing pixel."""
        return np.where(self.valid, self.centred + self.offset, np.nan)

    def derivatives(self, over_pinholes: bool = False) -> Derivatives:
        """They are NaN at missing pixels, or only at those that were not bridged."""
        if over_pinholes:
            return replace(self, valid=np.isfinite(self.centred)).derivatives()
        out = np.empty((5, *self.centred.shape), self.centred.dtype)
        self.run(derivative_kernels.all_derivatives, 0, out)
        return Derivatives(*out)

    def derivatives_of_rows(self, rows: slice) -> Derivatives:
        out = np.empty((5, *self.centred[rows].shape), self.centred.dtype)
        kernel = derivative_kernels.all_derivatives
        kernel(rows.start, rows.stop, *self._operands(), rows.start, out)
        return Derivatives(*out)

    def steepest(self) -> tuple[float, float]:
        """Return the largest ``|s_y|`` and ``|s_x|`` of the valid pixels."""
        if self._steepest is None:
            y, x = np.max(self.run(derivative_kernels.steepest_slopes), axis=(0, 2))
            self._steepest = float(y), float(x)
        return self._steepest


def smooth_plane(
    image: Image, axes: tuple[Axis, Axis], smoothers: tuple[Smoother, Smoother]
) -> Surface:
    """Smooth a plane of any real dtype, such that a tilted plane stays one up to every rim."""
    shape, dtype = image.shape, float_type(image)
    offset = float(dtype.type(bulk_offset(image)))
    centred, valid = np.empty(shape, dtype), np.empty(shape, bool)
    has_gaps = any(in_bands(_subtract, shape, image, offset, centred, valid))

    y, x = (axis_filter(smoother, axis) for smoother, axis in zip(smoothers, axes, strict=True))
    if y.radius or x.radius:
        if has_gaps:
            longest = min(y.radius, LONGEST_PINHOLE), min(x.radius, LONGEST_PINHOLE)
            bridge = smoothing_kernels.bridge_pinholes
            in_bands(bridge, shape, centred, valid, y.positions, x.positions, *longest)
        source, centred = centred, np.empty(shape, dtype)
        weights = y.weights.astype(dtype), x.weights.astype(dtype)
        in_bands(smoothing_kernels.filter_separably, shape, source, *weights, x.is_uniform, centred)
        if has_gaps:
            filters = ((f.weights, f.window, f.positions) for f in (y, x))
            in_bands(smoothing_kernels.refit_rims, shape, source, *filters, centred)
    return Surface(centred, offset, valid, axes, smoothers)


def bulk_offset(image: Image) -> float:
    """Return the value nearest to zero in the bulk of the pixels."""
    sample = image[:: image.shape[0] // 32 + 1, :: image.shape[1] // 32 + 1]
    values = sample[np.isfinite(sample)]
    if not values.size:
        values = image[np.isfinite(image)]
    if not values.size:
        return 0.0
    values = np.sort(values)
    return min(max(0.0, float(values[values.size // 10])), float(values[-1 - values.size // 10]))


def _subtract(start: int, stop: int, image: Image, offset: float, out: Image, valid: Image) -> int:
    """Write ``image − offset`` and the valid pixels of these rows, and count the missing ones."""
    # Wide integers must lose their offset before they are rounded to float32.
    exact: Any = np.result_type(image.dtype, np.float32)
    missing = 0
    for band in cached_rows(start, stop, image.shape[1]):
        np.subtract(image[band], offset, out=out[band], dtype=exact, casting="same_kind")
        missing += smoothing_kernels.mark_missing(out[band].ravel(), valid[band].ravel())
    return missing
