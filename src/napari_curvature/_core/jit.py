"""Compile kernels, and run them on bands of rows in several threads.

The kernels release the GIL and plain threads run them. Numba's own ``parallel=True`` is not used,
because its portable threading layer aborts the process when two threads call at once, and the
OpenMP one does not survive a fork.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numba

Result = TypeVar("Result")

# Below this, starting a thread costs more than it saves.
_PIXELS_PER_THREAD = 2**18


def kernel(function: Callable[..., Any], reorder_sums: bool = False) -> Any:
    # Never the whole of fastmath: it assumes that there is no NaN, which marks missing pixels.
    fastmath = {"contract", "reassoc"} if reorder_sums else {"contract"}
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(function, **options)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be taken in any order, which lets them use vector instructions."""
    return kernel(function, reorder_sums=True)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel's inner loop. It must live in the file of the kernels that use it,
    because their cache notices changes to no other."""
    return numba.njit(function, inline="always", error_model="numpy")


def in_bands(work: Callable[..., Result], shape: tuple[int, ...], *arguments: Any) -> list[Result]:
    """Call ``work(first_row, end_row, *arguments)`` on bands that cover an image of this shape."""
    rows, columns = shape
    available: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    threads = min(available, rows, rows * columns // _PIXELS_PER_THREAD)
    if threads <= 1:
        return [work(0, rows, *arguments)]
    first, *others = pairwise(rows * band // threads for band in range(threads + 1))
    with ThreadPoolExecutor(len(others)) as pool:
        running = [pool.submit(work, *band, *arguments) for band in others]
        return [work(*first, *arguments), *(future.result() for future in running)]
