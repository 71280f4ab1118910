"""The print of the wire mesh in front of an analyser's detector.

The model: the image is the true intensity times a gain, which is a sum of fine waves in at least
two directions. Their wavelengths drift a little across the detector, so each is a small patch of
the Fourier transform. The patches are found in the mean power spectrum of overlapping tiles
(Welch's method), and the gain is what passes through them.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from .._analysis.means import gaussian_mean
from .._analysis.regression import robust_sigma
from .._core.axes import Axis, is_cut
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence
from ._gain.stored import packed, unpacked

_TILE = 64
"""In pixels: many periods of a mesh, but too few for its wavelength to drift."""
_WINDOW = np.outer(np.hanning(_TILE), np.hanning(_TILE)).astype(np.float32)
_FREQUENCIES = np.indices((_TILE, _TILE)) - _TILE // 2
"""Those of a tile's spectrum, in periods per tile."""
_MOST_TILES = 7
"""Along each axis. More would cost time, and make the spectrum little smoother."""
_LONGEST_PERIOD = 10
"""In pixels. A coarser pattern is more likely signal."""
_DIM = 0.05
"""Below this share of the bright parts, the image says less and less about the gain."""
_PEAK, _FOOT = 5.0, 2.0
"""A wave has this many times the power of the spectrum around it, at its top and at its rim."""
_LEAST_ANGLE = np.pi / 8
"""Waves whose directions differ by less are one set of fringes."""
_FAINTEST, _DEEPEST = 0.01, 0.3
"""The RMS of a print, as a share of the intensity. Less does not show, and wires cover no more."""
_UNEVEN = 0.3
"""A gain prints everywhere, so the intensity explains all but this share of its waves' power."""
_CLEARLY = 1.5
"""By this factor, a gain and a lattice must differ in misfit to be told apart."""
_LEAST_MISFIT = 0.02
"""Neither model is exact, so a smaller misfit is no better."""
_RESOLVED = 6
"""In pixels. Whoever measures a lattice gives its period at least so many."""
_ROUNDS = 2
"""One round leaves part of the print, above all beside gaps and in dim parts."""
_PRECISION = 1e-5
"""Of a stored Fourier coefficient of the gain."""


@dataclass(frozen=True)
class Mesh(Correction):
    """Divide out the fine, regular print of the mesh in front of a detector.

    An image without fine waves in two directions stays as it is.

    Parameters
    ----------
    gain : str, optional
        The print as Auto measured it on the mean of a stack. Every plane is divided by it, and
        it is measured anew for each file. Without it, each plane is measured on its own.
    """

    gain: str | None = None

    _switch = Switch(
        "Remove the print of a mesh",
        "Divides out a fine, regular pattern. It would also remove a real lattice that is as fine.",
    )

    def __post_init__(self) -> None:
        if self.gain is not None:
            unpacked(self.gain, _PRECISION)

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        is_pooled = evidence.shares_one_detector
        waves = _find_waves(evidence.mean if is_pooled else evidence.image)
        if waves is None or not _FAINTEST < waves.depth < _DEEPEST:
            return None
        if waves.misfit_as_gain > min(_UNEVEN, _CLEARLY * waves.misfit_as_lattice):
            return None
        # No sample has a fine lattice in energy and angle. In other planes it may have one, but
        # that is resolved by more pixels, and does not fade with the intensity under it.
        signs = waves.period < _RESOLVED, waves.misfit_as_lattice > _CLEARLY * waves.misfit_as_gain
        is_clear = is_cut(evidence.axes) or all(signs)
        if not (is_clear or any(signs)):
            return None
        step = cls()._fitted(evidence) if is_pooled else cls()
        if is_clear:
            return Found(step)
        return Doubt("The fine, regular pattern may be the print of a detector's mesh.", step)

    @property
    def _follows_the_data(self) -> bool:
        return self.gain is not None

    def _fitted(self, evidence: Evidence) -> Self:
        waves = _find_waves(evidence.mean) if evidence.shares_one_detector else None
        if waves is None:
            return replace(self, gain=None)
        spectrum = _gain_spectrum(evidence.mean, waves.passband)
        return replace(self, gain=packed(np.stack([spectrum.real, spectrum.imag]), _PRECISION))

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if self.gain is not None:
            image /= _stored_gain(self.gain, image.shape)
        elif waves := _find_waves(image):
            image /= _gain(_gain_spectrum(image, waves.passband), image.shape)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "the print of the detector's mesh was divided out"


class _Waves(NamedTuple):
    passband: Image
    """The share of each frequency of a tile that belongs to them, with zero in the middle."""
    period: float
    """Of the strongest, in pixels."""
    depth: float
    """Their RMS over the intensity."""
    misfit_as_gain: float
    """The share of their power that amplitudes in proportion to the intensity do not explain."""
    misfit_as_lattice: float
    """The same for amplitudes that are equal everywhere."""


