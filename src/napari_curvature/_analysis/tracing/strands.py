"""Close a ring that is pinched into a stem, in which its two strands lie too close to be resolved.

Supercoiled DNA looks like this. The stem may have one crest, two or none, so it is followed by its
outline at half height, and each strand runs half its own width inside that.
"""

import numpy as np

from ..._core.planes import Image
from ..ridges.field import Field
from .curves import Curve, averaged, resampled, smoothed, tangents, turned
from .ends import Ends
from .pieces import Piece, runs, sized
from .plane import Plane
from .profiles import first_fall
from .sampling import level
from .tips import ground_beside, heading

_DOUBLE = 1.2
"""The least cross-section of two strands, over that of one. The probe's tip widens both."""


def unzipped(plane: Plane, piece: Piece) -> Piece:
    """Return the closed line that runs along the stem and back, or the line as it is."""
    for loop in _loops(plane, piece):
        # Where the strands meet, their crests lean towards each other.
        width = float(np.median(loop.width))
        loop = loop.part(np.s_[round(width / 2) : -round(width / 2)])
        if loop.slenderness >= 4 and (stem := _stem(plane.field, loop, width)) is not None:
            ring = Curve.chained([loop.curve, Curve.interpolated(stem)], closed=True)
            ring.points[-len(stem) :] = smoothed(ring.points, width / 6, True)[-len(stem) :]
            return sized(plane.field, [ring])[0]
    return piece


def _loops(plane: Plane, piece: Piece) -> list[Piece]:
    """Return the parts that come back to where they began, and end side by side."""
    size = len(piece.width)
    if piece.slenderness < 5:
        return []
    if piece.curve.closed:
        rests = (np.arange(len(run), size) + run[0] for run in runs(piece.curve.bridged, True))
        loops = [piece.part(rest % size) for rest in rests if len(rest)]
    else:
        hits = Ends(plane, [piece]).contacts()
        loops = [piece.part(np.s_[point:] if end else np.s_[: point + 1]) for end, _, point in hits]
    loops = [_abreast(loop) for loop in loops if loop.slenderness >= 5]
    return [loop for loop in loops if np.prod(_headings(loop), axis=0).sum() > 0]


def _headings(loop: Piece) -> Image:
    return np.array([heading(loop.curve.points[::way], loop.width[::way][-1]) for way in (-1, 1)])


def _abreast(loop: Piece) -> Piece:
    """Cut back the end that is ahead of the other."""
    points = loop.curve.points
    lead = round((points[-1] - points[0]) @ _headings(loop).mean(axis=0))
    lead = int(np.clip(lead, -len(points) // 4, len(points) // 4))
    return loop.part(np.s_[max(-lead, 0) : len(points) - max(lead, 0)])


def _across(field: Field, points: Image, normals: Image, reach: float, height: float) -> Image:
    """Return how far the image stays above a height, against and along the normals."""
    steps = np.multiply.outer(np.outer([-1, 1], np.arange(0, reach, 0.5)), normals)
    return first_fall(np.moveaxis(level(field, points + steps), 1, -1) - height) / 2


def _stem(field: Field, loop: Piece, width: float) -> Image | None:
    """Return the points from the end of the loop along the stem and back to its start."""
    points = loop.curve.points
    ground = ground_beside(field, loop.curve, width)
    top = np.median(level(field, points))
    half = (top + ground) / 2
    singles = _across(field, points, turned(tangents(points, False)), 1.5 * width, half).sum(axis=0)
    if not np.isfinite(singles).any():
        return None
    single = np.nanmedian(singles)

    direction = _headings(loop).sum(axis=0)
    centres, widths = [points[[0, -1]].mean(axis=0)], [np.hypot(*(points[-1] - points[0])) + single]
    while len(centres) < 2 * len(points):
        direction /= np.hypot(*direction)
        ahead, normal = (centres[-1] + direction)[None], turned(direction)
        if level(field, ahead)[0] < half:
            if len(centres) > width / 2:
                break
            left = right = widths[-1] / 2  # Still between the two halves of the loop.
        else:
            left, right = _across(field, ahead, normal[None], 2.5 * width, half)[:, 0]
        if np.isnan(left + right):  # It leaves the image, or runs into something else.
            return None
        sideways = np.clip((right - left) / 2, -0.5, 0.5) * normal
        centres.append(ahead[0] + sideways)
        widths.append(left + right)
        direction += sideways / width * 2
    else:
        return None

    count = len(centres) - round(single / 2)
    if count < 1.5 * single:
        return None
    middle, spread = np.array(centres[:count]), np.array(widths[:count])
    beyond_the_fork = np.s_[count // 3 :]
    section = spread * (level(field, middle) - ground) / (single * (top - ground))
    if not np.median(section[beyond_the_fork]) > _DOUBLE:
        return None
    normals = turned(tangents(smoothed(middle, width / 2, False), False))
    side = np.sign((points[-1] - points[0]) @ normals[0])
    offsets = side * averaged((spread - single).clip(1) / 2, width / 4, False)[:, None] * normals
    there, back = (middle + offsets)[round(width / 2) :], (middle - offsets)[round(width / 2) :]
    return resampled(np.vstack([points[-1], there, back[::-1], points[0]]))[1:-1]
