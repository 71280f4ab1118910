"""Plain local means. Unlike the fits that smooth an image, they never undershoot at a border."""

from functools import lru_cache

import numpy as np

from .._core.jit import in_bands
from .._core.planes import Image
from .._core.smoothing_kernels import filter_separably


def gaussian_mean(image: Image, sigmas: tuple[float, ...]) -> Image:
    """Return the mean of the pixels that are not NaN, in float32. It is 0 far from any."""
    image = np.ascontiguousarray(image, np.float32)
    missing = np.isnan(image)
    if not missing.any():
        return _filtered(image, sigmas)
    values = image.copy()
    np.copyto(values, 0, where=missing)
    sums = _filtered(values, sigmas)
    shares = _filtered(np.logical_not(missing, out=values), sigmas)
    shares += 1e-20
    sums /= shares
    return sums


def _filtered(image: Image, sigmas: tuple[float, ...]) -> Image:
    y_weights, x_weights = map(_weights, image.shape, sigmas)
    out = np.empty_like(image)
    in_bands(filter_separably, image.shape, image, y_weights, x_weights, True, out)
    return out


@lru_cache(maxsize=32)
def _weights(size: int, sigma: float) -> Image:
    radius = min(int(4 * sigma + 0.5), size - 1)
    window = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2, dtype=np.float32)
    # The filter reads no weight that lies beyond the border.
    totals = np.convolve(np.ones(size, np.float32), window)[radius : radius + size]
    return np.multiply.outer(1 / totals, window)


def binned(image: Image, factor: int) -> Image:
    """Return the means of whole square blocks. A block with a missing pixel is missing."""
    rows, columns = np.floor_divide(image.shape, factor)
    strips = image[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(axis=1)
    return np.sum([strips[:, first::factor] for first in range(factor)], axis=0) / factor**2


def unbinned(blocks: Image, factor: int, shape: tuple[int, ...]) -> Image:
    """Give each pixel of an image of this shape the value of its block, or of the nearest."""
    rows, columns = (np.arange(size) // factor for size in shape)
    return blocks.take(columns, axis=1, mode="clip").take(rows, axis=0, mode="clip")
