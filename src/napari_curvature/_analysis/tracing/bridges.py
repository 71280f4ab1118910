"""Which ends of pieces could be joined, by what curve, and how plausibly.

A line is taken to keep its direction and its width, and a bridge costs the χ² of its departures
from that. All lengths count in widths of the smoothed ridge.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._core.planes import Image
from .curves import resampled, turned
from .ends import heading, is_cut_off
from .pieces import Piece
from .plane import Plane
from .profiles import FWHM_PER_SIGMA
from .sampling import concavity, level

DEAREST = 13.0
"""The χ² beyond which two ends are better left apart."""
_TURN, _SKEW = 0.6, 0.2
"""In radians: how far a line turns over a gap, and by how much that may differ from an arc."""
_TURN_AT_EXTREMUM = 1.5
"""A band turns sharply at its top or bottom, where it is often broad and weak too."""
_OFFSET = 0.3
_WIDTH_RATIO, _HEIGHT_RATIO = 0.5, 1.0
"""Of their logarithms."""
_SHORTNESS = 1.0
_GAP, _EMPTY_GAP, _LONGEST_GAP = 4.0, 0.8, 10.0
_SUNKEN = 4.0
_CORNER = 6.0
"""The most that a short bridge costs which stays on top of a molecule, however it turns."""
_SHADOW = 1.25
"""Within this distance of another line, a crest can be hidden on its flank."""
_TRIMS = np.array([0.25, 0.75, 1.5])
"""A piece bends towards what stops it, so a bridge may start this far before its end."""
_FADED, _CHANCE = 0.6, 0.125
"""As shares of the ridge's height."""
_SAMPLES = np.linspace(0, 1, 33)


class Ends(NamedTuple):
    """End 2n is the start of piece n, and 2n + 1 its end. The second axis is that of the trims."""

    dropped: Image
    """How many points each trim takes."""
    position: Image
    direction: Image
    width: Image
    length: Image
    """Of the piece."""
    height: Image
    is_free: Image
    energy_axis: int | None

    @classmethod
    def of(cls, plane: Plane, pieces: list[Piece]) -> "Ends":
        rows = []
        for piece in (piece.part(np.s_[::way]) for piece in pieces for way in (-1, 1)):
            points, size = piece.curve.points, len(piece.width)
            near = np.s_[-round(3 * piece.width[-1]) :]
            width, height = np.median(piece.width[near]), max(np.median(piece.height[near]), 1e-30)
            # Where the ridge has all but gone, its crest is at the mercy of noise.
            faded = min(np.argmax(piece.height[::-1] >= _FADED * height), width)
            dropped = np.minimum(faded + _TRIMS * width, (size - 1) / 3).astype(int)
            direction = [heading(points[: size - n], 1.5 * width) for n in dropped]
            is_free = not is_cut_off(plane.field, piece)
            rows.append((dropped, points[-1 - dropped], direction, width, size, height, is_free))
        return cls._make([*map(np.array, zip(*rows, strict=True)), plane.energy_axis])

    def meet_at_extremum(self, pairs: Image) -> Image:
        """Whether two ends of bands head for each other in momentum, and both up or both down."""
        if self.energy_axis is None:
            return np.zeros(len(pairs), bool)
        rise, run = np.moveaxis(self.direction[pairs, -1], -1, 0)[:: 1 - 2 * self.energy_axis]
        apart = self.position[pairs[:, ::-1], -1] - self.position[pairs, -1]
        converges = run * np.sign(apart[..., 1 - self.energy_axis]) > _SKEW
        return (rise.prod(axis=1) > 0) & converges.all(axis=1)


class Bridges(NamedTuple):
    ends: Image
    """(n, 2) numbers of ends."""
    trims: Image
    cost: Image


def _angle(start: Image, end: Image) -> Image:
    return np.arctan2(np.vecdot(turned(start), end), np.vecdot(start, end))


