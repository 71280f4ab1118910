"""Read several images at the same points, in a fraction of the time of `map_coordinates`."""

from collections.abc import Sequence

import numpy as np

from ..._core.planes import Image


def interpolated(images: Sequence[Image], rows: Image, columns: Image) -> list[Image]:
    """Interpolate each image linearly. Beyond its outermost pixels, that is NaN."""
    height, width = images[0].shape
    top, left = np.floor(rows).clip(0, height - 2), np.floor(columns).clip(0, width - 2)
    down, right = rows - top, columns - left
    down[(np.minimum(down, right) < 0) | (np.maximum(down, right) > 1)] = np.nan
    corners = top.astype(np.intp) * width + left.astype(np.intp)

    def along_the_row(pixels: Image) -> Image:
        first = pixels.take(corners)
        return first + right * (pixels[1:].take(corners) - first)

    pairs = ((along_the_row(flat), along_the_row(flat[width:])) for flat in map(np.ravel, images))
    return [upper + down * (lower - upper) for upper, lower in pairs]
