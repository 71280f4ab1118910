"""Levenberg–Marquardt within bounds, for a few parameters and from several starts at once.

Such a fit costs what its calls cost, not its arithmetic, so all starts share each call. The damping
follows Nielsen, IMM-REP-1999-05, Technical University of Denmark.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core.planes import Image

Model = Callable[[Image], Image]
"""From parameters by (start, parameter) to an array by (start, 1 + parameter, point): the
residuals, and their derivative by each parameter."""

_MOST_STEPS = 30
_NUDGE = 1e-6


def least_squares(
    model: Model, starts: ArrayLike, bounds: tuple[ArrayLike, ArrayLike], tolerance: float
) -> tuple[Image, float]:
    """Return the best parameters and their sum of squares. They should all be of order 1.

    A start is done once a step promises to lower its sum by less than the share `tolerance`.
    """
    lower, upper = map(np.asarray, bounds)
    p = np.clip(np.asarray(starts, float), lower, upper)
    identity = np.eye(p.shape[1])

    def products(p: Image) -> Image:
        """Hold the sum of squares, the gradient and the normal matrix."""
        values = model(p)
        return values @ values.mT

    sums = products(p)
    damping = 1e-3 * sums[:, 1:, 1:].max(axis=(1, 2)) + 1e-30
    is_done = np.zeros(len(p), bool)
    for _ in range(_MOST_STEPS):
        cost, downhill = sums[:, 0, 0], -sums[:, 0, 1:]
        is_free = np.where(downhill > 0, p < upper, p > lower)
        downhill = downhill * is_free
        normal = sums[:, 1:, 1:] * (is_free[:, None] & is_free[..., None])
        damped = normal + damping[:, None, None] * identity
        step = np.linalg.solve(damped, downhill[..., None])[..., 0]
        promise = np.vecdot(step, downhill + damping[:, None] * step)
        is_done |= promise <= tolerance * cost
        if is_done.all():
            break
        trial = np.minimum(np.maximum(p + step, lower), upper)
        tried = products(trial)
        kept = (cost - tried[:, 0, 0]) / (promise + 1e-300)
        is_better = kept > 0
        damping *= np.where(is_better, np.maximum(0.1, 1 - (2 * kept.clip(0, 1) - 1) ** 3), 5)
        p[is_better], sums[is_better] = trial[is_better], tried[is_better]
    best = np.argmin(sums[:, 0, 0])
    return p[best], float(sums[best, 0, 0])


def with_differences(residuals: Callable[[Image], Image]) -> Model:
    """Give derivatives to a function from rows of parameters to rows of residuals."""

    def model(p: Image) -> Image:
        starts, size = p.shape
        nudged = p[:, None] - _NUDGE * np.eye(size + 1, size, -1)
        values = residuals(nudged.reshape(-1, size)).reshape(starts, size + 1, -1)
        values[:, 1:] = (values[:, :1] - values[:, 1:]) / _NUDGE
        return values

    return model
