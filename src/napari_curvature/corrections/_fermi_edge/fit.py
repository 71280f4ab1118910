"""Fit a Fermi edge to one drop: by turns its profile, and its curve across the angles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval

from ..._core.planes import Image
from . import model as m
from .curve import better_curve, own_levels
from .edcs import EDCs
from .likelihood import Fit, log_ratio, maximise
from .window import Window

NARROWEST, WIDEST = 0.001, 0.5
"""In eV. A drop whose width leaves this range is no Fermi edge, and is not followed further."""
_PIXEL_BLUR = 0.6
"""In pixels. A pixel's own width blurs any edge by this much."""
_ROUNDS, _SETTLED = 4, 0.1
"""The window is moved this often at most, until the edge changes by less than so many widths."""
_MUCH_WORSE = 1.5
"""In log likelihood for each point: the misfit has doubled."""
_GOOD_FIT = 1.3
"""With a smaller χ² for each point, nothing is left for a peak to explain."""
_PEAK_MARGIN = 25
"""The log likelihood ratio that a peak must earn, since it makes the level less sure."""
_AS_IT_IS, _HIGHER, _LOWER = np.array([[0, 1], [0.6, 0.55], [-0.4, 1.6]])
"""Guesses of level and width, in the present width. An edge that is too wide also lies too low."""
_SAG_WINDOW, _DEEPEST_SAG = 10.0, 0.3
"""The wings of a resolution function reach this many widths, and take no more than this share."""
_LEVEL_SPECTRUM = 0.005
"""Per width, of its height. A spectrum that rises faster towards the edge has a real peak."""


class Given(NamedTuple):
    """What the user has typed, and a fit keeps."""

    level: float | None = None
    width: float | None = None
    thermal_share: float | None = None
    bends: tuple[float, ...] | None = None
    """The curve, without its level."""


class FittedEdge(NamedTuple):
    curve: Image
    width: float
    window: Window
    model: m.Model
    fit: Fit

    @property
    def thermal_share(self) -> float:
        return float(self.fit.parameters[0, m.THERMAL_SHARE])

    @property
    def step_heights(self) -> Image:
        return m.step_heights(self.fit.parameters, self.fit.factors)


def fit_edge(edcs: EDCs, level: float, width: float, given: Given) -> FittedEdge | None:
    """Start from a straight edge of this level and width. None if it turns into no edge at all."""
    curve, start = np.array([level, *(given.bends or ())]), m.start(0, 1, given.thermal_share)
    edge = _settled(edcs, curve, given.width or width, m.EDGE, start, given)
    for better_fit in (_with_peak, _with_other_width):
        if edge is None or (fit := better_fit(edge, given)) is None:
            break
        curve, width, start = _recentred(edcs, edge.curve, edge.width, fit, given)
        edge = _settled(edcs, curve, width, m.EDGE_WITH_PEAK, start, given) or edge
    return edge._replace(width=given.width or edcs.without_binning(edge.width)) if edge else None


def _settled(
    edcs: EDCs, curve: Image, width: float, model: m.Model, start: Image, given: Given
) -> FittedEdge | None:
    """Fit, move the window to the result, and repeat until it stays."""
    earlier_cost = np.inf
    for _ in range(_ROUNDS):
        if (window := Window.around(edcs, curve, width)) is None:
            return None
        fit = maximise(window, model, start, _free(model, given))
        cost = fit.cost.sum() / window.points.sum()
        if cost > earlier_cost + _MUCH_WORSE and fit.parameters[0, m.LEVEL] < -0.5:
            break  # The window has reached a band, and the edge is sliding down onto its flank.
        earlier_cost, before = cost, legval(window.angle, curve)
        if given.bends is None:
            curve = better_curve(window, curve, own_levels(window, model, fit))
        curve, width, start = _recentred(edcs, curve, width, fit, given)
        levels = legval(window.angle, curve)
        if not (given.width or NARROWEST < width < WIDEST) or np.ptp(levels) > WIDEST / 2:
            return None
        if np.abs(levels - before).max() + abs(width - window.width) < _SETTLED * width:
            break
    if (window := Window.around(edcs, curve, width)) is None:
        return None
    return FittedEdge(curve, width, window, model, maximise(window, model, start))


