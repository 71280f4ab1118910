"""How strong an image's noise is, and how far it is correlated, from the spectra of small patches.

A low quantile over the patches sheds the bands, and a robust fit over the frequencies sheds
lattices and hum. The fit then tells the noise at the low frequencies that smoothing keeps.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, optimize

from ..._core.axes import Axis
from ..._core.planes import Image
from ..._core.smoothers import axis_filter
from .components import NoiseComponent, gaussian_correlation

_PATCH = 32
_SMALL_IMAGE = 128**2
"""Below this, patches are half as wide, or hardly one of them would be free of signal."""
_MOST_PATCHES, _ENOUGH_PATCHES = 400, 80
_PIXELS_PER_PATCH, _FEWEST_TRIED = 1000, 140
_WHOLE = 0.8
"""A patch counts if it has this share of the pixels of the most complete one."""
_PLAIN_KURTOSIS = 4.5
"""Noise has 3, and a patch with a sharp, strong band far more."""
_FEWEST_PLAIN = 6
_DARK = 0.05
"""As a share of the mean variance."""
_QUANTILE = 0.35
_BACKGROUND_SIGMA = 3.5
_LOWEST_FREQUENCY = 0.55
"""Radians per pixel. Below it there is too much signal."""
_SCATTER = 0.4
"""Of the logarithm of the measured power about that of the noise."""
_HIGHEST_CORRELATION = 0.94
"""That of a blur by 2 px."""


class Blur(NamedTuple):
    """Noise whose pixels correlate by ``correlation ** distance²`` along each axis."""

    variance: float
    correlation: tuple[float, float]

    @property
    def component(self) -> NoiseComponent:
        y, x = map(gaussian_correlation, self.correlation)
        return NoiseComponent(self.variance, (y, x))


NO_BLURS = [Blur(0.0, (0.0, 0.0))] * 2


def find_blurs(image: Image, variance: Image) -> list[Blur]:
    """Return blurred noise, white noise and any stripes, where the relative `variance` is 1."""
    spectrum = _Spectrum(_patch_power(image, variance))
    blurs = spectrum.fit(_LOWEST_FREQUENCY)
    if max(blurs[0].correlation) > 0.995 * _HIGHEST_CORRELATION:
        # No detector's blur, but a signal that fills the image.
        blurs = spectrum.fit(2 * _LOWEST_FREQUENCY)
    return blurs + spectrum.stripes(blurs)


class _Side(NamedTuple):
    """What depends only on the length of a patch's side."""

    window: Image
    background: Image
    """The matrix that smooths along it, with a straight line fitted at the ends."""
    smoothed: Image
    """At each `k`, the covariance of white noise with its background, and the power of that."""
    k: Image
    squares: Image
    """Of the lags."""
    waves: Image
    """What each lag of a covariance adds to the power at each `k`, seen through the window."""


@cache
def _side(size: int) -> _Side:
    lags, window = np.arange(size), np.hanning(size + 2)[1:-1]
    window /= np.linalg.norm(window)
    smoothing = axis_filter(_BACKGROUND_SIGMA, Axis("", lags.astype(float)))
    weights = smoothing.weights[smoothing.kinds]
    taps = lags - lags[:, None] + weights.shape[1] // 2
    background = np.pad(weights, [(0, 0), (size, size)])[lags[:, None], taps + size]
    k = 2 * np.pi * fft.fftfreq(size)
    overlap = np.correlate(window, window, "full")[size - 1 :] * np.where(lags, 2, 1)
    waves = np.cos(np.outer(lags, k)) * overlap[:, None]
    probes = window * np.exp(1j * np.outer(k, lags))
    smoothed = np.vecdot([probes, probes @ background], probes @ background).real
    window, background = window.astype(np.float32), background.astype(np.float32)
    return _Side(window, background, smoothed, k, lags**2.0, waves)


