"""The main panel: one image, one recipe, one live preview."""

from collections.abc import Iterable, Mapping
from typing import Any

import napari
from magicgui.widgets import PushButton
from napari.layers import Image
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtGui import QKeySequence, QShortcut

from .actions_section import ActionsSection
from .calibration_section import CalibrationSection
from .cleaning_section import CleaningSection
from .dock import Dock
from .doubts_section import DoubtsSection
from .export_section import ExportSection
from .layout import fold, reveal
from .method_section import MethodSection
from .options_section import OptionsSection
from .parameters import Parameter, set_values
from .source_section import SourceSection
from .status_box import StatusBox


class Panel(Dock):
    """The widget of each method, which a script can drive like any made by magicgui.

    It has a control for `data`, the source layer, and one for each field of a `Recipe`, under
    that field's name. Reading or setting a `value` first waits for Auto's numbers.
    """

    called = Signal(object, description="Emitted with the layer that a call has added.")
    _first_method = "curvature_2d"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer)
        workspace = self._workspace
        self._source, self._method = SourceSection(workspace), MethodSection(workspace)
        self._actions, self._cleaning = ActionsSection(workspace), CleaningSection(workspace)
        self._options, self._calibration = OptionsSection(workspace), CalibrationSection(workspace)
        self._export, self._doubts = ExportSection(workspace), DoubtsSection(workspace)
        in_sight = self._source, self._method, self._actions
        folded = {
            "False features": self._cleaning,
            "More options": self._options,
            "Aspect and calibration": self._calibration,
            "Figure, recipe and Python": self._export,
        }
        self._sections = *in_sight, *folded.values(), self._doubts
        # They are this container's children to magicgui, before the sections lay them out.
        self._parameters: dict[str, Parameter] = {}
        for section in self._sections:
            self._parameters |= section.parameters
        self.extend(self._parameters.values())
        self._add_scrolling(
            *(section.widget for section in in_sight),
            *(fold(title, section.widget) for title, section in folded.items()),
        )
        self._status = StatusBox(workspace.status, lines=6)
        self.native.layout().addWidget(self._doubts.widget.native)
        self.native.layout().addWidget(self._status)
        keys = QKeySequence.StandardKey
        for key, button in ((keys.Undo, self._actions.undo), (keys.Redo, self._actions.redo)):
            shortcut = QShortcut(key, self.native)
            shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            shortcut.activated.connect(button.native.click)
        self._open()

    def __call__(self, data: Image | None = None, **changes: Any) -> Image:
        """Compute the whole result, wait for it, add it as a layer and return that.

        `data` becomes the source. Any other parameters hold for this call alone.
        """
        self._check_usable(changes)
        if data is not None:
            self._workspace.choose_source(data)
        layer = self._workspace.runs.keep_now(**changes)
        self.called.emit(layer)
        return layer

    @property
    def call_button(self) -> PushButton:
        """Keep, which does the same as a call, but in the background."""
        return self._actions.keep

    def asdict(self) -> dict[str, Any]:
        """Return the source as `data`, and the arguments of the `Recipe` that a call would run."""
        self._workspace.wait_for_numbers()
        return {name: p.value for name, p in self._parameters.items() if self._uses(name)}

    def update(
        self, mapping: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), **values: Any
    ) -> None:
        """Set several parameters as one step of the history."""
        values = dict(mapping, **values)
        self._check_usable(values)
        with self.changed.blocked():
            set_values(self._workspace, values)
        self.changed.emit(self)

    def _check_usable(self, names: Iterable[str]) -> None:
        if self._lease is None:
            raise RuntimeError("This widget was closed, or another method's has taken its place.")
        if unknown := set(names) - set(self._parameters):
            raise TypeError(f"There is no parameter {min(unknown)!r}; see asdict().")

    def _uses(self, name: str) -> bool:
        return name == "data" or self._workspace.settings.uses(name)

    def _on_opened(self) -> None:
        workspace = self._workspace
        # There is one preview, so a new panel takes the place of the last.
        for other in _docked_panels(self._viewer):
            if other is not self:
                self._viewer.window.remove_dock_widget(other.native)
        self._listen(workspace.status.changed, self._status.refresh)
        workspace.preview.is_on = True
        workspace.start_with(self._first_method)

    def _on_closing(self) -> None:
        self._workspace.runs.cancel()
        self._workspace.preview.switch_off()

    def _refresh(self) -> None:
        for section in self._sections:
            section.refresh()
        for name, parameter in self._parameters.items():
            if name not in ("axes", "average"):  # Every method has these, but only in a stack.
                reveal(parameter, self._uses(name))
            parameter.announce()


class AutomaticPanel(Panel):
    _first_method = "auto"


class OrientedPanel(Panel):
    _first_method = "oriented_curvature"


class Curvature1DPanel(Panel):
    _first_method = "curvature_1d"


class LaplacianPanel(Panel):
    _first_method = "laplacian"


class SecondDerivativePanel(Panel):
    _first_method = "second_derivative"


class MinimumGradientPanel(Panel):
    _first_method = "minimum_gradient"


def _docked_panels(viewer: napari.Viewer) -> list[Panel]:
    return [widget for widget in viewer.window.dock_widgets.values() if isinstance(widget, Panel)]


def open_panel(viewer: napari.Viewer, name: str = "2D curvature") -> Panel:
    """Return the panel, and dock it first if need be."""
    if not _docked_panels(viewer):
        viewer.window.add_plugin_dock_widget("napari-curvature", name)
    return _docked_panels(viewer)[0]


def compare() -> None:
    if (viewer := napari.current_viewer()) is not None:
        preview = open_panel(viewer)._workspace.preview
        preview.set_comparing(not preview.is_comparing)
