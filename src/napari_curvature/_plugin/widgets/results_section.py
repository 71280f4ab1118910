"""The tracer's table of numbers, the plot of the selected line, and saving."""

from functools import partial
from typing import Literal

from magicgui.widgets import Label
from matplotlib.figure import Figure
from napari import Viewer

from ..._figures.line_plot import draw_graph
from ..model.measurements import Measurements, Scope
from .controls import Choice, NumberField
from .dialogs import ask_where_to_save
from .layout import button, reveal, row
from .plot import Plot
from .table import Table

_SCOPES: list[tuple[str, Scope]] = [
    ("All", "all"),
    ("Selection", "selection"),
    ("Selection, all planes", "numbers"),
]


class ResultsSection:
    def __init__(self, viewer: Viewer, measurements: Measurements) -> None:
        self._measurements, guarded = measurements, measurements.status.guarded
        self.table = Table()
        self.table.setToolTip(
            "The visible crest, with one standard error. Masses are in electron masses, and a "
            "star marks a line that you edited."
        )
        self.plot = Plot(viewer, self._draw)
        self.kind = Choice(tooltip="What to plot for the selected line.")
        why = "How far below E_F the straight line for k_F and v_F is fitted. Empty is automatic."
        self.window = NumberField("auto", tooltip=why)
        self.window.native.setFixedWidth(56)
        self._window_row = row(Label(value="Window"), self.window, Label(value="meV"))
        self._window_row.native.setFixedWidth(160)
        self.plot_row = row(self.kind, self._window_row)
        self.scope = Choice(_SCOPES[:2], tooltip="Which lines are saved.")
        self.save_points = button(
            "Save points…",
            "As CSV, in physical units with errors, and with your edits.",
            guarded(partial(self._ask_and_save, "points")),
        )
        self.save_summary = button(
            "Save summary…",
            "As CSV, with a row of numbers for each line.",
            guarded(partial(self._ask_and_save, "summary")),
        )
        self.save_row = row(self.scope, self.save_points, self.save_summary)
        self.table.events.picked.connect(self._on_picked)
        self.kind.changed.connect(self.plot.redraw_soon)
        self.window.entered.connect(self._on_window)

    def refresh(self) -> None:
        measurements = self._measurements
        summary, window = measurements.summary, measurements.window
        self.table.show_listing(measurements.listing)
        self.kind.offer(measurements.plots)
        self.scope.offer(_SCOPES if measurements.series else _SCOPES[:2])
        self.window.show_number(window and 1000 * window)
        self.plot.setVisible(measurements.has_lines)
        reveal(self.plot_row, measurements.has_lines)
        reveal(self._window_row, "window" in summary)

    def show_selection(self) -> None:
        summary, selected = self._measurements.summary, self._measurements.selected
        self.table.show_selection(summary.index.get_indexer(selected).tolist())
        used = (summary.loc[selected] if selected else summary).get("window")
        is_known = used is not None and used.nunique() == 1
        self.window.native.setPlaceholderText(f"{1000 * used.max():.3g}" if is_known else "auto")
        self.plot.redraw_soon()

    def _on_picked(self, rows: list[int]) -> None:
        self._measurements.select(self._measurements.summary.index[rows].tolist())

    def _on_window(self, millivolts: float | None) -> None:
        with self._measurements.status.reporting():
            self._measurements.set_window(None if millivolts is None else millivolts / 1000)
        self.refresh()

    def _draw(self, figure: Figure, foreground: str) -> None:
        with self._measurements.status.reporting():
            draw_graph(figure, self._measurements.graph(self.kind.value), foreground)

    def _ask_and_save(self, kind: Literal["points", "summary"]) -> None:
        measurements = self._measurements
        table, name = measurements.table(kind, self.scope.value), measurements.layer_to_save.name
        name += " summary" * (kind == "summary")
        if path := ask_where_to_save(self.table, f"Save {kind}", name, {".csv": "CSV"}):
            measurements.save(path, table)
