"""What every dock shares: a scrolling body, a status line, a source image and a clean end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import Container, Label, Widget
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QDockWidget,
    QFileDialog,
    QFrame,
    QMainWindow,
    QMessageBox,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from ..arrival import show_cursor_position
from ..geometry import bring_into_view
from ..layers import ROLE_KEY, active_layer, image_layers, is_result, source_of
from .runner import Runner, sentence

_WIDTH = 380
NO_IMAGE = "Open an image, or a sample from File > Open Sample > Curvature."
_SOURCE_EVENTS = "data", "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"


class Dock(Container):
    """A dock that works on one image layer, which follows the selection."""

    def __init__(self, viewer: Any) -> None:
        super().__init__(labels=False)
        self.viewer = viewer
        self.source: Any = None
        self.is_open = False
        self.runner = Runner(self.native, self.on_failed)
        self.status = Label()
        self.status.native.setWordWrap(True)
        self.status.native.setTextFormat(Qt.TextFormat.PlainText)
        self.status.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        self._connections: list[tuple[Any, Callable[..., Any]]] = []
        self._postponed: list[Callable[[], None]] = []
        self._is_editing_layers = False
        self.native.layout().setContentsMargins(4, 2, 4, 2)
        self._watcher = _DockWatcher(self)

    def scrolling(self, *parts: Widget | QWidget) -> None:
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for part in parts:
            layout.addWidget(part.native if isinstance(part, Widget) else part)
        layout.addStretch()
        area = QScrollArea()
        area.setWidget(body)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setMinimumWidth(_WIDTH - 20)
        self.native.layout().addWidget(area)

    def open(self) -> None:
        """Start to follow the viewer."""
        self.is_open = True
        layers, dims = self.viewer.layers, self.viewer.dims
        self.listen(layers.selection.events.active, self._follow_selection)
        self.listen(layers.events.removed, self._on_removed)
        for event in (dims.events.point, dims.events.order, dims.events.ndisplay):
            self.listen(event, self._on_view_moved)
        show_cursor_position(self.viewer)
        self.set_source(self._selected_source() or self._any_source())

    def stop(self) -> None:
        """Let go of the viewer, and leave no thread behind."""
        self.is_open = False
        self.runner.stop()
        self._watch_source(None)
        while self._connections:
            event, slot = self._connections.pop()
            event.disconnect(slot)

    def listen(self, event: Any, slot: Callable[..., Any]) -> None:
        if (event, slot) not in self._connections:
            event.connect(slot, position="last")
            self._connections.append((event, slot))

    def set_source(self, layer: Any) -> None:
        self.runner.discard()
        self._watch_source(layer)
        self.on_source_changed()

    def on_source_changed(self) -> None:
        """Called for a new source, and when its data or its place changes."""

    def on_view_moved(self) -> None:
        """Called when another plane of a stack may be in view."""

    def on_layer_removed(self, layer: Any) -> None:
        """Called when the user has deleted a layer."""

    def on_failed(self, text: str) -> None:
        """Called when the newest task ends in an error."""
        self.fail(text)

    def on_closed(self) -> None:
        """Called after `stop` if the dock was closed, and the viewer lives on."""

    def place(self, window: QMainWindow, dock: QDockWidget) -> None:
        """Share the side of the window with our other docks as tabs, which a laptop needs."""
        for widget in self.viewer.window.dock_widgets.values():
            other = widget.native.parent() if isinstance(widget, Dock) else dock
            if other is not dock and window.dockWidgetArea(other) == window.dockWidgetArea(dock):
                window.tabifyDockWidget(other, dock)
                dock.show()
                dock.raise_()
                break
        window.resizeDocks([dock], [_WIDTH], Qt.Orientation.Horizontal)

    def say(self, text: str) -> None:
        self.status.value = text
        self.status.native.setStyleSheet("")

    def fail(self, text: str) -> None:
        self.status.value = text
        self.status.native.setStyleSheet("color: #e8742c")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn an error into a sentence on the status line."""
        try:
            yield
        except Exception as error:
            self.fail(sentence(error))

    @contextmanager
    def editing_layers(self) -> Iterator[None]:
        """Add, move or remove layers of our own, and leave the user's selection as it was."""
        layers = self.viewer.layers
        selected = [layer for layer in layers if layer in layers.selection]
        was_editing, self._is_editing_layers = self._is_editing_layers, True
        try:
            yield
        finally:
            kept = [layer for layer in layers if layer in selected]
            if kept and kept != [layer for layer in layers if layer in layers.selection]:
                layers.selection.clear()
                layers.selection.update(kept)
            self._is_editing_layers = was_editing

    def ask_where_to_save(self, title: str, name: str, kinds: dict[str, str]) -> Path | None:
        """`kinds` maps a suffix to its description; the first is the default."""
        filters = {f"{label} (*{suffix})": suffix for suffix, label in kinds.items()}
        name = "".join(c if c.isalnum() or c in " -_" else "" for c in name).replace("  ", " ")
        chosen, used = QFileDialog.getSaveFileName(self.native, title, name, ";;".join(filters))
        if not chosen or Path(chosen).suffix.lower() in kinds:
            return Path(chosen) if chosen else None
        path = Path(chosen + filters.get(used, next(iter(kinds))))
        if path.exists():  # The dialog asked only about the name without its suffix.
            answer = QMessageBox.question(self.native, title, f"Replace {path.name}?")
            return path if answer == QMessageBox.StandardButton.Yes else None
        return path

    def _watch_source(self, layer: Any) -> None:
        for name in _SOURCE_EVENTS:
            if self.source is not None:
                getattr(self.source.events, name).disconnect(self._on_source_edited)
            if layer is not None:
                getattr(layer.events, name).connect(self._on_source_edited, position="last")
        self.source = layer

    def _on_source_edited(self) -> None:
        if not self._is_editing_layers:
            self.set_source(self.source)

    def _on_view_moved(self) -> None:
        if not self._is_editing_layers:
            self.later(self._after_view_moved)

    def _after_view_moved(self) -> None:
        if self.source in image_layers(self.viewer) and self.source.ndim > 2:
            self.on_view_moved()

    def _selected_source(self) -> Any:
        layer = active_layer(self.viewer)
        if layer is None or (self.source is not None and ROLE_KEY in layer.metadata):
            return None
        if layer in image_layers(self.viewer) and not is_result(layer):
            return layer
        return source_of(self.viewer, layer)

    def _any_source(self) -> Any:
        images = [layer for layer in image_layers(self.viewer) if not is_result(layer)]
        return next((layer for layer in reversed(images) if layer.visible), None)

    def _follow_selection(self) -> None:
        # Deferred, because napari selects each channel of a file as it adds it, and a neighbour of
        # a layer that it removes.
        if not self._is_editing_layers:
            self.later(self.take_selection)

    def take_selection(self) -> None:
        layer = self._selected_source()
        if layer is not None and layer is not self.source:
            self.set_source(layer)

    def _on_removed(self, event: Any) -> None:
        if event.value is self.source:
            self.runner.discard()
        if not self._is_editing_layers:
            self.later(partial(self._after_removal, event.value))

    def _after_removal(self, layer: Any) -> None:
        if layer is self.source:
            self.set_source(None)
            self.fail(f"The image {layer.name!r} was deleted; select another.")
        self.on_layer_removed(layer)

    def later(self, action: Callable[[], None]) -> None:
        """Act once napari has finished the change that it is announcing."""
        if action in self._postponed:
            self._postponed.remove(action)
        self._postponed.append(action)
        self._watcher.later_timer.start()

    def catch_up(self) -> None:
        while self._postponed and self.is_open:
            self._postponed.pop(0)()


