"""Crests as whole lines, each point with its standard error, width and height."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.planes import Image
from . import tips
from .bridges import find_bridges
from .crossings import borne_out, passages
from .curves import Curve, filled, smoothed, tangents, turned
from .errors import position_errors
from .joining import joined
from .pieces import SHORTEST_PIECE, Piece, find_crest_lines, sized
from .plane import Plane
from .profiles import cross_sections
from .rims import off_the_edge, unhooked
from .sampling import nearest_pixels, sample, smoothing
from .snapping import snapped
from .strands import unzipped
from .table import POINT_COLUMNS
from .texture import without_blobs, without_texture

_TYPES = {"line": int, "closed": bool, "bridged": bool, "at_border": bool}
_COLUMNS = *POINT_COLUMNS, "row_error", "col_error", "reach"


class Search(NamedTuple):
    """What to trace, as the arguments of `trace` say it."""

    along: int | None
    threshold: float
    min_length: int
    joins: bool
    keeps_texture: bool
    path: Image | None
    asks_the_image: bool
    """Whether pieces are joined only where the image shows a line between them."""


def find_lines(plane: Plane, search: Search) -> pd.DataFrame:
    significance = plane.field.significance(search.along)
    if search.path is None:
        lines = _whole_lines(plane, search, significance)
    else:
        curves = snapped(plane, search.path, search.along, significance, search.threshold)
        lines = _occupied(plane, sized(plane.field, curves))
        lines = sorted(lines, key=lambda line: line.slenderness)[-1:]
    if search.along is None and search.path is None and plane.energy_axis is not None:
        lines = [_at_both_ends(off_the_edge, plane, line) for line in lines]
    if search.along is None:
        lines = [_at_both_ends(unhooked, plane, line) for line in lines]
    if plane.is_aligned:
        lines = [_at_both_ends(tips.to_the_fermi_level, plane, line) for line in lines]
    if search.along is not None:
        lines = [_one_point_a_curve(line, search.along) for line in lines]
    tables = [
        _described(plane, line, search.along, significance)
        for line in lines
        if not line.curve.bridged.all()
    ]
    tables = [table for table in tables if len(table["row"]) >= search.min_length]
    tables.sort(key=lambda table: -len(table["row"]))
    for number, table in enumerate(tables):
        table["line"] = np.full(len(table["row"]), number)
    columns = {name: np.concatenate([[], *(table[name] for table in tables)]) for name in _COLUMNS}
    return pd.DataFrame(columns).astype(_TYPES)


def _whole_lines(plane: Plane, search: Search, significance: Image) -> list[Piece]:
    field = plane.field
    curves = find_crest_lines(field, search.along, significance, search.threshold)
    shortest = min(search.min_length, SHORTEST_PIECE)
    lines = _occupied(plane, sized(field, [c for c in curves if len(c.points) >= shortest]))
    if plane.is_surface and not search.keeps_texture:
        lines = without_texture(field, lines)
    if search.joins:
        by_shape = partial(find_bridges, threshold=search.threshold)
        curves = joined(
            plane, lines, borne_out if search.asks_the_image else by_shape, search.along
        )
        curves = [curve for curve in curves if len(curve.points) >= search.min_length]
        lines = _occupied(plane, sized(field, curves))
    lines = [line for line in lines if len(line.width) >= search.min_length]
    if not search.keeps_texture:
        lines = without_blobs(plane, lines)
    if plane.is_surface and search.along is None:
        lines = [_at_both_ends(tips.to_the_tip, plane, line) for line in lines]
        if search.joins:
            lines = [unzipped(plane, line) for line in lines]
    return lines


def _occupied(plane: Plane, pieces: list[Piece]) -> list[Piece]:
    if not plane.is_aligned:
        return pieces
    return [part for piece in pieces for part in tips.below_fermi_level(plane, piece)]


def _at_both_ends(finish: Callable[[Plane, Piece], Piece], plane: Plane, line: Piece) -> Piece:
    if line.curve.closed:
        return line
    return finish(plane, finish(plane, line).part(np.s_[::-1])).part(np.s_[::-1])


def _one_point_a_curve(line: Piece, along: int) -> Piece:
    """Put bridges and snapped paths on the rows or columns, as the crests already are."""
    across = line.curve.points[:, 1 - along]
    order = np.argsort(across, kind="stable")
    curves = np.arange(np.ceil(across.min() - 1e-6), across.max() + 1e-6)
    nearest = order[np.interp(curves, across[order], np.arange(len(order))).round().astype(int)]
    points = np.column_stack([curves, curves])
    points[:, along] = np.interp(curves, across[order], line.curve.points[order, along])
    return line.part(nearest)._replace(curve=Curve(points, line.curve.bridged[nearest]))


def _through_crossings(plane: Plane, line: Piece, along: int | None) -> tuple[Piece, Image]:
    """Measure a band where a stronger one hides its crest, and mark the points so measured.

    Bands add up where they cross. Fibrils need not, so their bridges stay guesses.
    """
    points, is_measured = line.curve.points.copy(), np.zeros(len(line.width), bool)
    if along is None and not plane.is_surface:
        for passage in passages(plane, line):
            if passage.evidence.is_measured:
                points[passage.run], is_measured[passage.run] = passage.points, True
    return line._replace(curve=line.curve._replace(points=points)), is_measured


def _described(
    plane: Plane, line: Piece, along: int | None, significance: Image
) -> dict[str, Image]:
    line, is_measured = _through_crossings(plane, line, along)
    field, (points, bridged, closed) = plane.field, line.curve
    sigmas = line.curve.where_seen(smoothing(field, points, tangents(points, closed)))
    sigma = max(float(np.median(sigmas)), 1)
    normals = turned(tangents(smoothed(points, sigma, closed), closed))
    if along is not None:
        line = line._replace(width=line.width / np.abs(normals[:, along]).clip(0.2))
        normals = np.tile(np.eye(2)[along], (len(points), 1))
    scatter, bias, common_bias, correlation_length = position_errors(plane, line, normals, along)
    width, height = cross_sections(plane, line.curve, normals, line.width)
    error = np.hypot(scatter, bias)
    columns = {
        "row": points[:, 0],
        "col": points[:, 1],
        "error": error,
        "significance": filled(sample(significance, points), 0),
        "closed": np.full(len(points), closed),
        "bridged": bridged & ~is_measured,
        "width": plane.in_shared_unit(width, normals),
        "height": height * field.noise.scale,
        "bias": bias,
        "common_bias": common_bias,
        "correlation_length": correlation_length,
        "smoothing": sigmas,
        "at_border": tips.touches_border(plane, line),
        "row_error": error * np.abs(normals[:, 0]),
        "col_error": error * np.abs(normals[:, 1]),
        "reach": 2 * line.width,
    }
    # A line crosses dead pixels, but has no crest on them.
    is_kept = bridged | field.surface.valid[nearest_pixels(points, significance.shape)]
    is_kept &= ((points > -0.5) & (points < np.subtract(significance.shape, 0.5))).all(axis=1)
    columns = {name: values[is_kept] for name, values in columns.items()}
    columns["end_error"] = np.zeros(is_kept.sum())
    if is_kept.any() and not closed:
        columns["end_error"][[0, -1]] = [
            tips.end_error(plane, line.part(np.s_[::n])) for n in (-1, 1)
        ]
    return columns
