"""Live cuts through a point, to check that a band sits on the real maximum."""

from functools import partial
from typing import Any

import napari
import numpy as np
from magicgui.widgets import CheckBox
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.layers import Points
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QSizePolicy

from ..._figures.profile_plot import draw_profiles
from ..._recipe.profiles import Profiles, compute_profiles
from ..geometry import full_index, lies_on, placement_of, plane_in_view
from ..layers import ROLE_KEY, SOURCE_KEY, layer_with_role
from ..results import remove_live
from .controls import button, row
from .following import FollowingDock

_PROBE = "profile point"
_REDRAW_MILLISECONDS = 30


class ProfileDock(FollowingDock):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer)
        self.profiles: Profiles | None = None
        self._pixel: tuple[int, int] | None = None
        self._asked: Any = None
        self.canvas = FigureCanvasQTAgg(Figure())
        self.canvas.setMinimumSize(320, 170)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.family = CheckBox(
            text="Family of a0", tooltip="Add the curvature for a0 ten times larger and smaller."
        )
        self.pick = button(
            "Move point", "Select the point's layer, so that you can drag it.", self._select_probe
        )
        self.save = button("Save CSV…", "Save both sets of curves.", self._save)
        controls = row(self.status, self.family, self.pick, self.save)
        controls.native.layout().setStretch(0, 1)
        self.native.layout().setSpacing(2)
        self.native.layout().addWidget(self.canvas, 1)
        self.native.layout().addWidget(controls.native)
        # Drawing is slower than a drag, so moves are gathered.
        self._redraw = QTimer(self.native)
        self._redraw.setSingleShot(True)
        self._redraw.setInterval(_REDRAW_MILLISECONDS)
        self._redraw.timeout.connect(self.draw)
        self.canvas.mpl_connect("resize_event", lambda _: self._redraw.start())
        self.family.changed.connect(self._update)
        self.open()

    def open(self) -> None:
        super().open()
        self.listen(self.viewer.events.theme, self.draw)
        self.listen(self.viewer.layers.events.inserted, self._follow_preview)
        self._follow_preview()

    def place(self, window: QMainWindow, dock: QDockWidget) -> None:
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        window.resizeDocks([dock], [230], Qt.Orientation.Vertical)

    def on_closed(self) -> None:
        remove_live(self.viewer, _PROBE)

    def _follow_preview(self) -> None:
        if (preview := self.preview_layer()) is not None:
            self.listen(preview.events.data, self._update)
        self.later(self._update)

    def on_source_changed(self) -> None:
        self.profiles = self._asked = None
        probe = layer_with_role(self.viewer, _PROBE)
        is_ours = self.source is not None and probe is not None
        if not (is_ours and probe.metadata[SOURCE_KEY] == str(self.source.unique_id)):
            self._pixel = None
            with self.editing_layers():
                remove_live(self.viewer, _PROBE)
        self.draw()
        self._update()

    def on_view_moved(self) -> None:
        self._update()

    def _update(self) -> None:
        with self.reporting():
            asked = *self.request(), self.family.value
            if asked != self._asked:
                self._asked = asked
                self.runner.submit(partial(compute_profiles, *asked), self._on_computed)

    def on_failed(self, text: str) -> None:
        self.profiles = None
        self.draw()
        self.fail(text)

    def _on_computed(self, profiles: Profiles) -> None:
        is_first = self._pixel is None
        if self._pixel is None or (self.profiles and self.profiles.job.plane != profiles.job.plane):
            self._pixel = profiles.strongest_pixel()
        self.profiles = profiles
        if is_first:
            self._select_probe()
        elif layer_with_role(self.viewer, _PROBE) is not None:
            self._place_probe()
        self.say("Drag the point on the image.")
        self._redraw.start()

    def _place_probe(self) -> Any:
        assert self._pixel is not None
        plane, index = plane_in_view(self.viewer, self.source)
        position = np.array([full_index(plane, index, *self._pixel)], float)
        with self.editing_layers():
            probe = layer_with_role(self.viewer, _PROBE)
            if probe is not None and lies_on(probe, self.source):
                if not np.array_equal(probe.data.round(), position):
                    probe.data = position
                return probe
            remove_live(self.viewer, _PROBE)
            shape, step = self.source.level_shapes[0][: self.source.ndim], self.source.extent.step
            probe = Points(
                position,
                name="Profile point",
                size=float(np.max((shape * abs(step))[list(plane)]) / abs(step[-1]) / 22),
                symbol="cross",
                face_color="lime",
                border_width=0,
                metadata={ROLE_KEY: _PROBE, SOURCE_KEY: str(self.source.unique_id)},
                **placement_of(self.source),
            )
            self.viewer.add_layer(probe)
        self.listen(probe.events.data, self._on_dragged)
        self.listen(probe.events.set_data, self._on_dragged)
        return probe

    def _select_probe(self) -> None:
        if self._pixel is not None:
            probe = self._place_probe()
            self.viewer.layers.selection.active = probe
            probe.visible, probe.mode = True, "select"

    def _on_dragged(self) -> None:
        probe = layer_with_role(self.viewer, _PROBE)
        if self.profiles is None or probe is None or not len(probe.data):
            return
        job = self.profiles.job
        y, x = (
            int(np.clip(round(probe.data[-1][number]), 0, axis.size - 1))
            for number, axis in zip(job.plane, job.axes, strict=True)
        )
        if (y, x) != self._pixel:
            self._pixel = y, x
            if not self._redraw.isActive():
                self._redraw.start()

    def draw(self) -> None:
        theme, figure = get_theme(self.viewer.theme), self.canvas.figure
        figure.clear()
        figure.set_facecolor(theme.background.as_hex())
        if self.profiles is not None and self._pixel is not None:
            draw_profiles(figure, self.profiles.through(self._pixel), theme.text.as_hex())
        self.canvas.draw()

    def _save(self) -> None:
        from ..._io import write_table

        with self.reporting():
            if self.profiles is None or self._pixel is None:
                raise ValueError("There are no profiles yet.")
            table = self.profiles.table(self._pixel)
            if path := self.ask_where_to_save("Save profiles", "profiles", {".csv": "CSV"}):
                write_table(path, table)
                self.say(f"Saved {path.name}.")
