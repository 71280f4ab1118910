"""Work off the GUI thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from .. import WORKER_NAME

Result = TypeVar("Result")


class _Task(NamedTuple):
    topic: str
    work: Callable[[], Any]
    on_result: Callable[[Any], None]
    on_error: Callable[[BaseException], None]


class Worker:
    """Runs one task at a time, and of those that wait on one topic only the last.

    Results therefore arrive in order, and a stale one never replaces a newer one. They are handed
    over in `poll`, so the thread touches neither napari nor Qt, which may be gone when it ends.
    """

    def __init__(self, on_submitted: Callable[[], Any]) -> None:
        self._on_submitted = on_submitted
        self._waiting: dict[str, _Task] = {}
        self._wanted: _Task | None = None
        self._thread: threading.Thread | None = None
        self._outcome: Future[Any] = Future()

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def submit(
        self,
        topic: str,
        work: Callable[[], Result],
        on_result: Callable[[Result], None],
        on_error: Callable[[BaseException], None],
    ) -> None:
        self._waiting[topic] = _Task(topic, work, on_result, on_error)
        if not self.is_busy:
            self._start_next()
        self._on_submitted()

    def discard(self, topic: str) -> None:
        """Forget the waiting task on this topic, and the result of the running one."""
        self._waiting.pop(topic, None)
        if self._wanted and self._wanted.topic == topic:
            self._wanted = None

    def join(self) -> None:
        if self._thread is not None:
            self._thread.join()

    def stop(self) -> None:
        self._waiting.clear()
        self.join()
        self._wanted = self._thread = None

    def poll(self) -> None:
        if self._thread is None or self._thread.is_alive():
            return
        task, outcome = self._wanted, self._outcome
        is_outdated = task is not None and task.topic in self._waiting
        self._start_next()
        if task is not None and (error := outcome.exception()) is None:
            task.on_result(outcome.result())
        elif task is not None and error is not None and not is_outdated:
            task.on_error(error)

    def _start_next(self) -> None:
        self._wanted = self._thread = None
        if self._waiting:
            self._wanted = self._waiting.pop(next(iter(self._waiting)))
            self._outcome = Future()
            self._thread = threading.Thread(
                target=_run, args=(self._wanted.work, self._outcome), name=WORKER_NAME
            )
            self._thread.start()


def _run(work: Callable[[], Any], outcome: Future[Any]) -> None:
    try:
        outcome.set_result(work())
    except Exception as error:
        outcome.set_exception(error)
