"""Compiled derivatives and methods. Every kernel that takes `start` and `stop` works on those rows.

Derivatives are those of the parabola through three neighbours, per mean step. Each kernel runs a
vectorised loop over the inside of a row, which gives NaN beside a gap, and then does those few
pixels and the border again from one side.
"""

from typing import Any

import numpy as np

from .jit import allocating_kernel, inlined, kernel
from .planes import Image

_CHUNK = 64
"""Pixels that are searched at once."""

Five = tuple[float, float, float, float, float]
"""s_y, s_x, s_yy, s_xx, s_xy"""


def stencil(positions: Image, dtype: np.dtype) -> Image:
    """For each inner pixel: 1/step before, 1/step after, 1/their sum, and the step before."""
    steps = np.diff(positions)
    before, after = steps[:-1], steps[1:]
    return np.array([1 / before, 1 / after, 1 / (before + after), before], dtype)


@inlined
def _parabola(before: float, here: float, after: float, c: Image, at: Any) -> tuple[float, float]:
    chord = (here - before) * c[0, at]
    half_bend = ((after - here) * c[1, at] - chord) * c[2, at]
    return chord + half_bend * c[3, at], half_bend + half_bend


@inlined
def _central(image: Image, top: int, left: int, y_stencil: Image, x_stencil: Image) -> Five:
    """The derivatives at the centre of the 3 × 3 pixels with this top left corner."""
    # Unsigned, so that the compiler drops the test for negative indices and can vectorise.
    y0, y1, y2 = np.uintp(top), np.uintp(top + 1), np.uintp(top + 2)
    x0, x1, x2 = np.uintp(left), np.uintp(left + 1), np.uintp(left + 2)
    s_y, s_yy = _parabola(image[y0, x1], image[y1, x1], image[y2, x1], y_stencil, y0)
    s_x, s_xx = _parabola(image[y1, x0], image[y1, x1], image[y1, x2], x_stencil, x0)
    rise = (image[y2, x2] - image[y2, x0]) - (image[y0, x2] - image[y0, x0])
    return s_y, s_x, s_yy, s_xx, rise * y_stencil[2, y0] * x_stencil[2, x0]


@inlined
def _on_curve(curve: Image, positions: Image, at: int) -> tuple[float, float]:
    """Slope and second derivative from the best two neighbours that there are, or NaN."""
    for to_near, to_far in ((-1, 1), (-1, -2), (1, 2)):
        near, far = at + to_near, at + to_far
        if (near >= 0) & (0 <= far < len(curve)):
            first, second = positions[near] - positions[at], positions[far] - positions[at]
            chord = (curve[near] - curve[at]) / first
            half_bend = ((curve[far] - curve[at]) / second - chord) / (second - first)
            if half_bend == half_bend:
                return chord - half_bend * first, 2 * half_bend
    return np.nan, np.nan


@inlined
def _at_rim(image: Image, valid: Image, i: int, j: int, ys: Image, xs: Image) -> Five:
    if not valid[i, j]:
        return np.nan, np.nan, np.nan, np.nan, np.nan
    s_y, s_yy = _on_curve(image[:, j], ys, i)
    s_x, s_xx = _on_curve(image[i, ::1], xs, j)  # Typed as a column is, to compile only once.
    twist, quadrants = 0.0, 0.0
    for y in (i - 1, i + 1):
        for x in (j - 1, j + 1):
            if (0 <= y < len(ys)) & (0 <= x < len(xs)):
                rise = (image[y, x] - image[y, j]) - (image[i, x] - image[i, j])
                if rise == rise:
                    twist += rise / ((ys[y] - ys[i]) * (xs[x] - xs[j]))
                    quadrants += 1
    return s_y, s_x, s_yy, s_xx, twist / quadrants


@inlined
def _find_undone(done: Image, valid: Image, inner: int, columns: Image) -> int:
    """List and count the pixels of a row that the loop over its `inner` ones has left.

    These are its ends, and the valid ones that are NaN in `done`. Both begin at the second pixel.
    """
    columns[0], count = 0, 1
    for left in range(0, inner, _CHUNK):
        undone, size = np.uint8(0), min(inner - left, _CHUNK)
        values, is_valid = done[left:], valid[left:]
        for j in range(size):
            undone = np.uint8(undone | ((values[j] != values[j]) & is_valid[j]))
        for j in range(size if undone else 0):
            columns[count] = left + j + 1
            count += (values[j] != values[j]) & is_valid[j]
    for j in range(inner + 1, len(valid) + 1):
        columns[count] = j
        count += 1
    return count


