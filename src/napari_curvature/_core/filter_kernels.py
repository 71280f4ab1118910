"""Compiled separable filters, which `filters` runs. Each works on the rows `start` to `stop`.

They take `GROUP` rows by `LANES` columns at a time. The pixels that such a tile needs are first
copied into a narrow panel, which stays in the first-level cache whatever the image's width.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import inlined, kernel
from .planes import Image

LANES, GROUP = 32, 32

FILTER, FILTER_D, WINDOW, WINDOW_D, WINDOW_DD = range(5)
"""The tables of weights for a rim. Each D is a factor of the distance from the pixel."""
_KNOWN, _VALUE = range(2)
_WINDOW_SUMS, _WINDOW_MOMENTS = 5, 9
COLUMN_SUMS = (
    (_KNOWN, WINDOW),
    (_KNOWN, WINDOW_D),
    (_KNOWN, WINDOW_DD),
    (_VALUE, WINDOW),
    (_VALUE, WINDOW_D),
    (_KNOWN, FILTER),
    (_KNOWN, FILTER_D),
    (_VALUE, FILTER),
)
"""Each is a panel under a table."""
MOMENTS = (
    (0, 0, WINDOW),  # 1
    (0, 0, WINDOW_D),  # x
    (1, 1, WINDOW),  # y
    (0, 0, WINDOW_DD),  # x²
    (1, 1, WINDOW_D),  # x y
    (2, 2, WINDOW),  # y²
    (3, 3, WINDOW),  # value
    (3, 3, WINDOW_D),  # value · x
    (4, 4, WINDOW),  # value · y
    (5, 0, FILTER),  # 1
    (5, 0, FILTER_D),  # x
    (6, 1, FILTER),  # y
    (7, 3, FILTER),  # value
)
"""Each is a column sum under a table. The second sum stands in for the first in a plain row."""


def _vector_sum(_: Any, out: Any, source: Any, stride: Any, weights: Any) -> Any:
    """``out[j] = Σ weights[k] · source.flat[k · stride + j]`` for the first `LANES` j.

    With two dimensions, it is ``weights[k, j]``. The sums stay in vector registers for all k, which
    the compiler does not find by itself, and which is three times as fast.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, values, factors = (
            context.make_array(signature.args[n])(context, builder, arguments[n]) for n in (0, 1, 3)
        )
        vector = ir.VectorType(context.get_value_type(out.dtype), LANES)

        def lanes(array: Any, k: Any, step: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [builder.mul(k, step)]), pointer)

        def add_tap(k: Any, total: Any) -> None:
            if weights.ndim == 2:
                weight = builder.load(lanes(factors, k, k.type(LANES)), align=1)
            else:
                weight = builder.load(builder.gep(factors.data, [k]))
                weight = builder.insert_element(vector(None), weight, k.type(0))
                weight = builder.shuffle_vector(weight, weight, first_lane)
            value = builder.load(lanes(values, k, arguments[2]), align=1)
            term = builder.fmul(weight, value, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)

        pointer, first_lane = vector.as_pointer(), ir.VectorType(cgutils.int32_t, LANES)(None)
        # Two sums, so that neither waits for its own last addition. The taps are odd in number.
        even, odd = (cgutils.alloca_once_value(builder, vector(None)) for _ in range(2))
        taps = builder.extract_value(factors.shape, 0)
        add_tap(taps.type(0), even)
        with cgutils.for_range_slice(builder, taps.type(1), taps, taps.type(2)) as (k, _):
            add_tap(k, odd)
            add_tap(builder.add(k, k.type(1)), even)
        total = builder.fadd(builder.load(even), builder.load(odd))
        builder.store(total, builder.bitcast(sums.data, pointer), align=1)

    # Nothing checks the bounds, so at least the layout must be right.
    is_alike = all(a.layout == "C" and a.dtype == out.dtype for a in (out, source, weights))
    return (types.void(out, source, types.intp, weights), generate) if is_alike else None


_sum_taps: Any = intrinsic(_vector_sum)


@inlined
def _fill_panel(panel: Image, image: Image, top: int, left: int, reading: Image) -> None:
    """Copy from the row `top` on, with zeros beyond the borders.

    `reading` holds a factor and an offset for the known pixels, and the value of the missing ones.
    """
    rows, columns = image.shape
    factor, offset, missing = reading[0], reading[1], reading[2]
    for k in range(len(panel)):
        i, line = top + k, panel[k]
        width = min(columns - left, len(line)) if 0 <= i < rows else 0
        row = image[i if width else 0, left:]
        for j in range(width):
            value = row[j]
            line[j] = factor * value + offset if value == value else missing
        for j in range(width, len(line)):
            line[j] = 0


@inlined
def _along_row(
    out: Image, line: Image, block: int, weights: Image, by_lane: Image, blocks: Image
) -> None:
    """Filter one block of a line, which has zeros before and after it as far as the taps reach."""
    line, index = line[block * LANES :], blocks[block]
    if index < 0:
        _sum_taps(out, line, 1, weights[~index])
    else:
        _sum_taps(out, line, 1, by_lane[index])


