"""Compiled smoothing. Every kernel that takes `start` and `stop` works on those rows.

The inner loops run from 0 over slices, because only then does the compiler vectorise them.
"""

import numpy as np

from .jit import kernel, summing_kernel
from .planes import Image

# Rows are smoothed in groups and strips that stay in the first-level cache.
_GROUP_ROWS = 8
_STRIP_COLUMNS = 512

Terms = tuple[float, float, float]
"""A row's weight in the plane fit, its weight in the filter, and its distance."""


@kernel
def mark_missing(image: Image, valid: Image) -> int:
    """Turn ±inf into NaN, note the valid pixels, and count the others."""
    missing = 0
    for j in range(image.size):
        is_valid = abs(image[j]) < np.inf
        image[j] += image[j] - image[j]
        valid[j] = is_valid
        missing += not is_valid
    return missing


@kernel
def bridge_pinholes(
    start: int,
    stop: int,
    image: Image,
    valid: Image,
    ys: Image,
    xs: Image,
    longest_y: int,
    longest_x: int,
) -> None:
    """Interpolate linearly across short runs of missing pixels, along each axis that has one."""
    rows, columns = image.shape
    gaps = np.empty(columns + 1, np.intp)
    for i in range(start, stop):
        count = 0
        for j in range(columns):
            gaps[count] = j
            count += not valid[i, j]
        first = 0
        while first < count:
            last = first
            while last + 1 < count and gaps[last + 1] == gaps[last] + 1:
                last += 1
            left, right = gaps[first] - 1, gaps[last] + 1
            across = left >= 0 and right < columns and right - left - 1 <= longest_x
            for j in range(left + 1, right):
                total, bridges = 0.0, 0
                if across:
                    share = (xs[j] - xs[left]) / (xs[right] - xs[left])
                    total += image[i, left] + share * (image[i, right] - image[i, left])
                    bridges += 1
                above, below = i - 1, i + 1
                while above >= 0 and i - above <= longest_y and not valid[above, j]:
                    above -= 1
                while below < rows and below - above - 1 <= longest_y and not valid[below, j]:
                    below += 1
                if above >= 0 and below < rows and below - above - 1 <= longest_y:
                    share = (ys[i] - ys[above]) / (ys[below] - ys[above])
                    total += image[above, j] + share * (image[below, j] - image[above, j])
                    bridges += 1
                if bridges:
                    image[i, j] = total / bridges
            first = last + 1


@kernel
def _add_taps(out: Image, flat: Image, first: int, stride: int, weights: Image) -> None:
    """``out[j] += Σ weights[k] · flat[first + k·stride + j]``, for at most eight weights."""
    n = out.size
    if weights.size < 8:
        for k in range(weights.size):
            weight, tap = weights[k], flat[first + k * stride :]
            for j in range(n):
                out[j] += weight * tap[j]
        return
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    w4, w5, w6, w7 = weights[4], weights[5], weights[6], weights[7]
    t0, t1 = flat[first:], flat[first + stride :]
    t2, t3 = flat[first + 2 * stride :], flat[first + 3 * stride :]
    t4, t5 = flat[first + 4 * stride :], flat[first + 5 * stride :]
    t6, t7 = flat[first + 6 * stride :], flat[first + 7 * stride :]
    for j in range(n):
        out[j] += (w0 * t0[j] + w1 * t1[j] + w2 * t2[j] + w3 * t3[j]) + (
            w4 * t4[j] + w5 * t5[j] + w6 * t6[j] + w7 * t7[j]
        )


@summing_kernel
def _filter_pixels(out: Image, line: Image, weights: Image, start: int, stop: int) -> None:
    radius = weights.shape[1] // 2
    for j in range(start, stop):
        low, high = max(j - radius, 0), min(j + radius + 1, line.size)
        taps, values = weights[j, low - j + radius :], line[low:high]
        total = line.dtype.type(0)
        for k in range(values.size):
            total += taps[k] * values[k]
        out[j] = total