def shape_costs(ends: Ends, pairs: Image) -> Bridges:
    """Judge by direction and width alone, and choose the trims that suit each pair best."""
    a, b = pairs.T
    width = np.sqrt(ends.width[a] * ends.width[b])[:, None, None]
    chord = ends.position[b][:, None] - ends.position[a][:, :, None]
    leaving = _angle(chord, ends.direction[a][:, :, None])
    arriving = _angle(chord, -ends.direction[b][:, None])
    gap = np.hypot(*np.moveaxis(chord, -1, 0)).clip(1e-3) / width
    turn = np.where(ends.meet_at_extremum(pairs), _TURN_AT_EXTREMUM, _TURN)[:, None, None]
    cost = ((arriving - leaving) / turn) ** 2 + (gap / _GAP) ** 2
    # Most lines turn far less than they may, which decides a shallow crossing.
    cost += 0.7 * np.log1p((4 * (arriving - leaving) / turn) ** 2)
    cost += ((arriving + leaving) / 2) ** 2 / (_SKEW**2 + (_OFFSET / gap) ** 2)
    given_up = ends.dropped - ends.dropped[:, :1]
    cost += 2 * (given_up[a][:, :, None] + given_up[b][:, None]) / width
    # The shorter a piece, the likelier it is to point at another by chance.
    cost += _SHORTNESS * gap * width / np.minimum(ends.length[a], ends.length[b])[:, None, None]
    for size, spread in ((ends.width, _WIDTH_RATIO), (ends.height, _HEIGHT_RATIO)):
        cost += (np.log(size[a] / size[b]) / spread)[:, None, None] ** 2
    cost = cost.reshape(len(pairs), _TRIMS.size**2)
    trims = np.column_stack(np.divmod(cost.argmin(axis=1), _TRIMS.size))
    return Bridges(pairs, trims, cost.min(axis=1))


def _hermite(ends: Ends, pairs: Image, trims: Image) -> Image:
    """Return points on the cubic between each two ends that is closest to an arc, or at the
    extremum of a band to a parabola."""
    (start, stop), (out, back) = (np.moveaxis(v[pairs, trims], 1, 0) for v in ends[1:3])
    turn = _angle(out, -back)
    slowness = np.where(ends.meet_at_extremum(pairs), np.cos(turn / 2), np.cos(turn / 4) ** 2)
    speed = np.hypot(*(stop - start).T) / slowness.clip(0.3)
    t = _SAMPLES[:, None, None]
    bulge = speed[:, None] * t * (1 - t) * ((1 - t) * out + t * back)
    return np.moveaxis(start + t**2 * (3 - 2 * t) * (stop - start) + bulge, 0, 1)


def course(ends: Ends, pair: Image, trims: Image) -> Image:
    """Return the points of a bridge, a pixel apart and with both ends."""
    return resampled(_hermite(ends, pair[None], trims[None])[0])


def find_bridges(plane: Plane, pieces: list[Piece], ends: Ends, threshold: float) -> Bridges:
    """Return all that cost less than `DEAREST`, once the image under them has had its say."""
    free = np.flatnonzero(ends.is_free & (ends.length >= 3))
    tips = ends.position[free, 0]
    reach = np.minimum(_LONGEST_GAP * ends.width, 3 * ends.length + ends.width)[free]
    near = KDTree(tips).query_ball_point(tips, reach)
    pairs = np.array([(a, b) for a, ones in enumerate(near) for b in ones if a < b], int)
    pairs = pairs.reshape(-1, 2)
    distance = np.hypot(*(tips[pairs[:, 0]] - tips[pairs[:, 1]]).T)
    pairs, distance = (v[distance <= reach[pairs[:, 1]]] for v in (free[pairs], distance))
    # A piece must be long enough to go round, if it is to close.
    is_ring = pairs[:, 0] // 2 == pairs[:, 1] // 2
    width = np.sqrt(ends.width[pairs].prod(axis=1))
    possible = ~is_ring | (ends.length[pairs[:, 0]] > 2 * np.maximum(distance, width))
    # Crumbs of crest lie around every tip and crossing, and point anywhere.
    possible &= ends.length[pairs].min(axis=1) >= ends.width[pairs].max(axis=1) / 2
    _, trims, cost = shape_costs(ends, pairs)
    # A molecule may have a corner or a hairpin, but a band has neither.
    chords = ends.position[pairs[:, ::-1], 0] - ends.position[pairs, 0]
    is_facing = (np.abs(_angle(chords, ends.direction[pairs, 0])) < 2).all(axis=1)
    may_be_corner = is_facing & (distance < 1.5 * width) & plane.is_surface
    trims[may_be_corner & (cost > DEAREST)] = 0
    kept = possible & ((cost < DEAREST) | may_be_corner)
    pairs, trims, cost, width = pairs[kept], trims[kept], cost[kept], width[kept]

    courses = _hermite(ends, pairs, trims)
    # The less the image shows of a bridge, the better its shape must speak for it.
    empty = _empty_length(plane, pieces, ends, pairs, courses, threshold) / width
    cost = cost * (1 + empty / 2) + (empty / _EMPTY_GAP) ** 2
    dip = np.max(1 - _relative_heights(plane, ends, pairs, courses), axis=1)
    if plane.is_surface:  # A band may fade and come back, but a molecule seldom does.
        cost += _SUNKEN * dip.clip(0, 1) ** 2
    is_corner = may_be_corner[kept] & (dip < 0.4)
    cost = np.where(is_corner, np.minimum(cost, _CORNER - 1 / (1 + cost)), cost)
    # Little is gained by taking in a crumb, and it must not stand in the way of a longer piece.
    worth = (ends.length[pairs].min(axis=1) / width / 2).clip(0, 1)
    cost = DEAREST - (DEAREST - cost) * worth
    kept = (cost < DEAREST) & np.isfinite(dip)
    return Bridges(pairs[kept], trims[kept], cost[kept])


