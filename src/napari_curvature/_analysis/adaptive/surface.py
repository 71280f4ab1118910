"""The adaptively smoothed plane: a blend of the derivatives of all levels.

Derivatives are blended, and not images, whose seams would show as ridges. Each level counts by
its share and its precision, for the noise of a narrow smoothing would drown a wide one's ridges.
"""

from collections.abc import Callable

import numpy as np

from ..._core.axes import Axis
from ..._core.lazy import lazy
from ..._core.methods import Evening, Output
from ..._core.planes import Image, float_type
from ..._core.surface import Derivatives, bulk_offset
from ..noise.model import Noise
from ..ridges.evening import evening, over_the_noise
from ..ridges.significance import significance
from .levels import ORDERS, Level, find_levels, stretch_of
from .pyramid import Grid


class AdaptiveSurface:
    """It has all that `Smoothed` names."""

    def __init__(self, image: Image, axes: tuple[Axis, Axis], noise: Noise, scale: float) -> None:
        self.axes, self.valid, self._unit = axes, np.isfinite(image), noise.scale
        self.dtype = float_type(image)
        self.offset = float(self.dtype.type(bulk_offset(image)))
        # A border is a better rim than a gap, and what lies beyond costs nothing.
        self._box = box = _box_around(self.valid)
        exact = np.result_type(image.dtype, np.float32)
        centred = np.subtract(image[box], self.offset, dtype=exact, order="C")
        centred = np.divide(centred, noise.scale, out=centred).astype(np.float32, copy=False)
        np.copyto(centred, np.nan, where=~self.valid[box])
        y, x = (
            Axis(axis.name, axis.values[0] + axis.step * axis.positions[lines], axis.unit)
            for axis, lines in zip(axes, box, strict=True)
        )
        variance = np.ascontiguousarray(noise.variance[box], np.float32)
        self._grid = Grid.of(centred, (y, x), Noise(variance, noise.components, 1.0))
        self._stretch = stretch_of(self._grid)
        # Derivatives are per mean step of the whole axis, which an uneven one's part need not have.
        self._steps = [
            axis.step / part.step if part.size > 1 else 1.0
            for axis, part in zip(axes, (y, x), strict=True)
        ]
        self._levels = list(find_levels(self._grid, scale)) if self.valid.any() else []
        precision = self._sum(lambda level: 1, cubic=False)
        is_known = self._grid.valid & (precision > 0)
        self._spread = np.divide(1, precision, out=np.full_like(precision, np.nan), where=is_known)
        self._whole = Derivatives(*map(self._derivative, range(len(ORDERS))))

    def _sum(self, values_of: Callable[[Level], Image | float], cubic: bool) -> Image:
        grid = self._levels[-1].grid if self._levels else self._grid
        plane = np.zeros(grid.image.shape, np.float32)
        for level in [*reversed(self._levels), None]:
            while grid.finer is not None and (level is None or grid is not level.grid):
                plane, grid = grid.refined(plane, cubic), grid.finer
            if level is not None:
                wider = (1 - level.share) * plane.take(level.pixels)
                plane.put(level.pixels, wider + level.share * level.precision * values_of(level))
        return plane

    def _blend(self, values_of: Callable[[Level], Image | float], cubic: bool = False) -> Image:
        part = self._sum(values_of, cubic)
        part *= self._spread
        if part.shape == self.valid.shape:
            return part
        whole = np.full(self.valid.shape, np.nan, np.float32)
        whole[self._box] = part
        return whole

    def _per_step(self, y_order: int, x_order: int) -> float:
        return self._steps[0] ** y_order * self._steps[1] ** x_order

    def _in_data_units(self, plane: Image, factor: float = 1.0) -> Image:
        plane = plane.astype(self.dtype, copy=False)
        plane *= factor * self._unit
        return plane

    @lazy
    def centred(self) -> Image:
        """Unlike the derivatives, it is not averaged along the ridges."""
        return self._in_data_units(self._blend(lambda level: level.values))

    def _derivative(self, number: int) -> Image:
        blend = self._blend(lambda level: level.derivatives[number], cubic=True)
        return self._in_data_units(blend, self._per_step(*ORDERS[number]))

    def image(self) -> Image:
        return np.where(self.valid, self.centred + self.offset, np.nan)

    def derivatives(self, over_pinholes: bool = False) -> Derivatives:
        if over_pinholes:
            return Derivatives(*(derivative.copy() for derivative in self._whole))
        return self.derivatives_of_rows(slice(None))

    def derivatives_of_rows(self, rows: slice) -> Derivatives:
        out = np.array([derivative[rows] for derivative in self._whole])
        if not self.valid[rows].all():
            np.copyto(out, np.nan, where=~self.valid[rows])
        return Derivatives(*out)

    @lazy
    def _steepest(self) -> tuple[float, float]:
        y, x = (
            float(np.fmax.reduce(np.abs(slope), axis=None, initial=0, where=self.valid))
            for slope in self._whole[:2]
        )
        return y, x

    def steepest(self) -> tuple[float, float]:
        return self._steepest

    def error(self, y_order: int, x_order: int) -> Image:
        """Return a derivative's standard error, in the unit of the noise.

        Neighbouring levels share nearly all of their noise, so their errors add as they are.
        """
        factor = self._per_step(y_order, x_order)
        return self._blend(lambda level: factor * level.error(y_order, x_order))

    def significance(self, along: int | None, output: Output) -> Image:
        orders = ORDERS[2:] if along is None else [ORDERS[2 + along]]
        whole = {pair: self.error(*pair) for pair in orders}

        def errors(y_order: int, x_order: int, rows: slice) -> Image:
            return whole[y_order, x_order][rows]

        return significance(self, errors, self._unit, along, output)

    def sigma(self, axis: int | None = None) -> Image:
        """Return the σ in pixels along an axis, or the geometric mean of the two."""
        return self._blend(lambda level: level.sigma if axis is None else level.sigmas[axis])

    def length(self) -> Image:
        """Return the σ of the further averaging along the ridge, as a multiple of `sigma`."""
        return self._blend(lambda level: level.length)

    def evening(self) -> Evening:
        amplitude = self._blend(lambda level: over_the_noise(level.power) / level.precision)
        return evening(amplitude, self.sigma(), self._stretch, self._unit)


def _box_around(valid: Image) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(valid.any(axis=axis)) for axis in (1, 0))
    y, x = (slice(at[0], at[-1] + 1) if len(at) >= 3 else slice(None) for at in (rows, columns))
    return y, x