@kernel
def filter_separably(
    start: int,
    stop: int,
    image: Image,
    y_weights: Image,
    x_weights: Image,
    x_is_uniform: bool,
    out: Image,
) -> None:
    """Filter along y and then x, with no image in between. NaN spreads as far as they reach."""
    rows, columns = image.shape
    y_taps, x_taps = y_weights.shape[1], x_weights.shape[1]
    y_radius, x_radius = y_taps // 2, x_taps // 2
    inner_stop = max(columns - x_radius, x_radius) if x_is_uniform else x_radius
    zero, one = np.intp(0), np.intp(1)  # A literal would compile its callee once more.
    flat = image.ravel()
    lines = np.empty((_GROUP_ROWS, columns), image.dtype)
    for top in range(start, stop, _GROUP_ROWS):
        bottom = min(top + _GROUP_ROWS, stop)
        lines[:] = 0
        for left in range(0, columns, _STRIP_COLUMNS):
            for tap in range(0, y_taps, 8):
                for i in range(top, bottom):
                    low = max(tap, y_radius - i)
                    high = max(low, min(tap + 8, rows + y_radius - i))
                    strip = lines[i - top, left : left + _STRIP_COLUMNS]
                    first = (i + low - y_radius) * columns + left
                    _add_taps(strip, flat, first, columns, y_weights[i, low:high])
        for i in range(top, bottom):
            line, row = lines[i - top], out[i]
            row[:] = 0
            for left in range(x_radius, inner_stop, 4 * _STRIP_COLUMNS):
                strip = row[left : min(left + 4 * _STRIP_COLUMNS, inner_stop)]
                for tap in range(0, x_taps, 8):
                    taps = x_weights[x_radius, tap : tap + 8]
                    _add_taps(strip, line, left - x_radius + tap, one, taps)
            _filter_pixels(row, line, x_weights, zero, x_radius)
            _filter_pixels(row, line, x_weights, inner_stop, columns)


@kernel
def _add_column_sums(sums: Image, a: Image, b: Image, a_terms: Terms, b_terms: Terms) -> None:
    """Add two rows to eight sums a column: five for the plane fit, three for the filter."""
    (a_window, a_weight, a_dy), (b_window, b_weight, b_dy) = a_terms, b_terms
    count, count_y, count_yy, value = sums[0], sums[1], sums[2], sums[3]
    value_y, filtered, lost, lost_y = sums[4], sums[5], sums[6], sums[7]
    for j in range(a.size):
        from_a = a_window if a[j] == a[j] else 0.0
        from_b = b_window if b[j] == b[j] else 0.0
        count[j] += from_a + from_b
        count_y[j] += from_a * a_dy + from_b * b_dy
        count_yy[j] += from_a * (a_dy * a_dy) + from_b * (b_dy * b_dy)
    for j in range(a.size):
        from_a = a[j] if a[j] == a[j] else 0.0
        from_b = b[j] if b[j] == b[j] else 0.0
        value[j] += from_a * a_window + from_b * b_window
        value_y[j] += from_a * (a_window * a_dy) + from_b * (b_window * b_dy)
        filtered[j] += from_a * a_weight + from_b * b_weight
    for j in range(a.size):
        from_a = 0.0 if a[j] == a[j] else a_weight
        from_b = 0.0 if b[j] == b[j] else b_weight
        lost[j] += from_a + from_b
        lost_y[j] += from_a * a_dy + from_b * b_dy


