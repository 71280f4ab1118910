"""Traced lines and maxima as layers."""

from typing import Any, NamedTuple, TypeGuard

import numpy as np
import pandas as pd
from napari.layers import Image as ImageLayer
from napari.layers import Layer, Points, Shapes

from ..._core.axes import Axis, axes_of
from ..._core.planes import Image
from .conversion import outline_of
from .geometry import AxisPair, full_index, placement_of, shape_of, stack_axes
from .marks import SOURCE_KEY

TRACE_KEY = "curvature_trace"
_AXES_KEY = "curvature_trace_axes"
_LINE_WIDTH = 1 / 350
"""Of the image's longer side on the canvas."""

TraceLayer = Points | Shapes


class Trace(NamedTuple):
    table: pd.DataFrame
    """As it was traced. The user's edits are in the layer's data."""
    plane: AxisPair
    index_in_stack: tuple[int, ...] | None
    """None for all the planes of a stack, which the table's column `plane` counts."""


def is_trace(layer: Layer | None) -> TypeGuard[TraceLayer]:
    return isinstance(layer, TraceLayer) and TRACE_KEY in layer.metadata


def trace_of(layer: TraceLayer) -> Trace:
    return layer.metadata[TRACE_KEY]


def axes_under(layer: TraceLayer) -> tuple[Axis, ...]:
    """Return all the axes of the image that was traced, which may be gone by now."""
    return layer.metadata[_AXES_KEY]


def stack_shape(trace: Trace, axes: tuple[Axis, ...]) -> tuple[int, ...]:
    return tuple(axes[number].size for number in stack_axes(trace.plane, len(axes)))


def line_keys(table: pd.DataFrame) -> list[str]:
    """Return the columns that tell one line from another."""
    return [name for name in ("plane", "line") if name in table]


def vertices_of(trace: Trace, axes: tuple[Axis, ...]) -> Image:
    """Return the table's points in the data coordinates of the layer."""
    table, index = trace.table, trace.index_in_stack
    in_stack: Any = index
    if index is None:
        in_stack = np.unravel_index(table["plane"].to_numpy(int), stack_shape(trace, axes))
    columns = full_index(trace.plane, in_stack, table["row"], table["col"])
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def longer_side(layer: Layer, axes: tuple[Axis, ...], plane: AxisPair) -> float:
    """Return that of the traced image on the canvas."""
    return max(abs(layer.extent.step[number]) * axes[number].size for number in plane)


def trace_layer(source: ImageLayer, trace: Trace, as_points: bool) -> TraceLayer:
    """Make the layer. Its `line` feature ties each shape or point to its rows of the table."""
    axes = axes_of(outline_of(source))
    common = placement_of(source) | {
        "name": f"{'Maxima' if as_points else 'Traces'} · {source.name}",
        "metadata": {SOURCE_KEY: str(source.unique_id), TRACE_KEY: trace, _AXES_KEY: axes},
    }
    if as_points:
        size = max(shape_of(source)[axis] for axis in trace.plane) / 100
        style = {"size": size, "face_color": "cyan", "border_width": 0}
        features = trace.table.reset_index(drop=True)
        return Points(vertices_of(trace, axes), features=features, **style, **common)
    paths, features, style = _shapes(source, trace, axes)
    layer = Shapes(paths, features=features, opacity=1, **style, **common)
    layer.current_edge_color, layer.current_edge_width = "cyan", layer.edge_width[0]
    return layer


def add_lines(layer: Shapes, table: pd.DataFrame) -> range:
    """Add lines of the same planes under new numbers, and return the indices of their shapes."""
    trace = trace_of(layer)
    added = trace._replace(table=table.assign(line=table["line"] + trace.table["line"].max() + 1))
    whole = pd.concat([trace.table, added.table], ignore_index=True)
    whole.attrs = trace.table.attrs
    layer.metadata[TRACE_KEY] = trace._replace(table=whole)
    paths, features, style = _shapes(layer, added, axes_under(layer))
    layer.selected_data = set()
    layer.add(paths, **style)
    all_features = layer.features.copy()
    all_features.loc[all_features.index[-len(paths) :], list(features)] = features.to_numpy()
    layer.features = all_features
    return range(layer.nshapes - len(paths), layer.nshapes)


def _shapes(
    placed: Layer, trace: Trace, axes: tuple[Axis, ...]
) -> tuple[list[Image], pd.DataFrame, dict[str, Any]]:
    table, points, keys = trace.table, vertices_of(trace, axes), line_keys(trace.table)
    lines = list(table.groupby(keys).indices.values())
    is_closed = table["closed"].to_numpy(bool)
    paths = [
        points[np.append(rows, rows[0]) if is_closed[rows[0]] or len(rows) == 1 else rows]
        for rows in lines
    ]
    step = np.abs(placed.extent.step)[list(trace.plane)]
    wanted = _LINE_WIDTH * longer_side(placed, axes, trace.plane)
    widths = [wanted / _widening(path[:, list(trace.plane)], step) for path in paths]
    features = table[keys].iloc[[rows[0] for rows in lines]].reset_index(drop=True)
    return paths, features, {"shape_type": "path", "edge_color": "cyan", "edge_width": widths}


def _widening(path: Image, step: Image) -> float:
    """Return the mean width on the canvas of an edge that is one pixel wide.

    napari lays an edge out in data pixels, so on oblong ones its width depends on its direction.
    """
    moves = np.diff(path, axis=0)
    in_pixels, on_canvas = np.hypot(*moves.T).sum(), np.hypot(*(moves * step).T).sum()
    return float(step.prod() * in_pixels / on_canvas if on_canvas else step.max())
