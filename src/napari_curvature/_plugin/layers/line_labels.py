"""The numbers of traced lines and their bridged points, as a layer under the lines."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from napari.layers import Points, Shapes

from ..._core.appearance import BRIDGED_COLOR, SELECTED_COLOR
from .geometry import placement_of
from .marks import ROLE_KEY, SOURCE_KEY
from .traces import axes_under, longer_side, trace_of, vertices_of

ROLE = "line labels"
_TEXT_COLOR = "#00c832"
"""It reads on black and on white."""
_DOT = 1 / 110
"""Of the image's longer side."""
_MOST_NUMBERS = 100
"""In a plane. More would hide the picture, so only the first and the selected lines get one."""


def empty_labels(lines: Shapes) -> Points:
    metadata = {ROLE_KEY: ROLE, SOURCE_KEY: lines.metadata[SOURCE_KEY]}
    layer = Points(ndim=lines.ndim, name="Line numbers", metadata=metadata, **placement_of(lines))
    layer.editable = False
    return layer


def show_labels(
    labels: Points, lines: Shapes, table: pd.DataFrame, selected: Collection[int]
) -> None:
    """`table` is indexed by shape, as `table_of` gives it."""
    trace, axes = trace_of(lines), axes_under(lines)
    shapes = table.groupby(level=0)
    # A third of the way along, as the middle of a band is where it meets its neighbours.
    is_numbered = shapes.cumcount() == shapes["line"].transform("size") // 3
    rank = is_numbered.groupby(table["plane"].to_numpy()).cumsum() if "plane" in table else None
    is_selected = table.index.isin(selected)
    is_numbered &= ((is_numbered.cumsum() if rank is None else rank) <= _MOST_NUMBERS) | is_selected
    is_bridged = (
        table["bridged"].to_numpy(bool) if "bridged" in table else np.zeros(len(table), bool)
    )
    shown = is_numbered.to_numpy() | is_bridged | is_selected
    numbers = np.where(is_numbered, table["line"].astype(str), "")[shown]
    # napari draws a point by the scale of the last axis.
    dot = _DOT * longer_side(lines, axes, trace.plane) / abs(lines.extent.step[-1])

    labels.text = None
    labels.data = vertices_of(trace._replace(table=table[shown]), axes)
    labels.features = {"number": numbers, "bridged": is_bridged[shown]}
    if shown.any():
        labels.size, labels.border_width = dot * np.where(is_bridged, 1.3, 1)[shown], 0
        colors = np.select([is_bridged, is_selected], [BRIDGED_COLOR, SELECTED_COLOR], "cyan")
        labels.face_color = colors[shown].tolist()
        style = {"size": 11, "color": _TEXT_COLOR, "anchor": "upper_left"}
        labels.text = {"string": " {number}", **style}
