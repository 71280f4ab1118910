"""Measure an image's noise: how it grows with intensity and place, and how far it is correlated.

The level comes from the finest detail of the image. That alone would be far too low for detector
noise, which is blurred, so it is scaled by the power spectrum of small patches. A low quantile
over the patches sheds the bands, and a robust fit over the frequencies sheds lattices and hum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, optimize

from .._core.axes import axes_of
from .._core.planes import Image
from .._core.surface import smooth_plane

_PATCH = 32
_MOST_PATCHES = 250
_BACKGROUND_SIGMA = 5.0
_LOWEST_FREQUENCY = 0.55
_WIDEST_BLUR = 2.0
_BLOCK = 8
_DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)


@dataclass(frozen=True)
class Noise:
    """White noise of variance `variance`, blurred by `blur`, plus `white_share` of it unblurred."""

    intensities: Image
    variances: Image
    blocks: Image
    """The factor by which each block of pixels is noisier than its intensity explains."""
    blur: tuple[float, float] = (0.0, 0.0)
    white_share: float = 0.0

    def variance(self, intensity: Image, stride: int = 1) -> Image:
        """`intensity` is a smoothed image, at every `stride`-th pixel."""
        rows, columns = (np.arange(size) * stride // _BLOCK for size in intensity.shape)
        by_intensity = np.interp(intensity, self.intensities, self.variances).astype(np.float32)
        return by_intensity * self.blocks[rows][:, columns]


def normalised(image: Image) -> tuple[Image, float, float]:
    """Return ``(image − offset) / scale``, which is safe to square, with offset and scale."""
    low, high = float(np.fmin.reduce(image, axis=None)), float(np.fmax.reduce(image, axis=None))
    offset, scale = (low, high - low) if high > low else (np.nan_to_num(low), 1.0)
    return (image - offset) / scale, offset, scale


def blur_kernel(blur: float) -> Image:
    kernel = np.exp(-0.5 * (np.arange(-10, 11) / max(blur, 0.1)) ** 2)
    return kernel / kernel.sum()


def measure_noise(image: Image) -> Noise:
    """`image` is `normalised`."""
    intensity = _smoothed(image, 2.0)
    squares = _detail_squares(image)
    if np.isfinite(squares).sum() < 0.1 * np.isfinite(image).sum():  # Gaps leave no line whole.
        squares = np.square(image - _smoothed(image, 0.8), dtype=np.float32)
    intensities, variances = _by_intensity(intensity, squares)
    ratios = squares / np.interp(intensity, intensities, variances).astype(np.float32)
    blocks = np.maximum(_block_means(np.minimum(ratios, 50), 2.0, 4), 0.25).astype(np.float32)
    shape = Noise(intensities, variances, blocks)
    residual = (image - _smoothed(image, _BACKGROUND_SIGMA)) / np.sqrt(shape.variance(intensity))
    power = _patch_spectrum(residual)
    level, blur, white_share = _fit_spectrum(power, _LOWEST_FREQUENCY)
    if max(blur) > 0.95 * _WIDEST_BLUR:  # No detector's blur, but a signal that fills the image.
        level, blur, white_share = _fit_spectrum(power, 2 * _LOWEST_FREQUENCY)
    rounding = (2 * float(np.finfo(image.dtype).eps)) ** 2
    return Noise(
        intensities, np.maximum(level * variances, rounding), shape.blocks, blur, white_share
    )


def _smoothed(image: Image, sigma: float) -> Image:
    y, x = axes_of(image)
    return smooth_plane(image, (y, x), (sigma, sigma)).image()


def _block_means(values: Image, sigma: float, prior_weight: float) -> Image:
    """Average over blocks and their neighbours. Where few pixels tell, the mean tends to 1."""
    padded = np.pad(values, [(0, -size % _BLOCK) for size in values.shape], constant_values=np.nan)
    known = np.isfinite(padded)
    sums, counts = (
        ndimage.gaussian_filter(
            part.reshape(-1, _BLOCK, part.shape[1])
            .sum(1)
            .reshape(-1, part.shape[1] // _BLOCK, _BLOCK)
            .sum(2, dtype=float),
            sigma,
            mode="constant",
        )
        for part in (np.where(known, padded, 0), known)
    )
    return (sums + prior_weight) / (counts + prior_weight)


def _detail_squares(image: Image) -> Image:
    """Square the fourth difference, in each block along the direction in which it is least.

    That direction runs along any band there, which then leaves only the noise.
    """
    squares, energies = [], []
    for dy, dx in _DIRECTIONS:
        if 4 * dy < image.shape[0] - 1 + (dy == 0) and 4 * abs(dx) < image.shape[1] - 1 + (dx == 0):
            detail = image if dx >= 0 else image[:, ::-1]
            for _ in range(4):
                height, width = detail.shape
                detail = detail[dy:, abs(dx) :] - detail[: height - dy, : width - abs(dx)]
            detail = np.square(detail if dx >= 0 else detail[:, ::-1], dtype=np.float32)
            squares.append(np.pad(detail, [(2 * dy,), (2 * abs(dx),)], constant_values=np.nan))
            energies.append(_block_means(squares[-1], 1.0, 1e-30))
    if not squares:
        return np.full(image.shape, np.nan, np.float32)
    # Blurred noise is stronger in some directions than in others, everywhere alike.
    logs = np.log(np.array(energies) + 1e-30)
    gains = np.median(logs - logs[0], axis=(1, 2))
    best = np.argmin(logs - gains[:, None, None], axis=0).astype(np.int8)
    best = best.repeat(_BLOCK, 0).repeat(_BLOCK, 1)[: image.shape[0], : image.shape[1]]
    return np.choose(best, squares) * np.exp(-gains).astype(np.float32)[best]


def _by_intensity(intensity: Image, squares: Image) -> tuple[Image, Image]:
    known = np.flatnonzero(np.isfinite(squares))
    known = known[:: len(known) // 200_000 + 1]
    if len(known) < 10:
        return np.zeros(1), np.full(1, 1e-30)
    known = known[np.argsort(intensity.ravel()[known])]
    # Bins shrink towards the bright end, where the bands are, down to some 300 pixels.
    tail = np.geomspace(max(len(known) / 8, 300), 300, 6)
    edges = np.concatenate([np.linspace(0, len(known), 9)[:-1], len(known) - tail[1:]])
    edges = edges[np.diff(edges, prepend=-np.inf) > 150]
    bins = [part for part in np.split(known, np.array(edges[1:], int).clip(0)) if len(part)]
    levels = np.array([intensity.ravel()[part].mean() for part in bins], float)
    variances = np.array([_clipped_mean(squares.ravel()[part]) for part in bins])
    if len(bins) > 2 and levels[-1] > levels[0]:  # Continue the trend to the brightest pixel.
        slope = max((variances[-1] - variances[0]) / (levels[-1] - levels[0]), 0)
        levels, variances = (
            np.append(levels, levels[-1] + 1),
            np.append(variances, variances[-1] + slope),
        )
    return levels, np.maximum(variances, 1e-6 * variances.mean() + 1e-30)


def _clipped_mean(squares: Image) -> float:
    return float(np.minimum(squares, np.percentile(squares, 99.5)).mean(dtype=float))


def _patch_spectrum(residual: Image) -> Image:
    shape = tuple(min(_PATCH, size) for size in residual.shape)
    hop = max(_PATCH // 2, int(np.sqrt(residual.size / _MOST_PATCHES)))
    patches = sliding_window_view(residual, shape)[::hop, ::hop].reshape(-1, *shape).astype(float)
    window = np.outer(*(np.hanning(size + 2)[1:-1] for size in shape))
    weights = (np.isfinite(patches) * window**2).sum(axis=(1, 2))
    # Patches without any noise, such as empty or saturated ones, say nothing about the others.
    weights *= np.nansum(patches**2, axis=(1, 2)) > 1e-6 * np.nansum(patches**2) / len(patches)
    used = weights >= 0.8 * weights.max()
    if not weights.any():
        return np.zeros(shape)
    power = np.abs(fft.fft2(np.nan_to_num(patches[used]) * window)) ** 2 / weights[used, None, None]
    rank = int(0.3 * len(power))
    expected = -np.log(1 - (rank + 2 / 3) / (len(power) + 1 / 3))  # For a mean of 1.
    return np.partition(power, rank, axis=0)[rank] / expected


def _fit_spectrum(power: Image, lowest: float) -> tuple[float, tuple[float, float], float]:
    """Return the power at zero frequency, the blur along each axis, and the white share."""
    ky, kx = (2 * np.pi * fft.fftfreq(size) for size in power.shape)
    k = np.hypot(ky[:, None], kx)
    used = (k >= lowest) & (power > 0)
    if used.sum() < 4:
        return 0.0, (0.0, 0.0), 0.0
    measured = np.log(power[used]) - 2 * np.log1p(
        -np.exp(-0.5 * (_BACKGROUND_SIGMA * k[used]) ** 2)
    )
    waves = [np.cos(np.outer(frequencies, np.arange(-10, 11))) for frequencies in (ky, kx)]

    def misfit(p: Image) -> Image:
        blurred = np.outer(waves[0] @ blur_kernel(p[1]), waves[1] @ blur_kernel(p[2]))[used] ** 2
        error = p[0] + np.log(blurred + np.exp(p[3])) - measured
        # Signal only ever adds power, so large excesses count less. Low frequencies count more,
        # for smoothing keeps them.
        return np.sign(error) * np.sqrt(np.log1p((error / 0.3) ** 2)) / k[used]

    low = float(np.median(measured[k[used] < 2 * k[used].min()]))
    bounds = [-np.inf, 0.2, 0.2, -25], [np.inf, _WIDEST_BLUR, _WIDEST_BLUR, 0]
    starts = [low, 0.35, 0.35, -6], [low + 1, 1.2, 1.2, -10]
    fits = [optimize.least_squares(misfit, start, bounds=bounds, max_nfev=30) for start in starts]
    level, blur_y, blur_x, white = min(fits, key=lambda fit: fit.cost).x
    return float(np.exp(level)), (float(blur_y), float(blur_x)), float(np.exp(white))
