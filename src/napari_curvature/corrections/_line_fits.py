"""What single lines of an image carry and their neighbours lack: the rows of a scan, or the
channels of a detector.

The image is split into octaves across the lines, and in each a polynomial is fitted to the quiet
parts of every line. Real features still leak into that fit. They differ from one part of the line
to the next, while the artefact runs through all of it, so the scatter between the parts tells how
much to believe.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft, ndimage

from .._analysis.binning import binned
from .._analysis.means import gaussian_mean
from .._analysis.regression import robust_sigma
from .._core.jit import cached_rows
from .._core.lazy import lazy
from .._core.planes import Image

_PARTS = 8
_WIDE = 4
"""From this σ on, a cosine transform smooths faster than a window does."""


class LineFit(NamedTuple):
    coefficients: Image
    """Legendre's, of shape (lines, degree + 1)."""
    leaks: Image
    """How they move if one part of the line is left out, of shape (lines, degree + 1, parts).
    The squares sum to the jackknife's variance."""
    residual: Image


@lru_cache(maxsize=16)
def line_basis(size: int, degree: int) -> Image:
    basis = legvander((2 * np.arange(size) + 1) / size - 1, degree)
    basis.flags.writeable = False
    return basis


def fit_lines(values: Image, weights: Image | float, degree: int) -> LineFit:
    """Fit a polynomial to each row by weighted least squares. NaN does not count."""
    basis, size = line_basis(values.shape[1], degree), degree + 1
    weights, known, totals, normal, coefficients = _solved(values, weights, basis)
    fitted = coefficients @ basis.T
    misfit, products = weights * (known - fitted), pair_products(basis)
    parts = np.array_split(np.arange(len(basis)), min(_PARTS, len(basis)))
    normals, pulls = (
        np.array([rows[:, p[0] : p[-1] + 1] @ terms[p] for p in parts]) / totals
        for rows, terms in ((weights, products), (misfit, basis))
    )
    leaks = solve_each(normal - normals.reshape(len(parts), -1, size, size), pulls)
    leaks = np.sqrt(1 - 1 / _PARTS) * np.moveaxis(leaks, 0, -1)
    return LineFit(coefficients, leaks, values - fitted)


def line_residual(values: Image, weights: Image, degree: int) -> Image:
    """Return that of `fit_lines`, without the cost of the leaks."""
    basis, residual = line_basis(values.shape[1], degree), values.copy()
    for rows in cached_rows(0, *values.shape):
        residual[rows] -= np.dot(_solved(residual[rows], weights[rows], basis)[-1], basis.T)
    return residual


def pair_products(basis: Image) -> Image:
    return (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)


def _solved(values: Image, weights: Image | float, basis: Image) -> tuple[Image, ...]:
    """Return weights and values with zeros for NaN, the weight of each row, and the normal
    matrices and coefficients."""
    is_missing, size = ~np.isfinite(values), basis.shape[1]
    has_gaps = bool(is_missing.any())
    weights = np.broadcast_to(weights, values.shape).astype(float, "C", copy=has_gaps)
    if has_gaps:
        values = values.copy()
        values[is_missing] = weights[is_missing] = 0
    sums = weights @ pair_products(basis)
    totals = sums[:, :1] + 1e-300
    normal = (sums / totals).reshape(-1, size, size)
    # Slope and bow stay small where little of a row is there to tell them.
    normal += np.diag([1e-12, *[1e-6] * (size - 1)])
    pulls = (weights * values) @ basis / totals
    return weights, values, totals, normal, solve_each(normal, pulls)


def solve_each(matrices: Image, vectors: Image) -> Image:
    """Solve many small positive definite systems at once, by Gauss–Jordan elimination."""
    size = vectors.shape[-1]
    rows = np.concatenate([matrices.T, vectors.T[:, None]], axis=1)  # They are symmetric.
    rows = np.ascontiguousarray(rows)
    for n in range(size):
        pivot = rows[n, n + 1 :] / rows[n, n]
        rows[:, n + 1 :] -= rows[:, n, None] * pivot
        rows[n, n + 1 :] = pivot
    return rows[:, size].T


