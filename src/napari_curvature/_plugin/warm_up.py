"""Compile the kernels in the background, while the user still looks at the raw data.

This runs the real path on tiny images, so it needs no list of kernels. With the kernels in their
cache it only loads them.
"""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.utils import progress
from qtpy.QtCore import QCoreApplication, QObject, QTimer

from .._core.planes import float_type
from . import WORKER_NAME

Steps = dict[str, Callable[[], Any]]

_TICK_MILLISECONDS = 250
_UNNOTICED_SECONDS = 3
"""Loading from the cache is over before that, and gets no progress bar."""

_log = logging.getLogger(__name__)
_begun: set[np.dtype[Any]] = set()


def warm_up(data: Any = None, is_spectrum: bool = True) -> None:
    """Begin once Qt's event loop has drawn what was opened, unless that has been done before.

    Only the kernels for this data's precision are compiled, and first those of its first picture,
    because a preview would have to queue behind the others.
    """
    application: Any = QCoreApplication.instance()
    dtype = np.dtype(np.float32) if data is None else float_type(data)
    is_in_gui = threading.current_thread() is threading.main_thread()
    if application is not None and is_in_gui and dtype not in _begun:
        _begun.add(dtype)
        _WarmUp(application, partial(_steps, dtype, is_spectrum))


def _steps(dtype: np.dtype[Any], is_spectrum: bool) -> Steps:
    """Call this in the GUI thread: two threads that import one package can deadlock."""
    from .._functions import curvature_2d, enhance
    from .._recipe import Recipe
    from .._tracing import trace
    from ..samples import raw_cut

    cut = raw_cut(shape=(96, 128)).astype(dtype)
    steps: Steps = {
        "the noise gate": partial(Recipe(smooth=2, noise="scan").significance, cut.where(cut != 0)),
        "the formulas": partial(curvature_2d, cut, smooth=2),
        "Auto": partial(enhance, cut),
        "the tracer": partial(trace, cut, smooth=2),
    }
    # A scan's first picture needs only the first two, and that of a spectrum only Auto.
    return {"Auto": steps["Auto"]} | steps if is_spectrum else steps


class _WarmUp(QObject):
    """Shows in napari's activity list how far a thread has come, which itself touches no Qt."""

    def __init__(self, application: Any, plan: Callable[[], Steps]) -> None:
        super().__init__(application)
        self._plan, self._steps_done, self._started = plan, 0, 0.0
        self._steps: Steps = {}
        self._thread = threading.Thread(target=self._run, name="curvature warm-up")
        self._bar: progress | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MILLISECONDS)

    def _run(self) -> None:
        try:
            for step in self._steps.values():
                # Numba compiles one kernel at a time, and those that the user waits for go first.
                while any(thread.name == WORKER_NAME for thread in threading.enumerate()):
                    time.sleep(_TICK_MILLISECONDS / 1000)
                if not threading.main_thread().is_alive():  # Python is only waiting to exit.
                    return
                step()
                self._steps_done += 1
        except Exception:
            _log.exception("The kernels could not be compiled ahead of their use.")

    def _tick(self) -> None:
        if not self._started:
            self._started = time.monotonic()
            self._steps = self._plan()
            self._thread.start()
        elif not self._thread.is_alive():
            self._timer.stop()
            if self._bar is not None:
                self._bar.close()
            self.deleteLater()
        elif time.monotonic() - self._started > _UNNOTICED_SECONDS:
            done = min(self._steps_done, len(self._steps) - 1)
            description = f"Compiling {list(self._steps)[done]}"
            if self._bar is None:
                self._bar = progress(total=len(self._steps), desc=description)
            # Each update redraws the window, and takes the compiler's turn.
            if done != self._bar.n:
                self._bar.set_description(description)
                self._bar.update(done - self._bar.n)
