"""Go from fine scales to coarse ones, and stop where the ridges are found and placed best."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ..._core.jit import for_each_plane
from .scale_space import ScaleLevel, ScaleSpace

SIGMAS = 0.8 * 1.25 ** np.arange(16)
_CLEAR = 8
"""Below this typical significance, much of a band is still lost in the noise."""
_PLAIN = 25
"""Once the bands are this significant, none of them is left to be found."""
_MERGING = 1.5
"""The error grows this much from one level to the next where neighbours begin to merge."""
_TOLERANCE = 1.05
"""Of levels that are equally good to within this, the widest draws the crests most smoothly."""
_WIDE = 4
"""Wider smoothing bends crests at borders, so only two such levels are tried without gain."""


def choose_sigma(
    space: ScaleSpace, stretch: float, narrowest: float = 0, widest: float = math.inf
) -> float | None:
    """Return None if no smoothing shows a ridge."""
    side = math.sqrt(space.image.size) if space.along is None else space.image.size
    sigmas = SIGMAS[max(min(widest, side / 12), 1) >= SIGMAS]
    tried = sigmas[sigmas >= min(narrowest, sigmas[-1])].tolist()
    levels = for_each_plane(partial(space.level, stretch=stretch), tried, space.image.size)
    if not any(level.length for level in levels):
        return None
    return _best(_past_texture(levels, space.area)).sigma


def _past_texture(levels: list[ScaleLevel], area: int) -> list[ScaleLevel]:
    """Skip hum: fine ridges all over the image, far lower than coarse ones that fill it too."""
    tallest = max((r.height for r in levels if r.length * r.sigma > 0.1 * area), default=0)
    first = next(n for n, level in enumerate(levels) if level.height >= tallest / 4)
    return (
        levels[first:] if any(level.length > 0.025 * area for level in levels[:first]) else levels
    )


def _until_all_are_found(levels: list[ScaleLevel]) -> Iterator[ScaleLevel]:
    """Wider smoothing adds only crests of the background, and spurs to the bends of a band."""
    for n, level in enumerate(levels):
        yield level
        earlier = levels[max(n - 2, 0)]
        has_settled = n > 1 and level.length < _TOLERANCE * earlier.length
        if level.significance > _PLAIN or (has_settled and earlier.significance > _CLEAR):
            return


def _best(levels: list[ScaleLevel]) -> ScaleLevel:
    # Too little smoothing loses weak ridges, and too much merges neighbours.
    enough = 0.75 * max(level.length for level in _until_all_are_found(levels))
    clear = min(_CLEAR, 0.9 * max(level.significance for level in levels if level.length >= enough))
    best = next(
        level
        for level, wider in pairwise([*levels, levels[-1]])
        if level.length >= enough
        and (level.significance >= clear or wider.error > _MERGING * level.error)
    )
    least, idle = best.error / best.length, 0
    for level in levels[levels.index(best) + 1 :]:
        if level.length < enough:
            break
        cost = level.error / level.length
        idle = 0 if cost < least / _TOLERANCE else idle + (level.sigma > _WIDE)
        if cost > _TOLERANCE * least or idle > 2:
            break
        best, least = level, min(least, cost)
    return best