def _find_waves(image: Image) -> _Waves | None:
    """Return the fine waves in the image, if they run in two directions."""
    # The tiles are filtered as one column. The window hides their seams.
    if min(image.shape) < 1.5 * _TILE or not (split := _detail(_tiles(image).reshape(-1, _TILE))):
        return None
    detail, level = (part.reshape(-1, _TILE, _TILE) for part in split)
    powers = np.abs(fft.fftshift(fft.fft2(detail * _WINDOW), (1, 2))) ** 2
    power = powers.mean(axis=0)
    ground = _ground(power)
    is_fine = np.hypot(*_FREQUENCIES) >= _TILE / _LONGEST_PERIOD
    patches, _ = ndimage.label(is_fine & (power > _FOOT * ground), np.ones((3, 3)))
    peaks = np.unique(patches[is_fine & (power > _PEAK * ground)])
    if not peaks.size:
        return None
    peaks = peaks[np.argsort(-ndimage.sum_labels(power - ground, patches, peaks))]
    tops = np.array(ndimage.maximum_position(power, patches, peaks)) - _TILE // 2
    directions = np.arctan2(*tops.T)
    crossing = peaks[np.abs(np.sin(directions - directions[0])) > np.sin(_LEAST_ANGLE)]
    if not crossing.size:
        return None

    weights = (level / _DIM).clip(0, 1) * _WINDOW  # The share of the gain that `detail` shows.
    is_wave = np.isin(patches, peaks)
    main_powers = np.array([powers[:, patches == n].sum(axis=1) for n in (peaks[0], crossing[0])])
    return _Waves(
        np.where(is_wave, 1 - ground / np.maximum(power, ground), 0),
        float(_TILE / np.hypot(*tops[0])),
        float(np.sqrt(power[is_wave].sum() / np.mean(weights**2)) / _TILE**2),
        *_misfits(main_powers, level, weights),
    )


def _misfits(powers: Image, level: Image, weights: Image) -> tuple[float, float]:
    """Return how badly a gain, and a lattice, explain the powers of some waves in each tile."""
    totals = weights.sum(axis=(1, 2))
    is_lit = totals > totals.max() / 4
    levels = np.sum(weights * level, axis=(1, 2))[is_lit] / totals[is_lit]
    amplitudes = np.sqrt(powers[:, is_lit], dtype=float) / totals[is_lit] * levels
    lengths = np.linalg.norm(amplitudes, axis=1).clip(np.finfo(float).tiny)
    as_gain, as_lattice = (
        1 - np.min(amplitudes @ expected / np.linalg.norm(expected) / lengths) ** 2
        for expected in (levels, np.ones_like(levels))
    )
    return max(float(as_gain), _LEAST_MISFIT), max(float(as_lattice), _LEAST_MISFIT)


def _detail(image: Image) -> tuple[Image, Image] | None:
    """Return the fine detail as a share of the intensity, and that intensity.

    The intensity is 1 in the bright parts and 0 in gaps, and the detail fades out where it is dim.
    The result is None if the values are no intensities.
    """
    unit = np.fmax.reduce(np.abs(image), axis=None)
    if not 0 < unit < np.inf:
        return None
    values = (image / unit).astype(np.float32)
    level = np.where(np.isnan(values), 0, gaussian_mean(values, (_LONGEST_PERIOD / 3,) * 2))
    lowest, bright = np.quantile(level[::4, ::4], [0.05, 0.95])
    if bright <= 0 or lowest < -_DIM * bright:
        return None
    detail = np.nan_to_num(values - level) / np.maximum(level, _DIM * bright)
    # Edges and sharp bands would spread their power over all frequencies.
    limit = 4 * robust_sigma(detail[level > _DIM * bright])
    return detail.clip(-limit, limit), level / bright


def _tiles(image: Image) -> Image:
    """Return squares that are spread evenly over the image, and overlap by up to half."""
    rows, columns = (
        np.linspace(0, size - _TILE, min(2 * size // _TILE, _MOST_TILES)).round().astype(int)
        for size in image.shape
    )
    tiles = sliding_window_view(image, (_TILE, _TILE))[rows[:, None], columns]
    return tiles.reshape(-1, _TILE, _TILE)


def _ground(power: Image) -> Image:
    """Return what a tile's spectrum would be without its peaks."""
    # The window makes neighbouring frequencies alike, so every other one is enough.
    every_other = ~np.any(np.indices((13, 13)) % 2, axis=0)
    around = ndimage.median_filter(power, footprint=every_other, mode="wrap")
    # An edge or a stripe draws a ray from the origin, which is no peak.
    along_ray = [
        ndimage.map_coordinates(power, scale * _FREQUENCIES + _TILE // 2, order=1, mode="grid-wrap")
        for scale in (0.6, 0.75, 1.25, 1.4)
    ]
    rounding = (np.finfo(np.float32).eps * _TILE**2) ** 2
    return np.maximum(around, np.median(along_ray, axis=0)) + rounding


def _gain_spectrum(image: Image, passband: Image) -> Image:
    """Return the Fourier coefficients of the logarithm of the gain."""
    shape = _padded(image.shape)
    rows, columns = (
        np.round(_TILE * (frequencies + 0.5)).astype(int) % _TILE
        for frequencies in (fft.fftfreq(shape[0]), fft.rfftfreq(shape[1]))
    )
    passband = passband[rows[:, None], columns]
    spectrum = np.zeros(passband.shape, np.complex64)
    for _ in range(_ROUNDS):
        if split := _detail(image / _gain(spectrum, image.shape) if spectrum.any() else image):
            spectrum += passband * fft.rfft2(split[0], shape, norm="forward")
    return spectrum


def _padded(shape: tuple[int, ...]) -> list[int]:
    """Leave a margin, so that the waves at opposite borders do not mix."""
    return [fft.next_fast_len(size + _TILE // 2, real=True) for size in shape]


def _gain(spectrum: Image, shape: tuple[int, ...]) -> Image:
    return np.exp(fft.irfft2(spectrum, _padded(shape), norm="forward")[: shape[0], : shape[1]])


@lru_cache(maxsize=2)
def _stored_gain(text: str, shape: tuple[int, ...]) -> Image:
    real, imaginary = unpacked(text, _PRECISION)
    return _gain(real + 1j * imaginary, shape)
