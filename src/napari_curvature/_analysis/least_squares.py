"""Levenberg–Marquardt within bounds, for a few parameters and from several starts at once.

Such a fit costs what its calls cost, not its arithmetic, so all starts share each call. The damping
follows Nielsen, and the bounds the affine scaling of Coleman and Li, as in `scipy.optimize`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core.planes import Image

Model = Callable[[Image], Image]
"""From parameters by (start, parameter) to an array by (start, 1 + parameter, point): the
residuals, and their derivative by each parameter."""

_MOST_STEPS = 30
_PATIENCE = 0.1
_NUDGE = 1e-6


def least_squares(
    model: Model, starts: ArrayLike, bounds: tuple[ArrayLike, ArrayLike], tolerance: float
) -> tuple[Image, float]:
    """Return the best parameters and their sum of squares. They should all be of order 1.

    A start is done once a step promises to lower its sum by less than the share `tolerance`.
    """
    lower, upper = map(np.asarray, bounds)
    p = np.clip(np.asarray(starts, float), lower + _NUDGE, upper - _NUDGE)
    identity = np.eye(p.shape[1])

    def products(p: Image) -> Image:
        """Hold the sum of squares, the gradient and the normal matrix."""
        values = model(p)
        return values @ values.mT

    sums = products(p)
    damping = 1e-3 * sums[:, 1:, 1:].max(axis=(1, 2)) + 1e-30
    is_done = np.zeros(len(p), bool)
    for _ in range(_MOST_STEPS):
        cost, downhill, normal = sums[:, 0, 0], -sums[:, 0, 1:], sums[:, 1:, 1:]
        # A parameter is the stiffer the nearer the bound to which it is pushed.
        room = np.where(downhill > 0, upper - p, p - lower) + 1e-12
        stiffness = (np.abs(downhill) + damping[:, None]) / room
        step = np.linalg.solve(normal + stiffness[:, None] * identity, downhill[..., None])[..., 0]
        # A start that would need many such steps to catch up with the best is given up.
        is_done |= np.vecdot(step, downhill) <= tolerance * cost + _PATIENCE * (cost - cost.min())
        if is_done.all():
            break
        step = np.minimum(np.maximum(step, 0.9 * (lower - p)), 0.9 * (upper - p))
        promise = np.vecdot(step, 2 * downhill - (normal @ step[..., None])[..., 0])
        tried = products(p + step)
        kept = (cost - tried[:, 0, 0]) / (np.abs(promise) + 1e-300)
        is_better = kept > 0
        damping *= np.where(
            is_better, np.maximum(0.1, 1 - (2 * np.minimum(np.abs(kept), 1) - 1) ** 3), 8
        )
        p += step * is_better[:, None]
        sums[is_better] = tried[is_better]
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
