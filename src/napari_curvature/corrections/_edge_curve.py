"""Find the Fermi edge of a cut, as a curve across the angles.

A Fermi edge is a step that cuts off the spectrum at every angle, with one width, along one gentle
curve, and above which there is only background. Energies here are in pixels, rising towards the
empty states.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval, legvander
from scipy import ndimage

from .._analysis.quantiles import median, quantile
from .._analysis.regression import robust_sigma
from .._core.planes import Image
from ._edge_profile import LOWEST_STEP, fit_profile, fit_sag, is_flank_of_a_band, occupation
from ._peaks import positive_peaks

_BLOCKS = 24
_WING, _BELOW, _ABOVE = 10.0, 3.5, 2.5
"""The fitted windows, in widths of the edge."""
_HIGHEST_DEGREE = 6
_LONGEST_TAIL = 0.12
"""Of its step. A Fermi function has less than half of that left, most of a width above it."""
_SHARPEST = 0.6
"""A pixel's own width blurs any edge by this much."""


class Edge(NamedTuple):
    curve: Image
    """The Legendre coefficients of its level, over the columns from −1 to 1."""
    width: float
    thermal_share: float
    sag: float = 0.0
    misfit: float = 0.0
    """Of the profile, as a share of the step."""

    def levels(self, angle: Image) -> Image:
        return legval(angle, self.curve)


class _Blocks(NamedTuple):
    """The mean EDCs of a few ranges of angles."""

    energy: Image
    angle: Image
    edcs: Image


def across(columns: int) -> Image:
    return np.linspace(-1, 1, columns)


