"""The adaptively smoothed plane: a blend of the derivatives of all levels.

Derivatives are blended, and not images, whose seams would show as ridges.
"""

import numpy as np

from ..._core.axes import Axis
from ..._core.jit import cached_rows, in_bands
from ..._core.lazy import lazy
from ..._core.methods import Evening, Output
from ..._core.planes import Image, float_type
from ..._core.surface import Derivatives, bulk_offset
from ..noise.model import Noise
from ..ridges.evening import evening, over_the_noise
from ..ridges.significance import significance
from .blending import Blender, Quantity, Rows
from .levels import ORDERS, find_levels, stretch_of
from .pyramid import Binned


class AdaptiveSurface:
    """It has all that `Smoothed` names."""

    def __init__(
        self,
        image: Image,
        axes: tuple[Axis, Axis],
        noise: Noise,
        scale: float,
        widest: float,
    ) -> None:
        self.axes, self.valid, self._unit = axes, np.isfinite(image), noise.scale
        self.dtype = float_type(image)
        self.offset = float(self.dtype.type(bulk_offset(image)))
        # A border is a better rim than a gap, and what lies beyond costs nothing.
        self._box = _box_around(self.valid)
        binned = [self._within_the_box(image, noise)]
        grid = binned[0].grid
        self._stretch = stretch_of(grid)
        self._has_pinholes = bool((grid.valid > self.valid[self._box]).any())
        # Derivatives are per mean step of the whole axis, which an uneven one's part need not have.
        self._steps = [
            axis.step / part.step if part.size > 1 else 1.0
            for axis, part in zip(axes, grid.axes, strict=True)
        ]
        # The search drops the image once it is past the finest grid.
        levels = list(find_levels(binned.pop(), scale, widest)) if self.valid.any() else []
        self._blender = Blender(levels, grid)
        self._derivatives = [self._derivative(number) for number in range(len(ORDERS))]

    def _within_the_box(self, image: Image, noise: Noise) -> Binned:
        box, exact = self._box, np.result_type(image.dtype, np.float32)
        centred = np.subtract(image[box], self.offset, dtype=exact, order="C")
        centred = np.divide(centred, noise.scale, out=centred).astype(np.float32, copy=False)
        centred[np.isinf(centred)] = np.nan
        y, x = (
            Axis(axis.name, axis.values[0] + axis.step * axis.positions[lines], axis.unit)
            for axis, lines in zip(self.axes, box, strict=True)
        )
        variance = noise.variance[box].astype(np.float32, copy=False)
        return Binned.of(centred, (y, x), Noise(variance, noise.components, 1.0))

    def _derivative(self, number: int) -> tuple[Rows, float]:
        blend = self._blender.blend(lambda level: level.derivatives[number], cubic=True)
        return blend, self._per_step(*ORDERS[number]) * self._unit

    def _fill(self, blend: Rows, factor: float, rows: slice, out: Image) -> Image:
        """Write these rows of the whole image, which are NaN beyond the box."""
        y, x = self._box
        start, stop = max(rows.start, y.start), min(rows.stop, y.stop)
        part = np.empty((max(stop - start, 0), x.stop - x.start), np.float32)
        if part.shape != out.shape:
            out[:] = np.nan
        if part.size:
            blend(start - y.start, stop - y.start, part)
            inside = out[start - rows.start : stop - rows.start, x]
            np.multiply(part, factor, out=inside, dtype=out.dtype)
        return out

    def _whole(self, blend: Rows, factor: float, out: Image) -> Image:
        def fill(start: int, stop: int) -> None:
            for rows in cached_rows(start, stop, out.shape[1]):
                self._fill(blend, factor, rows, out[rows])

        in_bands(fill, out.shape)
        return out

    def _map(self, values_of: Quantity) -> Image:
        return self._whole(
            self._blender.blend(values_of), 1, np.empty(self.valid.shape, np.float32)
        )

    def _per_step(self, y_order: int, x_order: int) -> float:
        return self._steps[0] ** y_order * self._steps[1] ** x_order

    @lazy
    def centred(self) -> Image:
        """Unlike the derivatives, it is not averaged along the ridges."""
        blend = self._blender.blend(lambda level: level.values)
        return self._whole(blend, self._unit, np.empty(self.valid.shape, self.dtype))

    def image(self) -> Image:
        return np.where(self.valid, self.centred + self.offset, np.nan)

    def derivatives(self, over_pinholes: bool = False) -> Derivatives:
        out = np.empty((len(ORDERS), *self.valid.shape), self.dtype)
        for derivative, plane in zip(self._derivatives, out, strict=True):
            self._whole(*derivative, plane)
        if not over_pinholes:
            np.copyto(out, np.nan, where=~self.valid)
        return Derivatives(*out)

    def derivatives_of_rows(self, rows: slice) -> Derivatives:
        out = np.empty((len(ORDERS), *self.valid[rows].shape), self.dtype)
        for derivative, plane in zip(self._derivatives, out, strict=True):
            self._fill(*derivative, rows, plane)
        if self._has_pinholes:
            np.copyto(out, np.nan, where=~self.valid[rows])
        return Derivatives(*out)

    @lazy
    def _steepest(self) -> tuple[float, float]:
        room = np.empty(self.valid.shape, self.dtype)
        sizes = (np.abs(self._whole(*slope, room), out=room) for slope in self._derivatives[:2])
        y, x = (float(np.fmax.reduce(s, axis=None, initial=0, where=self.valid)) for s in sizes)
        return y, x

    def steepest(self) -> tuple[float, float]:
        return self._steepest

    def _error(self, y_order: int, x_order: int) -> tuple[Rows, float]:
        """Neighbouring levels share nearly all of their noise, so their errors add as they are."""
        blend = self._blender.blend(lambda level: level.error(y_order, x_order))
        return blend, self._per_step(y_order, x_order)

    def error(self, y_order: int, x_order: int) -> Image:
        """Return a derivative's standard error, in the unit of the noise."""
        return self._whole(*self._error(y_order, x_order), np.empty(self.valid.shape, np.float32))

    def significance(self, along: int | None, output: Output) -> Image:
        orders = ORDERS[2:] if along is None else [ORDERS[2 + along]]
        blends = {pair: self._error(*pair) for pair in orders}

        def errors(y_order: int, x_order: int, rows: slice) -> Image:
            out = np.empty(self.valid[rows].shape, np.float32)
            return self._fill(*blends[y_order, x_order], rows, out)

        return significance(self, errors, self._unit, along, output)

    def sigma(self, axis: int | None = None) -> Image:
        """Return the σ in pixels along an axis, or the geometric mean of the two."""
        return self._map(lambda level: level.sigma if axis is None else level.sigmas[axis])

    def length(self) -> Image:
        """Return the σ of the further averaging along the ridge, as a multiple of `sigma`."""
        return self._map(lambda level: level.length)

    def evening(self) -> Evening:
        amplitude = self._map(lambda level: over_the_noise(level.power) / level.precision)
        return evening(amplitude, self.sigma(), self._stretch, self._unit)


def _box_around(valid: Image) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(valid.any(axis=axis)) for axis in (1, 0))
    y, x = (
        slice(int(at[0]), int(at[-1]) + 1) if len(at) >= 3 else slice(0, size)
        for at, size in zip((rows, columns), valid.shape, strict=True)
    )
    return y, x
