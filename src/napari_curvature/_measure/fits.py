"""Polynomials through the points of a line, with errors that allow for what those share."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from .._core.planes import Image
from .points import Line, Number


class Fit(NamedTuple):
    line: Line
    used: Image
    coefficients: Image
    effects: Image
    """How each point of the line, if it is off by its error, changes each coefficient."""

    def combination(self, factors: list[float]) -> Number:
        """Return the sum of the first coefficients, each times its factor."""
        count = len(factors)
        error = self.line.error_of_sum(factors @ self.effects[:count])
        return Number(float(factors @ self.coefficients[:count]), error)


def fit_polynomial(line: Line, used: Image, x: Image, y: Image, errors: Image, degree: int) -> Fit:
    """Weighted least squares. Weights that ignore correlations lose little, and stay stable."""
    unit = np.abs(x[used]).max() or 1
    design = polynomial.polyvander(x[used] / unit, degree) / errors[used, None]
    effects = np.zeros((degree + 1, len(x)))
    effects[:, used] = np.linalg.pinv(design) / unit ** np.arange(degree + 1)[:, None]
    return Fit(line, used, effects[:, used] @ (y[used] / errors[used]), effects)


def departure(simple: Fit, other: Fit, factors: list[float]) -> Number:
    """Return by how much a combination differs in another fit, and how much noise changes it."""
    count = len(factors)
    change = factors @ (other.coefficients[:count] - simple.coefficients[:count])
    effects = factors @ (other.effects[:count] - simple.effects[:count])
    return Number(float(change), simple.line.noise_of_sum(effects))