class _DockWatcher(QObject):
    """napari closes a dock by taking its widget's parent away, and tells it nothing else."""

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock.native)
        self._dock = dock
        self.later_timer = self._timer(dock.catch_up)
        self._placing_timer = self._timer(self._place)
        self._fitting_timer = self._timer(self._fit)
        dock.native.installEventFilter(self)
        dock.native.destroyed.connect(lambda: dock.stop())

    def _timer(self, slot: Callable[[], None]) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(slot)
        return timer

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            if watched.parent() is not None:
                self._placing_timer.start()
                if not self._dock.is_open:
                    self._dock.open()
            elif self._dock.is_open:
                self._dock.stop()
                self._dock.on_closed()
        return False

    def _place(self) -> None:
        dock = self._dock.native.parent()
        window = dock.parent() if isinstance(dock, QDockWidget) else None
        if isinstance(window, QMainWindow):
            self._dock.place(window, dock)
            self._fitting_timer.start(100)  # By then the canvas has its new size.

    def _fit(self) -> None:
        dock = self._dock
        if dock.is_open and dock.source in image_layers(dock.viewer):
            bring_into_view(dock.viewer, [dock.source])


def fold(title: str, content: Widget) -> QCollapsible:
    """Fold controls away under a heading."""
    collapsible = QCollapsible(title)
    collapsible.setDuration(0)
    for part, margins in ((collapsible, (0, 0, 0, 0)), (collapsible.content(), (4, 2, 0, 4))):
        if (layout := part.layout()) is not None:
            layout.setContentsMargins(*margins)
    collapsible.addWidget(content.native)
    return collapsible
