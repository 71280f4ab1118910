"""Single narrow stripes: dust on the slit, or a channel that is too weak or too strong."""

import numpy as np
from scipy import ndimage

from ..._analysis.regression import robust_sigma
from ..._core.planes import Image
from .strips import BRIGHTEST, PARTS, Strips, over_median

_WIDEST = 12
"""In columns."""
_STANDS_OUT = 5.0
"""A flaw is this many standard deviations of the profile high."""
_FAINTEST = 0.02
"""As a share of the intensity. A fainter one does not show."""
_NARROW = 0.2
"""The share of its power by which a flaw may change if its ground is taken from further away."""
_STEADY_BRIGHT, _STEADY_DARK = 0.3, 0.6
"""The share of its power by which a flaw may differ between the parts. A band that moves by its
own width differs by more than the first. No band is dark, so a dark line may vary more."""


def find_flaws(strips: Strips, may_be_bright: bool) -> Image:
    """Return the log gain of the narrow lines that are the same all the way down."""
    parts = _parts(strips)
    # A running median follows slopes and steps. Only under a narrow line do these two agree.
    heights, from_afar = (over_median(parts, n * _WIDEST + 1) for n in (2, 4))
    profile, wide = np.median(heights, axis=0), np.median(from_afar, axis=0)
    is_seen = np.isfinite(parts).mean(axis=0) > 0.5
    deviations = (heights - profile) ** 2
    noise = ndimage.median_filter(deviations.mean(axis=0), 2 * _WIDEST + 1)
    scatter = np.maximum(robust_sigma(profile[is_seen & (profile != 0)]), np.sqrt(noise / PARTS))
    # A line needs ground on both sides.
    is_inside = ndimage.binary_erosion(is_seen, np.ones(_WIDEST + 1))
    stands_out = is_inside & (np.abs(profile) > np.maximum(_STANDS_OUT * scatter, _FAINTEST))

    flaws = np.zeros_like(profile)
    dark, bright = (-1, np.inf, _STEADY_DARK), (1, BRIGHTEST, _STEADY_BRIGHT)
    for sign, tallest, tolerance in (dark, bright) if may_be_bright else (dark,):
        for (line,) in ndimage.find_objects(ndimage.label(sign * profile > 0)[0]):
            shape = profile[line]
            if not stands_out[line].any() or np.abs(shape).max() > tallest:
                continue
            is_narrow = np.sum((wide[line] - shape) ** 2) < _NARROW * np.sum(shape**2)
            change = np.quantile(np.sum(deviations[:, line] - noise[line], axis=1), 0.75)
            if is_narrow and change < tolerance * np.sum(shape**2):
                flaws[line] = shape
    return flaws


def _parts(strips: Strips) -> Image:
    """Average the strips into parts of equal weight, so that no part is all noise."""
    weights = np.where(np.isnan(strips.values), 0, strips.weights)
    totals = weights.sum(axis=1)
    middles = (np.cumsum(totals) - totals / 2) / totals.sum()
    members = np.arange(PARTS)[:, None] == (PARTS * middles).astype(int)
    sums, counts = members @ (weights * np.nan_to_num(strips.values)), members @ weights
    return sums / np.where(counts > 0, counts, np.nan)
