"""Ever coarser grids of one image, on which wide smoothing costs little, and the way back up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.axes import Axis
from ..._core.lazy import lazy
from ..._core.planes import Image
from ..._core.surface import Surface, smooth_plane
from ..morphology import dilated
from ..noise.model import Noise
from ..ridges.errors import bridge_with_noise
from .enlarging import Enlarged

Pair = tuple[float, float]

_NARROWEST = 1.4
"""A σ of fewer binned pixels would show the bins."""
_FEWEST_BINS = 8
_REACH = 3
"""A pixel is interpolated from those of the coarser grid within this distance."""


@dataclass(frozen=True, eq=False)
class Grid:
    valid: Image
    axes: tuple[Axis, Axis]
    bins: tuple[int, int]
    finer: "Grid | None"
    """The grid that this one was binned from."""

    @lazy
    def _rim(self) -> tuple[Image, Image]:
        """The flat indices of the missing pixels near valid ones, and of the nearest valid."""
        if self.valid.all():
            return np.empty(0, int), np.empty(0, int)
        pixels = np.flatnonzero(dilated(self.valid, _REACH) & ~self.valid)
        rows, columns = np.divmod(pixels, self.valid.shape[1])
        steps = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
        dy, dx = steps[:, np.argsort(np.hypot(*steps), kind="stable"), None]
        near = np.ravel_multi_index((rows + dy, columns + dx), self.valid.shape, "clip")
        return pixels, near[self.valid.take(near).argmax(axis=0), np.arange(len(pixels))]

    def refined(self, plane: Image, cubic: bool = False) -> Enlarged:
        """Interpolate a plane of this grid onto the finer one."""
        assert self.finer is not None
        pixels, nearest = self._rim
        plane.put(pixels, plane.take(nearest))
        return Enlarged(plane, self.finer.valid.shape, cubic)

    def needed_for(self, wanted: Image) -> Image:
        """Return the pixels from which these of the next finer grid are interpolated."""
        for axis, size in enumerate(self.valid.shape):
            if wanted.shape[axis] > size:
                lines = np.moveaxis(wanted, axis, 0)
                wanted = np.moveaxis(lines[: 2 * size : 2] | lines[1 : 2 * size : 2], 0, axis)
        return dilated(wanted, _REACH)


class Binned(NamedTuple):
    """The image on one grid."""

    grid: Grid
    image: Image
    """In float32 and in the unit of the noise, with its pinholes bridged."""
    noise: Noise

    @classmethod
    def of(
        cls,
        image: Image,
        axes: tuple[Axis, Axis],
        noise: Noise,
        bins: tuple[int, int] = (1, 1),
        finer: Grid | None = None,
    ) -> "Binned":
        """Take `image` over, and bridge its pinholes."""
        noise = bridge_with_noise(image, axes, noise)
        return cls(Grid(np.isfinite(image), axes, bins, finer), image, noise)

    def suited_to(self, sigmas: Pair) -> "Binned":
        """Return it on the next coarser grid if that serves these σ, and otherwise as it is."""
        image, variance, axes = self.image, self.noise.variance, list(self.grid.axes)
        components, bins = self.noise.components, list(self.grid.bins)
        for n, (axis, sigma) in enumerate(zip(self.grid.axes, sigmas, strict=True)):
            if sigma >= 2 * bins[n] * _NARROWEST and axis.size >= 2 * _FEWEST_BINS:
                image, variance = _pair_means(image, n), _pair_means(variance, n)
                axes[n] = Axis(
                    axis.name, _pair_means(axis.values if bins[n] > 1 else axis.positions, 0)
                )
                components = [component.of_pair_means(n) for component in components]
                bins[n] *= 2
        if image is self.image:
            return self
        noise = Noise(variance, components, 1.0)
        return Binned.of(image, (axes[0], axes[1]), noise, (bins[0], bins[1]), self.grid)

    def smoothed(self, sigmas: Pair) -> Surface:
        """Smooth by these σ of the finest grid, the bins' own blur included."""
        y, x = (
            float(np.sqrt(sigma**2 - (size**2 - 1) / 12)) / size
            for sigma, size in zip(sigmas, self.grid.bins, strict=True)
        )
        return smooth_plane(self.image, self.grid.axes, (y, x))


def levelled_derivatives(surface: Surface, rows: slice) -> Image:
    """Return the five of these rows, stacked. A single curve is level across itself."""
    s = surface.stacked_derivatives(rows)
    if min(surface.valid.shape) < 3:
        np.copyto(s, 0, where=np.isnan(s) & surface.valid[rows])
    return s


def _pair_means(values: Image, axis: int) -> Image:
    first, second = (
        values[(slice(None),) * axis + (slice(start, values.shape[axis] // 2 * 2, 2),)]
        for start in (0, 1)
    )
    return np.multiply(first + second, 0.5, order="C")
