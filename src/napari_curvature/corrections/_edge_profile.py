"""The shape of a Fermi edge along the energy, and its fit to one curve."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from .._analysis.least_squares import least_squares, with_differences
from .._analysis.quantiles import median
from .._core.planes import Image

# The outer nodes weigh less than 1e-9 together.
_NODES, _NODE_WEIGHTS = np.array(np.polynomial.hermite_e.hermegauss(81))[:, 23:-23].copy()
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_TABLE = np.linspace(-8, 8, 3201)
_FWHM_IN_KT, _FWHM_IN_SIGMA = 3.5255, 2.3548
_WING_LENGTH = 2.5
_DEEPEST_SAG = 0.3
LOWEST_STEP = 0.08
"""Of the spectrum's height. A smaller step could as well be the tail of a peak."""
_LINE_SHAPE_ERROR = 0.004
"""No real spectrum follows a simple formula more closely than this share of its height."""


def occupation(above: Image, thermal_share: Image | float) -> Image:
    """The broadened Fermi function, of the energy above the edge in total widths."""
    kt, sigma = thermal_share / _FWHM_IN_KT, np.sqrt(1 - thermal_share**2) / _FWHM_IN_SIGMA
    # The exponential of a sum, as a product, which needs few exponentials.
    shifts = np.exp(np.multiply.outer(np.minimum(sigma / kt, 4), _NODES))
    denominators = np.exp(np.minimum(above / kt, 500))[..., None] * shifts
    denominators += 1
    by_nodes = np.vecdot(np.reciprocal(denominators, out=denominators), _NODE_WEIGHTS)
    nearly_gaussian = special.ndtr(-above / np.hypot(sigma, kt * np.pi / 3**0.5))
    return np.where(kt < sigma / 4, nearly_gaussian, by_nodes)  # It is too sharp for the nodes.


def tabulated_occupation(above: Image, thermal_share: float) -> Image:
    """The same from a table, for many energies."""
    return np.interp(above, _TABLE, _table(thermal_share))


@lru_cache(maxsize=4)
def _table(thermal_share: float) -> Image:
    return occupation(_TABLE, thermal_share)


class Profile(NamedTuple):
    """A fitted edge, in the unit of the curve's abscissa."""

    level: float
    width: float
    thermal_share: float
    misfit: float
    """RMS, as a share of the curve's range."""
    step: float
    """The height of the spectrum that the edge cuts off, likewise."""


def fit_profile(x: Image, y: Image, weights: Image) -> Profile:
    """Fit an edge that lies near 0 and is about 1 wide, over a background.

    The spectrum under it slopes. It gets a peak too if that halves the misfit, so that the flank
    of a flat band is not taken for the edge.
    """

    def design(p: Image) -> list[Image]:
        edge = occupation((x - p[0]) / p[1], p[2])
        return [edge * term for term in spectrum(x, p)]

    def spectrum(at: Image, p: Image) -> list[Image]:
        peak = _peak(at, p[0] - p[1] * p[3], p[1] * p[4]) if len(p) > 3 else []
        return [np.ones_like(at), at, *peak]

    def outcome(p: Image, terms: Image, misfit: float) -> Profile:
        step = terms[1:] @ np.ravel(spectrum(p[:1], p)) / np.ptp(y)
        return Profile(float(p[0]), float(p[1]), float(p[2]), misfit, float(step))

    lower, upper = [-1.5, 0.3, 0.05, 0.5, 0.7], [1.5, 2.5, 1, 6, 8]
    plain = outcome(*fit_over_background(design, y, weights, [[0, 1, 0.7]], (lower[:3], upper[:3])))
    if plain.misfit < 2 * max(_LINE_SHAPE_ERROR, _scatter(y)) or len(x) < 15:
        return plain
    starts = [
        [*plain[:3], 1.5, 1.5],
        [plain.level + plain.width / 2, 0.7 * plain.width, 0.7, 2, 2],
        [0.3, 0.8, 0.7, 0.3 - x[np.argmax(y)], 1.5],
    ]
    p, terms, misfit = fit_over_background(design, y, weights, starts, (lower, upper))
    peaked = outcome(p, terms, misfit)
    is_better = misfit < plain.misfit / 2 and terms[3:].sum() > 0 and peaked.step > LOWEST_STEP
    return peaked if is_better else plain