@summing_kernel
def _rim_value(
    sums: Image, at: int, window: Image, weights: Image, xs: Image, x: float, spans_both_axes: bool
) -> float:
    """Filter one pixel, reading each missing neighbour off the plane fitted to the others."""
    count, count_y, count_yy, value = sums[0, at:], sums[1, at:], sums[2, at:], sums[3, at:]
    value_y, filtered, lost, lost_y = sums[4, at:], sums[5, at:], sums[6, at:], sums[7, at:]
    n = mx = my = mxx = mxy = myy = v = vx = vy = total = hole = hole_x = hole_y = 0.0
    for k in range(xs.size):
        dx, g, w = xs[k] - x, window[k], weights[k]
        n += g * count[k]
        mx += g * dx * count[k]
        mxx += g * dx * dx * count[k]
        my += g * count_y[k]
        mxy += g * dx * count_y[k]
        myy += g * count_yy[k]
        v += g * value[k]
        vx += g * dx * value[k]
        vy += g * value_y[k]
        total += w * filtered[k]
        hole += w * lost[k]
        hole_x += w * dx * lost[k]
        hole_y += w * lost_y[k]
    mx, my, v = mx / n, my / n, v / n
    xx, xy, yy = mxx / n - mx * mx, mxy / n - mx * my, myy / n - my * my
    vx, vy = vx / n - v * mx, vy / n - v * my
    determinant, spread = xx * yy - xy * xy, xx + yy
    if spread <= 1e-20:
        return v
    if determinant > 1e-10 * spread * spread:
        slope_x, slope_y = (vx * yy - vy * xy) / determinant, (vy * xx - vx * xy) / determinant
    else:
        slope_x, slope_y = vx / spread, vy / spread
        if spans_both_axes:  # The pixels lie on one line, and tell nothing of those beside it.
            return v - slope_x * mx - slope_y * my
    return total + v * hole + slope_x * (hole_x - mx * hole) + slope_y * (hole_y - my * hole)


@kernel
def refit_rims(
    start: int,
    stop: int,
    image: Image,
    y_filter: tuple[Image, Image, Image],
    x_filter: tuple[Image, Image, Image],
    out: Image,
) -> None:
    """Fill in the pixels of `out` to which NaN has spread from a gap in `image`."""
    rows, columns = image.shape
    (y_weights, y_window, ys), (x_weights, x_window, xs) = y_filter, x_filter
    y_radius, x_radius = y_window.size // 2, x_window.size // 2
    sums = np.empty((8, columns + 8))  # The padding keeps the rows out of each other's cache sets.
    for i in range(start, stop):
        source, row = image[i], out[i]
        spoilt = 0
        for j in range(columns):
            spoilt += (row[j] != row[j]) & (source[j] == source[j])
        end = 0
        while spoilt:
            first = end
            while row[first] == row[first] or source[first] != source[first]:
                first += 1
            end = j = first
            while j < min(end + 2 * x_radius + 1, columns):
                if row[j] != row[j] and source[j] == source[j]:
                    end = j + 1
                j += 1
            left, right = max(first - x_radius, 0), min(end + x_radius, columns)
            sums[:, : right - left] = 0
            for distance in range(y_radius + 1):
                above, below = max(i - distance, 0), min(i + distance, rows - 1)
                # A row beyond the border counts for nothing, and the middle row only once.
                a_share = 1.0 if i - distance >= 0 else 0.0
                b_share = 1.0 if i < i + distance < rows else 0.0
                window, weights = y_window[y_radius + distance], y_weights[i]
                _add_column_sums(
                    sums,
                    image[above, left:right],
                    image[below, left:right],
                    (a_share * window, a_share * weights[y_radius - distance], ys[above] - ys[i]),
                    (b_share * window, b_share * weights[y_radius + distance], ys[below] - ys[i]),
                )
            for j in range(first, end):
                if row[j] != row[j] and source[j] == source[j]:
                    low, high = max(j - x_radius, 0), min(j + x_radius + 1, columns)
                    tap = low - j + x_radius
                    row[j] = _rim_value(
                        sums,
                        low - left,
                        x_window[tap:],
                        x_weights[j, tap:],
                        xs[low:high],
                        xs[j],
                        y_radius > 0 and x_radius > 0,
                    )
                    spoilt -= 1
