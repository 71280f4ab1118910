"""Layers > Measure: trace bands, contours and ridges, find atoms or a lattice, and get numbers."""

import napari
from magicgui.widgets import CheckBox, Container, FloatSpinBox, Label, ProgressBar, SpinBox
from qtpy.QtCore import QTimer

from ..model.trace_search import TraceOptions
from .controls import Choice, NumberField, source_label
from .dock import Dock
from .layout import button, column, fold, reveal, row
from .results_section import ResultsSection
from .status_box import StatusBox
from .wording import direction_names

_PROGRESS_MILLISECONDS = 100
_SMOOTHINGS = {"As suits the image": None, "As in the panel": False, "One automatic σ": True}


class Tracer(Dock):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer)
        self._tracing, self._measurements = self._workspace.tracing, self._workspace.measurements
        guarded = self._tracing.status.guarded
        self._image = source_label()
        self._target = Choice(
            tooltip="Lines in any direction suit flat parts, steep branches and closed contours "
            "alike. Along an axis you get one point a curve, as a fit would give.",
        )
        self._near = NumberField(
            "the strongest", tooltip="A rough lattice constant chooses between atoms and a moiré."
        )
        self._near_unit = Label()
        self._near_row = row(self._near, self._near_unit, label="Constant near")
        self._texture = CheckBox(
            text="Keep texture",
            tooltip="Also trace blobs, and ridges no higher than the roughness of the substrate.",
        )
        self._every_plane = CheckBox(
            text="Every plane", tooltip="Trace the whole series. A line keeps its number in it."
        )
        self._switches = row(self._texture, self._every_plane)
        self._options = fold("Smoothing and threshold", self._make_options())
        self._run = button("Trace", "Add what is found as a layer.", guarded(self._trace))
        self._draw = button(
            "Draw a path", "Draw a rough path, which snaps to its ridge.", guarded(self._draw_path)
        )
        self._actions = row(self._run, self._draw)
        self._progress = ProgressBar(max=100)
        self._cancel = button("Cancel", "Stop tracing the series.", self._tracing.stop)
        self._running = row(self._progress, self._cancel)
        self._progress_timer = QTimer(self.native)
        self._progress_timer.timeout.connect(self._show_progress)
        self._status = StatusBox(self._tracing.status, lines=3)
        self._results = results = ResultsSection(self._viewer, self._measurements)
        self._save = results.save_points
        self._add_scrolling(
            column(
                row(self._image, label="Image"),
                row(self._target, label="Find"),
                self._near_row,
                self._switches,
            ),
            self._options,
            column(self._actions, self._running),
            self._status,
            results.table,
            results.plot_row,
            results.plot,
            results.save_row,
            stretching=(results.table, results.plot),
        )
        self._target.changed.connect(self._refresh)
        self._open()

    def _make_options(self) -> Container:
        defaults = TraceOptions()
        self._smoothing = Choice(
            [(name, name) for name in _SMOOTHINGS],
            tooltip="The first takes the panel's, but one σ where Auto has smoothed a map of "
            "contours adaptively, which pulls close ones together. The panel's mask, averaging "
            "and corrections always apply.",
        )
        self._significance = FloatSpinBox(
            value=defaults.min_significance,
            min=1,
            max=1000,
            step=0.5,
            tooltip="In standard errors. Raise it against stray lines; lower it for faint ones.",
        )
        self._length = SpinBox(
            value=defaults.min_length,
            min=2,
            max=10_000,
            tooltip="Lines of fewer pixels are dropped.",
        )
        self._join = CheckBox(
            value=defaults.joins,
            text="Join pieces",
            tooltip="Across weak stretches and through crossings. Bridged points are magenta.",
        )
        self._line_options = column(row(self._length, label="Min. length"), self._join)
        return column(
            row(self._smoothing, label="Smoothing"),
            row(self._significance, label="Threshold"),
            self._line_options,
        )

    def _on_opened(self) -> None:
        self._listen(self._tracing.status.changed, self._status.refresh)
        self._listen(self._tracing.changed, self._refresh)
        self._listen(self._measurements.changed, self._results.refresh)
        self._listen(self._measurements.selection_changed, self._results.show_selection)
        self._viewer.events.theme.connect(self._results.plot.redraw)
        self._measurements.switch(True)
        self._results.refresh()

    def _on_closing(self) -> None:
        self._viewer.events.theme.disconnect(self._results.plot.redraw)
        self._tracing.stop()
        self._measurements.switch(False)

    def _refresh(self) -> None:
        source, job = self._workspace.source, self._workspace.job
        self._image.value = "None" if source is None else source.name
        names = [] if job is None else direction_names(job)
        along = [(f"Peaks along {name}", number) for number, name in enumerate(names)]
        others = [("Maxima (atoms)", "maxima"), ("Lattice", "lattice")]
        self._target.offer([("Lines, any direction", "lines"), *along, *others])
        self._near_unit.value = (job.axes[0].unit or "px") if job else ""
        is_lattice = self._target.value == "lattice"
        for control in (self._texture, self._line_options, self._draw):
            reveal(control, self._target.value not in ("maxima", "lattice"))
        reveal(self._every_plane, job and job.stack_shape and not is_lattice)
        reveal(self._near_row, is_lattice)
        self._options.setVisible(not is_lattice)
        is_running = self._tracing.series is not None
        reveal(self._running, is_running)
        reveal(self._actions, not is_running)
        self._show_progress()

    def _show_progress(self) -> None:
        if (series := self._tracing.series) is None:
            self._progress_timer.stop()
        else:
            self._progress.value = int(100 * series.share_done)
            self._progress_timer.start(_PROGRESS_MILLISECONDS)

    def _chosen(self) -> TraceOptions:
        return TraceOptions(
            target=self._target.value,
            chooses_smoothing=_SMOOTHINGS[self._smoothing.value],
            min_significance=self._significance.value,
            min_length=self._length.value,
            joins=self._join.value,
            keeps_texture=self._texture.value,
            every_plane=self._every_plane.value,
            near=self._near.number,
        )

    def _trace(self) -> None:
        self._tracing.trace(self._chosen())

    def _draw_path(self) -> None:
        self._tracing.draw_path(self._chosen())
