"""Snap a rough path to the ridge near it."""

import numpy as np

from ..._core.planes import Image
from .curves import Curve, arc_lengths, filled, resampled, smoothed, tangents, turned
from .marching import settle
from .plane import Plane
from .sampling import level, sample, smoothing

_AIM = 0.02
"""How far from the ridge a path is drawn, as a share of the image's size."""
_SIDESTEP = 0.5
"""What a step to the side costs, in the unit in which the strongest ridge gains 1 a step."""


def snapped(
    plane: Plane, path: Image, along: int | None, significance: Image, threshold: float
) -> list[Curve]:
    """Return the one line, or none if no ridge is near. A path that ends at its start is closed."""
    field, points = plane.field, resampled(path)
    sigma = float(np.median(smoothing(field, points, turned(tangents(points, False)))))
    aim = max(_AIM * max(plane.image.shape), 2 * sigma, 3)
    closed = bool(np.hypot(*(path[-1] - path[0])) < min(aim, arc_lengths(path)[-1] / 8))
    if closed:
        points = resampled(np.vstack([path, path[0]]))[:-1]
    # The second pass looks across the ridge itself, and no longer across the path.
    for reach in (aim, max(sigma, 2)):
        points = smoothed(points, reach, closed)
        normals = turned(tangents(points, closed))
        points = points + _best_offsets(plane, points, normals, reach, threshold)[:, None] * normals
        points = resampled(smoothed(points, max(sigma, 2), closed))

    maps = field.maps(significance)
    crests, ridge_normals = np.split(
        settle(maps, points, -1 if along is None else along), 2, axis=1
    )
    directions, moves = tangents(points, closed), crests - points
    is_seen = np.hypot(*moves.T) <= 2 * max(sigma, 2)
    is_seen &= sample(significance, crests) >= threshold
    if along is None:  # Otherwise it is the crest of a line that crosses.
        is_seen &= np.abs(np.vecdot(ridge_normals, directions)) < 0.5
    if is_seen.sum() < 3:
        return []
    moves = np.column_stack([filled(np.where(is_seen, move, np.nan)) for move in moves.T])
    curve = Curve(points + moves, ~is_seen, closed)
    is_inside = np.isfinite(level(field, curve.points))
    if closed and is_inside.all():
        return [curve]
    first, last = np.flatnonzero(is_seen)[[0, -1]]
    return [curve.part(np.s_[first : last + 1])]


def _best_offsets(
    plane: Plane, points: Image, normals: Image, aim: float, threshold: float
) -> Image:
    """Find the course beside the path that gathers most ridge, by dynamic programming."""
    offsets = np.arange(-np.ceil(3 * aim), np.ceil(3 * aim) + 1)
    beside = points[:, None] + offsets[:, None] * normals[:, None]
    strength = np.nan_to_num(plane.significance_across(beside, normals[:, None])).clip(0)
    # A plain ridge that was aimed at counts for more than a brighter one beside it.
    gains = strength / (strength + threshold) * np.exp(-((offsets / (2 * aim)) ** 2) / 2)
    costs = _SIDESTEP * np.subtract.outer(offsets, offsets) ** 2
    totals, came_from = gains[0], np.zeros(gains.shape, int)
    for n in range(1, len(points)):
        came_from[n] = np.argmax(totals - costs, axis=1)
        totals = gains[n] + np.max(totals - costs, axis=1)
    chosen = [int(np.argmax(totals))]
    for choices in came_from[:0:-1]:
        chosen.append(choices[chosen[-1]])
    return offsets[chosen[::-1]]
