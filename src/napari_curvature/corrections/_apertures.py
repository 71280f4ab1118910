"""The dim margins of a photoemission cut, outside the slit or the round detector.

A row is compared with its own level, so the Fermi edge is no margin.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .._analysis.quantiles import median, quantile
from .._core.planes import Image

_ROWS = 80
_DIM = 0.7
"""Outside, the intensity is less than this share of that inside."""


def beyond_apertures(cut: Image) -> Image:
    """Return what lies outside. The cut has the energy down the rows, and no gaps."""
    height, width = cut.shape
    bundle = -(-height // _ROWS)
    count = height // bundle
    places = bundle * (np.arange(count) + 0.5) - 0.5
    rows = cut[: count * bundle].reshape(count, bundle, -1).sum(axis=1)
    rows = (rows / (np.abs(rows).max() or 1)).astype(np.float32)
    left, right = margins = _round_margins(places, rows, height)
    np.maximum(left, _slit_margins(places, rows, height), out=left)
    np.maximum(right, _slit_margins(places, rows[:, ::-1], height), out=right)
    outside, columns = np.zeros(cut.shape, bool), np.arange(width, dtype=np.int32)
    for side, sizes in zip((outside, outside[:, ::-1]), np.ceil(margins), strict=True):
        widest = min(int(sizes.max()), width)
        side[:, :widest] |= columns[:widest] < sizes.astype(np.int32)[:, None]
    return outside


def _robust_fit(design: Image, target: Image) -> tuple[Image, Image]:
    """Return the coefficients that suit four fifths of the points, and every point's misfit."""
    # The ridge settles what the points leave open.
    used, ridge = np.ones(len(target), bool), 1e-12 * np.eye(design.shape[1])
    for _ in range(4):
        terms = design.T * used
        coefficients = np.linalg.solve(terms @ design + ridge, terms @ target)
        misfit = np.abs(design @ coefficients - target)
        before, used = used, misfit <= quantile(misfit, 0.8) + 1e-6
        if (used == before).all():
            break
    return coefficients, misfit


def _slit_margins(places: Image, rows: Image, height: int) -> Image | float:
    """Return each row's margin at the first columns, with the glare that often lines it.

    `rows` are bundles of the cut's rows, with their middles at `places`.
    """
    if (width := rows.shape[1]) < 48:
        return 0
    reach, blur, widest_glare = width // 7, max(width // 130, 2), max(width // 25, 4)
    signal = rows.mean(axis=1)
    strip = ndimage.uniform_filter(
        rows[:, : 2 * reach + widest_glare], (3, blur // 4 * 2 + 1), mode="nearest"
    )
    level = median(strip[:, reach // 2 : 2 * reach], axis=1)
    lit = level > max(0.05 * level.max(), 0)
    if lit.sum() < 8:
        return 0
    strip, level = strip[lit], level[lit, None]
    further = median(strip[:, reach:], axis=1)
    if (is_dim := strip[:, 0] < _DIM * further).mean() < 0.5:
        return 0
    # The median of so wide a window hardly changes from one pixel to the next.
    skip = max(widest_glare // 8, 1)
    windows = sliding_window_view(strip, 2 * widest_glare, axis=1)[:, :reach:skip, ::skip]
    ahead = median(windows, axis=2).repeat(skip, axis=1)[:, :reach]
    is_inside = (ahead > 0.15 * level) & (2 * strip[:, :reach] > strip[:, :1] + ahead)
    edges = np.argmax(is_inside & (strip[:, :1] < _DIM * ahead), axis=1)[:, None]
    around = (edges + np.arange(-blur, 2 * widest_glare)).clip(0)
    plateau = np.fmax(np.take_along_axis(ahead, edges, axis=1), 0.15 * level)
    profiles = np.take_along_axis(strip, around, axis=1) / plateau
    outside, inside, edges = profiles[:, 0], profiles[:, 2 * blur :], edges[:, 0]
    # A slope is not abrupt, and a band falls back to where it rose from.
    is_edge = (edges > 0) & (inside[:, 0] - outside > 0.35)
    is_edge &= inside.min(axis=1) > np.fmax(outside, 0.3)
    is_edge &= (further > 0.15 * plateau[:, 0]) & is_dim
    if is_edge.mean() < 0.5 or is_edge.sum() < max(0.4 * np.sum(signal > 0.1 * signal.max()), 8):
        return 0
    places = places[lit][is_edge]
    # What disperses, and has nearly the usual background beyond it, is the flank of a band.
    centred = places - places.mean()
    if abs(centred @ edges[is_edge] / (centred @ centred)) * height > 0.05 * width:
        background = quantile(rows[lit, reach:-reach], 0.15, axis=1)
        if np.mean((strip[:, 0] > 0.6 * background)[is_edge]) > 0.5:
            return 0
    curve, misfit = _robust_fit(np.vander(places / height, 3), edges[is_edge])
    if median(misfit) > blur / 2:
        return 0
    profile = median(profiles[is_edge, blur:], axis=0)
    glare = np.flatnonzero(profile[:widest_glare] > 1.08 * profile[widest_glare:].mean())
    limit = np.polyval(curve, np.arange(height).clip(None, places[-1]) / height).clip(None, reach)
    return limit + max(glare.max(initial=0) + 2, blur)


def _round_margins(places: Image, rows: Image, height: int) -> Image:
    """Return what a round detector cuts off each end of each row. In pixels it is an ellipse."""
    width = rows.shape[1]
    nothing = np.zeros((2, height))
    if min(height, width) < 48:
        return nothing
    rows = ndimage.uniform_filter1d(rows, width // 100 | 1, mode="nearest")
    level = median(rows[:, 3 * width // 8 : 5 * width // 8], axis=1)
    lit = level > max(0.02 * level.max(), 0)
    places, relative = places[lit] / height - 0.5, rows[lit] / level[lit, None]
    is_cut = (relative[:, [0, -1]] < 0.4).all(axis=1)
    if is_cut.sum() < 6:
        return nothing
    is_bright = relative[is_cut] > 0.6
    x = np.append(is_bright.argmax(axis=1), width - 1 - is_bright[:, ::-1].argmax(axis=1))
    x, y = x / width - 0.5, np.tile(places[is_cut], 2)
    (yy, y1, xx, x1), _ = _robust_fit(np.column_stack([y**2, y, x**2, x]), np.ones(len(x)))
    if min(yy, xx) <= 0:
        return nothing

    lowest, y0, x0 = -(y1**2 / yy + x1**2 / xx) / 4, -y1 / yy / 2, -x1 / xx / 2
    yy, xx = yy / (1 - lowest), xx / (1 - lowest)

    def radius(y: Image, x: Image) -> Image:
        """It is 1 on the rim, and 0 in the middle."""
        return np.sqrt(yy * (y - y0) ** 2 + xx * (x - x0) ** 2)

    if median(np.abs(radius(y, x) - 1)) > 0.01:
        return nothing
    columns = np.arange(width) / width - 0.5
    radii = radius(places[:, None], columns)
    rings = [relative[(low < radii) & (radii < low + 0.03)] for low in (0.75, 0.84, 0.93, 1.04)]
    if not all(ring.size for ring in rings):
        return nothing
    *inside, outside = (median(ring) for ring in rings)
    if outside > 0.3 * inside[-1] or max(inside) > 1.3 * min(inside):
        return nothing
    chords = (0.95**2 - yy * (np.arange(height) / height - 0.5 - y0) ** 2) / xx
    half = np.sqrt(np.maximum(chords, 0))
    return (width * np.array([0.5 + x0 - half, 0.5 - x0 - half]) - [[0], [1]]).clip(0, width)
