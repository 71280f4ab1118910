"""Bridge short runs of missing pixels, so that a dead pixel is no rim."""

import numpy as np

from .jit import in_bands, inlined, kernel
from .planes import Image

LONGEST_PINHOLE = 6
_CHUNK = 64
"""Pixels that are searched at once."""


def bridge_pinholes(
    image: Image,
    valid: Image,
    positions: tuple[Image, Image],
    longest: tuple[int, int] = (LONGEST_PINHOLE, LONGEST_PINHOLE),
) -> None:
    """Interpolate linearly in place, along each axis on which the run is short enough.

    The image's rows must follow each other in memory.
    """
    in_bands(_bridge, image.shape, image.reshape(-1), valid.ravel(), *positions, *longest)


@inlined
def _across(
    image: Image, valid: Image, pixel: int, stride: int, at: int, positions: Image, longest: int
) -> float:
    """Return the value on the bridge over this pixel, which is `at` on its line, or else NaN."""
    # Unsigned, so that the compiler drops the test for negative indices.
    back, ahead, room = 1, 1, min(at, longest)
    while back <= room and not valid[np.uintp(pixel - back * stride)]:
        back += 1
    if back > room:
        return np.nan
    room = min(len(positions) - 1 - at, longest + 1 - back)
    while ahead <= room and not valid[np.uintp(pixel + ahead * stride)]:
        ahead += 1
    if ahead > room:
        return np.nan
    first, start = image[pixel - back * stride], positions[at - back]
    share = (positions[at] - start) / (positions[at + ahead] - start)
    return first + share * (image[pixel + ahead * stride] - first)


@kernel
def _bridge(
    start: int,
    stop: int,
    image: Image,
    valid: Image,
    ys: Image,
    xs: Image,
    longest_y: int,
    longest_x: int,
) -> None:
    columns = len(xs)
    for i in range(start, stop):
        for left in range(0, columns, _CHUNK):
            first, size, is_whole = i * columns + left, min(columns - left, _CHUNK), True
            chunk = valid[first:]
            for j in range(size):
                is_whole &= chunk[j]
            for j in range(0 if is_whole else size):
                if not chunk[j]:
                    y = _across(image, valid, first + j, columns, i, ys, longest_y)
                    x = _across(image, valid, first + j, 1, left + j, xs, longest_x)
                    image[first + j] = y if x != x else x if y != y else (x + y) / 2
