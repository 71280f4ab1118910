"""A linear fit that outliers do not pull."""

import numpy as np

from .._core.planes import Image

NORMAL_MAD = 1.4826
"""The standard deviation of normal noise over its median absolute deviation."""
_TUKEY = 4.685
"""In standard deviations. The biweight then keeps 95% of the efficiency on normal noise."""
_ROUNDS = 12
_SETTLED = 1e-3
"""The fit has converged once a round moves it by this share of the scatter."""
_SAMPLED_VALUES = 50_000


def robust_fit(design: Image, target: Image, weights: Image | float = 1.0) -> Image:
    """Return the coefficients of Tukey's biweight, by iteratively reweighted least squares.

    `design` has a row for each point, and `weights` are inverse variances up to a common factor.
    """
    root = np.broadcast_to(np.sqrt(weights), target.shape)
    design, target = design * root[:, None], target * root
    kept, residuals = np.ones(len(target)), np.full(len(target), np.inf)
    for _ in range(_ROUNDS):
        weighted = design.T * kept
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ target)[0]
        earlier, residuals = residuals, target - design @ coefficients
        scatter = robust_sigma(residuals)
        if not scatter or np.abs(residuals - earlier).max() <= _SETTLED * scatter:
            break
        kept = (1 - (residuals / (_TUKEY * scatter)) ** 2).clip(0) ** 2
    return coefficients


def robust_sigma(values: Image) -> float:
    """Return the standard deviation about zero of the bulk of the values, or 0 if none is known."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0
    sample = np.abs(known[:: known.size // _SAMPLED_VALUES + 1])
    # Where most values are exactly zero, the few others must still get a scale.
    return float(NORMAL_MAD * np.median(sample) or 1e-3 * np.abs(known).mean())
