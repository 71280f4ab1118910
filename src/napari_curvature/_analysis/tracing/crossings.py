"""Measure a line where it passes under another, and has no crest of its own.

The other line is the same all along itself. So it adds only a constant to a profile that runs
parallel to it, and the mean of such profiles shows whether a line crosses it, and where.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..._core.planes import Image
from ..means import without_gaps
from ..noise.model import Noise
from .bridges import DEAREST, Bridges, by_shape, course, hermite, pairs_in_reach, reaches_too_far
from .curves import tangents, turned
from .ends import Ends
from .pieces import Piece, runs
from .plane import Plane
from .profiles import FWHM_PER_SIGMA
from .sampling import concavity, level, nearest_pixels

_SLANTS = np.radians(np.linspace(-66, 66, 13)), np.radians(np.linspace(-6, 6, 7))
"""Of the profiles against the line's normal, in a coarse and a fine search for the other line."""
_OFFSETS = np.linspace(-1.5, 1.5, 19)
"""Across the line, in its widths."""
_SHIFTS = np.linspace(-0.3, 0.3, 25)
"""Likewise: where the line may be, beside the bridge."""
_SIDEWAYS = 0.1
"""The largest shift, as a share of the bridge's length."""
_FILTER = 0.3
"""The σ with which a profile is differentiated, in widths."""
_PROFILES = 24
"""At most, along one stretch."""
_LEAST_SHARE = 0.15
"""A line is there if it keeps this share of its concavity. Weights change at a crossing."""
_DEEPEST_DIP = 0.3
"""As a share of the line's height."""
_MEASURED = 3.5
"""In standard errors of that concavity."""
_SHORT = 4.0
"""In widths. A longer stretch must be measured to count."""
_SHARPEST_TURN = 0.3
"""Its cosine. Profiles across a sharper bend would be no mean of one line."""
_LONGEST_APPROACH = 4.0
"""In widths."""
_LENIENCE = 2.5
"""A bridge that the image bears out may have this many times the χ² of one that it does not."""


class Evidence(NamedTuple):
    is_there: bool
    """Whether the image speaks more for the line than against it."""
    is_measured: bool
    shift: float
    """In pixels along the normal, from the bridge to the line."""


class Passage(NamedTuple):
    """A bridged stretch of a line. `run` and `sides` are numbers of the line's points."""

    run: Image
    sides: tuple[Image, Image]
    """The seen points before and after it."""
    points: Image
    evidence: Evidence


def borne_out(ends: Ends) -> Bridges:
    """Return the bridges along which the image shows a line."""
    pairs, trims, cost = by_shape(ends, pairs_in_reach(ends))
    bridges = Bridges(pairs, trims, cost / _LENIENCE)
    too_far = reaches_too_far(ends, pairs, hermite(ends, pairs, trims))
    turns_back = np.vecdot(*np.moveaxis(ends.direction[pairs, trims], 1, 0)) > -_SHARPEST_TURN
    bridges = bridges.among((bridges.cost < DEAREST) & ~turns_back & ~too_far)
    is_there = []
    for pair, trim, _ in zip(*bridges, strict=True):
        width = float(ends.width[pair].mean())
        sides = [ends.behind(end, own, 2 * width) for end, own in zip(pair, trim, strict=True)]
        is_there.append(_evidence(ends.plane, course(ends, pair, trim), sides, width).is_there)
    return bridges.among(np.array(is_there, bool))


def passages(plane: Plane, line: Piece) -> list[Passage]:
    points, found = line.curve.points, []
    for run in runs(line.curve.bridged, line.curve.closed):
        width = float(line.width[run].mean())
        steps = np.arange(1, round(2 * width) + 1)
        before, after = (_seen(line, side) for side in (run[0] - steps, run[-1] + steps))
        if min(len(before), len(after)) > 1:
            whole = points[np.r_[before[0], run, after[0]]]
            evidence = _evidence(plane, whole, [points[before], points[after]], width)
            # The ends stay where they are. The mean of this arch is 1.
            arch = np.pi / 2 * np.sin(np.linspace(0, np.pi, len(whole)))[:, None]
            moved = whole + evidence.is_measured * evidence.shift * arch * _normals(whole)
            found.append(Passage(run, (before, after), moved[1:-1], evidence))
    return found


