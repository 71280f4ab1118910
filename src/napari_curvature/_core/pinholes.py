"""Bridge short runs of missing pixels, so that a dead pixel is no rim."""

import numpy as np

from .jit import in_bands, inlined, kernel
from .planes import Image

LONGEST_PINHOLE = 6
_COST = 16
"""Of one pinhole, in pixels of a plain filter."""


def bridge_pinholes(
    image: Image,
    valid: Image,
    positions: tuple[Image, Image],
    longest: tuple[int, int] = (LONGEST_PINHOLE, LONGEST_PINHOLE),
    in_place: bool = True,
) -> Image:
    """Interpolate linearly, along each axis on which the run is short enough.

    The image's rows must follow each other in memory. Without pinholes it is never copied.
    """
    flat = valid.ravel()
    is_enclosed = _enclosed(flat, image.shape[1], longest[0]) | _enclosed(flat, 1, longest[1])
    if (pixels := np.flatnonzero(is_enclosed > flat)).size:
        image = image if in_place else image.copy()
        arguments = pixels, image.reshape(-1), flat, *positions, *longest
        in_bands(_bridge, (len(pixels), _COST), *arguments)
    return image


def _enclosed(valid: Image, stride: int, longest: int) -> Image:
    """Return `valid` with its runs of up to `longest` missing pixels closed."""
    near, spare = np.zeros((2, len(valid) + longest * stride), bool)
    near[: len(valid)] = valid
    for join, way in ((np.logical_or, 1), (np.logical_and, -1)):
        for shift in (stride * steps for steps in _doublings(longest)):
            own, other = (np.s_[shift:], np.s_[:-shift])[::way]
            # In place, NumPy would make a new copy each time.
            spare[:shift], spare[-shift:] = near[:shift], near[-shift:]
            join(near[own], near[other], out=spare[own])
            near, spare = spare, near
    return near[: len(valid)]


def _doublings(total: int) -> list[int]:
    """Return a few steps, of which some add up to each number up to `total`."""
    return [min(1 << n, total + 1 - (1 << n)) for n in range(total.bit_length())]


@inlined
def _across(
    image: Image, valid: Image, pixel: int, stride: int, at: int, positions: Image, longest: int
) -> float:
    """Return the value on the bridge over this pixel, which is `at` on its line, or else NaN."""
    back = ahead = 1
    while back <= min(at, longest) and not valid[pixel - back * stride]:
        back += 1
    room = min(len(positions) - 1 - at, longest + 1 - back)
    while ahead <= room and not valid[pixel + ahead * stride]:
        ahead += 1
    if back > at or ahead > room:
        return np.nan
    first, start = image[pixel - back * stride], positions[at - back]
    share = (positions[at] - start) / (positions[at + ahead] - start)
    return first + share * (image[pixel + ahead * stride] - first)


@kernel
def _bridge(
    start: int,
    stop: int,
    pixels: Image,
    image: Image,
    valid: Image,
    ys: Image,
    xs: Image,
    longest_y: int,
    longest_x: int,
) -> None:
    for pixel in pixels[start:stop]:
        i, j = divmod(pixel, len(xs))
        y = _across(image, valid, pixel, len(xs), i, ys, longest_y)
        x = _across(image, valid, pixel, 1, j, xs, longest_x)
        image[pixel] = y if x != x else x if y != y else (x + y) / 2