@dataclass(frozen=True, eq=False)
class Octave:
    """The fit in one octave, by line and coefficient."""

    sigma: float
    """In lines."""
    offsets: Image
    leak: Image
    """The power that real features and noise would give them."""

    @lazy
    def power(self) -> Image:
        return nearby(self.offsets**2, self.sigma)

    @lazy
    def excess(self) -> Image:
        """The power of the artefact. Under weights, the jackknife overrates the leak by a third."""
        return np.maximum(self.power - 0.7 * self.leak, 0)


def fit_octaves(
    image: Image, degree: int, coarsest: float, trust: Image | float = 1
) -> Iterator[Octave]:
    """Yield the octaves up to the σ `coarsest`, finest first. `image` is of order 1."""
    for sigma, band, along in _bands(image, coarsest):
        # If part of a line carries on from its neighbours, the rest has met an edge.
        residual, bends = line_residual(band, trust * robust_weights(band, 4) ** 2, 0), along**2
        for turn in range(3):
            busy = gaussian_mean(residual**2 + bends, (sigma / 2 + 0.5, 1.5)).astype(float)
            weights = trust / (robust_sigma(residual) ** 2 + busy + 1e-14) ** 2
            if turn < 2:
                residual = line_residual(band, weights, degree)
        offsets, leaks, _ = fit_lines(band, weights, degree)
        yield Octave(sigma, offsets, nearby(np.sum(leaks**2, axis=2), sigma))


def _bands(image: Image, coarsest: float) -> Iterator[tuple[float, Image, Image]]:
    """Yield σ, the octave across the lines, and that along them, to which no offset adds."""
    finer, sigma = image, 1.0
    while sigma <= coarsest:
        coarser = image * 0 + gaussian_mean(image, (sigma, 0.1))
        slopes = np.gradient(coarser, axis=1)
        along = min(sigma, 4) * (slopes - gaussian_mean(slopes, (0.1, 4 * sigma)))
        along[np.isnan(along)] = 0
        yield sigma, finer - coarser, along / 2
        finer, sigma = coarser, 2 * sigma


def robust_weights(values: Image, tolerance: float) -> Image:
    """Cauchy's, for values up to `tolerance` times the typical ones."""
    weights = values / (tolerance * robust_sigma(values) + 1e-9)
    weights *= weights
    weights += 1
    return np.divide(1, weights, out=weights)


def nearby(power: Image, sigma: float) -> Image:
    return np.maximum(smoothed_across(power, 2 * sigma + 1), 0)


def smoothed_across(lines: Image, sigma: float) -> Image:
    """Return `ndimage.gaussian_filter1d` along the first axis, at a cost that σ does not raise."""
    if sigma < _WIDE:
        return ndimage.gaussian_filter1d(lines, sigma, axis=0)
    return fft.idct(fft.dct(lines.T) * _transfer(len(lines), sigma)).T


@lru_cache(maxsize=32)
def _transfer(size: int, sigma: float) -> Image:
    lags = np.arange(-(radius := int(4 * sigma + 0.5)), radius + 1)
    window = np.bincount(lags % (2 * size), np.exp(-0.5 * (lags / sigma) ** 2), 2 * size)
    return fft.rfft(window / window.sum()).real[:size]


def narrowed(image: Image, columns: int) -> Image:
    return binned(image.astype(float), (len(image), columns))


def median_of_rows(values: Image) -> Image:
    """Return it as a column. Unlike NumPy's, it is quiet about rows that are all NaN."""
    counts = np.isfinite(values).sum(axis=1, keepdims=True)
    return np.take_along_axis(np.sort(values, axis=1), counts // 2, axis=1)
