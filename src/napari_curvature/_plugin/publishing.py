"""Draw layers as they look on the canvas into a figure."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .geometry import aspect_of, full_index, plane_in_view
from .layers import from_layer, source_of
from .traces import traces_on


def export_figure(path: Path, viewer: Any, result: Any, with_raw: bool) -> None:
    from matplotlib.colors import ListedColormap

    from .._figures import save_figure

    source = source_of(viewer, result)
    layers = [source, result] if with_raw and source is not None else [result]
    plane, index = plane_in_view(viewer, result)
    where = full_index(plane, index, slice(None), slice(None))
    shades = np.linspace(0, 1, 256)
    traces = traces_on(viewer, source, plane, index) if source is not None else []
    save_figure(
        path,
        *(from_layer(layer)[where] for layer in layers),
        colormaps=[ListedColormap(layer.colormap.map(shades**layer.gamma)) for layer in layers],
        contrast_limits=[tuple(layer.contrast_limits) for layer in layers],
        aspect=aspect_of(result, plane),
        traces=pd.concat(traces, keys=range(len(traces))).pipe(_renumbered) if traces else None,
    )


def _renumbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(line=table.groupby([table.index.get_level_values(0), "line"]).ngroup())
