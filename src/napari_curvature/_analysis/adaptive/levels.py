"""Go from narrow smoothing to wide, and keep of each width the pixels that it serves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._core.axes import unit_ratio
from ..._core.planes import Image
from ..._core.surface import Surface
from ..ridges.errors import StandardErrors
from ..ridges.field import HESSIAN
from .enlarging import enlarged
from .pyramid import Binned, Grid, Pair
from .selection import Evidence
from .streamlines import Averaged, average_along

ORDERS = (1, 0), (0, 1), *HESSIAN
"""Of the five derivatives, along y and x."""

_NARROWEST = 0.7
"""Pixels, along an axis whose steps are much the longer."""
_SPARE = 8
"""A window of ±2σ is at least this many pixels shorter than its axis."""
_UNCHOSEN = 1.2
"""Under the widest smoothing, one blob of chance would cover a good part of the image."""
_UNEVEN_LIGHT = 0.002
"""Illumination and background bend by about this share of the image's range over the widest σ."""


@dataclass(frozen=True, eq=False)
class Level:
    """Arrays have one entry for each of `pixels`. Lengths are in pixels of the finest grid."""

    grid: Grid
    sigmas: Pair
    pixels: Image
    share: Image
    """Against all wider smoothing."""
    precision: Image
    """One over the standard error of the Hessian."""
    values: Image
    derivatives: Image
    power: Image
    """Of the Hessian nearby, over that which noise gives it."""
    length: Image
    """The σ of the averaging along the ridge, in those of the smoothing."""
    errors: Callable[[int, int], Image]
    gain: Image
    """The factor on `errors` that averaging along the ridge has brought."""

    @property
    def sigma(self) -> float:
        return math.sqrt(self.sigmas[0] * self.sigmas[1])

    def error(self, y_order: int, x_order: int) -> Image:
        """Return a standard error. The values themselves were not averaged along the ridge."""
        error = self.errors(y_order, x_order)
        if y_order or x_order:
            error *= self.gain * _per_pixel(self.grid, y_order, x_order)
        return error


def stretch_of(grid: Grid) -> float:
    """Return √(σ_x / σ_y), which makes the smoothing round if the axes have a common unit."""
    y, x = grid.axes
    ratio = unit_ratio(y, x)
    return math.sqrt(abs(y.step / x.step) / ratio) if ratio and min(y.size, x.size) >= 3 else 1.0


def find_levels(binned: Binned, scale: float, widest: float) -> Iterator[Level]:
    """Choose among widths up to the `widest` share of the side, and multiply them by `scale`."""
    ladder = _ladder(binned.grid, widest)
    is_open, surface = binned.grid.valid, binned.smoothed(ladder[0])
    for sigmas, next_sigmas in pairwise([*ladder, ladder[-1]]):
        grid, is_widest = binned.grid, sigmas is next_sigmas
        errors = StandardErrors(surface, binned.noise)
        wider = surface if is_widest else binned.smoothed(next_sigmas)
        evidence = Evidence(surface, wider, errors, binned.noise, _widths(grid, sigmas))
        coarser = binned if is_widest else binned.suited_to(next_sigmas)
        if coarser is not binned:
            wider = coarser.smoothed(next_sigmas)
        share = _everywhere(1, grid) if is_widest else _share(evidence, sigmas, grid, coarser.grid)
        pixels = np.flatnonzero(is_served := is_open & (share > 0))
        is_open, share = is_open & (share < 1), share[is_served]
        if pixels.size:
            if scale != 1:
                sigmas = scale * sigmas[0], scale * sigmas[1]
                surface = binned.smoothed(sigmas)
                errors = StandardErrors(surface, binned.noise)
            level = _level(binned, sigmas, surface, errors, evidence, pixels, share)
            yield _as_widest(level) if is_widest else level
        if not is_open.any():
            return
        if coarser is not binned:
            is_open = coarser.grid.needed_for(is_open) & coarser.grid.valid
        binned, surface = coarser, wider
        del errors, evidence  # They are as large as the next ones.


def _everywhere(share: float, grid: Grid) -> Image:
    return np.broadcast_to(np.float32(share), grid.valid.shape)


def _ladder(grid: Grid, widest: float) -> list[Pair]:
    stretch, area = stretch_of(grid), grid.valid.size
    side = math.sqrt(area) if min(grid.valid.shape) >= 3 else max(grid.valid.shape)
    first = min(stretch, 1 / stretch)
    count = max(math.floor(2 * math.log2(widest * side / first) + 1e-9), 0) + 1
    sigmas = (first * 2 ** (n / 2) for n in range(count))
    rows, columns = grid.valid.shape
    return [(_within(s / stretch, rows), _within(s * stretch, columns)) for s in sigmas]


def _within(sigma: float, size: int) -> float:
    """A map of few spectra is smoothed along them, and hardly across."""
    return max(min(sigma, (size - _SPARE) / 4), _NARROWEST)


def _share(evidence: Evidence, sigmas: Pair, grid: Grid, coarser: Grid) -> Image:
    is_lost = None
    if coarser is not grid and not coarser.valid.all():
        # Between gaps there may be no room for anything wider.
        is_lost = (coarser.refined(coarser.valid.astype(np.float32)).whole() < 0.999) & grid.valid
    share = evidence.takeover(math.sqrt(sigmas[0] * sigmas[1]))
    if share is None:
        return _everywhere(0, grid) if is_lost is None else is_lost.astype(np.float32)
    return share if is_lost is None else np.maximum(share, is_lost, out=share)


def _as_widest(level: Level) -> Level:
    """Where no finer smoothing has found a ridge, ask for more than the noise's standard error."""
    illumination = _UNEVEN_LIGHT * level.precision / level.sigma**2
    return replace(level, gain=np.hypot(_UNCHOSEN * level.gain, illumination))


def _widths(grid: Grid, sigmas: Pair) -> Pair:
    y, x = (
        sigma / size * (axis.size >= 3)
        for sigma, size, axis in zip(sigmas, grid.bins, grid.axes, strict=True)
    )
    return y, x


def _per_pixel(grid: Grid, y_order: int, x_order: int) -> float:
    """Return the factor from a derivative per step of the grid to one per pixel."""
    y, x = (axis.step if size > 1 else 1.0 for axis, size in zip(grid.axes, grid.bins, strict=True))
    return y**-y_order * x**-x_order


def _level(
    binned: Binned,
    sigmas: Pair,
    surface: Surface,
    errors: StandardErrors,
    evidence: Evidence,
    pixels: Image,
    share: Image,
) -> Level:
    grid, widths = binned.grid, _widths(binned.grid, sigmas)
    along = average_along(surface, errors, evidence.directions(), pixels, widths, binned.noise)
    if not (is_known := np.isfinite(along.derivatives[2:].sum(axis=0))).all():
        pixels, share = pixels[is_known], share[is_known]
        along = Averaged(*(values.compress(is_known, axis=-1) for values in along))
    for derivative, orders in zip(along.derivatives, ORDERS, strict=True):
        derivative *= _per_pixel(grid, *orders)
    return Level(
        grid,
        sigmas,
        pixels,
        share,
        np.divide(sigmas[0] * sigmas[1], along.spread, out=along.spread),
        surface.centred.take(pixels) + np.float32(surface.offset),
        along.derivatives,
        enlarged(evidence.power, grid.valid.shape, cubic=True).take(pixels).clip(0),
        along.length,
        errors.at(pixels),
        along.gain,
    )
