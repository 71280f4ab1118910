"""Unbroken stretches of crest."""

from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from ..ridges.crests import find_crests
from ..ridges.field import Field
from .curves import Curve, averaged, filled, tangents, turned
from .marching import march
from .profiles import FWHM_PER_SIGMA, inflections, smoothed_widths, steadied
from .sampling import concavity

SHORTEST_PIECE = 4
"""Fewer points have no direction, and are joined to nothing."""


class Piece(NamedTuple):
    """A curve, with the size of the smoothed ridge at each point."""

    curve: Curve
    width: Image
    """The FWHM in pixels. It is the yardstick for all distances near the piece."""
    height: Image
    """Of the Gaussian ridge with that width and this concavity, in the unit of the field."""

    def part(self, which: slice | Image) -> "Piece":
        return Piece(self.curve.part(which), self.width[which], self.height[which])

    @property
    def slenderness(self) -> float:
        """The length over which the crest was seen, in widths."""
        return float(np.sum(~self.curve.bridged / self.width))


def find_crest_lines(
    field: Field, along: int | None, significance: Image, threshold: float
) -> list[Curve]:
    seeds = find_crests(field, along, significance, threshold)
    starts = np.column_stack([seeds.rows, seeds.columns])[np.argsort(-seeds.significance)]
    maps = field.maps(significance)
    steps = march(maps, starts, -1 if along is None else along, threshold)
    steps = steps[np.lexsort((steps[:, 1], steps[:, 0]))]
    lines = np.split(steps, np.flatnonzero(np.diff(steps[:, 0])) + 1)
    return [Curve.seen(one[:, 2:4], 1 in one[:, 5]) for one in lines if len(one)]


def sized(field: Field, curves: list[Curve]) -> list[Piece]:
    if not curves:
        return []
    points = np.vstack([curve.points for curve in curves])
    normals = np.vstack([turned(tangents(curve.points, curve.closed)) for curve in curves])
    widths = smoothed_widths(inflections(field, points, normals))
    sizes = np.array([widths, concavity(field, points, normals)])
    sizes[:, np.concatenate([curve.bridged for curve in curves])] = np.nan
    parts = np.split(sizes, np.cumsum([len(curve.points) for curve in curves])[:-1], axis=1)
    pieces = []
    for curve, (widths, concavities) in zip(curves, parts, strict=True):
        width = steadied(widths, curve.closed)
        heights = concavities * (np.fmin(widths, width) / FWHM_PER_SIGMA) ** 2
        pieces.append(Piece(curve, width, averaged(filled(heights, 0), width.mean() / 2, False)))
    return pieces


def runs(is_kept: Image, closed: bool) -> list[Image]:
    """Return the indices of each run of True. On a closed line, one may go round past the end."""
    order = np.roll(np.arange(len(is_kept)), -int(np.argmin(is_kept)) * closed)
    parts = np.split(order, np.flatnonzero(np.diff(is_kept[order])) + 1)
    return [part for part in parts if is_kept[part[0]]]


def stretches(piece: Piece, is_kept: Image) -> list[Piece]:
    return [piece] if is_kept.all() else [*map(piece.part, runs(is_kept, piece.curve.closed))]
