"""A boolean mask as a short string, which a recipe can hold, compare and store."""

import base64
import math
import zlib
from typing import Any

import numpy as np
import xarray as xr
from dask import is_dask_collection

from .planes import Image, float_type, unmasked


def pack_mask(mask: Any) -> str:
    """Return ``"<shape>:<base64 of the deflated bits>"``, such as ``"4x8:eJxjYAAAAAQAAQ=="``."""
    if isinstance(mask, str):
        _packed_bits(mask)
        return mask
    mask = np.atleast_1d(mask)
    if mask.dtype != bool:
        raise TypeError(f"mask must be boolean, True where a pixel is missing, not {mask.dtype}.")
    bits = base64.b64encode(zlib.compress(np.packbits(mask).tobytes(), 1)).decode()
    return f"{'x'.join(map(str, mask.shape))}:{bits}"


def _packed_bits(text: str) -> tuple[tuple[int, ...], bytes]:
    try:
        sizes, encoded = text.split(":")
        shape = tuple(int(size) for size in sizes.split("x"))
        length = (math.prod(shape) + 7) // 8
        bits = zlib.decompressobj().decompress(base64.b64decode(encoded), length + 1)
        if min(shape) < 1 or len(bits) != length:
            raise ValueError("its length does not match its shape")
    except (ValueError, OverflowError, zlib.error) as error:
        raise ValueError(f"mask is damaged: {error}") from None
    return shape, bits


def unpack_mask(text: str, data_shape: tuple[int, ...]) -> Image:
    """Return the mask, broadcast to the shape of the data."""
    shape, bits = _packed_bits(text)
    mask = np.unpackbits(np.frombuffer(bits, np.uint8), count=math.prod(shape)).view(bool)
    try:
        return np.broadcast_to(mask.reshape(shape), data_shape)
    except ValueError:
        raise ValueError(
            f"mask of shape {shape} does not fit data of shape {data_shape}."
        ) from None


def with_gaps(values: Any, mask: Image) -> Any:
    """Return the values with NaN under the mask, lazily if they are lazy."""
    missing = float_type(values).type(np.nan)
    if not is_dask_collection(values):
        return np.where(mask, missing, unmasked(values)).astype(missing.dtype, copy=False)
    import dask.array as da

    # Only the distinct part of a broadcast mask goes into the graph.
    distinct = mask[tuple(slice(None) if stride else slice(1) for stride in mask.strides)]
    chunks = [c if size > 1 else 1 for c, size in zip(values.chunks, distinct.shape, strict=True)]
    lazy_mask = da.from_array(distinct, chunks=tuple(chunks))
    return da.map_blocks(with_gaps, values, lazy_mask, dtype=missing.dtype, chunks=values.chunks)


def aligned_mask(mask: Any, data: Any) -> Any:
    """Put the axes of a labelled mask in the order of the data's."""
    if not (isinstance(mask, xr.DataArray) and isinstance(data, xr.DataArray)):
        return mask
    if not set(mask.dims) <= set(data.dims):
        raise ValueError(f"mask has axes {mask.dims}, but the data has {data.dims}.")
    return mask.variable.set_dims(data.dims).to_numpy()
