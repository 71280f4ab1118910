"""Means over blocks of pixels, and the way back."""

import numpy as np

from .._core.planes import Image


def bin_edges(size: int, count: int) -> Image:
    """Split `size` pixels into at most `count` nearly equal runs, and return their limits."""
    count = min(count, size)
    return (2 * np.arange(count + 1) * size + count) // (2 * count)


def binned(image: Image, shape: tuple[int, int], least_known: float = 1.0) -> Image:
    """Average an image into at most this many rows and columns, in its own floating-point type.

    A block is NaN unless this share of its pixels is known. By default all must be, because on a
    slope the mean of a part lies elsewhere.
    """
    if least_known < 1 and (is_missing := np.isnan(image)).any():
        known = binned((~is_missing).astype(image.dtype), shape)
        means = binned(np.where(is_missing, 0, image), shape)
        return means / np.where((known > 0) & (known >= least_known), known, np.nan)
    for axis, count in enumerate(shape):
        if count < image.shape[axis]:
            image = _along(image, axis, bin_edges(image.shape[axis], count))
    return image


def binned_by(image: Image, factors: tuple[int, int]) -> Image:
    """Return the means of whole blocks of this size. The last rows and columns may be left over."""
    rows, columns = (size // factor for size, factor in zip(image.shape, factors, strict=True))
    return binned(image[: rows * factors[0], : columns * factors[1]], (rows, columns))


def unbinned(blocks: Image, factor: int, shape: tuple[int, ...]) -> Image:
    """Give each pixel of an image of this shape the value of its block, or of the nearest."""
    rows, columns = (np.arange(size) // factor for size in shape)
    return blocks.take(columns, axis=1, mode="clip").take(rows, axis=0, mode="clip")


def _along(image: Image, axis: int, edges: Image) -> Image:
    sizes, dtype = np.diff(edges), np.result_type(image, np.float32)
    if sizes.min() == sizes.max() <= 4:  # `reduceat` is slow on short runs.
        lines, size = np.moveaxis(image, axis, 0), int(sizes[0])
        sums = sum((lines[first::size] for first in range(1, size)), lines[::size].astype(dtype))
        return np.ascontiguousarray(np.moveaxis(sums / size, 0, axis))
    sums = np.add.reduceat(image, edges[:-1], axis, dtype=float)
    return (sums / np.expand_dims(sizes, 1 - axis)).astype(dtype, copy=False)