def _with_peak(edge: FittedEdge, given: Given) -> Fit | None:
    """Return a fit with a flat band under the edge, if there is one that is clearly better."""
    if edge.fit.chi_square.sum() < _GOOD_FIT * edge.window.points.sum():
        return None
    start = m.start(0, 1, given.thermal_share, max(-float(np.median(edge.window.summits)), 1))
    return _restarted(edge, given, start, (_AS_IT_IS, _HIGHER), _PEAK_MARGIN)


def _with_other_width(edge: FittedEdge, given: Given) -> Fit | None:
    """The flank of a peak and the edge can stand in for each other, so try to swap their parts."""
    start = edge.fit.parameters[0].copy()
    start[m.THERMAL_SHARE] = m.start(0, 1, given.thermal_share)[m.THERMAL_SHARE]
    return _restarted(edge, given, start, (_HIGHER, _LOWER), margin=1)


def _restarted(
    edge: FittedEdge, given: Given, start: Image, guesses: Sequence[Image], margin: float
) -> Fit | None:
    """Fit with a peak from each guess. Return the best, if it beats `edge` by the margin."""
    model, free, fits = m.EDGE_WITH_PEAK, _free(m.EDGE_WITH_PEAK, given), []
    for level, width in guesses:
        guess = start.copy()
        if given.level is None:
            guess[[m.LEVEL, m.DEPTH]] += level  # The peak stays where it is.
        guess[m.WIDTH] = 1 if given.width else width
        fits.append(maximise(edge.window, model, guess, free))
    best = min(fits, key=lambda fit: fit.cost.sum())
    is_better = log_ratio(edge.window, best.cost, edge.fit.cost) > margin
    return best if is_better and best.factors[:, m.PEAK].sum() > 0 else None


def _free(model: m.Model, given: Given) -> list[int]:
    typed = {m.LEVEL: given.level, m.WIDTH: given.width, m.THERMAL_SHARE: given.thermal_share}
    of_peak = [m.DEPTH, m.PEAK_WIDTH, m.LORENTZIAN_SHARE] if model is m.EDGE_WITH_PEAK else []
    return [number for number, value in typed.items() if value is None] + of_peak


def _recentred(
    edcs: EDCs, curve: Image, width: float, fit: Fit, given: Given
) -> tuple[Image, float, Image]:
    """Return the fitted curve and width, and the same parameters for a window around those."""
    p = fit.parameters[0].copy()
    level = curve[0] + p[m.LEVEL] * width if given.level is None else given.level
    new_width = given.width or float(max(p[m.WIDTH] * width, _PIXEL_BLUR * edcs.step))
    p[[m.LEVEL, m.WIDTH]] = 0, 1
    p[[m.DEPTH, m.PEAK_WIDTH]] *= width / new_width
    return np.array([level, *curve[1:]]), new_width, p


def fit_sag(edcs: EDCs, edge: FittedEdge) -> float:
    """Return the share by which the divided spectrum sags at the edge, at all angles alike."""
    window = Window.around(edcs, edge.curve, edge.width, _SAG_WINDOW)
    if window is None or window.x[:, 0].max() > -_SAG_WINDOW / 2:
        return 0.0
    straight, sagging = (
        maximise(window, model, edge.fit.parameters[0])
        for model in (m.STRAIGHT_EDGE, m.SAGGING_EDGE)
    )
    _, height, slope, lost = sagging.factors.T
    if height.min() <= 0 or log_ratio(window, sagging.cost, straight.cost) < 0:
        return 0.0
    lower_quartile, median = np.quantile(lost / height, [0.25, 0.5])
    if median > _DEEPEST_SAG or np.median(slope / height) > _LEVEL_SPECTRUM:
        return 0.0
    # What only some of the angles show is not the instrument's.
    return float(max(min(median, 2 * lower_quartile), 0))
