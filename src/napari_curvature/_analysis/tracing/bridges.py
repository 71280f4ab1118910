"""Which ends of pieces could be joined, by what curve, and how plausibly.

A line is taken to keep its direction, width and height, and a bridge costs the χ² of its departures
from that. It costs more where the image shows no ridge under it. Lengths count in widths of the
smoothed ridge.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._core.planes import Image
from .curves import resampled, turned
from .ends import TRIMS, Ends
from .profiles import FWHM_PER_SIGMA
from .sampling import concavity, level

DEAREST = 11.0
"""The χ² beyond which two ends are better left apart."""
# The standard deviations of the model.
_TURN, _TURN_AT_EXTREMUM = 0.6, 1.5  # Radians. A band turns sharply at its top or bottom.
_SKEW, _OFFSET = 0.2, 0.3  # From an arc: in radians, and sideways in widths.
_LOG_WIDTH, _LOG_HEIGHT = 0.5, 1.0
_GAP, _EMPTY_GAP = 4.0, 0.8
_SINKING = 0.5  # Of a molecule, as a share of its height. A band may fade and come back.

_LONGEST_GAP = 10.0
_FAR = 0.2
"""As a share of the image. Broad lines are only a few widths apart however far that is, so a bridge
that spans more than this must be shorter than both of its pieces, or than a third of one."""
_RING_GAP = 1.5
"""A gap of one width, and a quarter on each side by which the crest may stop short of it."""
_CORNER = 6.0
"""The most that a short bridge costs which stays on top of a molecule, however it turns."""
_ON_TOP = 0.65
"""As a share of the ridge's height."""
_CHANCE = 0.125
"""Texture, or the flank of something else, gives a trace of this share of the ridge's height."""
_SHADOW = 1.25
"""Within this distance of another line, a crest can be hidden on its flank."""
_SAMPLES = np.linspace(0, 1, 33)


class Bridges(NamedTuple):
    ends: Image
    """(n, 2) numbers of ends."""
    trims: Image
    cost: Image

    def among(self, which: Image) -> "Bridges":
        return Bridges(*(values[which] for values in self))

    def plus(self, others: "Bridges") -> "Bridges":
        return Bridges(*map(np.concatenate, zip(self, others, strict=True)))


def find_bridges(ends: Ends, threshold: float) -> Bridges:
    """Return all that cost less than `DEAREST`."""
    bridges = by_shape(ends, pairs_in_reach(ends))
    may_be_corner = _are_close_and_facing(ends, bridges.ends) & ends.plane.is_surface
    may_be_corner &= np.ptp(np.log(ends.height[bridges.ends]), axis=1) < _LOG_HEIGHT
    bridges.trims[may_be_corner & (bridges.cost > DEAREST)] = 0
    kept = (bridges.cost < DEAREST) | may_be_corner
    pairs, trims, cost = bridges.among(kept)

    courses, width = hermite(ends, pairs, trims), _width(ends, pairs)
    # The less the image shows of a bridge, the better its shape must speak for it.
    empty = _empty_length(ends, pairs, courses, threshold) / width
    cost = cost * (1 + empty / 2) + (empty / _EMPTY_GAP) ** 2
    lowest = _relative_heights(ends, pairs, courses).min(axis=1)
    if ends.plane.is_surface:
        cost += ((1 - lowest).clip(0, 1) / _SINKING) ** 2
    is_corner = may_be_corner[kept] & (lowest > _ON_TOP)
    cost = np.where(is_corner, np.minimum(cost, _CORNER - 1 / (1 + cost)), cost)
    # Little is gained by taking in a crumb, and it must not stand in the way of a longer piece.
    worth = (ends.support[pairs].min(axis=1) / width / 2).clip(0, 1)
    cost = DEAREST - (DEAREST - cost) * worth
    is_possible = np.isfinite(lowest) & ~reaches_too_far(ends, pairs, courses)
    return Bridges(pairs, trims, cost).among((cost < DEAREST) & is_possible)


