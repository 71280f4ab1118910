"""A smoothed image plane, from which every method is one cheap pass."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from . import derivative_kernels
from .axes import Axis
from .filters import filtered, filtered_up_to_rims
from .jit import in_bands
from .lazy import lazy
from .pinholes import LONGEST_PINHOLE, bridge_pinholes
from .planes import Image, float_type
from .smoothers import Smoother, axis_filter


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

    def run(self, kernel: Any, start: int, stop: int, *arguments: Any) -> None:
        """Run one of the derivative kernels on these rows."""
        columns = self.centred.shape[1]
        room = np.empty(columns, self.dtype), np.empty(columns + 1, np.intp)
        kernel(start, stop, self.centred, self.valid, *self._grids, *room, *arguments)

    @lazy
    def _grids(self) -> tuple[Image, ...]:
        y, x = (axis.positions for axis in self.axes)
        stencil = derivative_kernels.stencil
        return y, stencil(y, self.dtype), x, stencil(x, self.dtype)

    def image(self) -> Image:
        """Return the smoothed image, with NaN for every missing pixel."""
        return np.where(self.valid, self.centred + self.offset, np.nan)

    def derivatives(self, over_pinholes: bool = False) -> Derivatives:
        """They are NaN at missing pixels, or only at those that were not bridged."""
        if over_pinholes:
            return replace(self, valid=np.isfinite(self.centred)).derivatives()
        out = np.empty((5, *self.centred.shape), self.centred.dtype)
        in_bands(partial(self.run, derivative_kernels.all_derivatives), self.valid.shape, 0, out)
        return Derivatives(*out)

    def derivatives_of_rows(self, rows: slice) -> Derivatives:
        return Derivatives(*self.stacked_derivatives(rows))

    def stacked_derivatives(self, rows: slice) -> Image:
        out = np.empty((5, *self.centred[rows].shape), self.centred.dtype)
        self.run(derivative_kernels.all_derivatives, rows.start, rows.stop, rows.start, out)
        return out

    def steepest(self) -> tuple[float, float]:
        """Return the largest ``|s_y|`` and ``|s_x|`` of the valid pixels."""
        if self._steepest is None:
            y, x = np.max(in_bands(self._steepest_in, self.valid.shape), axis=0)
            self._steepest = float(y), float(x)
        return self._steepest

    def _steepest_in(self, start: int, stop: int) -> Image:
        steepest = np.zeros((2, self.valid.shape[1]), self.dtype)
        self.run(derivative_kernels.steepest_slopes, start, stop, steepest)
        return steepest.max(axis=1)


def smooth_plane(
    image: Image, axes: tuple[Axis, Axis], smoothers: tuple[Smoother, Smoother]
) -> Surface:
    """Smooth a plane of any real dtype, such that a tilted plane stays one up to every rim."""
    shape, dtype = image.shape, float_type(image)
    offset = float(dtype.type(bulk_offset(image)))
    y, x = (axis_filter(smoother, axis) for smoother, axis in zip(smoothers, axes, strict=True))
    valid = np.empty(shape, bool)
    has_gaps = not all(in_bands(_find_valid, shape, image, valid))
    is_smoothed = y.radius or x.radius
    if is_smoothed and not has_gaps and image.dtype == dtype and _is_plain(image):
        return Surface(filtered(image, y, x, (1, -offset, np.nan)), offset, valid, axes, smoothers)
    centred = np.empty(shape, dtype)
    in_bands(_subtract, shape, image, offset, centred)
    if has_gaps:
        centred[np.isinf(centred)] = np.nan
    if is_smoothed and has_gaps:
        longest = min(y.radius, LONGEST_PINHOLE), min(x.radius, LONGEST_PINHOLE)
        bridge_pinholes(centred, valid, (y.positions, x.positions), longest)
        centred = filtered_up_to_rims(centred, y, x)
    elif is_smoothed:
        centred = filtered(centred, y, x)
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


def _is_plain(image: Image) -> bool:
    return image.flags.c_contiguous and image.flags.aligned


def _find_valid(start: int, stop: int, image: Image, valid: Image) -> bool:
    return bool(np.isfinite(image[start:stop], out=valid[start:stop]).all())


def _subtract(start: int, stop: int, image: Image, offset: float, out: Image) -> None:
    # Wide integers must lose their offset before they are rounded to float32.
    exact: Any = np.result_type(image.dtype, np.float32)
    np.subtract(image[start:stop], offset, out=out[start:stop], dtype=exact, casting="same_kind")