@kernel
def filter_separably(
    start: int,
    stop: int,
    image: Image,
    reading: Image,
    y_weights: Image,
    y_kinds: Image,
    x_weights: Image,
    x_by_lane: Image,
    x_blocks: Image,
    panel: Image,
    lines: Image,
    out: Image,
) -> None:
    """Filter along y and then x, with no image in between. NaN spreads as far as they reach."""
    y_radius, x_radius = y_weights.shape[1] // 2, x_weights.shape[1] // 2
    for top in range(start, stop, GROUP):
        count = min(GROUP, stop - top)
        for left in range(0, out.shape[1], LANES):
            _fill_panel(panel[: count + 2 * y_radius], image, top - y_radius, left, reading)
            for k in range(count):
                weights = y_weights[y_kinds[top + k]]
                _sum_taps(lines[k, x_radius + left :], panel[k], LANES, weights)
        for k in range(count):
            row, filtered = out[top + k], lines[GROUP]
            for block in range(len(x_blocks)):
                part = filtered[block * LANES :]
                _along_row(part, lines[k], block, x_weights, x_by_lane, x_blocks)
            for j in range(len(row)):
                row[j] = filtered[j]


@inlined
def _rim_value(m: Image, j: int, is_plain: bool, spans_both_axes: bool, rounding: float) -> float:
    """Filter one pixel, reading each missing neighbour off the plane fitted to the others.

    `m` holds the moments under the window, and then those under the filter, unless that `is_plain`
    and so the window.
    """
    share = 1.0 / m[0, j]
    mx, my, v = m[1, j] * share, m[2, j] * share, m[6, j] * share
    xx, xy, yy = m[3, j] * share - mx * mx, m[4, j] * share - mx * my, m[5, j] * share - my * my
    vx, vy = m[7, j] * share - v * mx, m[8, j] * share - v * my
    determinant, spread = xx * yy - xy * xy, xx + yy + 1e-20
    is_line = determinant <= rounding * xx * yy + 1e-10 * spread * spread
    if is_line:
        xx, xy, yy, determinant = 1.0, 0.0, 1.0, spread
    slope_x, slope_y = (vx * yy - vy * xy) / determinant, (vy * xx - vx * xy) / determinant
    level = v - slope_x * mx - slope_y * my
    # The filter keeps a plane, so it only has to add what the known pixels have beyond that.
    beyond = m[12, j] - (level * m[9, j] + slope_x * m[10, j] + slope_y * m[11, j])
    # A line tells nothing of the pixels beside it.
    return level if is_plain | (is_line & spans_both_axes) else level + beyond


@inlined
def _count_spoilt(row: Image, values: Image, block: int) -> int:
    row, values, count = row[block * LANES :], values[block * LANES :], 0
    for j in range(min(LANES, len(row))):
        count += (row[j] != row[j]) & (values[j] == values[j])
    return count


@kernel
def refit_rims(
    start: int,
    stop: int,
    image: Image,
    readings: Image,
    y_weights: Image,
    y_kinds: Image,
    y_is_plain: Image,
    x_weights: Image,
    x_by_lane: Image,
    x_blocks: Image,
    x_is_plain: Image,
    rounding: float,
    panels: Image,
    sums: Image,
    moments: Image,
    last_spoilt: Image,
    out: Image,
) -> None:
    """Fill in the pixels of `out` to which NaN has spread from a gap in `image`.

    A tile is searched for such pixels, `reach` tiles later its columns are summed, and as many
    later again it is fitted, so that the sums are still in the cache.
    """
    y_radius, x_radius = y_weights.shape[2] // 2, x_weights.shape[2] // 2
    blocks, reach, spans_both_axes = len(x_blocks), -(-x_radius // LANES), y_radius * x_radius > 0
    for top in range(start, stop, GROUP):
        for searched in range(blocks + 2 * reach):
            summed, fitted, is_filled = searched - reach, searched - 2 * reach, False
            for k in range(min(GROUP, stop - top)):
                i = top + k
                row, values, is_plain = out[i], image[i], y_is_plain[i]
                last = last_spoilt[k] if searched else -2 * reach - 1
                if _count_spoilt(row, values, searched):
                    last = searched
                last_spoilt[k] = last
                if last < fitted:
                    continue
                if 0 <= summed < blocks:
                    for n in range(0 if is_filled else 2):
                        _fill_panel(panels[n], image, top - y_radius, summed * LANES, readings[n])
                    is_filled, at = True, x_radius + summed * LANES
                    for n in range(_WINDOW_SUMS if is_plain else len(COLUMN_SUMS)):
                        panel, table = COLUMN_SUMS[n]
                        weights = y_weights[table, y_kinds[i]]
                        _sum_taps(sums[k, n, at:], panels[panel, k], LANES, weights)
                if fitted < 0 or not _count_spoilt(row, values, fitted):
                    continue
                is_all_plain = is_plain & x_is_plain[fitted]
                for n in range(_WINDOW_MOMENTS if is_all_plain else len(MOMENTS)):
                    own, plain, table = MOMENTS[n]
                    line = sums[k, plain if is_plain else own]
                    _along_row(
                        moments[n], line, fitted, x_weights[table], x_by_lane[table], x_blocks
                    )
                row, values = row[fitted * LANES :], values[fitted * LANES :]
                for j in range(min(LANES, len(row))):
                    value = _rim_value(moments, j, is_all_plain, spans_both_axes, rounding)
                    row[j] = value if (row[j] != row[j]) & (values[j] == values[j]) else row[j]
