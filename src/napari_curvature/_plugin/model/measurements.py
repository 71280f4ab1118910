"""The numbers of the trace or lattice in view, which follow the user's edits and selection."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from napari.layers import Points, Shapes
from psygnal import Signal

from ..._analysis.tracing.table import column_of
from ..._core import checks
from ..._core.axes import Axis
from ..._io import write_table
from ..layers.geometry import move_sliders, stack_axes
from ..layers.lattices import LATTICE_KEY, is_lattice
from ..layers.marks import active_layer, comes_from
from ..layers.orientation import upright
from ..layers.trace_edits import table_of
from ..layers.traces import TraceLayer, axes_under, is_trace, trace_of
from . import summaries
from .line_overlay import LineOverlay
from .state import State
from .status import Status
from .summaries import Listing

if TYPE_CHECKING:
    from ..._figures.line_plot import Graph

Scope = Literal["all", "selection", "numbers"]
"""The last means the selected lines in every plane of a series."""

_TOPIC = "measure"


class Measurements:
    changed = Signal()
    selection_changed = Signal()

    def __init__(self, state: State) -> None:
        self._state, self.status = state, Status()
        self._is_on = False
        self._overlay = LineOverlay(state, self.select)
        self._layer: TraceLayer | None = None
        self._points = pd.DataFrame()
        self.summary = pd.DataFrame()
        """A row for each shape or point of the layer, and indexed by it."""
        self.listing = Listing([], [])
        """The same rows in words."""
        self.window: float | None = None
        """Below E_F, in eV. None leaves it to `measure_lines`."""
        state.changed.connect(self._follow)

    def switch(self, is_on: bool) -> None:
        self._is_on = is_on
        self._follow()

    # Which layer

    @property
    def layer(self) -> TraceLayer | None:
        """The selected trace or lattice, or else the last one shown or the newest of the image."""
        viewer, source = self._state.viewer, self._state.source
        ours = [layer for layer in viewer.layers if is_trace(layer) or is_lattice(layer)]
        own = [layer for layer in ours if source is None or comes_from(layer, source)]
        active = [layer for layer in ours if layer is active_layer(viewer)]
        shown = [layer for layer in own if layer is self._layer]
        return next(iter(active + shown + own[::-1]), None)

    @property
    def has_lines(self) -> bool:
        return is_trace(self._layer) and isinstance(self._layer, Shapes)

    @property
    def series(self) -> Axis | None:
        """The longest axis across the planes, if they were all traced."""
        layer = self._layer
        if layer is None or not is_trace(layer) or trace_of(layer).index_in_stack is not None:
            return None
        return max(self._stack_axes(layer), key=lambda axis: axis.size)

    def _stack_axes(self, layer: TraceLayer) -> list[Axis]:
        return [axes_under(layer)[n] for n in stack_axes(trace_of(layer).plane, layer.ndim)]

    def _follow(self) -> None:
        before, layer = self._layer, self.layer if self._is_on else None
        if layer is before:
            return
        if before is not None:
            self._state.ignore(before.events.data, self._on_edited)
            before.selected_data.events.items_changed.disconnect(self._on_selected)
        if layer is not None:
            self._state.listen(layer.events.data, self._on_edited)
            layer.selected_data.events.items_changed.connect(self._on_selected)
        self._layer = layer
        self._show(pd.DataFrame(), pd.DataFrame())
        self._on_edited()

    # The numbers

    def set_window(self, window: float | None) -> None:
        self.window = None if window is None else checks.positive(window, "The window")
        self._on_edited()

    def _on_edited(self) -> None:
        self._state.plane_worker.discard(_TOPIC)
        self._state.later(self._measure)

    def _measure(self) -> None:
        if (layer := self._layer) is not None:
            with self.status.reporting():
                points = _points_of(layer)
                work = _summarizer(layer, points, self.window)
                self._state.plane_worker.submit(
                    _TOPIC, work, partial(self._show, points), self._on_failed
                )

    def _on_failed(self, error: BaseException) -> None:
        self._show(pd.DataFrame(), pd.DataFrame())
        self.status.fail(error)

    def _show(self, points: pd.DataFrame, summary: pd.DataFrame) -> None:
        self._points, self.summary = points, summary
        self.listing = (
            Listing([], []) if summary.empty else summaries.listing(summary, self._listed())
        )
        self.changed.emit()
        self._announce_selection()

    def _listed(self) -> list[str]:
        layer = self._layer
        if layer is None or not is_trace(layer):
            return ["a", "b", "angle"]
        names = ["line", *map(column_of, self._stack_axes(layer) if self.series else ())]
        if self.has_lines:
            return names + summaries.quantities(self.summary) + summaries.caveats(self.summary)
        return names + [column_of(axes_under(layer)[n]) for n in trace_of(layer).plane] + ["height"]

    # The selection

    @property
    def selected(self) -> list[int]:
        """The numbers of the selected shapes or points."""
        chosen = set() if self._layer is None else set(self._layer.selected_data)
        return [shape for shape in self.summary.index if shape in chosen]

    def select(self, shapes: Collection[int]) -> None:
        """Select them on the canvas, and go to the plane of the first unless one is in view."""
        layer, state = self._layer, self._state
        if layer is None or not is_trace(layer):
            return
        if shapes:
            state.select(layer)
        layer.selected_data = set(shapes)
        if shapes and (others := stack_axes(trace_of(layer).plane, layer.ndim)):
            data = layer.data
            planes = np.array([np.atleast_2d(data[shape])[0, others] for shape in shapes])
            here = np.array(layer.world_to_data(state.viewer.dims.point))[others]
            if not (np.abs(planes - here) < 0.5).all(axis=1).any():
                move_sliders(state.viewer, layer, dict(zip(others, planes[0], strict=True)))

    def _on_selected(self) -> None:
        self._state.later(self._announce_selection)

    def _announce_selection(self) -> None:
        lines = self._layer if self.has_lines and not self._points.empty else None
        self._overlay.show(
            lines if isinstance(lines, Shapes) else None, self._points, self.selected
        )
        self.selection_changed.emit()

    # Plots

    @property
    def plots(self) -> list[tuple[str, str]]:
        return summaries.plots_for(self.summary, self.series) if self.has_lines else []

    def graph(self, key: str) -> Graph | None:
        """Return one of the `plots`, for the first selected line."""
        layer, series = self._layer, self.series
        if layer is None or not self.selected or key not in dict(self.plots).values():
            return None
        shape = self.selected[0]
        points, row = self._points.loc[[shape]], self.summary.loc[shape]
        if key.endswith(" along"):
            unit = self.summary.attrs["units"]["length"]
            graph = summaries.profile_graph(points, key.split()[0], row["length"], unit)
        elif series is not None and key in self.summary:
            graph = summaries.series_graph(self.summary, row["line"], key, series)
        else:
            axes, window = axes_under(layer), row.get("window", np.nan)
            window = window if np.isfinite(window) else self.window
            vertical, horizontal = (axes[n] for n in upright(axes, trace_of(layer).plane))
            graph = summaries.line_graph(points, vertical, horizontal, window)
            if key == "crossing" and np.isfinite(row["k_F"]):  # Its fit is the first.
                graph = graph._replace(focus=next(iter(graph.curves)))
        return graph._replace(title=f"Line {row['line']}")

    # Saving

    @property
    def layer_to_save(self) -> TraceLayer:
        self._state.catch_up()
        if (layer := self.layer) is None:
            raise ValueError("There is no trace of this image yet.")
        return layer

    def table(self, kind: Literal["points", "summary"], scope: Scope = "all") -> pd.DataFrame:
        """Read the layer afresh, so that no edit is missed."""
        layer = self.layer_to_save
        table = points = _points_of(layer)
        if points.empty:
            raise ValueError(f"{layer.name!r} is empty.")
        if kind == "summary":  # Of all lines, because a series shares its window.
            table = _summarizer(layer, points, self.window)()
        if scope != "all" and is_trace(layer):
            is_chosen = table.index.isin(list(layer.selected_data))
            if not is_chosen.any():
                raise ValueError("Nothing is selected. Click a line, or save all.")
            if scope == "numbers":
                is_chosen = table["line"].isin(table["line"][is_chosen]).to_numpy()
            table = table[is_chosen]
        return table

    def save(self, path: Path, table: pd.DataFrame) -> None:
        write_table(path, table)
        is_edited = "edited" in table and table["edited"].any()
        note = " The column “edited” marks what you changed by hand." * int(is_edited)
        self.status.say(f"Saved {len(table)} row{'s' * (len(table) > 1)} as {path.name}.{note}")


def _points_of(layer: TraceLayer) -> pd.DataFrame:
    return table_of(layer) if is_trace(layer) else layer.metadata[LATTICE_KEY].to_frame()


def _summarizer(
    layer: TraceLayer, points: pd.DataFrame, window: float | None
) -> partial[pd.DataFrame]:
    """Return work that does not touch the layer. Maxima and a lattice are their own summary."""
    if isinstance(layer, Points) or not is_trace(layer) or points.empty:
        return partial(pd.DataFrame.copy, points)
    return partial(summaries.summarized, points, trace_of(layer).table, window)
