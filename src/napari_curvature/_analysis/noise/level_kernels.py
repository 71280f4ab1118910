"""The compiled passes of `local_level`, all in float32.

Each works on the strips `start` to `stop` of `BLOCK` rows. `flat` is an image with two pixels of
NaN around it, row after row, and a `step` leads from one of its pixels to a neighbour.
"""

from typing import Any

import numpy as np

from ..._core.jit import inlined, kernel, summing_kernel
from ..._core.planes import Image

BLOCK = 8


@inlined
def _squared_difference(flat: Image, at: int, step: int) -> Any:
    # Unsigned, so that the compiler drops the test for negative indices and can vectorise.
    outer = flat[np.uintp(at - 2 * step)] + flat[np.uintp(at + 2 * step)]
    inner = flat[np.uintp(at - step)] + flat[np.uintp(at + step)]
    twice = flat[np.uintp(at)] + flat[np.uintp(at)]
    fourth = (outer - twice) - np.float32(4) * (inner - twice)
    return fourth * fourth


@kernel
def add_squares(start: int, stop: int, flat: Image, rows: int, steps: Image, out: Image) -> None:
    """Sum (``out[0]``) and count (``out[1]``) squared fourth differences by step, strip, column."""
    width = len(flat) // (rows + 4)
    for strip in range(start, stop):
        for n in range(len(steps)):
            step, sums, counts = steps[n], out[0, n, strip], out[1, n, strip]
            for i in range(strip * BLOCK, min((strip + 1) * BLOCK, rows)):
                for j in range(width - 4):
                    square = _squared_difference(flat, (i + 2) * width + 2 + j, step)
                    sums[j] += square if square == square else np.float32(0)
                    counts[j] += np.float32(square == square)


@kernel
def chosen_squares(
    start: int, stop: int, flat: Image, steps: Image, gains: Image, chosen: Image, out: Image
) -> None:
    """Square the fourth difference by the step and gain `chosen` for each strip and column."""
    rows, columns = out.shape
    for i in range(start * BLOCK, min(stop * BLOCK, rows)):
        first, choices, row = (i + 2) * (columns + 4) + 2, chosen[i // BLOCK], out[i]
        # All steps in vectors take less time than the one chosen does pixel by pixel.
        for n in range(len(steps)):
            step, gain, choice = steps[n], gains[n], np.uint8(n)
            for j in range(columns):
                square = gain * _squared_difference(flat, first + j, step)
                row[j] = square if choices[j] == choice else row[j]


@summing_kernel
def add_ratios(
    start: int, stop: int, squares: Image, variance: Image, cap: float, by_row: Image, out: Image
) -> None:
    """Sum (index 0) and count (index 1) the capped ratios: by row, and by strip and column."""
    rows, columns = squares.shape
    for i in range(start * BLOCK, min(stop * BLOCK, rows)):
        measured, expected = squares[i], variance[i]
        sums, counts = out[0, i // BLOCK], out[1, i // BLOCK]
        total = count = np.float32(0)
        for j in range(columns):
            ratio = measured[j] / expected[j]
            is_known = np.float32(ratio == ratio)
            ratio = ratio if ratio < cap else is_known * cap
            sums[j] += ratio
            counts[j] += is_known
            total += ratio
            count += is_known
        by_row[0, i], by_row[1, i] = total, count


@kernel
def interpolate(
    start: int, stop: int, image: Image, knots: Image, values: Image, room: Image
) -> None:
    """As `np.interp`, in place and as a sum of ramps, which needs no search.

    The `room` has a row for each strip.
    """
    rows, columns = image.shape
    for i in range(start * BLOCK, min(stop * BLOCK, rows)):
        source, row = room[start], image[i]
        for j in range(columns):
            source[j], row[j] = row[j], values[0]
        for n in range(len(knots) - 1):
            foot, length = knots[n], knots[n + 1] - knots[n]
            slope = (values[n + 1] - values[n]) / length if length > 0 else length
            for j in range(columns):
                row[j] += slope * min(max(source[j] - foot, np.float32(0)), length)
