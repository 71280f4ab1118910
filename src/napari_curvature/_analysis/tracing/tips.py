"""Where lines end: at a rim, at the tip of a fibril, or at the Fermi level.

Each function looks at the last point of a piece.
"""

import numpy as np

from ..._core.planes import Image
from ..ridges.field import Field
from .curves import Curve, arc_lengths, tangents, turned
from .pieces import Piece, stretches
from .plane import Plane
from .profiles import cross_sections, first_fall
from .sampling import is_near_rim, level, nearest_pixels

AT_A_RIM = 0.6
"""Pixels. The last step before a border falls short of it."""
_WITHOUT_A_TIP, _TIP_SHAPE = 1.5, 0.03
"""In widths: how far a line may go on unseen, and how far the shape of a tip moves its centre."""
_TIP_NOISE = 1.3
"""The half height and the width that place a tip are noisy too."""


def heading(points: Image, span: float) -> Image:
    """Return the direction of the last `span` points, as a unit vector."""
    return tangents(points[[max(len(points) - 1 - max(round(span), 1), 0), -1]], False)[0]


def is_cut_off(field: Field, piece: Piece) -> bool:
    """Whether the line ends at the border or at a gap."""
    points, width = piece.curve.points, piece.width[-1:]
    return bool(is_near_rim(field, points[-1:], heading(points, width[0]), width)[0])


def touches_border(plane: Plane, piece: Piece) -> Image:
    """Mark the points whose ridge reaches the border or a gap, and the ends that those cut off."""
    touches = (
        plane.clearance[nearest_pixels(piece.curve.points, plane.image.shape)] <= piece.width / 2
    )
    if not piece.curve.closed:
        touches[[0, -1]] |= [is_cut_off(plane.field, piece.part(np.s_[::n])) for n in (-1, 1)]
    return touches


def ground_beside(field: Field, curve: Curve, width: float) -> float:
    """Return the level of the substrate, from the side of the line on which less else lies."""
    normals = turned(tangents(curve.points, curve.closed))
    sides = level(field, curve.points + np.multiply.outer([-1.5 * width, 1.5 * width], normals))
    known = [side[np.isfinite(side)] for side in sides]
    return min((float(np.median(side)) for side in known if side.size), default=np.nan)


def _extended(piece: Piece, points: Image) -> Piece:
    """Add bridged points, at which the ridge is as large as at the last."""
    longer, pad = Curve.chained([piece.curve, Curve.interpolated(points)]), (0, len(points))
    return Piece(longer, np.pad(piece.width, pad, "edge"), np.pad(piece.height, pad, "edge"))


def to_the_tip(plane: Plane, piece: Piece) -> Piece:
    """End the line at the centre of its rounded tip: half a width before it falls to half height.

    The crest itself runs on down the tip, the further the less noise there is. A line that fades
    away, merges with another or leaves the image has no tip, and stays as it is.
    """
    field, width = plane.field, float(np.median(piece.width[-round(3 * piece.width[-1]) :]))
    body = piece.part(np.s_[-round(4 * width) : -round(width)])
    if len(body.width) < max(width / 2, 3):
        return piece
    normals = turned(tangents(body.curve.points, False))
    top = np.median(level(field, body.curve.points))
    height = top - ground_beside(field, body.curve, width)
    high = np.flatnonzero(level(field, piece.curve.points) >= top - height / 5)
    if not (height > 0 and high.size and high[-1] > max(len(piece.width) - 3 * width, width)):
        return piece

    # On the tip itself the crest may stray, so go straight on from just before it.
    trunk = piece.part(np.s_[: high[-1] + 1 - round(width / 4)])
    distances, direction = np.arange(0, 1.75 * width, 0.25), heading(trunk.curve.points, width)
    levels = level(field, trunk.curve.points[-1] + distances[:, None] * direction)
    radius = np.median(cross_sections(plane, body.curve, normals, body.width).width) / 2
    beyond = first_fall(levels - (top - height / 2)) * distances[1] - radius
    if np.isnan(beyond):
        return piece
    seen = len(piece.width) - len(trunk.width) + 1
    if beyond > seen + 2:  # That is the far side of another line, and the tip is buried before it.
        beyond = max((seen + beyond) / 2, seen + 2)
    steps = np.linspace(0, max(beyond, 0), max(round(beyond), 1) + 1)[1:]
    longer = _extended(trunk, trunk.curve.points[-1] + steps[:, None] * direction)
    longer.curve.bridged[len(trunk.width) :] = steps >= seen
    if beyond > 0:
        return longer
    arc = arc_lengths(trunk.curve.points)
    tip = max(arc[-1] + beyond, 1)
    count = int(np.searchsorted(arc, tip - 0.5))
    longer.curve.points[count] = [np.interp(tip, arc, values) for values in trunk.curve.points.T]
    return longer.part(np.s_[: count + 1])


def end_error(plane: Plane, piece: Piece) -> float:
    """Return how well the end is placed along the line, in pixels."""
    field, points, width = plane.field, piece.curve.points, float(piece.width[-1])
    if is_cut_off(field, piece):
        return AT_A_RIM
    distances = np.arange(0, width, 0.5)
    levels = level(field, points[-1] + distances[:, None] * heading(points, width))
    falls = np.nan_to_num(levels[:-1] - levels[1:])
    if falls.sum() < np.median(piece.height[-round(3 * width) :]) / 3:
        return _WITHOUT_A_TIP * width
    if piece.curve.bridged[-2:].all():  # The tip is that of a line on which this one ends.
        return width / 2
    noise = plane.level_error(points[-1:])[0] / (falls.max() / distances[1])
    return float(np.hypot(_TIP_NOISE * noise, _TIP_SHAPE * width))


def below_fermi_level(plane: Plane, piece: Piece) -> list[Piece]:
    number = plane.energy_axis or 0
    return stretches(piece, plane.axes[number].at(piece.curve.points[:, number]) <= 0)


def to_the_fermi_level(plane: Plane, piece: Piece) -> Piece:
    """Carry a band on to E_F, where smoothing weakens it, by at most its width and a third of its
    length."""
    number, points, width = plane.energy_axis or 0, piece.curve.points, piece.width[-1]
    axis, direction = plane.axes[number], heading(points, width)
    depth, rise = -axis.at(points[-1, number]), direction[number] * axis.step
    if not 0 < depth <= rise * max(min(width, len(points) / 3), 3):
        return piece
    steps = np.linspace(0, depth / rise, int(np.ceil(depth / rise)) + 1)[1:]
    ahead = points[-1] + (steps[:, None] - 1e-9) * direction
    is_inside = ((ahead >= 0) & (ahead <= np.subtract(plane.image.shape, 1))).all(axis=1)
    return _extended(piece, ahead[is_inside & (axis.at(ahead[:, number]) <= 0)])
