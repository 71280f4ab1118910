"""Where an image is noisier and where quieter, judged by its finest detail.

The variance is a steady function of the intensity, as counting makes it, times a factor for each
row, each column and each neighbourhood, as Fermi division or normalising makes them.
"""

from typing import Any

import numpy as np
from scipy import ndimage, optimize

from ..._core.jit import cached_rows, in_bands
from ..._core.planes import Image
from ..means import gaussian_mean
from . import level_kernels
from .level_kernels import BLOCK

_DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
_PIXELS_PER_SAMPLE = 5
"""About this many pixels of detail make one independent sample."""
_SMALLEST_BIN = 1500
_SAMPLED_PIXELS = 100_000
_BIN_SHARES = np.array([0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.94, 0.97, 0.99])
"""The bins shrink towards the bright end, where the bands are."""
_TINY = 1e-30


def relative_variance(image: Image, bridged: Image) -> Image:
    """Return the variance of each pixel's noise up to a factor, with a mean of 1.

    Both images are float32, and of order 1.
    """
    squares = _detail_squares(image, bridged)
    if (known := _known(squares)) < 0.1 * _known(image):  # It is riddled with pinholes.
        known = _known(squares := _detail_squares(bridged, bridged))
    if known < 10 or not np.fmax.reduce(squares, axis=None) > 0:
        return np.ones(image.shape, np.float32)
    variance, columns = _by_intensity(bridged, squares, known), image.shape[1]
    by_row, _ = _ratios(squares, variance, 300)
    variance *= _line_factors(by_row)[:, None]
    _, by_strip = _ratios(squares, variance, 300)
    variance *= _line_factors(by_strip.sum(axis=1)[:, :columns])
    _, by_strip = _ratios(squares, variance, 50)
    # The Gaussian spreads over some 50 blocks.
    factors = credible_ratio(*50 * _spread(_by_block(by_strip), 2.0))
    factors = factors.repeat(BLOCK, axis=1)[:, :columns]
    for row in range(BLOCK):
        rows = variance[row::BLOCK]
        rows *= factors[: len(rows)]
    variance /= variance.mean()
    return variance


def _known(values: Image) -> int:
    return int(np.count_nonzero(np.isfinite(values)))