def closing_bridges(ends: Ends, pairs: Image) -> Bridges:
    """Close the lines whose own two ends head for each other across less than their width.

    A small ring turns too sharply there for `find_bridges`, which expects a line to go straight on.
    """
    gap = np.hypot(*np.subtract(*ends.points[ends.tip[pairs.T]]).T)
    turns = np.abs(_angle(_chords(ends, pairs, 0), ends.direction[pairs, 0]))
    is_narrow = gap < _RING_GAP * _width(ends, pairs)
    pairs = pairs[is_narrow & (turns < np.pi / 2).all(axis=1) & ends.is_free[pairs].all(axis=1)]
    trims = np.zeros_like(pairs)
    is_known = np.isfinite(level(ends.plane.field, hermite(ends, pairs, trims)).sum(axis=1))
    return Bridges(pairs, trims, np.zeros(len(pairs))).among(is_known)


def by_shape(ends: Ends, pairs: Image) -> Bridges:
    """Judge by the ends alone, and choose the trims that suit each pair best."""
    a, b = pairs.T
    width = _width(ends, pairs)[:, None, None]
    chord = ends.position[b][:, None] - ends.position[a][:, :, None]
    leaving = _angle(chord, ends.direction[a][:, :, None])
    arriving = _angle(chord, -ends.direction[b][:, None])
    gap = np.linalg.norm(chord, axis=-1).clip(1e-3) / width
    spread = np.where(_meet_at_extremum(ends, pairs), _TURN_AT_EXTREMUM, _TURN)
    turn = (arriving - leaving) / spread[:, None, None]
    # Most lines turn far less than they may, and that decides a shallow crossing.
    cost = turn**2 + 0.7 * np.log1p((4 * turn) ** 2) + (gap / _GAP) ** 2
    cost += ((arriving + leaving) / 2) ** 2 / (_SKEW**2 + (_OFFSET / gap) ** 2)
    given_up = ends.dropped - ends.dropped[:, :1]
    cost += 2 * (given_up[a][:, :, None] + given_up[b][:, None]) / width
    # The shorter a piece, the likelier it is to point at another by chance.
    cost += gap * width / ends.support[pairs].min(axis=1)[:, None, None]
    for size, deviation in ((ends.width, _LOG_WIDTH), (ends.height, _LOG_HEIGHT)):
        cost += (np.log(size[a] / size[b]) / deviation)[:, None, None] ** 2
    cost = cost.reshape(len(pairs), TRIMS.size**2)
    trims = np.column_stack(np.divmod(cost.argmin(axis=1), TRIMS.size))
    return Bridges(pairs, trims, cost.min(axis=1))


def course(ends: Ends, pair: Image, trims: Image) -> Image:
    """Return the points of a bridge, a pixel apart and with both ends."""
    return resampled(hermite(ends, pair[None], trims[None])[0])


def _width(ends: Ends, pairs: Image) -> Image:
    return np.sqrt(ends.width[pairs].prod(axis=1))


def _angle(start: Image, end: Image) -> Image:
    return np.arctan2(np.vecdot(turned(start), end), np.vecdot(start, end))


def _chords(ends: Ends, pairs: Image, trim: int) -> Image:
    """Return the vector from each end to the other."""
    return ends.position[pairs[:, ::-1], trim] - ends.position[pairs, trim]


def pairs_in_reach(ends: Ends) -> Image:
    # Crumbs of crest lie around every tip and crossing, and point anywhere.
    free = np.flatnonzero(ends.is_free & (ends.length >= np.maximum(ends.width / 2, 3)))
    reach = np.minimum(_LONGEST_GAP * ends.width, 3 * ends.support + ends.width)
    near = KDTree(ends.position[free, 0]).query_ball_point(ends.position[free, 0], reach[free])
    found = [(a, b) for a, others in enumerate(near) for b in others if a < b]
    pairs = free[np.array(found, int).reshape(-1, 2)]
    distance, shorter = np.hypot(*_chords(ends, pairs, 0)[:, 0].T), ends.length[pairs].min(axis=1)
    is_possible = (distance <= reach[pairs[:, 1]]) & (shorter >= ends.width[pairs].max(axis=1) / 2)
    # A piece must be long enough to go round, if it is to close.
    is_ring = pairs[:, 0] // 2 == pairs[:, 1] // 2
    return pairs[
        is_possible & (~is_ring | (shorter > 2 * np.maximum(distance, _width(ends, pairs))))
    ]


def reaches_too_far(ends: Ends, pairs: Image, courses: Image) -> Image:
    steps = np.diff(courses, axis=1)
    length, share = (np.linalg.norm(steps / u, axis=-1).sum(axis=1) for u in (1, ends.plane.extent))
    support = ends.support[pairs]
    return (share > _FAR) & (length > np.maximum(support.min(axis=1), support.max(axis=1) / 3))


