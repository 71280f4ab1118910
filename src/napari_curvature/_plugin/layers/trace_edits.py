"""The table of a trace layer as it is now, after whatever the user did to it.

napari keeps nothing for each vertex of a shape, and copies features to new shapes. So vertices are
recognised by where they are: one that still lies on a traced point is that point.
"""

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image as ImageLayer
from napari.layers import Shapes
from scipy.spatial import KDTree

from ..._analysis.tracing.curves import tangents, turned
from ..._analysis.tracing.table import column_of, with_coordinates
from ..._core.planes import Image
from .geometry import AxisPair, stack_axes
from .marks import comes_from
from .traces import TraceLayer, axes_under, is_trace, stack_shape, trace_of, vertices_of

_SAME = 2e-3
"""In pixels. napari holds vertices in single precision."""
_HAND_ERROR = 1.0
"""In pixels."""


def table_of(layer: TraceLayer) -> pd.DataFrame:
    """Return a row for each vertex, indexed by the number of its shape or point in the layer.

    A vertex that was moved or added is `edited`. It has an error of one pixel, and no height,
    width or significance, since nothing was measured there.
    """
    trace, axes = trace_of(layer), axes_under(layer)
    outlines, is_closed = _outlines(layer)
    if not outlines:
        return trace.table.iloc[:0].assign(edited=False)
    vertices, traced = np.concatenate(outlines), vertices_of(trace, axes)
    shape = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    others = stack_axes(trace.plane, len(axes))
    sizes = stack_shape(trace, axes)
    in_stack = vertices[:, others].round().clip(0, np.subtract(sizes, 1)).astype(int)
    plane = np.ravel_multi_index(tuple(in_stack.T), sizes) if others else np.zeros_like(shape)

    old_line = trace.table["line"].to_numpy()
    origin, distance, row = _matched(layer, vertices, shape, traced, old_line)
    is_edited = distance >= _SAME
    numbers = _numbered(origin, plane[np.searchsorted(shape, range(len(outlines)))], old_line.max())

    table = trace.table.iloc[row].set_axis(shape)
    table = table.assign(line=numbers[shape], closed=is_closed[shape], edited=is_edited)
    if is_edited.any():
        for number, index in zip(others, in_stack.T, strict=True):
            if column_of(axes[number]) in table:
                table[column_of(axes[number])] = axes[number].values[index]
        if "plane" in table:
            table["plane"] = plane
        table = _placed_by_hand(layer, table, outlines, is_closed)
    return table


def _outlines(layer: TraceLayer) -> tuple[list[Image], Image]:
    """Return the vertices of each shape, less a repeat of the first, and whether it is closed."""
    if not isinstance(layer, Shapes):
        return list(layer.data[:, None]), np.zeros(len(layer.data), bool)
    outlines, is_closed = [], []
    for corners, kind in zip(layer.data, layer.shape_type, strict=True):
        if kind == "ellipse":  # Its corners are those of the box around it.
            angle = np.linspace(0, 2 * np.pi, 100, endpoint=False)
            halves = np.diff(corners[:3], axis=0) / 2
            corners = corners.mean(axis=0) + np.c_[np.cos(angle), np.sin(angle)] @ halves
        repeats = np.abs(corners[0] - corners[-1]).max() < _SAME
        outlines.append(np.asarray(corners[:-1] if repeats else corners, float))
        is_closed.append(kind not in ("path", "line") or (repeats and len(corners) > 3))
    return outlines, np.array(is_closed, bool)


def _matched(
    layer: TraceLayer, vertices: Image, shape: Image, traced: Image, lines: Image
) -> tuple[Image, Image, Image]:
    """Return the line that each shape comes from, and each vertex's nearest point on that line.

    The feature `line` is believed unless the shape's vertices lie on another line instead.
    """
    origin, features = np.full(shape[-1] + 1, -1), layer.features
    if "line" in features and len(features) == len(origin):
        origin = features["line"].fillna(-1).to_numpy(int, copy=True)
    apart = 2 * np.ptp(np.vstack([vertices, traced])) + 1
    by_line = KDTree(np.c_[traced, apart * lines])
    is_confirmed = by_line.query(np.c_[vertices, apart * origin[shape]])[0] < _SAME
    distance, row = KDTree(traced).query(vertices)
    can_vote = (distance < _SAME) & ~np.isin(shape, shape[is_confirmed])
    pairs, votes = np.unique(np.c_[shape, lines[row]][can_vote], axis=0, return_counts=True)
    for number, line in pairs[np.argsort(votes)]:
        origin[number] = line
    distance, row = by_line.query(np.c_[vertices, apart * origin[shape]])
    return origin, distance, row


def _numbered(origin: Image, plane: Image, last: int) -> Image:
    """Give new numbers to copies, and to shapes that were drawn by hand."""
    is_new = pd.DataFrame({"line": origin, "plane": plane}).duplicated().to_numpy() | (origin < 0)
    return np.where(is_new, last + is_new.cumsum(), origin)


def _placed_by_hand(
    layer: TraceLayer, table: pd.DataFrame, outlines: list[Image], is_closed: Image
) -> pd.DataFrame:
    plane, by_hand = list(trace_of(layer).plane), table["edited"].to_numpy()
    y, x = (axes_under(layer)[number] for number in plane)
    pixels = np.concatenate(outlines)[by_hand][:, plane]
    across = np.ones_like(pixels)
    if isinstance(layer, Shapes):
        along = [
            tangents(o[:, plane], closed) for o, closed in zip(outlines, is_closed, strict=True)
        ]
        across = np.abs(turned(np.concatenate(along)[by_hand]))
    changes = {"row": pixels[:, 0], "col": pixels[:, 1], "bridged": False, "at_border": False}
    changes |= dict.fromkeys(("error", "bias"), _HAND_ERROR)
    changes |= dict.fromkeys(("smoothing", "end_error"), 0.0)
    changes |= dict.fromkeys(("significance", "width", "height", "height_error"), np.nan)
    for axis, share in zip((y, x), across.T, strict=True):
        changes[f"{column_of(axis)}_error"] = _HAND_ERROR * share * abs(axis.step)
    for name in changes.keys() & set(table):
        table[name] = table[name].astype(bool if changes[name] is False else float)
        table.loc[by_hand, name] = changes[name]
    return with_coordinates(table, (y, x))


def traces_on(
    viewer: ViewerModel, source: ImageLayer, plane: AxisPair, index: tuple[int, ...]
) -> list[pd.DataFrame]:
    """Return the visible traces of this plane of an image."""
    tables = []
    for layer in viewer.layers:
        if is_trace(layer) and layer.visible and comes_from(layer, source):
            trace = trace_of(layer)
            if trace.plane == plane and trace.index_in_stack in (None, index):
                table = table_of(layer).reset_index(drop=True)
                if trace.index_in_stack is None:
                    number = np.ravel_multi_index(index, stack_shape(trace, axes_under(layer)))
                    table = table[table["plane"] == number]
                tables.append(table)
    return tables
