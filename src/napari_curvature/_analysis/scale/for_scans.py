"""The smoothing at which a scan shows its atoms, grains or fibrils.

A surface has real structure at every scale, so the noise alone cannot say where to stop. The
features' own scale is that at which the normalised strength of the ridges peaks (Lindeberg,
Int. J. Comput. Vis. 30, 117, 1998).
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from ..quantiles import median, weighted_quantile
from ..ridges.crests import Crests
from ..ridges.field import Field
from .binning import halved, in_float32
from .interpolation import interpolated
from .scale_space import THRESHOLD, ScaleSpace, exceed_chance

_SIGMAS = 0.64 * 1.25 ** np.arange(16)
WIDEST = float(_SIGMAS[-1])
_NEAR_THE_PEAK = 0.8
_FAINTEST_PEAK = 0.25
"""A finer structure is preferred down to this share of the strongest one's slopes."""
_PLAIN = 1.5 * THRESHOLD
_CLEAR = 10.0
"""At this significance, noise no longer frays a ridge."""
_FEWEST_BINNED = 64**2
_NARROWEST_BINNED = 1.15
"""The least σ on a binned grid, in its own pixels."""
_RESOLVED = 0.92
"""The share of a line's strength that such a grid shows at that σ."""
_OWN_BLUR = 0.4
"""The variance that binning, differences and interpolation add to the smoothing, in pixels²."""


class _Scale(NamedTuple):
    sigma: float
    strength: float
    """In proportion to the RMS slope of the structure of this size."""
    significance: float
    alignment: float
    """1 if all ridges are parallel, as those of hum are, and 0 if they run in all directions."""
    contrast: float
    """The concavity of the ridges that make up the strength, over that of the most numerous."""


class _Grid(NamedTuple):
    space: ScaleSpace
    binning: int = 1
    gain: float = 1.0
    """Brings its strengths into line with those on the finest grid."""


class _Series:
    """The scales from fine to coarse. Every other one is measured, and the rest when asked for."""

    def __init__(self, space: ScaleSpace, stretch: float, fast_axis: int) -> None:
        self._sigmas = _SIGMAS[max(math.sqrt(space.area) / 12, 1) >= _SIGMAS].tolist()
        self._stretch, self._fast_axis = stretch, fast_axis
        self._scales: dict[int, _Scale] = {}
        self._outline = range(2, len(self), 2)
        self._grids = [_Grid(in_float32(space))]
        for n in range(len(self) - 1):
            self._grids.append(self._grid_after(n))
        if max((self._scale(n).significance for n in self._outline), default=0) < _PLAIN / 0.75:
            self._outline = range(len(self))
        # Bursts of noise just pass the gate, yet are steeper than any faint feature.
        self._least = min(_PLAIN, 0.75 * max(self._scale(n).significance for n in self._outline))
        top = max(self._outline, key=lambda n: self[n].strength)
        self.top = max(self.within(top - 1, top + 2), key=lambda n: self[n].strength)
        self.strongest = self[self.top].strength

    def __len__(self) -> int:
        return len(self._sigmas)

    def __getitem__(self, number: int) -> _Scale:
        scale = self._scale(number)
        return scale if scale.significance >= self._least else scale._replace(strength=0)

    def within(self, start: int, stop: int) -> range:
        return range(max(start, 0), min(stop, len(self)))

    def may_reach(self, number: int, strength: float) -> bool:
        """Even the peak of a lattice is broad enough to lift the scales beside it."""
        return any(self._scale(n).strength >= 0.7 * strength for n in self._beside(number))

    def may_peak(self, number: int) -> bool:
        """Whether the strength does anything but climb steeply here."""
        return any(
            n + 2 >= len(self) or self[n + 2].strength < 1.3 * self._scale(n).strength
            for n in self._beside(number)
        )

    def _beside(self, number: int) -> list[int]:
        return [n for n in self._outline if abs(n - number) <= 1] or [self._outline[0]]

    def _scale(self, number: int) -> _Scale:
        if number not in self._scales:
            self._scales[number] = self._measure(self._grids[number], self._sigmas[number])
        return self._scales[number]

    def _grid_after(self, number: int) -> _Grid:
        """Go on to a coarser grid as soon as that resolves the smoothing."""
        grid, sigma = self._grids[number], self._sigmas[number]
        narrower = sigma * min(self._stretch, 1 / self._stretch) / (2 * grid.binning)
        has_room = grid.space.area >= 4 * _FEWEST_BINNED and min(grid.space.image.shape) >= 64
        if not (number in self._outline and narrower >= _NARROWEST_BINNED and has_room):
            return grid
        coarser = _Grid(halved(grid.space), 2 * grid.binning, grid.gain)
        # It has half the crests of a line, but a quarter of those of a round top. This scale,
        # measured on both grids, tells the mixture.
        before, after = self._scale(number).strength, self._measure(coarser, sigma).strength
        ratio = min(max(_RESOLVED * before / after, 1), math.sqrt(2)) if after else 1
        return coarser._replace(gain=ratio * grid.gain)

    def _measure(self, grid: _Grid, sigma: float) -> _Scale:
        space, binning, gain = grid
        sigmas = sigma / self._stretch, sigma * self._stretch
        y, x = (math.sqrt((s**2 - _OWN_BLUR * (binning**2 - 1)) / binning**2) for s in sigmas)
        field, crests = space.ridges((y, x))
        trust = off_the_rows(crests, self._fast_axis)
        if not exceed_chance(crests, field, trust, binning):
            return _Scale(sigma, 0, 0, 0, 0)
        widths = sigmas[0] / binning, sigmas[1] / binning
        power = trust * ridge_concavities(field, crests, widths) ** 2
        if not (total := float(power.sum(dtype=float))):
            return _Scale(sigma, 0, 0, 0, 0)
        ny, nx = crests.normal
        return _Scale(
            sigma,
            gain * (sigma / binning) ** 1.5 * math.sqrt(total * space.stride),
            weighted_quantile(crests.significance, 0.4, power),
            math.hypot(np.sum(power * (ny**2 - nx**2)), 2 * np.sum(power * ny * nx)) / total,
            weighted_quantile(crests.concavity, 0.4, power) / float(median(crests.concavity)),
        )