def wing(above: Image) -> Image:
    """The shape of the sag that the wings of a real resolution function give below the edge."""
    return np.exp(np.minimum(above, 0) / _WING_LENGTH)


def fit_sag(x: Image, y: Image, weights: Image) -> float:
    """Return the share by which a divided spectrum sags at the edge, if it has no peak there."""
    if len(x) < 12 or x[0] > -2 * _WING_LENGTH:
        return 0.0
    root = np.sqrt(weights / weights.sum())
    design = np.column_stack([np.ones_like(x), x, -wing(x)])
    (_, straight, *_), (terms, sagging, *_) = (
        np.linalg.lstsq(design[:, :size] * root[:, None], y * root) for size in (2, 3)
    )
    model = design @ terms
    has_peak = model.max() > model[0] + 0.01 * terms[0]
    is_plain = straight - sagging > 12 * sagging / len(x) and sagging < (0.03 * terms[0]) ** 2
    sag = terms[2] / terms[0]
    return float(sag) if is_plain and not has_peak and 0 < sag < _DEEPEST_SAG else 0.0


def is_flank_of_a_band(x: Image, y: Image, weights: Image, edge: Profile) -> bool:
    """Whether a peak explains the curve as well as the edge does.

    Electrons that lost energy may raise the background below the peak, by a fraction of its height.
    """

    def design(p: Image) -> list[Image]:
        return [special.expit(-4 * (x - p[0]) / p[1]), *_peak(x, p[0], p[1])]

    top = float(np.clip(x[np.argmax(y)], -3.9, -0.1))
    starts = [[top, min(-2 * top + 0.3, 8)], [top, 1]]
    _, terms, misfit = fit_over_background(design, y, weights, starts, ([-4, 0.3], [0, 9]))
    is_peak = abs(terms[1]) < 0.5 * terms[2:].sum()
    return bool(is_peak and misfit < 1.1 * max(edge.misfit, _LINE_SHAPE_ERROR))


def _peak(x: Image, centre: Image, width: Image) -> list[Image]:
    """A Lorentzian and a Gaussian, whose mixture is close to a Voigt profile."""
    squares = (2 * (x - centre) / width) ** 2
    return [1 / (1 + squares), np.exp2(-squares)]


def _scatter(y: Image) -> float:
    """Return the noise of a curve, as a share of its range."""
    return float(median(np.abs(np.diff(y, 3))) / 3 / np.ptp(y))


def fit_over_background(
    design: Callable[[Image], list[Image]],
    y: Image,
    weights: Image,
    starts: list[list[float]],
    bounds: tuple[list[float], list[float]],
    tolerance: float = 1e-4,
) -> tuple[Image, Image, float]:
    """Fit a constant and the curves of a design, whose parameters come as columns of trials.

    Returns the parameters, the factors of the constant and the curves, and the misfit.
    """
    root = np.sqrt(weights / weights.sum()) / (np.ptp(y) or 1)
    target = (y * root)[:, None]

    def solve(trials: Image) -> tuple[Image, Image]:
        curves = design(trials.T[..., None])
        rows = np.array([np.ones_like(curves[0]), *curves]).swapaxes(0, 1) * root
        normal = rows @ rows.mT + 1e-14 * (root @ root) * np.eye(len(curves) + 1)
        terms = np.linalg.solve(normal, rows @ target)
        return terms[..., 0], (rows.mT @ terms - target)[..., 0]

    model = with_differences(lambda trials: solve(trials)[1])
    best, squares = least_squares(model, starts, bounds, tolerance)
    return best, solve(best[None])[0][0], float(np.sqrt(squares))