@inlined
def _inner_columns(image: Image, i: int) -> int:
    return max(image.shape[1] - 2, 0) if 0 < i < image.shape[0] - 1 else 0


@kernel
def all_derivatives(
    start: int,
    stop: int,
    image: Image,
    valid: Image,
    ys: Image,
    y_stencil: Image,
    xs: Image,
    x_stencil: Image,
    done: Image,
    columns: Image,
    top: int,
    out: Image,
) -> None:
    """`out` holds the rows from `top` on."""
    zero, missing = image.dtype.type(0), image.dtype.type(np.nan)
    for i in range(start, stop):
        inner, is_valid, at = _inner_columns(image, i), valid[i, 1:], i - top
        y, x, yy, xx, xy = out[0, at], out[1, at], out[2, at], out[3, at], out[4, at]
        # One loop has too many arrays for the compiler to check that they do not overlap.
        for j in range(inner):
            s_y, _, s_yy, _, _ = _central(image, i - 1, j, y_stencil, x_stencil)
            gap = zero if is_valid[j] else missing
            y[j + 1], yy[j + 1] = s_y + gap, s_yy + gap
        for j in range(inner):
            _, s_x, _, s_xx, s_xy = _central(image, i - 1, j, y_stencil, x_stencil)
            gap = zero if is_valid[j] else missing
            x[j + 1], xx[j + 1], xy[j + 1] = s_x + gap, s_xx + gap, s_xy + gap
        for j in range(inner):
            done[j] = yy[j + 1] + xx[j + 1] + xy[j + 1]
        for n in range(_find_undone(done, is_valid, inner, columns)):
            j = columns[n]
            y[j], x[j], yy[j], xx[j], xy[j] = _at_rim(image, valid, i, j, ys, xs)


@kernel
def steepest_slopes(
    start: int,
    stop: int,
    image: Image,
    valid: Image,
    ys: Image,
    y_stencil: Image,
    xs: Image,
    x_stencil: Image,
    done: Image,
    columns: Image,
    steepest: Image,
) -> None:
    """Raise values in `steepest` to the largest ``|s_y|`` (row 0) and ``|s_x|`` (row 1)."""
    along_y, along_x = steepest[0], steepest[1]
    for i in range(start, stop):
        inner, is_valid = _inner_columns(image, i), valid[i, 1:]
        for j in range(inner):
            s_y, s_x, _, _, _ = _central(image, i - 1, j, y_stencil, x_stencil)
            s_y, s_x, top_y, top_x = abs(s_y), abs(s_x), along_y[j], along_x[j]
            along_y[j] = s_y if is_valid[j] & (s_y > top_y) else top_y
            along_x[j] = s_x if is_valid[j] & (s_x > top_x) else top_x
            done[j] = s_y + s_x
        for n in range(_find_undone(done, is_valid, inner, columns)):
            slopes = _at_rim(image, valid, i, columns[n], ys, xs)
            for axis in (0, 1):
                if abs(slopes[axis]) > steepest[axis, 0]:
                    steepest[axis, 0] = abs(slopes[axis])


@inlined
def formula(s: Any, y_gain: Any, x_gain: Any, f: Any, one: Any) -> Any:
    """The 2D curvature of five derivatives, which may be numbers or arrays."""
    s_y, s_x, s_yy, s_xx, s_xy = s
    p, q = s_x * x_gain, s_y * y_gain
    share = one / (one + p * p + q * q)
    # Each factor stays below 1, so that nothing overflows however small a0 is.
    return np.sqrt(share) * (
        (one + p * p) * share * (f[0] * s_yy)
        + (one + q * q) * share * (f[1] * s_xx)
        - p * q * share * (f[2] * s_xy)
    )


