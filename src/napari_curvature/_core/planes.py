"""Run a function of one image plane over a NumPy array, a dask array or a DataArray."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from dask import is_dask_collection
from numpy.typing import NDArray

from .axes import axis_number

Image = NDArray[Any]
PlaneFunction = Callable[[Image], Image]
Plane = tuple[tuple[int, ...], Image]
"""Its index in the stack, and its values."""

# A dask task holds its block, the result, and a few planes of working memory.
_BLOCK_BYTES = 32 * 2**20
_SAMPLED_PLANES = 9
_SEARCHED_PLANES = 64
_SEARCHED_PIXELS = 2**26
_PLAIN_STRUCTURE = 16
"""More than any detector's blur gives to noise."""


def as_array(data: Any) -> Any:
    """Return a NumPy array, dask array or DataArray of real numbers, reading nothing lazy."""
    if not isinstance(data, np.ndarray | xr.DataArray) and not is_dask_collection(data):
        if hasattr(data, "chunks") and hasattr(data, "shape"):  # Zarr or HDF5, on disk
            import dask.array as da

            data = da.from_array(data, name=False)
        else:
            data = np.asarray(data)
    if data.dtype.kind not in "biuf":
        raise TypeError(f"data must hold real numbers, not {data.dtype}.")
    if data.ndim == 0 or 0 in data.shape:
        raise ValueError(f"data must have at least one axis and one value, not shape {data.shape}.")
    return data


def values_of(data: Any) -> Any:
    return data.data if isinstance(data, xr.DataArray) else data


def float_type(data: Any) -> np.dtype[Any]:
    """float64 stays float64; everything else becomes float32."""
    double = data.dtype.kind == "f" and data.dtype.itemsize == 8
    return np.dtype(np.float64 if double else np.float32)


def unmasked(values: Any) -> Image:
    """Load the values, with NaN for the masked ones."""
    values = values.compute() if is_dask_collection(values) else values
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float_type(values)), np.nan)
    return np.asarray(values)


def without_overflow(result: Image) -> Image:
    """Saturate what is too large for the result's type, which no colour scale could show."""
    if np.isinf(result).any():
        warnings.warn(
            f"The result is too large for {result.dtype}, and saturates. "
            "Give the values or the axes in larger units.",
            stacklevel=2,
        )
        largest = np.finfo(result.dtype).max
        return result.clip(-largest, largest)
    return result


def float_image(values: Any) -> Image:
    """Return a floating-point copy in which every missing pixel is NaN."""
    image = unmasked(values).astype(float_type(values), order="C")
    image[np.isinf(image)] = np.nan
    return image


def plane_numbers(data: Any, axes: Any) -> tuple[int, int]:
    """Return the numbers of the two axes of a plane, given by number or name."""
    if isinstance(axes, str) or not hasattr(axes, "__len__") or len(axes) != 2:
        raise ValueError(f"axes must be two axis numbers or names, not {axes!r}.")
    if data.ndim < 2:
        raise ValueError("axes: data must have at least two dimensions.")
    y, x = (axis_number(data, axis, "axes") for axis in axes)
    if y == x:
        raise ValueError(f"axes must be two different axes, not {tuple(axes)!r}.")
    return y, x


def map_planes(function: PlaneFunction, data: Any, plane: tuple[int, int]) -> Any:
    """Apply `function` to each plane on its own, and return the kind of array that came in.

    `function` gets a read-only view of any real dtype, with axis ``plane[0]`` first, and returns
    a new array of `float_type`.
    """
    values = values_of(data)
    if is_dask_collection(values):
        meta = np.empty((0,) * values.ndim, float_type(values))
        blocks = in_whole_planes(values, plane)
        result = blocks.map_blocks(_map_block, function, plane, dtype=meta.dtype, meta=meta)
    else:
        result = _map_block(values, function, plane, in_threads=True)
        if isinstance(values, np.ma.MaskedArray):
            result = np.ma.masked_invalid(result, copy=False)
    return like(data, result)


def like(data: Any, values: Any) -> Any:
    """Give the values the labels of `data`, if it has any."""
    if isinstance(data, xr.DataArray):
        # Built anew to shed the encoding, which would pack the result into the source's integers.
        return xr.DataArray(values, data.coords, data.dims, data.name, dict(data.attrs))
    return values


