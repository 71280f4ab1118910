"""When the model acts: after napari's events, and as its background tasks end."""

from collections.abc import Callable
from typing import Any

from napari.utils.events import EventEmitter
from psygnal import Signal

from .worker import Worker


class Scheduler:
    """napari announces a change while it is still in the middle of it, so answers are postponed.

    Whoever owns the event loop calls `process` after `has_work`, for as long as `is_busy`.
    """

    has_work = Signal()

    def __init__(self) -> None:
        self.plane_worker = Worker(self.has_work.emit)
        """For the plane in view, which is quick."""
        self.stack_worker = Worker(self.has_work.emit)
        self._idle_worker = Worker(lambda: None)
        self._connections: list[tuple[EventEmitter, Callable[..., Any]]] = []
        self._postponed: dict[Callable[[], Any], None] = {}

    def close(self) -> None:
        """Let go of the viewer, and leave no thread behind."""
        self.plane_worker.stop()
        self.stack_worker.stop()
        self._idle_worker.stop()
        while self._connections:
            self.ignore(*self._connections[-1])
        self._postponed.clear()

    def listen(self, event: EventEmitter, slot: Callable[..., Any]) -> None:
        if (event, slot) not in self._connections:
            event.connect(slot, position="last")
            self._connections.append((event, slot))

    def ignore(self, event: EventEmitter, slot: Callable[..., Any]) -> None:
        if (event, slot) in self._connections:
            event.disconnect(slot)
            self._connections.remove((event, slot))

    def later(self, action: Callable[[], Any]) -> None:
        self._postponed.pop(action, None)
        self._postponed[action] = None
        self.has_work.emit()

    def if_idle(self, work: Callable[[], Any]) -> None:
        """Begin work that nobody waits for, and whose failure is of no concern."""
        self._idle_worker.poll()
        if not (self.is_busy or self._idle_worker.is_busy):
            self._idle_worker.submit("", work, lambda _: None, lambda _: None)

    @property
    def is_busy(self) -> bool:
        return bool(self._postponed) or self.plane_worker.is_busy or self.stack_worker.is_busy

    def catch_up(self) -> None:
        """Answer what has happened in the viewer."""
        while self._postponed:
            action = next(iter(self._postponed))
            del self._postponed[action]
            action()

    def process(self) -> None:
        """Also take in the results of the tasks that have ended."""
        self.catch_up()
        self.plane_worker.poll()
        self.stack_worker.poll()

    def wait(self) -> None:
        """Block until all work is done."""
        while self.is_busy:
            self.plane_worker.join()
            self.stack_worker.join()
            self.process()

    def wait_for_plane(self) -> None:
        self.catch_up()
        while self.plane_worker.is_busy:
            self.plane_worker.join()
            self.process()