def find_edge(cut: Image, energy: Image, widest: float) -> Edge | None:
    """`cut` has the rising `energy` down its rows. No edge is wider than `widest`."""
    parts = np.array_split(np.arange(cut.shape[1]), np.clip(cut.shape[1] // 3, 1, _BLOCKS))
    starts = [part[0] for part in parts]
    known = np.isfinite(cut)
    sums = np.add.reduceat(np.where(known, cut, 0), starts, axis=1, dtype=float).T
    counts = np.add.reduceat(known, starts, axis=1, dtype=np.int32).T
    edcs = np.where(2 * counts > counts.max(axis=1, keepdims=True), sums, np.nan) / counts.clip(1)
    angle = np.add.reduceat(across(cut.shape[1]), starts) / [len(part) for part in parts]
    return _search(energy.tobytes(), angle.tobytes(), edcs.tobytes(), widest)


@lru_cache(maxsize=4)  # Choosing, checking and applying a recipe each ask about the same plane.
def _search(energy: bytes, angle: bytes, edcs: bytes, widest: float) -> Edge | None:
    energies, angles, values = map(np.frombuffer, (energy, angle, edcs))
    values = values.reshape(len(angles), -1)
    counts = np.isfinite(values).sum(axis=0)
    if np.count_nonzero(counts) < 10 or not (unit := np.nanmax(values) - np.nanmin(values)):
        return None
    blocks = _Blocks(energies, angles, values / unit)
    mean = np.nansum(blocks.edcs, axis=0)[counts > 0] / counts[counts > 0]
    cut_short = None
    for level, width in _drops(energies[counts > 0], mean):
        edge = _follow(blocks, level, width, widest)
        if edge is not None and _cuts_off_everything(blocks, edge):
            # The end of a sweep fades too, but has no background beyond it.
            if edge.curve[0] + 1.5 * edge.width < energies[counts > 0][-1]:
                return edge
            cut_short = cut_short or (edge if edge.width < widest / 6 else None)
    return cut_short


def _drops(energy: Image, edc: Image) -> Iterator[tuple[float, float]]:
    """Yield place and width of the few most sudden falls. A faint edge counts like a bright one."""
    edc = edc - min(edc.min(), 0)
    if not edc.any():
        return
    noise = np.median(np.abs(np.diff(edc[len(edc) // 2 :], 2)))
    blur = max(len(edc) / 250, 0.7)
    smooth = ndimage.gaussian_filter1d(edc, blur, mode="nearest")
    found = []
    for floor in (1e-3 * edc.max() + 2 * noise, 0.1 * edc.max() + 2 * noise):
        rate = -np.gradient(np.log(ndimage.gaussian_filter1d(smooth, blur, mode="nearest") + floor))
        for peak, prominence, pixels in zip(*positive_peaks(rate), strict=True):
            if (fall := prominence * pixels) > 0.1:
                found.append((fall / np.sqrt(pixels), peak, pixels))
    tried: list[int] = []
    for _, peak, pixels in sorted(found, reverse=True):
        if len(tried) < 3 and all(abs(peak - other) > pixels for other in tried):
            tried.append(peak)
            # The logarithm falls fastest in the tail, beyond the edge itself.
            first = max(peak - int(pixels) - 1, 0)
            steepest = first + np.argmin(np.gradient(smooth)[first : peak + 1])
            yield float(energy[steepest]), float(pixels)


def _follow(blocks: _Blocks, level: float, width: float, widest: float) -> Edge | None:
    """Fit by turns the level in each block, and the profile that all blocks share."""
    edge = Edge(np.array([level]), width, 0.7)
    for turn in range(8):
        steps = _steps(blocks, edge, reach=1.2 if turn < 2 else 0.6)
        is_step = steps.height > 3 * steps.height_error
        if 3 * is_step.sum() < np.isfinite(steps.height).sum() or not is_step.any():
            return None
        steps = _Steps(*(values[is_step] for values in steps))
        curve = _fit_curve(steps.angle, steps.level, steps.level_error, edge.width, widest / 3)
        levels = legval(steps.angle, curve)
        x, y, weights = _pooled(
            blocks.energy, steps, _trust(steps), edge._replace(curve=curve), _BELOW
        )
        if len(x) < 6 or not np.ptp(y):
            return None
        profile = fit_profile(x, y, weights)
        curve[0] += profile.level * edge.width
        edge = Edge(curve, max(profile.width * edge.width, _SHARPEST), profile.thermal_share)
        if edge.width > widest:
            return None
        has_settled = 0.5 < profile.width < 2  # Or else its window was made for another edge.
        has_converged = abs(profile.level) < 0.05 and abs(profile.width - 1) < 0.08
        if (turn and has_converged) or (turn >= 5 and has_settled):
            break
    agrees = np.abs(steps.level - levels) < 3 * steps.level_error + edge.width / 4
    is_plain = profile.step > max(LOWEST_STEP, 5 * profile.misfit) and agrees.mean() > 0.6
    ends_in_view = x[-1] > profile.level + 0.75 * profile.width and x[0] < profile.level - 1
    if is_plain and has_settled and ends_in_view and not is_flank_of_a_band(x, y, weights, profile):
        return edge._replace(sag=_sag(blocks, steps, edge), misfit=profile.misfit / profile.step)
    return None


def _sag(blocks: _Blocks, steps: "_Steps", edge: Edge) -> float:
    """The instrument's sag is the same on the bands as between them, so take the lesser."""
    sags = []
    for trust in (_trust(steps), steps.height):
        x, y, weights = _pooled(blocks.energy, steps, trust, edge, _WING)
        x, y, weights = (values[x < -0.5] for values in (x, y, weights))
        sags.append(fit_sag(x, y / occupation(x, edge.thermal_share), weights))
    return min(sags)


class _Steps(NamedTuple):
    """One entry a block."""

    angle: Image
    level: Image
    level_error: Image
    height: Image
    height_error: Image
    normalised: Image
    """The EDC less its background, over the height."""


def _window(width: float, below: float) -> tuple[float, float]:
    return -max(below * width, 6), max(_ABOVE * width, 4)


def _steps(blocks: _Blocks, edge: Edge, reach: float) -> _Steps:
    """Slide the edge along each EDC, under a spectrum and over a background of that EDC's own."""
    centres = edge.levels(blocks.angle)
    low, high = _window(edge.width, 2.5)
    rows = (blocks.energy >= centres.min() + low) & (blocks.energy <= centres.max() + high)
    above = blocks.energy[rows] - centres[:, None]
    used = (above >= low) & (above <= high) & np.isfinite(blocks.edcs[:, rows])
    y, counts = np.where(used, blocks.edcs[:, rows], 0), used.sum(axis=1)
    # Counting noise is least in the tail, which is also where the bands matter least.
    expected = ndimage.gaussian_filter1d(np.abs(y), max(edge.width / 4, 0.5), mode="nearest")
    root = used / np.sqrt(expected + 0.05 * expected.max(axis=1, keepdims=True, initial=0) + 1e-9)

    shifts = edge.width * reach * np.linspace(-1, 1, 25)
    x = (above[:, None] - shifts[:, None]) / edge.width
    table = np.linspace(-5, 5, 201)
    step = np.interp(x, table, occupation(table, edge.thermal_share))
    design = np.empty((*x.shape[:2], 4, x.shape[2]))
    design[:, :, 0] = root[:, None]
    for term, factor in enumerate((step, x + 1, x + 1)):
        np.multiply(design[:, :, term], factor, out=design[:, :, term + 1])
    sloping, bent = (_slide(design[:, :, :terms], y * root, counts) for terms in (3, 4))
    is_bent = sloping[-1] - bent[-1] > 8 * bent[-1] / np.maximum(counts - 5, 1)
    place, place_error, background, height, height_error, _ = np.where(is_bent, bent, sloping)
    # Where the shape of the spectrum matters, the level is no surer than that shape.
    place_error = np.hypot(place_error, is_bent * (bent[0] - sloping[0]) / 2)
    height = np.where(counts >= max(7, 0.7 * counts.max()), height, np.nan)
    pitch = shifts[1] - shifts[0]
    return _Steps(
        blocks.angle,
        centres + shifts[0] + pitch * place,
        np.hypot(pitch * place_error, 0.02 * edge.width),
        height,
        height_error,
        (blocks.edcs - background[:, None]) / np.where(height > 0, height, np.nan)[:, None],
    )


def _slide(design: Image, y: Image, counts: Image) -> Image:
    """Find each block's best shift. `design` is by block, shift, term and energy.

    Returns its index and error, the background, the height and its error, and the sum of squares.
    """
    blocks, shifts, size, _ = design.shape
    normal = design @ design.mT + 1e-9 * np.eye(size)
    terms = np.linalg.solve(normal, design @ y[:, None, :, None])
    residuals = (terms.mT @ design)[:, :, 0] - y[:, None]
    squares = np.vecdot(residuals, residuals)
    # The spectrum must reach the edge, rather than end by itself and leave it nothing to do.
    height, at_level = terms[..., 1, 0], terms[..., 1:, 0].sum(axis=2)
    is_edge = (height > 0) & (at_level > 0.35 * height)
    best = np.argmin(np.where(is_edge, squares, np.inf), axis=1).clip(1, shifts - 2)
    each = np.arange(blocks)
    before, least, after = (squares[each, best + k] for k in (-1, 0, 1))
    bend = np.maximum(before + after - 2 * least, 1e-30)
    variance = least / np.maximum(counts - size - 1, 1) + 1e-30
    return np.array(
        [
            best + ((before - after) / (2 * bend)).clip(-1, 1),
            np.sqrt(2 * variance / bend),
            terms[each, best, 0, 0],
            height[each, best] * is_edge.any(axis=1),
            np.sqrt(variance * np.abs(np.linalg.inv(normal[each, best])[:, 1, 1])),
            least,
        ]
    )


def _fit_curve(
    angle: Image, level: Image, error: Image, width: float, largest_swing: float
) -> Image:
    """Return a robust polynomial, of the degree that Schwarz's criterion prefers."""
    # All degrees are fitted at once, each with zeros for the terms that it lacks.
    size = min(_HIGHEST_DEGREE, (len(angle) - 1) // 3) + 1
    has_term = np.tri(size)[:, None]
    design, target = has_term * legvander(angle, size - 1) / error[:, None], level / error
    weights = np.ones((size, len(angle), 1))
    for _ in range(8):
        weighted = (design * weights).mT
        normal = weighted @ design + (1 - has_term) * np.eye(size)
        curves = np.linalg.solve(normal, weighted @ target[:, None])
        misfits = target - (design @ curves)[..., 0]
        scales = 2.5 * np.maximum(1.48 * median(np.abs(misfits)), 1)
        weights = 1 / (1 + (misfits / scales[:, None]) ** 2)[..., None]
    scale = scales.min() if scales.min() < scales[:3].min() / 2.5 else scales[:3].min()
    costs = 6.25 * np.log1p((misfits / scale) ** 2).sum(axis=1)
    # The analyser's optics tilt and bow an edge. Anything more has to be plain.
    prices = np.cumsum([0, 3, 3, 25, 15, 15, 15])[:size]
    swings = np.ptp(legvander(across(21), size - 1) @ curves, axis=(1, 2))
    prices = prices + np.where(swings > largest_swing, np.inf, 6 * (swings / width).clip(0, 2) ** 2)
    degree = int(np.argmin(costs + prices))
    return curves[degree, : degree + 1, 0]


def _trust(steps: _Steps) -> Image:
    """Blocks count by how well they follow a plain edge, so those without a band count most."""
    trust = 1 / ((steps.height_error / steps.height) ** 2 + 1e-6)
    return np.minimum(trust, quantile(trust, 0.75))


def _pooled(
    energy: Image, steps: _Steps, trust: Image, edge: Edge, below: float
) -> tuple[Image, ...]:
    """Return the straightened mean EDC in narrow bins: energy in widths, intensity and weight."""
    width = edge.width
    low, high = _window(width, below)
    above = energy - edge.levels(steps.angle)[:, None]
    used = (above >= low) & (above <= high) & np.isfinite(steps.normalised)
    weights = np.broadcast_to(trust[:, None], used.shape)[used]
    bins = ((above[used] - low) / max(width / 8, 0.34)).astype(int)
    total, x, y = (
        np.bincount(bins, weights * values)
        for values in (1, above[used] / width, steps.normalised[used])
    )
    filled = total > 0
    return x[filled] / total[filled], y[filled] / total[filled], total[filled]


def _cuts_off_everything(blocks: _Blocks, edge: Edge) -> bool:
    """Whether the spectrum falls as sharply between the bands as on them, and stays down above."""
    width = max(edge.width, 1.5)
    above = (blocks.energy - edge.levels(blocks.angle)[:, None]) / width
    known = np.isfinite(blocks.edcs)

    def mean(low: float, high: float) -> Image:
        inside = known & (above >= low) & (above <= high)
        sums, counts = blocks.edcs.sum(axis=1, where=inside), inside.sum(axis=1)
        return np.where(counts > 0, sums, np.nan) / counts.clip(1)

    room = np.median(above.max(axis=1, where=known, initial=0))
    below, past = mean(-1.2, -0.4), mean(0.5, np.clip(room - 0.6, 1, 1.3))
    background = mean(np.clip(room - 0.4, 1.1, 2), 3.5)
    background = np.where(np.isnan(background), past, background)
    seen = np.flatnonzero(np.isfinite(below + past))
    if not seen.size:
        return False
    # Beside the top of a band there is nothing at that energy, or a tail that goes on falling.
    dim = seen[np.argsort(mean(-2.5, 0)[seen])[: -(-len(seen) // 2)]]
    drop, tail = np.mean((below - past)[dim]), np.mean((past - background)[dim])
    jitter = np.abs(np.diff(blocks.edcs[dim], 2))[np.abs(above[dim, 1:-1] - 1.5) < 1.5]
    noise = robust_sigma(jitter) / np.sqrt(3 * 0.8 * width * len(dim))
    is_sharp = drop > 4 * noise and tail < _LONGEST_TAIL * drop

    smooth = ndimage.uniform_filter1d(np.nan_to_num(blocks.edcs), int(2 * width) | 5, axis=1)
    rise = (smooth.max(axis=1, where=above > 3, initial=-np.inf) - background)[seen]
    height = (mean(-2.5, -0.5) - background)[seen]
    # A curve under which the spectrum falls away again is following a band.
    deep = (mean(-3.5, -2.5) - background)[seen]
    is_band = (
        np.ptp(edge.levels(blocks.angle)) > width / 2
        and np.median(deep - 0.4 * (below - background)[seen]) < 0
    )
    return bool(is_sharp and not is_band and np.maximum(rise, 0).sum() < 0.4 * height.sum())
