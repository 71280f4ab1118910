"""Compiled smoothing. Every kernel that takes `start` and `stop` works on those rows.

The inner loops run from 0 over slices, because only then does the compiler vectorise them.
"""

import numpy as np

from .jit import inlined, kernel, summing_kernel
from .planes import Image

# Rows are smoothed in groups and strips that stay in the first-level cache.
_GROUP_ROWS = 8
_STRIP_COLUMNS = 512

Filter = tuple[Image, Image, Image]
"""The weights, window and positions of an `AxisFilter`."""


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
                if not across and (above < 0 or i - above > longest_y):
                    continue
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


@inlined
def _terms(value: float, weight: float, dy: float) -> tuple[float, float, float, float, float]:
    count = weight if value == value else 0.0
    total = weight * value if value == value else 0.0
    return count, count * dy, count * (dy * dy), total, total * dy


@kernel
def _column_sums(
    sums: Image, image: Image, i: int, left: int, right: int, taps: Image, ys: Image
) -> None:
    """Sum 1, dy, dy², the value and value · dy over the known pixels above and below row `i`."""
    radius, width = taps.size // 2, right - left
    count, count_y, count_yy, value, value_y = sums[0], sums[1], sums[2], sums[3], sums[4]
    for j in range(width):
        count[j] = count_y[j] = count_yy[j] = value[j] = value_y[j] = 0.0
    last = min(i + radius, len(image) - 1)
    for a in range(max(i - radius, 0), last + 1, 3):
        # Three rows at a time. One beyond the last counts for nothing.
        b, c = min(a + 1, last), min(a + 2, last)
        w_a, w_b = taps[a - i + radius], taps[b - i + radius] * (b > a)
        w_c = taps[c - i + radius] * (c > b)
        dy_a, dy_b, dy_c = ys[a] - ys[i], ys[b] - ys[i], ys[c] - ys[i]
        for j in range(width):
            at = np.uintp(left + j)
            p = _terms(image[a, at], w_a, dy_a)
            q = _terms(image[b, at], w_b, dy_b)
            r = _terms(image[c, at], w_c, dy_c)
            count[j] += p[0] + q[0] + r[0]
            count_y[j] += p[1] + q[1] + r[1]
            count_yy[j] += p[2] + q[2] + r[2]
            value[j] += p[3] + q[3] + r[3]
            value_y[j] += p[4] + q[4] + r[4]


@summing_kernel
def _moments(
    sums: Image, at: int, taps: Image, tap: int, xs: Image, low: int, high: int, x: float
) -> tuple[float, ...]:
    """Sum `_column_sums` along the row. Column `low` is at `at` there, and has this `tap`."""
    n = mx = my = mxx = mxy = myy = v = vx = vy = 0.0
    for k in range(high - low):
        j, weight = np.uintp(at + k), taps[np.uintp(tap + k)]
        dx = xs[np.uintp(low + k)] - x
        moment = weight * dx
        n += weight * sums[0, j]
        mx += moment * sums[0, j]
        mxx += moment * dx * sums[0, j]
        my += weight * sums[1, j]
        mxy += moment * sums[1, j]
        myy += weight * sums[2, j]
        v += weight * sums[3, j]
        vx += moment * sums[3, j]
        vy += weight * sums[4, j]
    return n, mx, my, mxx, mxy, myy, v, vx, vy


@inlined
def _rim_value(fit: tuple[float, ...], known: tuple[float, ...], spans_both_axes: bool) -> float:
    """Filter one pixel, reading each missing neighbour off the plane fitted to the others.

    These are the moments under the window, and under the filter.
    """
    share = 1 / fit[0]
    mx, my, v = fit[1] * share, fit[2] * share, fit[6] * share
    xx, xy, yy = fit[3] * share - mx * mx, fit[4] * share - mx * my, fit[5] * share - my * my
    vx, vy = fit[7] * share - v * mx, fit[8] * share - v * my
    determinant, spread = xx * yy - xy * xy, xx + yy
    if spread <= 1e-20:
        return v
    if determinant > 1e-10 * spread * spread:
        slope_x, slope_y = (vx * yy - vy * xy) / determinant, (vy * xx - vx * xy) / determinant
    else:
        slope_x, slope_y = vx / spread, vy / spread
        if spans_both_axes:  # The pixels lie on one line, and tell nothing of those beside it.
            return v - slope_x * mx - slope_y * my
    # The filter keeps a plane, so it only has to add what the known pixels have beyond that.
    level = v - slope_x * mx - slope_y * my
    return level + known[6] - (level * known[0] + slope_x * known[1] + slope_y * known[2])


@inlined
def _is_window(weights: Image, window: Image, at: int) -> bool:
    """Whether a pixel's filter is the plain window, as a Gaussian's is inside a uniform axis."""
    return abs(weights[at, window.size // 2] - window[window.size // 2]) < 1e-14


@kernel
def refit_rims(
    start: int, stop: int, image: Image, y_filter: Filter, x_filter: Filter, out: Image
) -> None:
    """Fill in the pixels of `out` to which NaN has spread from a gap in `image`."""
    rows, columns = image.shape
    (y_weights, y_window, ys), (x_weights, x_window, xs) = y_filter, x_filter
    y_radius, x_radius = y_window.size // 2, x_window.size // 2
    spans_both_axes = y_radius > 0 and x_radius > 0
    # The padding keeps the rows out of each other's cache sets.
    windowed, weighted = np.empty((5, columns + 8)), np.empty((5, columns + 8))
    margins = np.empty((2, rows), np.intp)
    for i in range(max(start - y_radius, 0), min(stop + y_radius, rows)):
        left, right = 0, columns
        while left < columns and image[i, left] != image[i, left]:
            left += 1
        while right > 0 and image[i, right - 1] != image[i, right - 1]:
            right -= 1
        margins[0, i], margins[1, i] = left, right
    for i in range(start, stop):
        source, row = image[i], out[i]
        spoilt = 0
        for j in range(columns):
            spoilt += (row[j] != row[j]) & (source[j] == source[j])
        if not spoilt:
            continue
        live_from, live_to = columns, 0
        for k in range(max(i - y_radius, 0), min(i + y_radius + 1, rows)):
            live_from, live_to = min(live_from, margins[0, k]), max(live_to, margins[1, k])
        is_plain_row, end = _is_window(y_weights, y_window, i), 0
        filtered = windowed if is_plain_row else weighted
        while spoilt:
            first = end
            while row[first] == row[first] or source[first] != source[first]:
                first += 1
            end = j = first
            while j < min(end + 2 * x_radius + 1, columns):
                if row[j] != row[j] and source[j] == source[j]:
                    end = j + 1
                j += 1
            left, right = max(first - x_radius, live_from), min(end + x_radius, live_to)
            _column_sums(windowed, image, i, left, right, y_window, ys)
            if not is_plain_row:
                _column_sums(weighted, image, i, left, right, y_weights[i], ys)
            for j in range(first, end):
                if row[j] != row[j] and source[j] == source[j]:
                    low, high = max(j - x_radius, left), min(j + x_radius + 1, right)
                    at, tap = low - left, low - j + x_radius
                    fit = known = _moments(windowed, at, x_window, tap, xs, low, high, xs[j])
                    if not (is_plain_row and _is_window(x_weights, x_window, j)):
                        known = _moments(filtered, at, x_weights[j], tap, xs, low, high, xs[j])
                    row[j] = _rim_value(fit, known, spans_both_axes)
                    spoilt -= 1
