"""Fit a model to a window by maximum likelihood, and compare two fits.

Linear least squares gives the factors, so only the few parameters of the shapes are searched for
(variable projection). The likelihood of each block is Student's, so that a block which no model
fits counts for little.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._core.planes import Image
from .model import HIGHEST, LOWEST, Model
from .window import Window

_NUDGE = 0.01
"""The step of the finite differences. All parameters are of order 1."""
_SETTLED = 2e-3
"""A fit ends when a step would gain less log likelihood than this for each point."""
_MODEL_ERROR = 0.04
"""Of an EDC's height: what a simple model misses of a real spectrum."""
_INDEPENDENT_POINTS = 90
"""That error is alike in neighbouring points. Where it exceeds the noise, the several hundred
points of a window thus count as only this many."""
_CORRELATION = 1.5
"""Noise is slightly correlated too, so this many points count as one."""


class Fit(NamedTuple):
    """Each array has a row for each block."""

    parameters: Image
    factors: Image
    chi_square: Image
    cost: Image
    """The negative log likelihood, and 1 for each free factor (Akaike's criterion)."""
    errors: Image
    """Of the free parameters, if each block had its own."""


def maximise(
    window: Window,
    model: Model,
    start: Image,
    free: Sequence[int] = (),
    *,
    shared: bool = True,
    steps: int = 10,
) -> Fit:
    """Vary the `free` parameters by Levenberg and Marquardt's method.

    If they are not `shared`, each block is a fit of its own. These run side by side, which is ten
    times as fast as one call to SciPy for each.
    """
    blocks, free = len(window.x), list(free)
    lowest, highest = LOWEST[free, None], HIGHEST[free, None]

    def moved(parameters: Image, moves: Image | float) -> _Solution:
        parameters = parameters.copy()
        parameters[:, free] = (parameters[:, free, None] + moves).clip(lowest, highest)[..., 0]
        return _Solution.at(window, model, parameters)

    def pooled(values: Image) -> Image:
        return np.broadcast_to(values.sum(axis=0), values.shape) if shared else values

    best = moved(np.broadcast_to(start, (blocks, len(LOWEST))), 0)
    damping, errors = np.full((blocks, 1, 1), 0.01), np.zeros((blocks, len(free)))
    for _ in range(steps if free else 0):
        hessian, downhill = best.derivatives(window, model, free)
        errors = 1 / np.sqrt(np.diagonal(hessian, axis1=1, axis2=2).clip(_NUDGE))
        hessian, downhill = pooled(hessian), pooled(downhill)
        at = best.parameters[:, free, None]
        at_bound = np.where(downhill < 0, at <= lowest, at >= highest)
        hessian, downhill = hessian * ~(at_bound | at_bound.mT), downhill * ~at_bound
        moves = np.linalg.solve(hessian + (damping * hessian + 1) * np.eye(len(free)), downhill)
        trial = moved(best.parameters, moves.clip(-1, 1))
        is_better = pooled(trial.cost) < pooled(best.cost)
        best = best.replaced(is_better, trial)
        damping *= np.where(is_better, 0.2, 10)[:, None, None]
        gain = (moves * downhill).sum() / (blocks if shared else 1) / 2
        if gain < _SETTLED * window.points.sum():
            break
    # A factor that its prior holds back is less than free.
    held = np.diagonal(best.covariance, axis1=1, axis2=2) / np.square(model.spreads(window.width))
    cost = best.cost + (1 - held).sum(axis=1)
    return Fit(best.parameters, best.factors, best.chi_square, cost, errors)


def log_ratio(window: Window, cost: Image, rival_cost: Image) -> float:
    """Return the log likelihood ratio of two fits, counting only independent points."""
    error_to_noise = (_MODEL_ERROR * window.weight.mean(axis=1)) ** 2
    systematic_share = error_to_noise / (1 + error_to_noise)
    alike = _CORRELATION + systematic_share * window.points.sum() / _INDEPENDENT_POINTS
    return float(np.sum((rival_cost - cost) / alike))


class _Solution(NamedTuple):
    """The best factors for given parameters."""

    parameters: Image
    design: Image
    covariance: Image
    factors: Image
    residuals: Image
    chi_square: Image
    cost: Image

    @classmethod
    def at(cls, window: Window, model: Model, parameters: Image) -> Self:
        design, target = _design(window, model, parameters), window.y * window.weight
        prior = np.power(model.spreads(window.width), -2.0)
        covariance = np.linalg.inv(design @ design.mT + np.diag(prior))
        factors = (covariance @ (design @ target[..., None]))[..., 0]
        residuals = target - (factors[:, None] @ design)[:, 0]
        chi_square = np.vecdot(residuals, residuals) + factors**2 @ prior
        points = window.points
        cost = points * np.log1p(chi_square / points)
        return cls(parameters, design, covariance, factors, residuals, chi_square, cost)

    def replaced(self, blocks: Image, other: Self) -> Self:
        pairs = zip(other, self, strict=True)
        return type(self)(*(np.where(blocks, new.T, old.T).T for new, old in pairs))

    def derivatives(self, window: Window, model: Model, free: list[int]) -> tuple[Image, Image]:
        """Return the Gauss–Newton Hessian of each block's cost, and its negative gradient."""
        slopes = []
        for nudge in _NUDGE * np.eye(len(LOWEST))[free]:
            change = _design(window, model, self.parameters + nudge) - self.design
            slopes.append(self.factors[:, None] @ change / _NUDGE)
        jacobian = np.concatenate(slopes, axis=1)
        # What the factors can make up for tells nothing about the parameters.
        overlap = jacobian @ self.design.mT
        hessian = jacobian @ jacobian.mT - overlap @ self.covariance @ overlap.mT
        student = (2 / (1 + self.chi_square / window.points))[:, None, None]
        return student * hessian, student * (jacobian @ self.residuals[..., None])


def _design(window: Window, model: Model, parameters: Image) -> Image:
    terms = model.terms(window.x, parameters.T[..., None])
    return np.stack(terms, axis=1) * window.weight[:, None]
