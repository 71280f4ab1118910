"""Traced lines and maxima as layers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.layers import Points, Shapes

from .geometry import full_index, placement_of
from .layers import SOURCE_KEY

TRACE_KEY = "curvature_trace"


class Trace(NamedTuple):
    table: pd.DataFrame
    plane: tuple[int, int]
    index_in_stack: tuple[int, ...]


def trace_layer(source: Any, trace: Trace, as_points: bool) -> Points | Shapes:
    """Make the layer. Its `line` feature ties each shape or point to its rows of the table."""
    table = trace.table
    columns = full_index(trace.plane, trace.index_in_stack, table["row"], table["col"])
    points = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
    pixels = max(source.level_shapes[0][axis % source.ndim] for axis in trace.plane)
    common = placement_of(source) | {
        "name": f"{'Maxima' if as_points else 'Traces'} · {source.name}",
        "metadata": {SOURCE_KEY: str(source.unique_id), TRACE_KEY: trace},
    }
    if as_points:
        style = {"size": pixels / 100, "face_color": "cyan", "border_width": 0}
        return Points(points, features=table.reset_index(drop=True), **style, **common)
    lines = table.groupby("line").indices
    paths = [
        points[np.append(rows, rows[0]) if table["closed"].iloc[rows[0]] else rows]
        for rows in lines.values()
    ]
    style = {"shape_type": "path", "edge_color": "cyan", "edge_width": pixels / 400, "opacity": 1}
    return Shapes(paths, features={"line": list(lines)}, **style, **common)


def table_of(layer: Any) -> pd.DataFrame:
    """Return the traced points, less the lines that the user has deleted from the layer."""
    table = layer.metadata[TRACE_KEY].table
    return table[table["line"].isin(layer.features["line"])]


def traces_on(
    viewer: Any, source: Any, plane: tuple[int, int], index: tuple[int, ...]
) -> list[pd.DataFrame]:
    """Return the visible traces of this plane of an image."""
    return [
        table_of(layer)
        for layer in viewer.layers
        if layer.visible
        and TRACE_KEY in layer.metadata
        and layer.metadata[SOURCE_KEY] == str(source.unique_id)
        and layer.metadata[TRACE_KEY][1:] == (plane, index)
    ]
