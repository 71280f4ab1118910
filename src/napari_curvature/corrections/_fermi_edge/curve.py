"""The curve that an edge follows across the angles, from the level of each block."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legtrim, legval, legvander
from scipy import special

from ..._analysis.regression import robust_fit, robust_sigma
from ..._core.planes import Image
from .likelihood import Fit, maximise
from .model import LEVEL, Model, step_heights
from .window import Window

_LEAST_ERROR, _USELESS_ERROR = 0.02, 0.5
"""In widths. No block's level is surer than the first, and beyond the second it has no edge."""
_TERM_PRICES = 0, 1, 1, 8, 3
"""The negative log prior of each Legendre term. Optics tilt and bow an edge, but rarely more."""
_UPWARD_BOW = 0.003
"""In eV. A straight slit lowers the ends of the edge. More than this upwards is usually a band."""
_INDEPENDENT_BLOCKS = 12
"""Neighbouring blocks see the same bands, and so err alike."""


class OwnLevels(NamedTuple):
    """How far each block's edge would move by itself, in widths."""

    shifts: Image
    errors: Image


def own_levels(window: Window, model: Model, fit: Fit) -> OwnLevels:
    own = maximise(window, model, fit.parameters, [LEVEL], shared=False, steps=3)
    has_step = step_heights(own.parameters, own.factors) > 0
    errors = np.where(has_step, own.errors[:, 0], own.errors.max() + _USELESS_ERROR)
    return OwnLevels(own.parameters[:, LEVEL] - fit.parameters[:, LEVEL], errors)


def better_curve(window: Window, curve: Image, own: OwnLevels) -> Image:
    """Return the polynomial through the blocks' own levels whose terms pay for themselves."""
    used = own.errors < _USELESS_ERROR
    if not used.any():
        return curve[:1]
    levels = (legval(window.angle, curve) + window.width * own.shifts)[used]
    # A band near the edge pulls the level of its block, by about as many widths as it tilts the
    # EDC. Where all EDCs are alike, as in gold, even a slight bend can thus be trusted.
    pull = _tilts(window)[used]
    pull -= np.median(pull)
    variances = own.errors[used] ** 2 + _LEAST_ERROR**2 + pull**2 + robust_sigma(pull) ** 2
    errors = window.width * np.sqrt(variances)
    terms = legvander(window.angle[used], min(len(_TERM_PRICES) - 1, (len(levels) - 1) // 3))
    # Blocks that lie off even the most flexible curve count less (Cauchy's weights).
    misfits = (levels - terms @ robust_fit(terms, levels, errors**-2)) / errors
    weights = 1 / (errors * np.hypot(1, misfits / (2 * max(robust_sigma(misfits), 1))))

    def cost(curve: Image) -> float:
        misfits = (levels - terms[:, : len(curve)] @ curve) / errors
        return min(len(levels), _INDEPENDENT_BLOCKS) * np.log1p(misfits**2).mean() + _price(curve)

    design, sizes = terms * weights[:, None], range(1, terms.shape[1] + 1)
    curves = [np.linalg.lstsq(design[:, :n], levels * weights)[0] for n in sizes]
    return _averaged(curves, np.array([cost(curve) for curve in curves]), window.width)


def _averaged(curves: list[Image], costs: Image, width: float) -> Image:
    """Weigh each curve by its probability. To pick the best would make a close call a jump."""
    mean = np.zeros(len(curves[-1]))
    for curve, probability in zip(curves, special.softmax(-costs), strict=True):
        mean[: len(curve)] += probability * curve
    return np.array([mean[0], *legtrim(np.r_[0, mean[1:]], _LEAST_ERROR * width)[1:]])


def _tilts(window: Window) -> Image:
    """Compare the two halves of each EDC's spectrum: 1 if it all lies near the edge, −1 if none."""
    halfway = -1.5
    near, deep = (
        (window.y * half).sum(axis=1) / (half & (window.weight > 0)).sum(axis=1).clip(1)
        for half in ((window.x >= halfway) & (window.x < 0), window.x < halfway)
    )
    return (near - deep) / np.maximum(near + deep, np.finfo(float).tiny)


def _price(curve: Image) -> float:
    upward_bow = curve[2:3].clip(0).sum()
    return sum(_TERM_PRICES[: len(curve)]) + 4 * np.log1p((upward_bow / _UPWARD_BOW) ** 2)