def _are_close_and_facing(ends: Ends, pairs: Image) -> Image:
    """Those of a hairpin lie side by side, so a little more than a right angle counts."""
    chords = _chords(ends, pairs, 0)
    is_facing = (np.abs(_angle(chords, ends.direction[pairs, 0])) < 2).all(axis=1)
    return is_facing & (np.hypot(*chords[:, 0].T) < 2 * _width(ends, pairs))


def _meet_at_extremum(ends: Ends, pairs: Image) -> Image:
    """Whether two ends of bands head for each other in momentum, and both up or both down."""
    if (energy := ends.plane.energy_axis) is None:
        return np.zeros(len(pairs), bool)
    rise, run = (ends.direction[pairs, -1, axis] for axis in (energy, 1 - energy))
    converges = run * np.sign(_chords(ends, pairs, -1)[..., 1 - energy]) > _SKEW
    return (rise.prod(axis=1) > 0) & converges.all(axis=1)


def hermite(ends: Ends, pairs: Image, trims: Image) -> Image:
    """Return points on the cubic between each two ends that is closest to an arc, or at the
    extremum of a band to a parabola."""
    start, stop = np.moveaxis(ends.position[pairs, trims], 1, 0)
    out, back = np.moveaxis(ends.direction[pairs, trims], 1, 0)
    turn = _angle(out, -back)
    slowness = np.where(_meet_at_extremum(ends, pairs), np.cos(turn / 2), np.cos(turn / 4) ** 2)
    speed = np.hypot(*(stop - start).T) / slowness.clip(0.3)
    t = _SAMPLES[:, None, None]
    bulge = speed[:, None] * t * (1 - t) * ((1 - t) * out + t * back)
    return np.moveaxis(start + t**2 * (3 - 2 * t) * (stop - start) + bulge, 0, 1)


def _relative_heights(ends: Ends, pairs: Image, points: Image) -> Image:
    """Return 1 on a level with the lower of the two crests, and 0 with the ground beside it."""
    field = ends.plane.field
    tops = level(field, ends.position[pairs]).max(axis=2)[..., None]
    return 1 + np.max((level(field, points)[:, None] - tops) / ends.height[pairs][..., None], 1)


def _empty_length(ends: Ends, pairs: Image, courses: Image, threshold: float) -> Image:
    """Return over how many pixels a bridge has no trace of a ridge, nor a line that hides one."""
    plane, steps = ends.plane, np.diff(courses, axis=1)
    lengths = np.linalg.norm(steps, axis=-1).clip(1e-9)
    points, normals = courses[:, :-1] + steps / 2, turned(steps) / lengths[..., None]
    width, chance = _width(ends, pairs)[:, None], _CHANCE * ends.height[pairs].min(axis=1)[:, None]
    height = concavity(plane.field, points, normals) * (width / FWHM_PER_SIGMA) ** 2
    bends = np.minimum(plane.significance_across(points, normals), height / chance)
    # A ridge that has grown broad hardly bends, but still stands above both of its sides.
    aside = 1.5 * width[..., None] * normals
    here, *sides = (level(plane.field, points + way * aside) for way in (0, -1, 1))
    stands = (here - np.maximum(*sides)) / np.maximum(plane.level_error(points), chance)
    emptiness = (1 - np.nan_to_num(np.fmax(bends, stands)) / (threshold / 2)).clip(0, 1)
    return np.sum(lengths * emptiness * ~_is_hidden(ends, pairs, points, lengths), axis=1)


def _is_hidden(ends: Ends, pairs: Image, points: Image, lengths: Image) -> Image:
    distances, nearest = KDTree(ends.points).query(points)
    is_own = np.abs(nearest[..., None] - ends.tip[pairs][:, None]) < 2 * ends.width[pairs][:, None]
    # A shadow also falls on the way from an end to the line that stopped it.
    reach = np.where(is_own.any(axis=2), -1, _SHADOW * ends.widths[nearest] - distances)
    arc = lengths.cumsum(axis=1)
    is_reached = (np.abs(arc[:, :, None] - arc[:, None]) <= reach[:, None]).any(axis=2)
    # Another line adds to the image. Where that sinks, there is nothing to hide.
    return is_reached & (_relative_heights(ends, pairs, points) > _ON_TOP)