def _patch_power(image: Image, variance: Image) -> Image:
    patches = _patches(image, variance, _PATCH if image.size >= _SMALL_IMAGE else _PATCH // 2)
    used = patches.least_signal()
    rows, columns = patches.amplitudes.shape[1], patches.width
    if not (count := np.count_nonzero(used)):
        return np.zeros((rows, columns))
    amplitudes = patches.amplitudes[used] / np.sqrt(patches.levels[used, None, None])
    amplitudes = amplitudes.transpose(1, 2, 0).copy()
    amplitudes.partition(rank := int(_QUANTILE * count))
    expected = -np.log(1 - (rank + 2 / 3) / (count + 1 / 3))  # For a mean of 1.
    half = amplitudes[..., rank].astype(float) ** 2 / expected
    return np.hstack([half, half[-np.arange(rows), (columns - 1) // 2 : 0 : -1]])


def _patches(image: Image, variance: Image, size: int) -> "_Patches":
    """A few will do, unless most of the image is dark, missing or full of sharp bands."""
    shape = min(size, image.shape[0]), min(size, image.shape[1])
    closest = max(size * 3 // 8, max(image.shape) // _MOST_PATCHES)
    counts = min(max(image.size // _PIXELS_PER_PATCH, _FEWEST_TRIED), _MOST_PATCHES), _MOST_PATCHES
    for hop in dict.fromkeys(max(closest, int(np.sqrt(image.size / n))) for n in counts):
        views = (sliding_window_view(values, shape)[::hop, ::hop] for values in (image, variance))
        patches = _Patches.of(*views)
        if np.count_nonzero(patches.least_signal()) >= _ENOUGH_PATCHES:
            break
    return patches


class _Patches(NamedTuple):
    amplitudes: Image
    """Of each one's detail under the window."""
    shares: Image
    """Of the window, that are not missing."""
    levels: Image
    """The relative variance under it."""
    kurtosis: Image
    width: int

    @classmethod
    def of(cls, patches: Image, variances: Image) -> "_Patches":
        y, x = map(_side, shape := patches.shape[-2:])
        window, patches = np.outer(y.window, x.window), patches.copy().reshape(-1, *shape)
        is_known = np.isfinite(patches).reshape(len(patches), -1)
        weights = is_known * window.ravel() ** 2
        levels = np.vecdot(weights, variances.reshape(weights.shape))
        detail = _less_background(patches, y, x)
        squares = np.square(detail).reshape(weights.shape)
        squares /= squares.sum(axis=1, keepdims=True) + 1e-37
        kurtosis = is_known.sum(axis=1, dtype=np.int16) * np.vecdot(squares, squares)
        detail *= window
        return cls(np.abs(fft.rfft2(detail)), weights.sum(axis=1), levels, kurtosis, shape[1])

    def least_signal(self) -> Image:
        """Mark the patches whose power spectra estimate the noise."""
        used = self.shares >= _WHOLE * self.shares.max()
        is_plain = used & (self.kurtosis > 0) & (self.kurtosis < _PLAIN_KURTOSIS)
        if is_plain.sum() >= max(used.sum() / 10, _FEWEST_PLAIN):
            used = is_plain
        # The read-out noise or the few stray counts of a dark patch say little about the others.
        return used & (self.levels > _DARK * self.levels[used].mean())


def _less_background(patches: Image, y: _Side, x: _Side) -> Image:
    """Return the detail of the patches, which is 0 where they are missing. They are overwritten."""
    missing = np.isnan(patches)
    if (has_gaps := missing.any(axis=(1, 2))).any():
        # The mean of the pixels around goes on into a gap without a step.
        gaps, partial = missing[has_gaps], patches[has_gaps]
        partial[gaps] = 0
        along_y, along_x = np.abs(y.background), np.abs(x.background).T
        sums, shares = (along_y @ values @ along_x for values in (partial, np.float32(1) - gaps))
        np.divide(sums, shares + 1e-20, out=partial, where=gaps)
        patches[has_gaps] = partial
    # Without its own level, a patch has more digits for its noise.
    patches -= patches.mean(axis=(1, 2), keepdims=True)
    patches -= y.background @ patches @ x.background.T.copy()
    np.copyto(patches, 0, where=missing)
    return patches


class _Spectrum:
    def __init__(self, power: Image) -> None:
        y, x = self._sides = [_side(size) for size in power.shape]
        self.k = np.hypot(y.k[:, None], x.k)
        shared, background = y.smoothed[..., None] * x.smoothed[:, None]
        self.power = power / np.maximum(1 - 2 * shared + background, 0.01)

    def _along(self, axis: int, correlation: float) -> tuple[Image, Image]:
        """Return the spectrum of a unit blur of this correlation, and its derivative by that."""
        side, correlation = self._sides[axis], correlation + 1e-100
        # Powers that underflow are slow.
        lower = np.exp(np.maximum(np.log(correlation) * (side.squares - 1), -300))
        spectrum = np.maximum(correlation * lower @ side.waves, 0)
        return spectrum, (lower * side.squares) @ side.waves

    def of(self, blur: Blur) -> Image:
        y, x = (self._along(n, blur.correlation[n])[0] for n in (0, 1))
        return blur.variance * np.outer(y, x)

    def _exceeded_axes(self, expected: Image, factor: float) -> list[int]:
        """List the axes of the spectrum along which the power is this many times the expected."""
        if self.power.shape not in ((_PATCH,) * 2, (_PATCH // 2,) * 2):
            return []
        ratios = self.power / (expected + 1e-200)
        lines = ratios[3:-2, 0], ratios[0, 3:-2]
        return [axis for axis, line in enumerate(lines) if np.median(line) > factor]

    def fit(self, lowest: float) -> list[Blur]:
        """Return the blurred and the white noise."""
        used = (self.k >= lowest) & (self.power > 0)
        beside = self.power.copy()
        if min(beside.shape) > 2:
            beside[:, 0], beside[0] = beside[:, 2], beside[2]
        for across in self._exceeded_axes(beside, 2.2):
            np.moveaxis(used, across, 0)[:, [-1, 0, 1]] = False
        if used.sum() < 4:
            return NO_BLURS
        # The other half of the spectrum mirrors this one.
        rows, columns = np.nonzero(used)
        mirrors = (-rows % len(used), -columns % used.shape[1])
        is_first = np.ravel_multi_index(mirrors, used.shape) >= np.flatnonzero(used)
        rows, columns = rows[is_first], columns[is_first]
        measured, k = np.log(self.power[rows, columns]), self.k[rows, columns]

        def misfit(p: Image) -> Image:
            """Return the residuals, and below them their derivatives by the parameters: the
            logarithm of the variance, the two correlations, and that of white over blurred."""
            (y, by_y), (x, by_x) = self._along(0, p[1]), self._along(1, p[2])
            y, x, white = y[rows], x[columns], np.exp(p[3])
            power = y * x + white
            error = np.log(power) + p[0] - measured
            # Cauchy's loss, so that peaks of signal count little. Low frequencies count most,
            # for smoothing keeps them.
            squares = (error / _SCATTER) ** 2 + 1e-12
            shrink = np.sqrt(np.log1p(squares) / squares)
            slope = 1 / ((1 + squares) * shrink * k)
            by_power = np.array([by_y[rows] * x, by_x[columns] * y, np.full_like(y, white)])
            return np.vstack([error * shrink / k, slope, by_power * (slope / power)])

        low = float(np.median(measured[k < 2 * k.min()]))
        nearly_white, blurred = [low, 0.1, 0.1, -5], [low - 1.5, 0.8, 0.8, -7]
        bounds = [low - 20, 0, 0, -25], [low + 20, *[_HIGHEST_CORRELATION] * 2, 0]
        level, y, x, white = _best_fit(misfit, np.array([nearly_white, blurred]), *bounds)
        return [Blur(np.exp(level), (y, x)), Blur(np.exp(level + white), (0.0, 0.0))]

    def stripes(self, blurs: list[Blur]) -> list[Blur]:
        """Return the offsets of whole rows and columns, which add power along the axes."""
        found, fitted = [], self.of(blurs[0]) + self.of(blurs[1])
        for across in self._exceeded_axes(fitted, 1.35):
            y, x = blurs[0].correlation
            unit = Blur(1.0, (1.0, x) if across else (y, 1.0))
            used = self.k.take(0, axis=1 - across) >= _LOWEST_FREQUENCY
            shape, power, explained = (
                plane.take(0, axis=1 - across)[used]
                for plane in (self.of(unit), self.power, fitted)
            )
            shape += 1e-12
            excess = float(np.median(((power - explained) / shape)[shape > 0.1 * shape.max()]))
            # A band or a lattice along the axis has an excess too, but not at every frequency.
            found.append(unit._replace(variance=min(max(excess, 0), 5 * np.min(power / shape))))
        return found


def _best_fit(
    misfit: Callable[[Image], Image], starts: Image, lowest: list[float], highest: list[float]
) -> Image:
    """Fit within bounds from each start.

    MINPACK's Levenberg–Marquardt takes a fifth of the time of SciPy's bounded methods, so the
    bounds are kept by fitting the arcsine of each parameter.
    """
    middle, half = np.add(highest, lowest) / 2, np.subtract(highest, lowest) / 2

    @lru_cache(maxsize=1)
    def at(*angles: float) -> Image:
        return misfit(middle + half * np.sin(angles))

    def fitted(start: Image) -> Image:
        return optimize.leastsq(
            lambda angles: at(*angles)[0],
            np.arcsin((start - middle) / half),
            Dfun=lambda angles: at(*angles)[1:] * (half * np.cos(angles))[:, None],
            col_deriv=True,
            full_output=True,  # Without it, a fit that does not settle gives a warning.
            ftol=1e-3,
            maxfev=40,
            factor=0.3,
            diag=np.ones(len(start)),
        )[0]

    best = min(map(fitted, starts), key=lambda angles: np.linalg.norm(at(*angles)[0]))
    return middle + half * np.sin(best)
