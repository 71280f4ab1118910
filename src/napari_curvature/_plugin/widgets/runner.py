"""Work off the GUI thread, newest request first."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from qtpy.QtCore import QObject, QTimer

_log = logging.getLogger(__name__)

Task = Callable[[], Any]


class Runner:
    """Runs one task at a time, and of those that wait only the last.

    Results therefore arrive in order, and a stale one never replaces a newer one. A timer fetches
    them, so the thread touches no Qt object, which may be gone by the time it ends.
    """

    def __init__(self, parent: QObject, on_error: Callable[[str], None]) -> None:
        self._on_error = on_error
        self._waiting: tuple[Task, Callable[[Any], None]] | None = None
        self._thread: threading.Thread | None = None
        self._outcome: Future[Any] = Future()
        self._on_result: Callable[[Any], None] | None = None
        self.timer = QTimer(parent)
        self.timer.setInterval(3)
        self.timer.timeout.connect(self._poll)

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def submit(self, task: Task, on_result: Callable[[Any], None]) -> None:
        self._waiting = task, on_result
        if not self.is_busy:
            self._start_next()

    def discard(self) -> None:
        """Forget the waiting task, and the result of the running one."""
        self._waiting = self._on_result = None

    def stop(self) -> None:
        self.discard()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def _start_next(self) -> None:
        if self._waiting is None:
            self.timer.stop()
            return
        (task, self._on_result), self._waiting = self._waiting, None
        self._outcome = Future()
        self._thread = threading.Thread(
            target=_run, args=(task, self._outcome), name="napari-curvature"
        )
        self._thread.start()
        self.timer.start()

    def _poll(self) -> None:
        if self._thread is not None and self._thread.is_alive():
            return
        outcome, on_result, is_latest = self._outcome, self._on_result, self._waiting is None
        self._thread = self._on_result = None
        self._start_next()
        if on_result is None:
            return
        error = outcome.exception()
        if error is None:
            on_result(outcome.result())
        elif is_latest:
            self._on_error(sentence(error))


def _run(task: Task, outcome: Future[Any]) -> None:
    try:
        outcome.set_result(task())
    except Exception as error:
        outcome.set_exception(error)


def sentence(error: BaseException) -> str:
    """Word an error for the user. One that is not about their input is also logged in full."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    _log.error("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"
