"""Compiled derivatives and methods. Every kernel that takes `start` and `stop` works on those rows.

Derivatives are those of the parabola through three neighbours, per mean step. Each kernel runs a
vectorised loop over the inside of a row, which gives NaN beside a gap, and then does those few
pixels and the border again from one side.
"""

from typing import Any

import numpy as np

from .jit import allocating_kernel, inlined, kernel
from .planes import Image

Five = tuple[float, float, float, float, float]
"""s_y, s_x, s_yy, s_xx, s_xy"""


def stencil(positions: Image, dtype: np.dtype) -> Image:
    """For each inner pixel: 1/step before, 1/step after, 1/their sum, and the step before."""
    steps = np.diff(positions)
    before, after = steps[:-1], steps[1:]
    return np.array([1 / before, 1 / after, 1 / (before + after), before], dtype)


@inlined
def _parabola(before: float, here: float, after: float, c: Image, at: int) -> tuple[float, float]:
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
    for near, far in ((at - 1, at + 1), (at - 1, at - 2), (at + 1, at + 2)):
        if min(near, far) >= 0 and max(near, far) < curve.size:
            to_near, to_far = positions[near] - positions[at], positions[far] - positions[at]
            chord = (curve[near] - curve[at]) / to_near
            half_bend = ((curve[far] - curve[at]) / to_far - chord) / (to_far - to_near)
            if half_bend == half_bend:
                return chord - half_bend * to_near, 2 * half_bend
    return np.nan, np.nan


@inlined
def _at_rim(image: Image, i: int, j: int, ys: Image, xs: Image) -> Five:
    s_y, s_yy = _on_curve(image[:, j], ys, i)
    s_x, s_xx = _on_curve(image[i, ::1], xs, j)  # Typed as a column is, to compile only once.
    twist, quadrants = 0.0, 0.0
    for y in (i - 1, i + 1):
        for x in (j - 1, j + 1):
            if 0 <= y < ys.size and 0 <= x < xs.size:
                rise = (image[y, x] - image[y, j]) - (image[i, x] - image[i, j])
                if rise == rise:
                    twist += rise / ((ys[y] - ys[i]) * (xs[x] - xs[j]))
                    quadrants += 1
    return s_y, s_x, s_yy, s_xx, twist / quadrants


@inlined
def _inner_columns(image: Image, i: int) -> int:
    return max(image.shape[1] - 2, 0) if 0 < i < image.shape[0] - 1 else 0


@inlined
def _find_undone(row: Image, valid: Image, inner: int, columns: Image) -> int:
    """List and count the valid pixels that the loop over a row's `inner` ones left undone."""
    row[0] = np.nan
    for j in range(inner + 1, len(row)):
        row[j] = np.nan
    count = 0
    for left in range(0, row.size, 128):
        values, is_valid = row[left : left + 128], valid[left : left + 128]
        undone = np.int32(0)
        for j in range(values.size):
            undone = np.int32(undone | ((values[j] != values[j]) & is_valid[j]))
        for j in range(values.size if undone else 0):
            columns[count] = left + j
            count += (values[j] != values[j]) & is_valid[j]
    return count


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
        inner, is_valid, inner_done, at = _inner_columns(image, i), valid[i, 1:], done[1:], i - top
        # One loop has too many arrays for the compiler to check that they do not overlap.
        first, second = out[0, at, 1:], out[2, at, 1:]
        for j in range(inner):
            s_y, _, s_yy, _, _ = _central(image, i - 1, j, y_stencil, x_stencil)
            gap = zero if is_valid[j] else missing
            first[j], second[j] = s_y + gap, s_yy + gap
        first, other = out[1, at, 1:], out[3, at, 1:]
        for j in range(inner):
            _, s_x, _, s_xx, _ = _central(image, i - 1, j, y_stencil, x_stencil)
            gap = zero if is_valid[j] else missing
            first[j], other[j] = s_x + gap, s_xx + gap
        first = out[4, at, 1:]
        for j in range(inner):
            s_xy = _central(image, i - 1, j, y_stencil, x_stencil)[4]
            first[j] = s_xy if is_valid[j] else missing
            inner_done[j] = s_xy + second[j] + other[j]
        for k in range(5):
            out[k, at, 0] = missing
            for j in range(inner + 1, xs.size):
                out[k, at, j] = missing
        for j in columns[: _find_undone(done, valid[i], inner, columns)]:
            for k, value in enumerate(_at_rim(image, i, j, ys, xs)):
                out[k, at, j] = value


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
    """Return values among which are the largest ``|s_y|`` (row 0) and ``|s_x|`` (row 1)."""
    along_y, along_x = steepest[0], steepest[1]
    for i in range(start, stop):
        inner, is_valid, inner_done = _inner_columns(image, i), valid[i, 1:], done[1:]
        for j in range(inner):
            s_y, s_x, _, _, _ = _central(image, i - 1, j, y_stencil, x_stencil)
            s_y, s_x, top_y, top_x = abs(s_y), abs(s_x), along_y[j], along_x[j]
            along_y[j] = s_y if is_valid[j] & (s_y > top_y) else top_y
            along_x[j] = s_x if is_valid[j] & (s_x > top_x) else top_x
            inner_done[j] = s_y + s_x
        for j in columns[: _find_undone(done, valid[i], inner, columns)]:
            slopes = _at_rim(image, i, j, ys, xs)
            for axis in (0, 1):
                if abs(slopes[axis]) > steepest[axis, j]:
                    steepest[axis, j] = abs(slopes[axis])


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
        for j in columns[: _find_undone(out[i], valid[i], inner, columns)]:
            s_y, s_x, s_yy, s_xx, s_xy = _at_rim(image, i, j, ys, xs)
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
