"""Draw the oriented curvature of one plane."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._core.jit import cached_rows
from ..._core.lazy import lazy
from ..._core.planes import Image
from ..scale.scale_space import THRESHOLD
from ..tracing.crossings import approaches, borne_out, passages
from ..tracing.joining import joined
from ..tracing.pieces import SHORTEST_PIECE, find_crest_lines, sized
from ..tracing.plane import Plane
from ..tracing.sampling import sample
from .field import OrientedField

_THINNEST = 11.0
"""In pixels, added to a ridge's width, so that the pixels can place the line that is drawn."""
_FADING = 2.5, 9.0
"""Between these significances a line comes to its full brightness."""


class _Stroke(NamedTuple):
    """The pixels of a line within a crossing."""

    pixels: tuple[Image, Image]
    sections: Image
    significance: float


class Picture:
    def __init__(self, plane: Plane, field: OrientedField) -> None:
        self._plane, self._field = plane, field

    @lazy
    def _strokes(self) -> list[_Stroke]:
        """On the flank of a stronger line, that line decides the direction. So the weaker one is
        measured there by itself, between the places where it was last seen."""
        field, plane = self._field, self._plane
        curves = find_crest_lines(field, None, field.significance(None), THRESHOLD)
        pieces = sized(field, [curve for curve in curves if len(curve.points) >= SHORTEST_PIECE])
        lines = sized(field, joined(plane, pieces, borne_out, None))
        bridged = [
            self._stroke(passage.points, *(line.curve.points[side] for side in passage.sides))
            for line in lines
            for passage in passages(plane, line)
            if passage.evidence.is_there
        ]
        loose = [self._stroke(points, side, side) for points, side in approaches(plane, lines)]
        return bridged + loose

    def _stroke(self, points: Image, *sides: Image) -> _Stroke:
        """`sides` are the crest's points before and after, between whose sizes it is drawn."""
        field = self._field
        width, height, significance = (
            [np.median(np.nan_to_num(sample(values, side))) for side in sides]
            for values in (*field.sections[1:], field.significance(None))
        )
        reach = np.mean(width) / 2 + 1
        low = np.maximum(points.min(axis=0) - reach, 0).astype(int)
        high = np.minimum(points.max(axis=0) + reach + 1, self._plane.image.shape).astype(int)
        box = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1)
        fine = np.linspace(0, len(points) - 1, 4 * len(points))
        course = np.column_stack([np.interp(fine, range(len(points)), at) for at in points.T])
        distance, nearest = KDTree(course).query(box.T, distance_upper_bound=reach)
        is_near = np.isfinite(distance)
        share = nearest[is_near] / len(course)
        width, height = (start + share * (end - start) for start, end in (width, height))
        sections = np.array([(3 * distance[is_near] / width.clip(1)).clip(0, 1), width, height])
        rows, columns = box[:, is_near]
        return _Stroke((rows, columns), sections, float(np.min(significance)))

    def significance(self) -> Image:
        significance = self._field.significance(None).copy()
        for stroke in self._strokes:
            significance[stroke.pixels] = np.maximum(
                significance[stroke.pixels], stroke.significance
            )
        return significance

    def curvature(self, a0: float, gate: float) -> Image:
        field, strokes = self._field, self._strokes
        out = np.empty_like(field.sections[0])
        for rows in cached_rows(0, *out.shape):
            out[rows] = _curvature(
                field.sections[:, rows], field.significance(None)[rows], a0, gate
            )
        for pixels, sections, significance in strokes:
            out[pixels] = np.maximum(out[pixels], _curvature(sections, significance, a0, gate))
        return out


def _curvature(sections: Image, significance: Image | float, a0: float, gate: float) -> Image:
    """The paper's 1D formula, with the C0 of each ridge's own slope. The cube root of the height
    takes the place of the second derivative, so that a faint ridge shows beside a bright one."""
    slope, width, height = sections
    c0 = a0 * (1 + (_THINNEST / np.maximum(width, 1)) ** 2)
    fade = np.interp(significance, _FADING, (0.2, 1)) * (
        np.asarray(significance) >= (gate or -np.inf)
    )
    return fade * np.cbrt(height) / (1 + slope**2 / c0) ** 1.5
