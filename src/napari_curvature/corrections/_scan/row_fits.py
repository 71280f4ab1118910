"""Fit a polynomial to each row of a scan, for all rows at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._analysis.regression import robust_sigma
from ..._core.axes import Axis, fast_axis
from ..._core.planes import Image

_JACKKNIFE_PARTS = 8
"""Long enough that a real feature lies within one, and many enough to give a variance."""
_RIDGE = 1e-6
"""Keeps the slope and the bow small where little of a row is there to tell them."""
TINY = 1e-20
"""Added to a power that may be zero before dividing by it. Heights are of order 1."""


class LineFit(NamedTuple):
    coefficients: Image
    """Legendre's, of shape (rows, degree + 1)."""
    deviations: Image
    """How they move if one part of the row is left out, of shape (rows, degree + 1, parts).

    The squares sum to the jackknife variance. An artefact runs through all of a row and adds
    nothing to it, so this is the error that noise and real features cause.
    """


def in_rows(image: Image, axes: tuple[Axis, Axis]) -> Image:
    """Return a view in which the probe ran along the rows."""
    return image if fast_axis(*axes) else image.T


@lru_cache(maxsize=16)
def line_basis(size: int, degree: int) -> Image:
    """Return Legendre's polynomials over a row, of shape (size, degree + 1)."""
    basis = legvander((2 * np.arange(size) + 1) / size - 1, degree)
    basis.flags.writeable = False
    return basis


def fit_lines(values: Image, weights: Image | float, degree: int) -> LineFit:
    """Fit by weighted least squares. NaN does not count."""
    basis = line_basis(values.shape[1], degree)
    values, weights = _without_gaps(values, weights)
    normal = _normal_matrices(weights, basis) + _ridge(degree)
    coefficients = _solve(normal, (weights * values) @ basis)
    misfits = weights * (values - coefficients @ basis.T)
    deviations = [
        _solve(
            normal - _normal_matrices(weights[:, part], basis[part]), misfits[:, part] @ basis[part]
        )
        for part in np.array_split(np.arange(len(basis)), _JACKKNIFE_PARTS)
    ]
    return LineFit(coefficients, np.sqrt(1 - 1 / _JACKKNIFE_PARTS) * np.stack(deviations, axis=-1))


def line_residual(values: Image, weights: Image, degree: int) -> Image:
    """Return what `fit_lines` leaves of the values, without the cost of the jackknife."""
    basis = line_basis(values.shape[1], degree)
    known, weights = _without_gaps(values, weights)
    normal = _normal_matrices(weights, basis) + _ridge(degree)
    fitted = _solve(normal, (weights * known) @ basis) @ basis.T
    return np.subtract(values, fitted, dtype=values.dtype)


def cauchy_weights(residuals: Image, width: float) -> Image:
    """Return weights that fall to a half at `width` robust standard deviations."""
    return 1 / (1 + (residuals / (width * robust_sigma(residuals) + TINY**0.5)) ** 2)


def median_of_rows(values: Image) -> Image:
    """Return it as a column. `np.nanmedian` would add a fifth to the time of `nc.enhance`."""
    counts = np.isfinite(values).sum(axis=1, keepdims=True)
    middle = np.hstack([(counts - 1) // 2, counts // 2])
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1).mean(axis=1, keepdims=True)


def _without_gaps(values: Image, weights: Image | float) -> tuple[Image, Image]:
    """Return both with zeros where a value is missing. The weights of each row sum to 1."""
    weights = np.broadcast_to(weights, values.shape).astype(float)
    if (is_missing := np.isnan(values)).any():
        values = np.where(is_missing, 0, values)
        weights[is_missing] = 0
    weights /= weights.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    return values, weights


def _normal_matrices(weights: Image, basis: Image) -> Image:
    size = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(-1, size**2)
    return (weights @ products).reshape(-1, size, size)


def _ridge(degree: int) -> Image:
    return np.diag([_RIDGE**2, *[_RIDGE] * degree])


def _solve(matrices: Image, vectors: Image) -> Image:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