def scan_sigma(space: ScaleSpace, stretch: float, fast_axis: int) -> float | None:
    """Return None if no smoothing shows a ridge."""
    scales = _Series(space, stretch, fast_axis)
    if not scales.strongest:
        return None
    peak = next((n for n in range(len(scales)) if _is_feature_scale(scales, n)), scales.top)
    enough = _NEAR_THE_PEAK * scales[peak].strength
    # A rough substrate is real, but disturbs like noise unless the objects tower over it.
    is_on_rough_ground = 2 < scales[peak].contrast < 6
    # Smooth on for as long as the features bear it.
    sigma, is_clear = 0.0, False
    for n in scales.within(0, peak + 2):
        if (n == peak or scales.may_reach(n, enough)) and scales[n].strength >= enough:
            sigma = scales[n].sigma
            if is_clear or (scales[n].significance >= _CLEAR and not is_on_rough_ground):
                break
            is_clear = scales[n].significance >= _CLEAR
    return sigma


def _is_feature_scale(scales: _Series, number: int) -> bool:
    faintest = _FAINTEST_PEAK * scales.strongest
    if not (scales.may_reach(number, faintest / 3) and scales.may_peak(number)):
        return False
    scale = scales[number]
    if any(scales[n].strength > scale.strength for n in scales.within(number + 1, number + 3)):
        return False
    if scale.alignment > 0.5:
        return scale.strength >= _NEAR_THE_PEAK * scales.strongest
    # Atoms on a moiré are a population of their own, with a gap in size between the two.
    beyond = (scales[n].strength for n in scales.within(number + 1, number + 4))
    return scale.strength >= faintest or (
        scale.strength >= faintest / 3 and min(beyond, default=np.inf) < 0.6 * scale.strength
    )


def off_the_rows(crests: Crests, fast_axis: int) -> Image:
    """Weigh down the crests that run along the rows, as all that a restless tip draws does."""
    return np.clip((crests.normal[fast_axis] / 0.35) ** 2, 0.02, 1)


def ridge_concavities(field: Field, crests: Crests, sigmas: tuple[float, ...]) -> Image:
    """Return each crest's concavity, as far as it exceeds the noise and falls off to both sides.

    That leaves out the shoulder of a step (Koller et al., ICCV 1995).
    """
    ny, nx = crests.normal
    reach = 1.5 * np.sqrt((sigmas[0] * ny) ** 2 + (sigmas[1] * nx) ** 2).clip(1)
    rows, columns = ((field.stride * at).astype(ny.dtype) for at in (crests.rows, crests.columns))

    def fall(distance: Image) -> Image:
        y, x = interpolated(field.whole[:2], rows + distance * ny, columns + distance * nx)
        return -(y * ny + x * nx) / distance

    concavities = np.fmax(np.minimum(fall(-reach), fall(reach)), 0)
    return concavities * (1 - (THRESHOLD / crests.significance) ** 2)
