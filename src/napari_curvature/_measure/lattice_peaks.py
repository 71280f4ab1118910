"""Find the Bragg peaks of an image, and the reciprocal lattice that indexes them.

Frequencies are (row, column) pairs in cycles a pixel. Rows are the fast direction of a scan.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._core.planes import Image

FEWEST_PERIODS = 4
"""With fewer, the window's main lobes leave no background between the peaks."""
_FEWEST_PIXELS = 3
"""In a period. Every overtone of a finer wave is aliased, and it cannot be told from hum."""
_FALSE_ALARMS = 0.01
"""Expected in one spectrum of noise, whose power is distributed exponentially."""
_MAIN_LOBE, _REACH = 2.5, 10
"""A peak's background is read between these, in bins, or up to halfway to the next peak."""
_CANDIDATES, _MOST_PEAKS, _HIGHEST_ORDER = 400, 24, 7
_INDEXED_SHARE = 0.9
"""A larger cell is taken only if the smaller one accounts for less of its power than this."""
_MOST_SUBCELLS = 4
"""Harmonics up to the second span a cell that is this much smaller. A moiré holds many more."""
_FAINTEST = 0.03**2
"""Of the strongest peak's power. Fainter peaks may be overtones that the pixels have aliased."""
_STEEP = 2.5
"""Times the upper decile of the slopes. For noise that is four standard deviations."""
_SKEW = np.sin(np.radians(12))
"""How far drift may shear a rectangular cell."""


class Peaks(NamedTuple):
    frequency: Image
    power: Image
    prominence: Image
    """The power over that of the background."""

    def take(self, which: Image) -> "Peaks":
        return Peaks(*(values[which] for values in self))


