"""Ever coarser grids of one image, on which wide smoothing costs little, and the way back up."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._core.axes import Axis
from ..._core.jit import in_bands, kernel
from ..._core.lazy import lazy
from ..._core.pinholes import bridge_pinholes
from ..._core.planes import Image
from ..._core.surface import Surface, smooth_plane
from ..morphology import dilated
from ..noise.components import NoiseComponent
from ..noise.model import Noise
from ..ridges.errors import PINHOLE_VARIANCE

Pair = tuple[float, float]

_NARROWEST = 1.4
"""A σ of fewer binned pixels would show the bins."""
_FEWEST_BINS = 8
_REACH = 3
"""A pixel is interpolated from those of the coarser grid within this distance."""


@dataclass(frozen=True, eq=False)
class Grid:
    image: Image
    """In float32 and in the unit of the noise, with its pinholes bridged."""
    axes: tuple[Axis, Axis]
    noise: Noise
    bins: tuple[int, int] = (1, 1)
    finer: "Grid | None" = None
    """The grid that this one was binned from."""

    @classmethod
    def of(cls, image: Image, axes: tuple[Axis, Axis], noise: Noise) -> "Grid":
        """Take `image` over, and bridge its pinholes."""
        valid = np.isfinite(image)
        if not valid.all():
            bridge_pinholes(image, valid, (axes[0].positions, axes[1].positions))
            variance = noise.variance.copy()
            np.multiply(variance, PINHOLE_VARIANCE, out=variance, where=~valid)
            noise = noise._replace(variance=variance)
        return cls(image, axes, noise)

    def suited_to(self, sigmas: Pair) -> "Grid":
        """Return the next coarser grid if that serves these σ, and otherwise this one."""
        image, variance, axes = self.image, self.noise.variance, list(self.axes)
        components, bins = self.noise.components, list(self.bins)
        for n, (axis, sigma) in enumerate(zip(self.axes, sigmas, strict=True)):
            if sigma >= 2 * bins[n] * _NARROWEST and axis.size >= 2 * _FEWEST_BINS:
                image, variance = _pair_means(image, n), _pair_means(variance, n)
                axes[n] = Axis(
                    axis.name, _pair_means(axis.values if bins[n] > 1 else axis.positions, 0)
                )
                components = [_of_pair_means(component, n) for component in components]
                bins[n] *= 2
        if image is self.image:
            return self
        grid = Grid.of(image, (axes[0], axes[1]), Noise(variance, components, 1.0))
        return replace(grid, bins=(bins[0], bins[1]), finer=self)

    def smoothed(self, sigmas: Pair) -> Surface:
        """Smooth by these σ of the finest grid, the bins' own blur included."""
        y, x = (
            float(np.sqrt(sigma**2 - (size**2 - 1) / 12)) / size
            for sigma, size in zip(sigmas, self.bins, strict=True)
        )
        return smooth_plane(self.image, self.axes, (y, x))

    @lazy
    def valid(self) -> Image:
        return np.isfinite(self.image)

    @lazy
    def _rim(self) -> tuple[Image, Image]:
        """The flat indices of the missing pixels near valid ones, and of the nearest valid."""
        if self.valid.all():
            return np.empty(0, int), np.empty(0, int)
        pixels = np.flatnonzero(dilated(self.valid, _REACH) & ~self.valid)
        rows, columns = np.divmod(pixels, self.image.shape[1])
        steps = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
        dy, dx = steps[:, np.argsort(np.hypot(*steps), kind="stable"), None]
        near = np.ravel_multi_index((rows + dy, columns + dx), self.image.shape, "clip")
        return pixels, near[self.valid.take(near).argmax(axis=0), np.arange(len(pixels))]

    def refined(self, plane: Image, cubic: bool = False) -> Image:
        """Interpolate a plane of this grid onto the finer one."""
        assert self.finer is not None
        pixels, nearest = self._rim
        plane.put(pixels, plane.take(nearest))
        return enlarged(plane, self.finer.image.shape, cubic)

    def needed_for(self, wanted: Image) -> Image:
        """Return the pixels from which these of the next finer grid are interpolated."""
        for axis, size in enumerate(self.image.shape):
            if wanted.shape[axis] > size:
                lines = np.moveaxis(wanted, axis, 0)
                wanted = np.moveaxis(lines[: 2 * size : 2] | lines[1 : 2 * size : 2], 0, axis)
        return dilated(wanted, _REACH)


def _pair_means(values: Image, axis: int) -> Image:
    first, second = (
        values[(slice(None),) * axis + (slice(start, values.shape[axis] // 2 * 2, 2),)]
        for start in (0, 1)
    )
    return np.multiply(first + second, 0.5, order="C")


def _of_pair_means(component: NoiseComponent, axis: int) -> NoiseComponent:
    correlations = list(component.correlations)
    lags = 2 * np.arange(len(correlations[axis]) // 2 + 2)
    before, at, after = (correlations[axis].take(abs(lags + n), mode="clip") for n in (-1, 0, 1))
    covariance = (before + 2 * at + after) / 4
    correlations[axis] = covariance / (covariance[0] or 1)
    return NoiseComponent(component.variance * covariance[0], (correlations[0], correlations[1]))


def enlarged(plane: Image, shape: tuple[int, ...], cubic: bool = False) -> Image:
    """Interpolate a plane whose pixels stand for pairs, along each axis on which it is shorter.

    Slopes need the cubic, for a straight line between two would move a crest.
    """
    (y_from, y_weights), (x_from, x_weights) = (
        _taps(before, after, cubic) for before, after in zip(plane.shape, shape, strict=True)
    )
    out = np.empty(shape, np.float32)

    def fill(start: int, stop: int) -> None:
        line = np.empty(plane.shape[1], np.float32)
        _interpolate(start, stop, plane, y_from, y_weights, x_from, x_weights, line, out)

    in_bands(fill, shape)
    return out


@lru_cache(maxsize=64)
def _taps(before: int, after: int, cubic: bool) -> tuple[Image, Image]:
    """Return the four pixels that each new one is made of, and their Lagrange weights."""
    count = min(4 if cubic else 2, before)
    places = np.arange(after) if before == after else np.arange(after) / 2 - 0.25
    # Only the cubic goes on beyond the last pixel, so that what is positive stays so.
    places = places.clip(-0.25 * cubic, before - 1 + 0.25 * cubic)
    first = (np.floor(places).astype(int) - (count - 1) // 2).clip(0, before - count)
    weights = np.zeros((4, after), np.float32)
    for tap in range(count):
        others = [other for other in range(count) if other != tap]
        weights[tap] = np.prod([(places - first - n) / (tap - n) for n in others], axis=0)
    return np.minimum(first + np.arange(4)[:, None], before - 1).astype(np.uint32), weights


@kernel
def _interpolate(
    start: int,
    stop: int,
    plane: Image,
    ys: Image,
    v: Image,
    xs: Image,
    w: Image,
    line: Image,
    out: Image,
) -> None:
    for i in range(start, stop):
        a, b, c, d, row = plane[ys[0, i]], plane[ys[1, i]], plane[ys[2, i]], plane[ys[3, i]], out[i]
        for j in range(line.size):
            line[j] = v[0, i] * a[j] + v[1, i] * b[j] + v[2, i] * c[j] + v[3, i] * d[j]
        for j in range(row.size):
            near = w[0, j] * line[xs[0, j]] + w[1, j] * line[xs[1, j]]
            row[j] = near + w[2, j] * line[xs[2, j]] + w[3, j] * line[xs[3, j]]
