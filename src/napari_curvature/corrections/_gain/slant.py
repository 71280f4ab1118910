"""How stripes slant and fan out, where a lens or a conversion to momentum has moved the channels.

A slant is a table of coefficients: a stripe's shift from the column that it has in the middle row
is a parabola down the image, and a cubic across it.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import ndimage

from ..._analysis.means import gaussian_mean
from ..._analysis.regression import robust_sigma
from ..._core.planes import Image

UPRIGHT = np.zeros((2, 4))
_STIFFNESS = np.diag([1, 1, 4, 30, 1, 4, 30, 30])
"""Damps the steps of the fit, and most those of the high orders."""
_WINDOWS = *np.geomspace(0.15, 2, 16), *[np.inf] * 4
"""The rows that count in each round of the fit, in half heights from the middle."""
_OVERSHOOT = 1.5
"""The mean row is blurred while the slant is wrong, so plain steps fall short. At 2, the fit
of sharp stripes oscillates."""
_WIDEST_DIP = 9
"""In columns."""
_SHARPER = 1.15
"""A slant counts if it gives the stripes this many times the power. Noise gains up to a tenth."""


def find_slant(rows: Image, weights: Image) -> Image:
    """Return the slant along which the narrow dips of all rows add up, or `UPRIGHT`.

    Each row is registered to the mean of all (Lucas and Kanade, IJCAI 1981). Only dips are
    followed, because a narrow peak may be a steep band.
    """
    dips = _dips(rows)
    down, across = _terms(rows.shape)
    down_pairs, across_pairs = (terms[:, :, None] * terms[:, None] for terms in (down, across))
    slant = UPRIGHT
    for window in _WINDOWS:
        straight = straightened(dips, slant)
        counted = weights * np.exp(-((down[:, :1] / window) ** 2)) * np.isfinite(straight)
        mean = _mean_row(straight, counted)
        slope = np.gradient(mean)
        # The normal equations separate into sums down and across the image.
        normal = np.tensordot(down_pairs, np.tensordot(counted * slope**2, across_pairs, 1), (0, 0))
        normal = normal.swapaxes(1, 2).reshape(_STIFFNESS.shape) + _STIFFNESS
        pull = down.T @ (counted * slope * np.nan_to_num(mean - straight)) @ across
        slant = slant + _OVERSHOOT * np.linalg.solve(normal, pull.ravel()).reshape(slant.shape)
    before, after = (
        np.nansum(weights * rows * _mean_row(rows, weights))
        for rows in (dips, straightened(dips, slant))
    )
    return slant if after > _SHARPER * before else UPRIGHT


def straightened(rows: Image, slant: Image) -> Image:
    """Shift the rows so that the stripes stand upright. What comes from beyond the ends is NaN."""
    if not slant.any():
        return rows
    columns = np.arange(rows.shape[1])
    pairs = zip(rows, _shifts(slant, rows.shape), strict=True)
    return np.array([np.interp(columns + by, columns, row, np.nan, np.nan) for row, by in pairs])


def drawn(profiles: Image, height: int, slant: Image = UPRIGHT) -> Image:
    """Return an image of stripes, given their upright profiles in equal blocks of its rows."""
    blocks = np.arange(len(profiles))
    places = (np.arange(height) + 0.5) * len(blocks) / height - 0.5
    shares = np.column_stack([np.interp(places, blocks, blocks == block) for block in blocks])
    rows = shares @ profiles
    if slant.any():
        columns = np.arange(rows.shape[1])
        for row, by in zip(rows, _shifts(slant, rows.shape), strict=True):
            row[:] = np.interp(columns, columns + by, row)
    return rows


def _dips(rows: Image) -> Image:
    is_known = np.isfinite(rows)
    smooth = gaussian_mean(np.where(is_known, rows, gaussian_mean(rows, (0.1, 2))), (0.1, 0.7))
    dips = np.where(is_known, smooth - ndimage.grey_closing(smooth, (1, _WIDEST_DIP)), np.nan)
    dips -= gaussian_mean(dips, (0.1, _WIDEST_DIP / 2))
    # Clipped, so that many faint stripes outvote the gap between two bands.
    return np.nan_to_num(np.tanh(dips / (3 * robust_sigma(dips) or 1)))


def _mean_row(rows: Image, weights: Image) -> Image:
    total = np.sum(weights, axis=0, where=np.isfinite(rows))
    return np.nansum(weights * rows, axis=0) / np.where(total > 0, total, 1)


def _terms(shape: tuple[int, ...]) -> tuple[Image, Image]:
    y, x = ((2 * np.arange(size) + 1) / size - 1 for size in shape)
    return np.column_stack([y, y**2]), legvander(x, UPRIGHT.shape[1] - 1)


def _shifts(slant: Image, shape: tuple[int, ...]) -> Image:
    down, across = _terms(shape)
    return down @ slant @ across.T