class Spectrum:
    def __init__(self, image: Image) -> None:
        self.shape = np.array(image.shape)
        window = np.outer(*(np.hanning(size + 2)[1:-1] for size in image.shape))
        power = np.abs(fft.fft2(window * without_steps(image))) ** 2
        # Below this lies the rounding of single precision, which has patterns of its own.
        self._log_power = np.log(power + 1e-12 * power.max() + np.finfo(float).tiny)

    def peaks(self) -> Peaks:
        """Return the significant peaks of one half plane, strongest first."""
        level = self._log_power
        tops = np.argwhere(level == ndimage.maximum_filter(level, 3, mode="wrap"))
        bins = (tops + self.shape // 2) % self.shape - self.shape // 2
        is_upper = (bins[:, 1] > 0) | ((bins[:, 1] == 0) & (bins[:, 0] > 0))
        bins = bins[is_upper & (np.hypot(*bins.T) >= FEWEST_PERIODS)]
        excess = (level - ndimage.uniform_filter(level, 15, mode="wrap"))[tuple(bins.T)]
        bins = bins[np.argsort(-excess)[:_CANDIDATES]]
        # A Hann window's peak is nearly a Gaussian, and so its logarithm a parabola.
        before, top, after = (self._at(bins[:, None] + n * np.eye(2)) for n in (-1, 0, 1))
        shift = (after - before) / (2 * np.maximum(2 * top - before - after, 1e-9))
        power = np.exp(top[:, 0] + np.sum(shift * (after - before), axis=1) / 4)
        frequency = (bins + shift) / self.shape
        found = Peaks(frequency, power, self.prominence(frequency))
        # A step or drift splits a peak, of which only the strongest part is kept.
        is_beside = np.linalg.norm(bins[:, None] - bins, axis=-1) < FEWEST_PERIODS
        is_whole = ~(is_beside & (power > power[:, None])).any(axis=1)
        threshold = np.log(level.size / 2 / _FALSE_ALARMS)
        found = found.take(is_whole & (found.prominence > threshold))
        return found.take(np.argsort(-found.power)[:_MOST_PEAKS])

    def prominence(self, frequency: Image) -> Image:
        """Compare with the highest of the three backgrounds that can pass for a peak.

        Row noise and unsteady hum are streaks down a column, a straight step or fibril is a streak
        through the origin, and grains of one size are a ring.
        """
        bins = np.round(frequency * self.shape) @ [1j, 1]
        radius = np.maximum(np.abs(bins), 1)
        near, far = (
            np.concatenate([sign * np.linspace(_MAIN_LOBE, reach, 16) for sign in (-1, 1)])
            for reach in (np.full(len(bins), _REACH), np.maximum(_REACH, radius / 2))
        )
        paths = np.array(
            [bins + 1j * near, bins * (1 + far / radius), bins * np.exp(1j * far / radius)]
        )
        beside = self._at(np.stack([paths.imag, paths.real], axis=-1))
        # The median of an exponential distribution is ln 2 of its mean.
        background = np.median(beside, axis=1).max(axis=0) - np.log(np.log(2))
        return np.exp(self._at(frequency * self.shape) - background)

    def _at(self, bins: Image) -> Image:
        rows, columns = np.moveaxis(np.round(bins).astype(int) % self.shape, -1, 0)
        return self._log_power[rows, columns]


def without_steps(image: Image) -> Image:
    """Take out the plane, the steps and the spikes, whose spectra would bury a lattice's.

    Slopes far beyond the image's usual ones are set to the mean slope, as are those beside a
    missing pixel, and the surface is integrated again by least squares.
    """
    divergence = np.zeros(image.shape)
    for axis in (0, 1):
        slope = np.diff(image, axis=axis)
        if not np.isfinite(slope).any():
            continue
        slope -= np.nanmedian(slope)
        # The upper decile, as small atoms far apart leave most of the image flat.
        is_steep = np.abs(slope) > _STEEP * np.nanquantile(np.abs(slope), 0.9)
        slope[ndimage.binary_dilation(is_steep) | ~np.isfinite(slope)] = 0
        divergence += np.diff(slope - slope.mean(), axis=axis, prepend=0, append=0)
    rows, columns = (2 * np.cos(np.pi * np.arange(size) / size) - 2 for size in image.shape)
    laplacian = rows[:, None] + columns
    laplacian[0, 0] = np.inf
    return fft.idctn(fft.dctn(divergence) / laplacian)


def reduced(basis: Image) -> Image:
    """Return the two shortest vectors that span the same lattice (Lagrange and Gauss)."""
    short, long = sorted(basis, key=np.linalg.norm)
    while multiple := round(short @ long / (short @ short) * (1 - 1e-9)):
        short, long = sorted([short, long - multiple * short], key=np.linalg.norm)
    return np.array([short, long])


def indexed(
    spectrum: Spectrum, peaks: Peaks, pixel: Image, near: float | None
) -> tuple[Image, Peaks] | None:
    """Return a reciprocal basis and the peaks on its lattice, or None if no two peaks span one.

    It is that of the smallest cell which accounts for nearly as much power as any does. With
    `near`, only cells of about that side take part.
    """
    cells = []
    for pair in map(np.array, combinations(range(len(peaks.power)), 2)):
        waves = peaks.frequency[pair]
        bins = waves * spectrum.shape
        if abs(np.linalg.det(bins)) < np.hypot(*bins.T).max() * FEWEST_PERIODS / 2:
            continue  # They lie on one line through the origin.
        basis = reduced(waves / pixel) * pixel
        if near is not None and abs(np.log(side_of(basis, pixel) / near)) > np.log(1.4):
            continue
        if _is_lattice(spectrum, peaks.take(pair), pixel):
            cell = _with_its_peaks(basis, peaks, spectrum.shape)
            cells += [] if cell is None else [cell]
    if not cells:
        return None
    enough = _INDEXED_SHARE * max(own.power.sum() for _, own in cells)
    basis, own = max(
        (cell for cell in cells if cell[1].power.sum() >= enough),
        key=lambda cell: abs(np.linalg.det(cell[0])),
    )
    if _is_hum(basis, own, spectrum.shape):
        return indexed(spectrum, peaks.take(~np.isin(peaks.power, own.power)), pixel, near)
    return basis, own


def side_of(basis: Image, pixel: Image) -> float:
    """Return the geometric mean of the two sides of a reciprocal basis's cell."""
    return float(np.sqrt(np.linalg.norm(np.linalg.inv(basis / pixel), axis=0).prod()))


def fundamental(
    basis: Image, peaks: Peaks, pixel: Image, shape: Image
) -> tuple[Image, Peaks] | None:
    """Return the larger cell of which this one is a harmonic, if weaker peaks show one.

    The image repeats only with that cell, however strong the harmonics are.
    """
    finest = np.linalg.norm(basis / pixel, axis=1).max() + np.linalg.norm(1 / (shape * pixel))
    is_coarse = np.linalg.norm(peaks.frequency / pixel, axis=1) < finest
    is_clear = (peaks.power > _FAINTEST * peaks.power.max()) & (_row_correlation(peaks) > 0)
    best, subcells = basis, 1
    for waves in map(np.array, combinations(peaks.frequency[is_coarse & is_clear], 2)):
        orders = np.round(basis @ np.linalg.pinv(waves))
        if subcells < (count := abs(round(np.linalg.det(orders)))) <= _MOST_SUBCELLS:
            exact = np.linalg.solve(orders, basis)
            if np.hypot(*((exact - waves) * shape).T).max() < 1:
                larger = reduced(exact / pixel) * pixel
                is_new = _is_indexed(larger, peaks, shape) & ~_is_indexed(basis, peaks, shape)
                if np.sum(is_new & is_clear) > 1:  # One stray peak fits some larger cell by chance.
                    best, subcells = larger, count
    return _with_its_peaks(best, peaks, shape) if subcells > 1 else None


def _orders(basis: Image, peaks: Peaks) -> Image:
    return np.round(peaks.frequency @ np.linalg.inv(basis))


def _is_indexed(basis: Image, peaks: Peaks, shape: Image) -> Image:
    orders = _orders(basis, peaks)
    is_near = np.hypot(*((peaks.frequency - orders @ basis) * shape).T) < 2
    return is_near & orders.any(axis=1) & (np.abs(orders).max(axis=1) <= _HIGHEST_ORDER)


def _with_its_peaks(basis: Image, peaks: Peaks, shape: Image) -> tuple[Image, Peaks] | None:
    """Fit the basis to the peaks that it indexes, if they are enough to span it."""
    own = peaks.take(_is_indexed(basis, peaks, shape))
    orders = _orders(basis, own)
    weights = np.sqrt(own.power)[:, None]
    basis, _, rank, _ = np.linalg.lstsq(orders * weights, own.frequency * weights)
    return (basis, own) if rank == 2 else None


def _is_lattice(spectrum: Spectrum, pair: Peaks, pixel: Image) -> bool:
    """Whether two waves belong together, which two tones of hum do not.

    Atoms or holes also give the sum or the difference of two waves. That may be missing only in a
    rectangular cell, where it is much the finer wave, or if it runs along the rows, whose
    alignment takes it out. The two must then be alike in length and in amplitude.
    """
    thirds = np.array([[1, 1], [1, -1]]) @ pair.frequency
    if spectrum.prominence(thirds).max() > np.log(_MOST_PEAKS**2 / _FALSE_ALARMS):
        return True
    one, other = pair.frequency / pixel
    lengths = np.linalg.norm([one, other], axis=1)
    is_rectangular = abs(one @ other) < _SKEW * lengths.prod()
    is_hidden = np.abs(thirds[:, 1]).min() * spectrum.shape[1] < 2
    return bool(
        (_row_correlation(pair) > 0).all()
        and lengths.max() < 2 * lengths.min()
        and pair.power.max() < 5**2 * pair.power.min()
        and (is_rectangular or is_hidden)
    )


def _row_correlation(peaks: Peaks) -> Image:
    """Neighbouring rows share a surface, while hum has any phase from one row to the next."""
    return np.cos(2 * np.pi * peaks.frequency[:, 0])


def _is_hum(basis: Image, peaks: Peaks, shape: Image) -> bool:
    """Whether neighbouring rows share too little of the peaks for them to be of the surface.

    More is asked of a lattice that holds a whole number of cycles a row, for that is what the
    overtones of one tone look like, once the rows have aliased them off their common line.
    """
    if np.hypot(*basis.T).max() > 1 / _FEWEST_PIXELS:
        return True
    whole = np.array([[1, 0], [2, 0], [3, 0]])
    orders = np.round(whole @ np.linalg.inv(basis)).astype(int)
    fits = np.hypot(*((whole - orders @ basis) * shape).T) < np.hypot(*orders.T) / 4
    is_aliased = (fits & (np.gcd(*orders.T) == 1)).any()
    shared = np.average(_row_correlation(peaks), weights=peaks.power)
    return bool(shared < (0.5 if is_aliased else 0))
