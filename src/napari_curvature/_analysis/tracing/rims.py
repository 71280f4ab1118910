"""Undo what a border or the Fermi edge does to the end of a line.

There the smoothing's window lies on one side, and a slanted crest lags by up to σ / 2. That hook
would be in every k_F. Profiles that run along the rim, such as the last MDCs, need no such window.
"""

import numpy as np

from ..._core.planes import Image
from .pieces import Piece
from .plane import Plane
from .profiles import peak_offsets
from .sampling import level, smoothing
from .tips import heading, is_cut_off

_REACH = 5.0
"""In σ from the rim."""
_FLATTEST = 0.3
"""The sine of the least angle at which a line still crosses the profiles."""


def _hook(depth: Image) -> Image:
    """How the lag dies away with the distance from the rim in σ, as found on straight ridges."""
    return np.exp(-depth - 0.3 * depth**2)


def off_the_edge(plane: Plane, piece: Piece) -> Piece:
    """End a band where it turns to run along the Fermi edge, for that crest is the edge's own.

    A band that comes up to the edge at a grazing angle stays as it is.
    """
    points, width = piece.curve.points, float(np.median(piece.width))
    step = np.eye(2)[plane.energy_axis or 0]
    zone = max(width / 3, 2 * float(np.median(smoothing(plane.field, points, step))))
    beside = points + np.array([[-zone * step], [zone * step]])
    is_at_edge = np.isnan(
        level(plane.field, beside.clip(0, np.subtract(plane.image.shape, 1))).sum(0)
    )
    entry = len(points) - int(np.argmin(is_at_edge[::-1]))
    if entry < width or entry == len(points):
        return piece
    rise = abs(heading(points[:entry], width) @ step)
    return piece.part(np.s_[:entry]) if (len(points) - entry) * rise > 1.5 * zone else piece


def unhooked(plane: Plane, piece: Piece) -> Piece:
    """Look at the last point. Fit the size of the hook to the peaks of unsmoothed profiles."""
    if not is_cut_off(plane.field, piece):
        return piece
    points = piece.curve.points
    direction = heading(points, piece.width[-1])
    for rim, inwards in (np.eye(2), np.eye(2)[::-1]):
        across, sigma = smoothing(plane.field, points[[-1, -1]], np.array([rim, inwards]))
        if abs(direction @ inwards) < _FLATTEST or sigma < 1:
            continue
        depth = np.abs((points - points[-1]) @ inwards) / sigma
        near = np.flatnonzero(np.maximum.accumulate(depth[::-1])[::-1] <= _REACH)
        across = max(across, piece.width[-1] / 4 / abs(direction @ inwards))
        offsets = peak_offsets(plane, points[near], rim, across, len(near) / 8)
        known = np.isfinite(offsets) & ~piece.curve.bridged[near]
        if known.sum() < 4 or depth[near][known].min() > 0.5 or depth[near][known].max() < 2:
            continue
        hook = _hook(depth[near])
        design = np.column_stack([hook, np.ones(len(near))])
        size = np.linalg.lstsq(design[known], offsets[known])[0][0]
        moved = points.copy()
        moved[near] += np.clip(size, -across, across) * hook[:, None] * rim
        return piece._replace(curve=piece.curve._replace(points=moved))
    return piece