def approaches(plane: Plane, lines: list[Piece]) -> list[tuple[Image, Image]]:
    """Follow each loose end over the flank of the line that it runs into, if it is measured there.

    Return the points of each such stretch, and those of the crest before it.
    """
    lines = [line for line in lines if not line.curve.closed]
    if not lines:
        return []
    ends, found = Ends(plane, lines), []
    tree, owners = KDTree(ends.points), np.repeat(np.arange(len(lines)), ends.length[::2])
    for end in np.flatnonzero(ends.is_free & (ends.length > 2 * ends.width)).tolist():
        width = float(ends.width[end])
        side = ends.behind(end, 0, 4 * width)
        # A parabola through the crest keeps the band's bend.
        fit = np.polyfit(-np.arange(len(side)), side, 2 if len(side) > 3 * width else 1)
        ahead = np.vander(np.arange(_LONGEST_APPROACH * width), len(fit)) @ fit
        distances, nearest = tree.query(ahead)
        hits = np.flatnonzero(
            (distances < ends.widths[nearest] / 4) & (owners[nearest] != end // 2)
        )
        if hits.size and hits[0] > 2:
            points, side = ahead[: hits[0]], side[: round(2 * width)]
            if _evidence(plane, points, [side], width).is_measured:
                found.append((points, side))
    return found


def _seen(line: Piece, numbers: Image) -> Image:
    size = len(line.width)
    numbers = numbers % size if line.curve.closed else numbers[(numbers >= 0) & (numbers < size)]
    return numbers[~line.curve.bridged[numbers]]


def _normals(points: Image) -> Image:
    return turned(tangents(points, False))


@cache
def _filters() -> Image:
    """Return the weights, by offset and shift, that give a profile's concavity."""
    u = (_OFFSETS[:, None] - _SHIFTS) / _FILTER
    filters = (1 - u**2) * np.exp(-(u**2) / 2)
    # Neither a constant nor a slope may count.
    ground = np.linalg.qr(np.vander(_OFFSETS, 2))[0]
    return filters - ground @ (ground.T @ filters)


def _evidence(plane: Plane, points: Image, sides: list[Image], width: float) -> Evidence:
    """`sides` are the points of the crest just before and after these."""
    filters = _filters()
    centred = filters[:, len(_SHIFTS) // 2]
    beside = [float(np.mean(_profiles(plane, side, width)[:, 0] @ centred)) for side in sides]

    slant = 0.0
    for trials in _SLANTS:
        profiles = _profiles(plane, points, width, np.tan(slant + trials))
        # Along the other line nothing is left of it, and the concavity varies least.
        least = (profiles @ centred).var(axis=0).argmin()
        slant += trials[least]
    by_shift = profiles[:, least] @ filters
    is_near = np.abs(_SHIFTS) * width <= _SIDEWAYS * len(points)
    best = np.where(is_near, by_shift.mean(axis=0), -np.inf).argmax()
    bends, quarter = by_shift[:, best], len(by_shift) // 4
    weakest = min(
        part.mean() for part in (*np.array_split(bends, 2), bends[quarter : -quarter or None])
    )
    error = _error(plane.noise, points, width, len(bends)) * np.linalg.norm(centred)
    is_measured = bends.mean() > _MEASURED * error
    is_there = (
        weakest > _LEAST_SHARE * max(min(beside), 0)
        and (is_measured or len(points) < _SHORT * width)
        and not _dips(plane, points, width)
    )
    return Evidence(bool(is_there), bool(is_there and is_measured), float(width * _SHIFTS[best]))


def _dips(plane: Plane, points: Image, width: float) -> bool:
    """Whether the way leads through a valley, as it does across a gap between two bands. Another
    line only adds to the image, so that cannot sink below both ends."""
    field = plane.field
    levels = level(field, points)
    bends = concavity(field, points[[0, -1]], _normals(points)[[0, -1]])
    height = bends.min() * (width / FWHM_PER_SIGMA) ** 2
    depths = np.minimum(levels[0], levels[-1]) - levels - 2 * plane.level_error(points)
    return not depths.max() < _DEEPEST_DIP * height


def _profiles(plane: Plane, points: Image, width: float, slants: Image | float = 0.0) -> Image:
    """Return the image by place along the line, slant and offset, with the sign of the field."""
    chosen = np.linspace(0, len(points) - 1, min(len(points), _PROFILES)).round().astype(int)
    normals = _normals(points)[chosen, None]
    directions = normals + np.reshape(slants, (-1, 1)) * turned(normals)
    places = points[chosen, None, None] + width * _OFFSETS[:, None] * directions[:, :, None]
    at = np.moveaxis(places, -1, 0)
    values = ndimage.map_coordinates(plane.image, at, float, order=1, mode="nearest")
    return plane.field.sign * without_gaps(values.reshape(-1, len(_OFFSETS))).reshape(values.shape)


def _error(noise: Noise, points: Image, width: float, profiles: int) -> float:
    """Return the white noise of one sample of the mean profile that would do as much harm."""
    lags = np.abs(np.arange(-round(width), round(width) + 1))
    samples = profiles / (width * (_OFFSETS[1] - _OFFSETS[0]))
    variance = 0.0
    for part in noise.components:
        area = np.prod([c.take(lags, mode="clip").sum() for c in part.correlations])
        variance += part.variance * max(area * samples / len(points), 1) / profiles
    level = noise.variance[nearest_pixels(points, noise.variance.shape)].mean()
    return noise.scale * float(np.sqrt(level * variance))
