"""Go from narrow smoothing to wide, and keep of each width the pixels that it serves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._core.axes import unit_ratio
from ..._core.planes import Image
from ..._core.surface import Surface
from ..ridges.errors import StandardErrors
from .pyramid import Grid, Pair, enlarged
from .selection import Evidence, spread_of
from .streamlines import average_along

ORDERS = (1, 0), (0, 1), (2, 0), (0, 2), (1, 1)
"""Of the five derivatives, along y and x."""

_NARROWEST = 0.7
"""Pixels, along an axis whose steps are much the longer."""
_WIDEST = 1 / 16
"""As a share of the image's side."""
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
    errors: StandardErrors
    gain: Image
    """The factor on `errors` that averaging along the ridge has brought."""

    @property
    def sigma(self) -> float:
        return math.sqrt(self.sigmas[0] * self.sigmas[1])

    def error(self, y_order: int, x_order: int) -> Image:
        """Return a standard error. The values themselves were not averaged along the ridge."""
        error = self.errors(y_order, x_order).take(self.pixels)
        if y_order or x_order:
            error *= self.gain * _per_pixel(self.grid, y_order, x_order)
        return error


def stretch_of(grid: Grid) -> float:
    """Return √(σ_x / σ_y), which makes the smoothing round if the axes have a common unit."""
    y, x = grid.axes
    ratio = unit_ratio(y, x)
    return math.sqrt(abs(y.step / x.step) / ratio) if ratio and min(y.size, x.size) >= 3 else 1.0


def find_levels(grid: Grid, scale: float) -> Iterator[Level]:
    """`scale` multiplies the widths that were chosen."""
    ladder = _ladder(grid)
    is_open, surface = grid.valid, grid.smoothed(ladder[0])
    for sigmas, next_sigmas in pairwise([*ladder, ladder[-1]]):
        is_widest, errors = sigmas is next_sigmas, StandardErrors(surface, grid.noise)
        wider = surface if is_widest else grid.smoothed(next_sigmas)
        evidence = Evidence(grid, surface, wider, errors, _widths(grid, sigmas))
        coarser = grid if is_widest else grid.suited_to(next_sigmas)
        share = np.ones_like(grid.image) if is_widest else _share(evidence, sigmas, grid, coarser)
        if share is not None:
            if (pixels := np.flatnonzero(is_open & (share > 0))).size:
                if scale != 1:
                    sigmas = scale * sigmas[0], scale * sigmas[1]
                    surface = grid.smoothed(sigmas)
                    errors = StandardErrors(surface, grid.noise)
                level = _level(grid, sigmas, surface, errors, evidence, pixels, share)
                yield _as_widest(level) if is_widest else level
            is_open = is_open & (share < 1)
        if not is_open.any():
            return
        if coarser is grid:
            surface = wider
        else:
            is_open = coarser.needed_for(is_open) & coarser.valid
            grid, surface = coarser, coarser.smoothed(next_sigmas)


def _ladder(grid: Grid) -> list[Pair]:
    stretch, area = stretch_of(grid), grid.image.size
    side = math.sqrt(area) if min(grid.image.shape) >= 3 else max(grid.image.shape)
    first = min(stretch, 1 / stretch)
    count = max(math.floor(2 * math.log2(_WIDEST * side / first) + 1e-9), 0) + 1
    sigmas = (first * 2 ** (n / 2) for n in range(count))
    return [(max(s / stretch, _NARROWEST), max(s * stretch, _NARROWEST)) for s in sigmas]


def _share(evidence: Evidence, sigmas: Pair, grid: Grid, coarser: Grid) -> Image | None:
    share = evidence.takeover(math.sqrt(sigmas[0] * sigmas[1]))
    if coarser is grid or coarser.valid.all():
        return share
    # Between gaps there may be no room for anything wider.
    is_lost = (coarser.refined(coarser.valid.astype(np.float32)) < 0.999) & grid.valid
    if not is_lost.any():
        return share
    return np.maximum(0 if share is None else share, is_lost, dtype=np.float32)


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
    grid: Grid,
    sigmas: Pair,
    surface: Surface,
    errors: StandardErrors,
    evidence: Evidence,
    pixels: Image,
    share: Image,
) -> Level:
    s, widths = surface.derivatives(), _widths(grid, sigmas)
    if not all(widths):  # A single curve is level across itself.
        for derivative in s:
            np.copyto(derivative, 0, where=np.isnan(derivative) & grid.valid)
    is_known = np.isfinite(s.yy.take(pixels) + s.xx.take(pixels) + s.xy.take(pixels))
    pixels, spread = pixels[is_known], spread_of(errors, widths)
    along = average_along(s, spread, evidence.directions(), pixels, widths, grid.noise)
    for derivative, orders in zip(along.derivatives, ORDERS, strict=True):
        derivative *= _per_pixel(grid, *orders)
    return Level(
        grid,
        sigmas,
        pixels,
        share.take(pixels),
        sigmas[0] * sigmas[1] / along.spread,
        surface.centred.take(pixels) + np.float32(surface.offset),
        along.derivatives,
        enlarged(evidence.power, grid.image.shape, cubic=True).take(pixels).clip(0),
        along.length,
        errors,
        along.gain * along.spread / spread.take(pixels),
    )
