"""Find lines, maxima or a lattice with the present settings, and add them as a layer."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from napari.layers import Image, Shapes
from napari.utils.events import Event
from psygnal import Signal

from ..._recipe.job import Job
from ..layers.lattices import lattice_layer
from ..layers.marks import comes_from, layer_with_role
from ..layers.regions import vertices_on
from ..layers.results import remove_live
from ..layers.traces import Trace, add_lines, is_trace, line_keys, trace_layer, trace_of
from .drawing import start_drawing
from .measurements import Measurements
from .request import Request
from .state import State
from .trace_search import SeriesRun, TraceOptions, find_lattice, trace_plane

if TYPE_CHECKING:
    from ..._measure.lattice import Lattice

_TOPIC = "trace"
_ROLE = "rough path"
_CONVERT_FIRST = " Convert to momentum to get k_F and v_F."


class Tracing:
    changed = Signal()

    def __init__(self, state: State, measurements: Measurements) -> None:
        self._state, self._measurements, self.status = state, measurements, measurements.status
        self.series: SeriesRun | None = None
        """While it runs."""
        self._drawing: tuple[Shapes, TraceOptions] | None = None
        state.source_changed.connect(self.stop)

    def trace(self, options: TraceOptions) -> None:
        state, request = self._state, self._state.request()
        self.stop()
        self.status.say("Tracing…")
        if options.target == "lattice":
            on_found = partial(self._on_lattice, request)
            state.compute(_TOPIC, partial(find_lattice, options), on_found, self._on_failed)
        elif options.every_plane and request.index:
            self.series = SeriesRun(options, request)
            on_traced = partial(self._on_traced, options)
            state.stack_worker.submit(_TOPIC, self.series, on_traced, self._on_failed)
            self.changed.emit()
        else:
            on_traced = partial(self._on_traced, options)
            state.compute(_TOPIC, partial(trace_plane, options), on_traced, self._on_failed)

    def draw_path(self, options: TraceOptions) -> None:
        """Let the user draw a rough path, which is snapped as soon as it is finished."""
        self._state.request()
        self.stop()
        layer = start_drawing(self._state, _ROLE, "add_polyline")
        self._drawing = layer, options
        self._state.listen(layer.events.data, self._on_drawing)
        self.status.say("Click a few times along the ridge, and twice at its end.")

    def stop(self) -> None:
        state = self._state
        state.plane_worker.discard(_TOPIC)
        state.stack_worker.discard(_TOPIC)
        self._end_series()
        if self._drawing is not None:
            state.ignore(self._drawing[0].events.data, self._on_drawing)
            self._drawing = None
        if layer_with_role(state.viewer, _ROLE) is not None:
            with state.editing_layers():
                remove_live(state.viewer, _ROLE)
        self.status.say("")

    def cancel_series(self) -> None:
        if self.series is not None:
            self.series.cancelled.set()

    def _end_series(self) -> None:
        self.cancel_series()
        self.series = None
        self.changed.emit()

    def _on_drawing(self, event: Event) -> None:
        if event.action == "added":
            self._state.later(self._snap)

    def _snap(self) -> None:
        with self.status.reporting():
            if self._drawing is not None and self._drawing[0].nshapes:
                layer, options = self._drawing
                paths = vertices_on(layer, self._state.ready()[0], self._state.settings.plane)
                self.trace(options._replace(path=paths[-1]))

    def _on_failed(self, error: BaseException) -> None:
        self._end_series()
        self.status.fail(error)

    def _on_lattice(self, request: Request, lattice: Lattice) -> None:
        source = self._state.ready()[0]
        layer = lattice_layer(source, lattice, request.settings.plane, request.index)
        self._state.viewer.add_layer(layer)
        self.status.say("Found a lattice. Check that the corners of the net lie on its tops.")

    def _on_traced(self, options: TraceOptions, trace: Trace) -> None:
        self._end_series()
        table, source, shown = trace.table, self._state.source, self._measurements.layer
        if table.empty or source is None:
            self.status.fail(_why_nothing(options))
            return
        is_snapped, as_points = options.path is not None, options.target == "maxima"
        if is_snapped and isinstance(shown, Shapes) and _belongs_in(shown, source, trace):
            shown.selected_data, shown.visible = set(add_lines(shown, table)), True
            self._state.select(shown)
        else:
            self._state.viewer.add_layer(layer := trace_layer(source, trace, as_points))
            layer.selected_data = set(range(len(layer.data) if is_snapped else 0))
        count = len(table[line_keys(table)].drop_duplicates())
        nouns = ("maximum", "maxima") if as_points else ("line", "lines")
        planes = f" in {table['plane'].nunique()} planes" if "plane" in table else ""
        self.status.say(
            f"{'Snapped' if is_snapped else 'Found'} {count} {nouns[count > 1]}{planes}, "
            f"with a median error of {table['error'].median():.2g} px."
            + _CONVERT_FIRST
            * (not as_points and _is_raw_cut(self._state.job))
        )


def _is_raw_cut(job: Job | None) -> bool:
    return job is not None and {axis.kind for axis in job.axes} == {"energy", "angle"}


def _belongs_in(layer: Shapes, source: Image, trace: Trace) -> bool:
    return is_trace(layer) and comes_from(layer, source) and trace_of(layer)[1:] == trace[1:]


def _why_nothing(options: TraceOptions) -> str:
    if options.path is not None:
        return "No ridge stands out of the noise near that path; try a lower threshold."
    hint = "" if options.keeps_texture or options.target == "maxima" else ", or keep the texture"
    return f"Nothing stands out of the noise; try more smoothing or a lower threshold{hint}."