def _relative_heights(plane: Plane, ends: Ends, pairs: Image, points: Image) -> Image:
    """Return 1 on a level with the lower of the two crests, and 0 with the ground beside it."""
    tops = level(plane.field, ends.position[pairs]).max(axis=2)[..., None]
    above = (level(plane.field, points)[:, None] - tops) / ends.height[pairs][..., None]
    return 1 + above.max(axis=1)


def _empty_length(
    plane: Plane, pieces: list[Piece], ends: Ends, pairs: Image, courses: Image, threshold: float
) -> Image:
    """Return over how many pixels a bridge has no trace of a ridge, nor a line that hides one."""
    steps = np.diff(courses, axis=1)
    lengths = np.hypot(*np.moveaxis(steps, -1, 0)).clip(1e-9)
    middles = courses[:, :-1] + steps / 2
    normals = turned(steps) / lengths[..., None]
    width = ends.width[pairs].mean(axis=1)[:, None]
    # Texture, or the flank of something else, gives a faint trace by chance.
    chance = _CHANCE * ends.height[pairs].min(axis=1)[:, None]
    height = concavity(plane.field, middles, normals) * (width / FWHM_PER_SIGMA) ** 2
    significance = np.minimum(plane.significance_across(middles, normals), height / chance)
    # A ridge that has grown broad hardly bends, but still stands above both of its sides.
    aside = 1.5 * width[..., None] * normals
    here, *sides = (level(plane.field, middles + way * aside) for way in (0, -1, 1))
    noise = np.maximum(plane.level_error(middles), chance)
    significance = np.fmax(significance, (here - np.maximum(*sides)) / noise)
    emptiness = (1 - np.nan_to_num(significance) / (threshold / 2)).clip(0, 1)

    points = np.vstack([piece.curve.points for piece in pieces])
    widths = np.concatenate([piece.width for piece in pieces])
    starts = np.cumsum([0] + [len(piece.width) for piece in pieces])
    # The two ends do not hide the gap between them: what hides it lies beside the bridge or across.
    tips = np.column_stack([starts[:-1], starts[1:] - 1]).ravel()[pairs]
    distances, nearest = KDTree(points).query(middles)
    is_own = (np.abs(nearest[..., None] - tips[:, None]) < 2 * widths[tips][:, None]).any(axis=2)
    is_hidden = ~is_own & (distances < _SHADOW * widths[nearest])
    # Nor is a crest expected on the way from an end into the line that stopped it.
    reach = _SHADOW * widths[nearest] - distances
    arc = lengths.cumsum(axis=1)
    apart = np.abs(arc[:, :, None] - arc[:, None])
    is_hidden = (is_hidden[:, None] & (apart <= reach[:, None])).any(axis=2)
    # Another line adds to the image. Where that falls to the ground, there is nothing to hide.
    is_hidden &= _relative_heights(plane, ends, pairs, middles) > 0.7
    return np.sum(lengths * emptiness * ~is_hidden, axis=1)