def in_whole_planes(values: Any, plane: tuple[int, int]) -> Any:
    """Rechunk a dask array so that no chunk cuts a plane, leaving it alone where it will do."""
    chunks: dict[int, Any] = dict.fromkeys(plane, -1)
    itemsize = float_type(values).itemsize
    sizes = [values.shape[n] if n in plane else size for n, size in enumerate(values.chunksize)]
    if math.prod(sizes) * itemsize > _BLOCK_BYTES:
        chunks = dict.fromkeys(range(values.ndim), "auto") | chunks
    return values.rechunk(chunks, block_size_limit=_BLOCK_BYTES * values.dtype.itemsize // itemsize)


def _map_block(
    block: Any, function: PlaneFunction, plane: tuple[int, int], in_threads: bool = False
) -> Image:
    """Dask has threads of its own."""
    planes = np.moveaxis(unmasked(block), plane, (-2, -1))
    planes.flags.writeable = False
    if planes.ndim == 2:
        return np.moveaxis(function(planes), (-2, -1), plane)
    result = np.empty(planes.shape, float_type(block))

    def fill(index: tuple[int, ...]) -> None:
        result[index] = function(planes[index])

    if in_threads:
        from .jit import for_each_plane  # Numba is slow to import, and the readers need none.

        for_each_plane(fill, np.ndindex(planes.shape[:-2]), math.prod(planes.shape[-2:]))
    else:
        for index in np.ndindex(planes.shape[:-2]):
            fill(index)
    return np.moveaxis(result, (-2, -1), plane)


def telling_plane(data: Any, plane: tuple[int, int]) -> Plane:
    """Load the plane by which a stack is judged."""
    planes = np.moveaxis(values_of(data), plane, (-2, -1))
    return first_with_signal(planes.shape[:-2], lambda index: float_image(planes[index]))


def first_with_signal(
    shape: tuple[int, ...], load: Callable[[tuple[int, ...]], Image], preferred: Plane | None = None
) -> Plane:
    """Of a few planes from all over a stack, load the one nearest the middle, or the `preferred`,
    that has about as much structure as the best have."""
    middle, image = preferred or _first_from_middle(shape, load)
    if not shape or (score := _structure(image)) > _PLAIN_STRUCTURE:
        return middle, image
    scores = {middle: score}
    scores |= {index: _structure(load(index)) for index in spread_over(shape) if index != middle}
    enough = np.quantile(list(scores.values()), 0.85, method="higher") / 3
    fitting = (index for index, score in scores.items() if score >= enough)
    index = min(fitting, key=lambda index: np.abs(np.subtract(index, middle)).sum())
    return index, image if index == middle else load(index)


def spread_over(shape: tuple[int, ...], count: int = _SAMPLED_PLANES) -> list[tuple[int, ...]]:
    """Return the indices of up to `count` planes from all over a stack."""
    places = (np.arange(count) + 0.5) * math.prod(shape) / count
    return [tuple(map(int, np.unravel_index(at, shape))) for at in np.unique(places.astype(int))]


def _structure(image: Image) -> float:
    """Return by how much more distant pixels differ than neighbours, which is 0 for noise."""
    lines = image[:: len(image) // 128 + 1].astype(float)
    lags = {1, 3, max(lines.shape[1] // 16, 2), max(lines.shape[1] // 11, 2)}
    steps = [np.abs(lines[:, lag:] - lines[:, :-lag]) for lag in sorted(lags)]
    near, *far = (values[np.isfinite(values)] for values in steps)
    if not near.any():
        return 0.0
    powers = [np.mean((values / near.max()) ** 2) for values in (near, *far) if values.size]
    return float(max(powers) / powers[0] - 1)


def _first_from_middle(shape: tuple[int, ...], load: Callable[[tuple[int, ...]], Image]) -> Plane:
    """Load the planes of a stack of this shape from the middle out, until one is not blank.

    Of a big stack only some are tried, with both ends, where an aborted scan has its data.
    """
    middle = tuple(size // 2 for size in shape)
    if _varies(first := load(middle)) or not shape:
        return middle, first
    count = int(np.clip(_SEARCHED_PIXELS // first.size, 3, _SEARCHED_PLANES))
    places = np.unique(np.linspace(0, math.prod(shape) - 1, count).round().astype(int))
    others = [tuple(map(int, np.unravel_index(place, shape))) for place in places]
    for index in sorted(others, key=lambda index: np.abs(np.subtract(middle, index)).sum()):
        if index != middle and _varies(image := load(index)):
            return index, image
    return middle, first


def _varies(image: Image) -> bool:
    return bool(np.fmax.reduce(image, axis=None) > np.fmin.reduce(image, axis=None))
