"""Undo the hook that smoothing gives a slanted line where a border or the Fermi level cuts it.

There the window lies on one side, and the crest lags by up to σ / 2. That would be in every k_F.
Profiles that run along the rim, such as the last MDCs, need no such window.
"""

import numpy as np

from ..._core.planes import Image
from .pieces import Piece
from .plane import Plane
from .profiles import peak_offsets
from .sampling import smoothing
from .tips import heading, is_cut_off

_REACH = 5.0
"""In σ from the rim."""
_FLATTEST = 0.3
"""The sine of the least angle at which a line still crosses the profiles."""


def _hook(depth: Image) -> Image:
    """How the lag dies away with the distance from the rim in σ, as found on straight ridges."""
    return np.exp(-depth - 0.3 * depth**2)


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
