"""Compile kernels, and run them on bands of rows in several threads.

The kernels release the GIL and plain threads run them. Numba's own ``parallel=True`` is not used,
because its portable threading layer aborts the process when two threads call at once, and the
OpenMP one does not survive a fork.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable
from numpy.typing import NDArray

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Never the whole of fastmath: it assumes that there is no NaN, which marks missing pixels.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}

# Below this, waking a thread costs more than it saves.
_PIXELS_PER_THREAD = 2**18
_CACHED_PIXELS = 2**16
# The Python between kernels holds the GIL, for which small planes or many threads only queue.
_SMALLEST_PLANE, _MOST_PLANES = 2**15, 8
_PIXELS_AT_ONCE = 2**24

_thread = threading.local()


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so a damaged file or a full disk must not stop a kernel."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a file that is empty or cut short can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving reads the index too, which may be beyond mending.
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any], **changes: Any) -> Any:
    """Compile at the first call. A kernel is handed all the memory that it works in, because
    counting references to arrays would take a fifth of the time to compile it."""
    options: dict[str, Any] = _OPTIONS | {"nogil": True, "_nrt": False} | changes
    compiled: Any = numba.njit(function, **options)
    # It is raised if neither the install nor the user's cache folder can be written.
    with suppress(RuntimeError):
        compiled._cache = _ForgivingCache(function)  # What `cache=True` does with Numba's own.
    return compiled


def allocating_kernel(function: Callable[..., Any]) -> Any:
    return kernel(function, _nrt=True)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be taken in any order, which lets them use vector instructions."""
    return kernel(function, fastmath={"contract", "reassoc"})


def inlined(function: Function) -> Function:
    """A piece of a kernel, which Python can call too. It must live in the file of the kernels that
    use it, because their cache notices changes to no other."""
    return register_jitable(**_OPTIONS, _nrt=False, forceinline=True)(function)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A kernel that is given both kinds of array compiles twice."""
    view = array.view()
    view.flags.writeable = False
    return view


@cache
def _pool() -> ThreadPoolExecutor:
    """Its threads start when none is idle, and stay: starting one takes as long as a small pass."""
    return ThreadPoolExecutor(1024, "curvature bands")


if hasattr(os, "register_at_fork"):  # A child has none of them.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _free_threads() -> int:
    available: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return getattr(_thread, "share", available)


def in_bands(work: Callable[..., Result], shape: tuple[int, ...], *arguments: Any) -> list[Result]:
    """Call ``work(first_row, end_row, *arguments)`` on bands that cover an image of this shape."""
    rows, columns = shape
    threads = min(_free_threads(), rows, rows * columns // _PIXELS_PER_THREAD)
    if threads <= 1:
        return [work(0, rows, *arguments)]
    first, *others = pairwise(rows * band // threads for band in range(threads + 1))
    running = [_pool().submit(work, *band, *arguments) for band in others]
    return [work(*first, *arguments), *(future.result() for future in running)]


def for_each_plane(
    work: Callable[[Any], Result], planes: Iterable[Any], pixels: int
) -> list[Result]:
    """Call `work` on planes of this many pixels, several at once. They share the threads."""
    planes, available = list(planes), _free_threads()
    threads = min(available, len(planes), _MOST_PLANES, _PIXELS_AT_ONCE // pixels)
    if threads <= 1 or pixels < _SMALLEST_PLANE:
        return [work(plane) for plane in planes]
    share = _thread, "share", available // threads
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=share) as pool:
        # After an error or an interrupt, this cancels the planes that have not begun.
        return list(pool.map(work, planes))


def cached_rows(start: int, stop: int, columns: int) -> Iterator[slice]:
    """Split rows into strips that stay in the processor's cache from one pass to the next."""
    count = -(-(stop - start) * columns // _CACHED_PIXELS)
    edges = {start + (stop - start) * strip // count for strip in range(count + 1)}
    return (slice(*ends) for ends in pairwise(sorted(edges)))
