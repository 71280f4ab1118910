"""Values that stay in their file: small arrays are loaded, and big ones become dask arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.axes import Axis
from ..arrays import check_size, cut_plane

_LARGEST_EAGER = 2**26
_SMALLEST_BLOCK = 2**20
_MOST_CHUNKS = 2**14
_EAGER_BLOCKS = 16

Key = tuple[Any, ...]


def version_of(path: Path) -> tuple[int, int]:
    state = path.stat()
    return state.st_size, state.st_mtime_ns


@dataclass
class OnDisk:
    """The file is opened for each read, so it is not locked, and dask can send this to a worker."""

    path: Path
    fetch: Callable[[Path, Key], Any]
    """Reads a part of the array, and calibrates it."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    version: tuple[int, int] = field(init=False)

    def __post_init__(self) -> None:
        self.path, self.dtype = self.path.absolute(), self.dtype.newbyteorder("=")
        self.version = version_of(self.path)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def is_lazy(self) -> bool:
        return math.prod(self.shape) * self.dtype.itemsize > _LARGEST_EAGER

    def __getitem__(self, key: Key) -> np.ndarray:
        if version_of(self.path) != self.version:
            raise OSError(f"{self.path} has changed since it was opened; open it again.")
        return np.asarray(self.fetch(self.path, key), self.dtype)

    def load(self) -> np.ndarray:
        """Go block by block, so that unpacking needs no second copy of the whole."""
        size = check_size(self.shape, self.dtype.itemsize)
        blocks = min(size // _SMALLEST_BLOCK + 1, _EAGER_BLOCKS)
        along = max(range(self.ndim), key=lambda n: min(self.shape[n], blocks))
        step, values = math.ceil(self.shape[along] / blocks), np.empty(self.shape, self.dtype)
        for start in range(0, self.shape[along], step):
            key = (*[slice(None)] * along, slice(start, min(start + step, self.shape[along])))
            values[key] = self[key]
        return values

    def values(self, plane: Sequence[int]) -> Any:
        """Lazy data has one plane in a chunk, so that showing it reads no more."""
        if not self.is_lazy:
            return self.load()
        import dask.array as da

        total = math.prod(self.shape) * self.dtype.itemsize
        chunks = [size if n in plane else 1 for n, size in enumerate(self.shape)]
        for n in reversed(range(self.ndim)):  # Millions of tiny chunks would choke dask.
            size = check_size(chunks, self.dtype.itemsize)
            together = max(_SMALLEST_BLOCK, total // _MOST_CHUNKS) // size
            chunks[n] = max(chunks[n], min(together, self.shape[n]))
        meta = np.empty((0,) * self.ndim, self.dtype)
        return da.from_array(self, tuple(chunks), name=False, meta=meta, fancy=False)


def plane_of(axes: Sequence[Axis]) -> tuple[int, int]:
    """Return the two axes that will be shown first."""
    last_two = len(axes) - 2, len(axes) - 1
    is_map = all(axis.kind == "length" for axis in axes[-2:])
    return last_two if is_map else cut_plane(axes) or last_two