@kernel
def curvature(
    start: int,
    stop: int,
    image: Image,
    valid: Image,
    ys: Image,
    y_stencil: Image,
    xs: Image,
    x_stencil: Image,
    done: Image,
    columns: Image,
    factors: Image,
    y_gains: Image,
    x_gains: Image,
    floor: float,
    shown: Image,
    out: Image,
) -> None:
    """Evaluate the 2D curvature, of which the other three methods are special cases.

    `factors` multiply the s_yy, s_xx and s_xy terms; a zero drops that derivative. The gains turn
    slopes into q and p, one for each curve. Values below `floor` are raised to it, and those that
    are not `shown` become 0.
    """
    f = factors[0], factors[1], factors[2]
    one, lowest, missing = image.dtype.type(1), image.dtype.type(floor), image.dtype.type(np.nan)
    inner_gains = y_gains[1:]
    for i in range(start, stop):
        inner, x_gain = _inner_columns(image, i), x_gains[i]
        row, is_valid, is_shown = out[i, 1:], valid[i, 1:], shown[i, 1:]
        for j in range(inner):
            s = _central(image, i - 1, j, y_stencil, x_stencil)
            value = formula(s, inner_gains[j], x_gain, f, one)
            value = lowest if value <= lowest else value
            value = value if is_shown[j] else value - value
            row[j] = value if is_valid[j] else missing
        for j in columns[: _find_undone(row, is_valid, inner, columns)]:
            s_y, s_x, s_yy, s_xx, s_xy = _at_rim(image, valid, i, j, ys, xs)
            s_y, s_yy = (s_y, s_yy) if f[0] else (0.0, 0.0)
            s_x, s_xx = (s_x, s_xx) if f[1] else (0.0, 0.0)
            used = s_y, s_x, s_yy, s_xx, s_xy if f[2] else 0.0
            rim_value = formula(used, y_gains[j], x_gain, f, one)
            out[i, j] = (lowest if rim_value <= lowest else rim_value) * shown[i, j]


@inlined
def _squared_rises(image: Image, i: int, j: int, di: int, dj: int) -> float:
    """Sum over two opposite neighbours. One stands in for the other; NaN if both are missing."""
    total, found = 0.0, 0
    for y, x in ((i - di, j - dj), (i + di, j + dj)):
        if 0 <= y < image.shape[0] and 0 <= x < image.shape[1] and image[y, x] == image[y, x]:
            total += np.float64(image[y, x] - image[i, j]) ** 2
            found += 1
    return 2 * total / found if found else np.nan


@allocating_kernel
def minimum_gradient(
    start: int, stop: int, image: Image, valid: Image, offset: float, resolution: float, out: Image
) -> None:
    """Divide ``image + offset`` by its gradient. One below the rounding error counts as flat."""
    rows, columns = image.shape
    squares = np.empty(columns)  # In float64, where the square of 1e-25 does not underflow.
    for i in range(start, stop):
        row, is_valid, result = image[i], valid[i], out[i]
        squares[:] = np.nan
        if 0 < i < rows - 1:
            north_west, north, north_east = image[i - 1], image[i - 1, 1:], image[i - 1, 2:]
            south_west, south, south_east = image[i + 1], image[i + 1, 1:], image[i + 1, 2:]
            middle, east, inner = row[1:], row[2:], squares[1:]
            for j in range(east.size):
                s = np.float64(middle[j])
                straight = (north[j] - s) ** 2 + (south[j] - s) ** 2
                straight += (row[j] - s) ** 2 + (east[j] - s) ** 2
                diagonal = (north_west[j] - s) ** 2 + (north_east[j] - s) ** 2
                diagonal += (south_west[j] - s) ** 2 + (south_east[j] - s) ** 2
                inner[j] = straight + diagonal / 2
        for j in range(columns):
            if squares[j] != squares[j] and row[j] == row[j]:
                straight = _squared_rises(image, i, j, 1, 0) + _squared_rises(image, i, j, 0, 1)
                diagonal = _squared_rises(image, i, j, 1, 1) + _squared_rises(image, i, j, 1, -1)
                # On a plane the two sets contribute equally, so either can stand for both.
                straight = straight if straight == straight else diagonal / 2
                squares[j] = straight + (diagonal / 2 if diagonal == diagonal else straight)
        for j in range(columns):
            gradient = np.sqrt(squares[j])
            value = 0.0 if gradient <= resolution * abs(row[j]) else (row[j] + offset) / gradient
            result[j] = value if is_valid[j] else np.nan
