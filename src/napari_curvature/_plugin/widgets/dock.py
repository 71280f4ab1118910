"""What every dock shares: the workspace, its place in the window, and a clean end."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from magicgui.widgets import Container, Widget
from napari import Viewer
from psygnal import SignalInstance
from qtpy.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QOpenGLWidget,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..layers.geometry import bring_into_view
from ..model.workspace import workspace_of
from ..warm_up import warm_up

_WIDTH = 380
_POLL_MILLISECONDS = 3


class _Lease(ExitStack):
    """What is to be undone when a dock goes.

    If the window is destroyed first, that happens at any time, even in the garbage collector. So
    a lease is kept alive from here, and closing it touches neither the dock nor Qt.
    """

    def __enter__(self) -> "_Lease":
        _open_leases.add(self)
        self.callback(_open_leases.remove, self)
        return self

    def end(self, *_: object) -> None:
        self.close()


_open_leases: set[_Lease] = set()


class Dock(Container):
    """A view of the viewer's workspace. A subclass calls `_open` once it has its controls."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(labels=False)
        self._viewer, self._workspace = viewer, workspace_of(viewer)
        self._lease: _Lease | None = None
        self._watcher = _DockWatcher(self)
        self.native.layout().setContentsMargins(4, 2, 4, 2)
        self.native.layout().setSpacing(3)

    def _add_scrolling(self, *parts: Widget | QWidget, stretching: Sequence[QWidget] = ()) -> None:
        """The parts that are `stretching` share the height that is left."""
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for part in parts:
            layout.addWidget(part.native if isinstance(part, Widget) else part)
        for part in stretching:
            layout.setStretchFactor(part, 1)
        layout.addStretch()
        area = QScrollArea()
        area.setWidget(body)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setMinimumWidth(_WIDTH - 20)
        self.native.layout().addWidget(area)

    def _open(self) -> None:
        self._lease = _Lease().__enter__()
        self.native.destroyed.connect(self._lease.end)
        self._listen(self._workspace.has_work, self._watcher.wake)
        removing = self._viewer.layers.events.removing
        removing.connect(self._watcher.before_removal)
        self._lease.callback(removing.disconnect, self._watcher.before_removal)
        self._workspace.acquire()
        self._lease.callback(self._workspace.release)
        self._listen(self._workspace.changed, self._refresh)
        self._on_opened()
        self._refresh()
        self._watcher.wake()
        warm_up(getattr(self._workspace.source, "data", None))

    def _close(self) -> None:
        if self._lease is not None:
            lease, self._lease = self._lease, None
            self.native.destroyed.disconnect(lease.end)
            self._on_closing()
            lease.close()

    def _listen(self, signal: SignalInstance, slot: Callable[..., Any]) -> None:
        """Connect for as long as the dock is open."""
        assert self._lease is not None
        signal.connect(slot)
        self._lease.callback(signal.disconnect, slot)

    def _on_opened(self) -> None:
        """Switch on the part of the workspace that this dock shows."""

    def _on_closing(self) -> None:
        """Switch it off. This is not called if the viewer goes too."""

    def _refresh(self) -> None:
        """Bring the controls up to date."""

    def _place(self, window: QMainWindow, dock: QDockWidget) -> None:
        """Share the side of the window with our other docks as tabs, which a laptop needs."""
        for widget in self._viewer.window.dock_widgets.values():
            other = widget.native.parent() if isinstance(widget, Dock) else dock
            if other is not dock and window.dockWidgetArea(other) == window.dockWidgetArea(dock):
                window.tabifyDockWidget(other, dock)
                dock.show()
                dock.raise_()
                break
        window.resizeDocks([dock], [_WIDTH], Qt.Orientation.Horizontal)


class _DockWatcher(QObject):
    """Drives the workspace from Qt's event loop, and notices when the dock comes and goes."""

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock.native)
        self._dock = dock
        self._canvas: QOpenGLWidget | None = None
        self._is_woken = False
        self._polling_timer = self._timer(self._poll)
        self._placing_timer = self._timer(self._place)
        self._fitting_timer = self._timer(self._fit)
        dock.native.installEventFilter(self)

    def _timer(self, slot: Callable[[], None]) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(slot)
        return timer

    def before_removal(self) -> None:
        """Make the canvas's OpenGL context the current one.

        napari frees a removed layer's buffers in whichever context is current. If that is the
        window's own, Mesa crashes a few frames later.
        """
        if self._canvas is not None:
            self._canvas.makeCurrent()

    def wake(self) -> None:
        """Answer before the window is redrawn, so that the computation runs meanwhile."""
        if not self._is_woken:
            self._is_woken = True
            priority: Any = Qt.EventPriority.HighEventPriority.value
            QCoreApplication.postEvent(self, QEvent(QEvent.Type.User), priority)

    def customEvent(self, _event: Any) -> None:
        self._is_woken = False
        self._poll()

    def _poll(self) -> None:
        workspace = self._dock._workspace
        try:
            workspace.process()
        finally:
            if workspace.is_busy and self._dock._lease is not None:
                self._polling_timer.start(_POLL_MILLISECONDS)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        # napari closes a dock by taking its widget's parent away, and tells it nothing else.
        if event.type() == QEvent.Type.ParentChange and watched.parent() is None:
            self._dock._close()
        elif event.type() == QEvent.Type.ParentChange:
            self._placing_timer.start()
            if self._dock._lease is None:
                self._dock._open()
        return False

    def _place(self) -> None:
        dock = self._dock.native.parent()
        window = dock.parent() if isinstance(dock, QDockWidget) else None
        if isinstance(window, QMainWindow):
            self._dock._place(window, dock)
            self._canvas = window.centralWidget().findChild(QOpenGLWidget)
            self._fitting_timer.start(100)  # By then the canvas has its new size.

    def _fit(self) -> None:
        viewer, source = self._dock._viewer, self._dock._workspace.source
        if source is not None and source in list(viewer.layers):
            bring_into_view(viewer, [source])