def _in_strips(kernel: Any, shape: tuple[int, ...], *arguments: Any) -> None:
    in_bands(kernel, (-(-shape[0] // BLOCK), BLOCK * shape[1]), *arguments)


def _strip_sums(shape: tuple[int, ...], *leading: int) -> Image:
    """Make room for sums and counts by strip and column, in whole blocks."""
    strips, blocks = (-(-size // BLOCK) for size in shape)
    return np.zeros((2, *leading, strips, blocks * BLOCK), np.float32)


def _by_block(by_strip: Image) -> Image:
    sums = np.einsum("ij->i", by_strip.reshape(-1, BLOCK))
    return sums.reshape(*by_strip.shape[:-1], -1)


def _spread(blocks: Image, sigma: float) -> Image:
    return ndimage.gaussian_filter(blocks, sigma, mode="constant", axes=(-2, -1))


def _detail_squares(image: Image, bridged: Image) -> Image:
    """Square a high difference, in each block along the direction in which it is least.

    That direction runs along any band there, which then leaves only the noise.
    """
    rows, columns = shape = image.shape
    framed = _without_offsets(image).ravel()
    directions = [(dy, dx) for dy, dx in _DIRECTIONS if 6 * dy < rows and 6 * abs(dx) < columns]
    steps = np.array([dy * (columns + 4) + dx for dy, dx in directions], np.intp)
    if not steps.size:
        return np.full(shape, np.nan, np.float32)
    by_strip = _strip_sums(shape, len(steps))
    _in_strips(level_kernels.add_squares, shape, framed, rows, steps, by_strip)
    by_block = _by_block(by_strip)
    if not (is_measured := by_block[1].all(axis=0)).any():
        return np.full(shape, np.nan, np.float32)
    sums, counts = by_block.reshape(2, len(steps), -1).compress(is_measured.ravel(), axis=2)
    # Blurred noise is stronger in some directions than in others, wherever there is any.
    logs = np.log((sums + _TINY) / counts)
    least = logs.min(axis=0)
    is_noisy = least >= np.quantile(least, 0.9) - 10
    gains = np.exp(-np.median((logs - logs[0]).compress(is_noisy, axis=1), axis=1).clip(-30, 30))
    sums, counts = _spread(by_block, 1.0)
    energies = np.where(counts > 1, (sums + _TINY) / np.maximum(counts, 1), np.inf)
    best = np.argmin(energies * gains[:, None, None], axis=0).astype(np.uint8).repeat(BLOCK, axis=1)
    squares = np.empty(shape, np.float32)
    _in_strips(level_kernels.chosen_squares, shape, framed, steps, gains, best, squares)
    np.copyto(squares, np.nan, where=np.isnan(bridged))
    return squares


def _without_offsets(image: Image) -> Image:
    """Shed the offsets of rows and columns by a difference along each axis, and frame it in NaN.

    It skips a pixel, because the very finest detail of a blurred image is only the rounding or the
    read-out.
    """
    framed = np.empty(np.add(image.shape, 4), np.float32)
    framed[:3] = framed[-3:] = framed[:, :3] = framed[:, -3:] = np.nan
    inside = framed[2:-2, 2:-2]
    below, above = image, None
    if len(image) > 6:
        below, above, inside = image[2:], image[:-2], inside[1:-1]
    for rows in cached_rows(0, *below.shape):
        part = below[rows] if above is None else below[rows] - above[rows]
        if image.shape[1] > 6:
            np.subtract(part[:, 2:], part[:, :-2], out=inside[rows, 1:-1])
        else:
            inside[rows] = part
    return framed


def _by_intensity(image: Image, squares: Image, known: int) -> Image:
    # The law is learnt from the intensity under the whole difference (σ = 2.5), and applied more
    # sharply. Neighbours tell nearly the same, so a large image spares three pixels of four.
    intensity = gaussian_mean(image, (1.3, 1.3))
    stride = 2 if known > _SAMPLED_PIXELS else 1
    levels = gaussian_mean(intensity[::stride, ::stride], (2.14 / stride,) * 2)
    values = np.ascontiguousarray(squares[::stride, ::stride])
    is_known = np.isfinite(values)
    sample = np.s_[:: np.count_nonzero(is_known) // _SAMPLED_PIXELS + 1]
    levels, values = levels[is_known][sample], values[is_known][sample]
    if np.mean((levels - levels.mean()) * np.sqrt(values)) < 0:  # The counts were turned over.
        levels, intensity = -levels, np.negative(intensity, out=intensity)
    means, variances, sizes = _binned_by_level(levels, values, _SMALLEST_BIN // stride)
    rising = optimize.isotonic_regression(variances, weights=sizes).x
    rising = np.maximum(rising, 1e-6 * rising[-1] + _TINY)
    slope = (rising[-1] - rising[0]) / (means[-1] - means[0] + 1e-9)
    table = np.array([[*means, means[-1] + 1], [*rising, rising[-1] + slope]], np.float32)
    room = np.empty(intensity[::BLOCK].shape, np.float32)
    _in_strips(level_kernels.interpolate, image.shape, intensity, *table, room)
    return intensity


def _binned_by_level(levels: Image, values: Image, smallest: int) -> tuple[Image, Image, Image]:
    """Return each bin's mean level, mean value and size."""
    shares = _BIN_SHARES[np.minimum(_BIN_SHARES, 1 - _BIN_SHARES) * len(levels) >= smallest]
    ordered = np.sort(levels)
    edges = ordered[(len(levels) * (shares if shares.size else np.array([0.75]))).astype(int)]
    starts = np.unique([0, *np.searchsorted(ordered, edges)])
    sizes = np.diff([*starts, len(levels)])
    # Sorting by the number of the bin takes a tenth of the time of sorting by the level.
    bins = (levels >= edges[:, None]).sum(axis=0, dtype=np.uint8)
    values = values[np.argsort(bins, kind="stable")]
    for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
        part, rank = values[start : start + size], round(0.998 * (size - 1))
        part.partition(rank)
        part[rank:] = part[rank]  # Against hot pixels.
    means, variances = (np.add.reduceat(v, starts, dtype=float) / sizes for v in (ordered, values))
    return means, variances, sizes


def _ratios(squares: Image, variance: Image, cap: float) -> tuple[Image, Image]:
    """Return the sums and counts of the ratios by row, and by strip and column."""
    by_row, by_strip = np.empty((2, len(squares)), np.float32), _strip_sums(squares.shape)
    add = level_kernels.add_ratios
    _in_strips(add, squares.shape, squares, variance, np.float32(cap), by_row, by_strip)
    return by_row, by_strip


def _line_factors(by_line: Image) -> Image:
    """Return by how much each row or column is noisier than expected."""
    sums, counts = ndimage.correlate1d(by_line, np.ones(3))
    factors = np.maximum(credible_ratio(sums, counts), 1)
    # The last lines before a border or a gap have no detail of their own.
    measured = np.flatnonzero(counts >= 0.2 * counts.max())
    return np.interp(np.arange(len(counts)), measured, factors[measured]).astype(np.float32)


def credible_ratio(sums: Image, counts: Image) -> Image:
    """Return the mean ratio, drawn towards 1 as far as chance explains it."""
    logs = np.log(np.maximum((sums + 1) / (counts + 1), 0.1))
    chance = 2 * _PIXELS_PER_SAMPLE / (counts + 1)
    return np.exp(logs * logs**2 / (logs**2 + 9 * chance)).astype(np.float32)
