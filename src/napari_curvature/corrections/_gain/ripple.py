"""The random stripes that are about equally strong everywhere.

The profile is split into octaves of width. In each, a Wiener filter takes only the power that a
typical column shows, so a real line, which is far stronger than that, mostly stays.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..._analysis.binning import binned
from ..._analysis.means import gaussian_mean
from ..._analysis.regression import robust_sigma
from ..._core.planes import Image
from .strips import BRIGHTEST, PARTS, WIDEST, Strips, over_median, smoothed

_OCTAVES = 1, 2, 4, WIDEST
"""The σ, in columns, at which each ends."""
_PLAIN = 3.0
"""A ripple counts if it has this many times the power that noise and real features explain."""
_ROUGH, _FEW_COLUMNS = 0.25, 160
"""A ripple's finest octave has more than this share of the next one's power, and that of anything
smooth a ninth. Among few columns real features are rough too, so the share rises: at this number
of columns, it has doubled."""
_SPREAD = 16.0
"""Real ripples have in places up to this many times their median power."""
_CAPTURED = 0.32
"""The share of an octave's power that a difference of two Gaussian blurs passes."""
_ROUNDING = 1e-7
"""Of strips in single precision. Less scatter means nothing."""
_BLOCKS = 4
"""The ripple is refined in this many blocks of rows."""
_FAINT, _FAINT_BESIDE = 0.005, 0.03
"""A ripple is not worth a step if it is below these shares of the intensity and of real detail."""


class Ripple(NamedTuple):
    profiles: Image
    """In each of several equal blocks of rows."""
    power: float
    """That of the two finest octaves, in a typical column."""
    remainder: float
    """The RMS of its wide part, which stays: that of the widest octave, or less if the narrow part
    is weaker."""
    flatness: float
    """The median of the finest octave's spectrum over its mean: 0 for fringes, 0.5 for noise."""
    skew: float
    """That of the finest octave: 0 for noise, and about ±1 for the lines of a spectrum."""


class _Octave(NamedTuple):
    profile: Image
    power: Image
    """The profile's, averaged over the columns nearby."""
    error: Image
    """The part of that which noise and real features explain."""


def find_ripple(strips: Strips) -> Ripple | None:
    """Return the ripple, if most columns plainly have one. It may change slowly down the image."""
    if strips.unit is None:
        strips = strips._replace(values=strips.values - _tall_peaks(strips.values))
    if (ripple := _steady_ripple(strips)) is None:
        return None
    rest = strips.values - ripple.profiles, strips.weights
    blocks = zip(*(np.array_split(part, _BLOCKS) for part in rest), strict=True)
    changes = [_steady_ripple(Strips(*block)) for block in blocks]
    profiles = [ripple.profiles + (change.profiles if change else 0) for change in changes]
    return ripple._replace(profiles=np.concatenate(profiles) * (strips.unit or 1))


def would_show(ripple: Ripple, strips: Strips) -> bool:
    """Whether the ripple matters, beside the intensity or beside the image's real detail."""
    values, power = strips.values, ripple.power
    if strips.unit is None:
        if power > _FAINT**2:
            return True
        values = np.exp(values - np.nanmax(values))
        power *= np.nanmedian(values) ** 2
    detail = np.nanmean((values - smoothed(values, WIDEST)) ** 2)
    return bool(power > _FAINT_BESIDE**2 * detail)


def _tall_peaks(logs: Image) -> Image:
    """Return the smooth shape of the peaks that are too tall for a gain, down to their feet."""
    heights = over_median(smoothed(logs, 2), 6 * WIDEST + 1)
    return heights * ndimage.binary_propagation(heights > BRIGHTEST, np.ones((1, 3)), heights > 0)


def _steady_ripple(strips: Strips) -> Ripple | None:
    """Return the ripple that all these strips share."""
    is_seen = np.isfinite(strips.values).any(axis=0)
    if len(strips.values) < PARTS or not is_seen.any():
        return None
    profiles, powers, errors = np.stack(_octaves(strips), axis=1)
    errors += _ROUNDING**2
    excesses = np.maximum(powers - errors, 0)
    typical = np.median(excesses[:, is_seen], axis=1)
    clearness = np.median(_ratio(powers[0] + powers[1], errors[0] + errors[1])[is_seen])
    roughness = _ROUGH * (1 + _FEW_COLUMNS / np.count_nonzero(is_seen))
    if clearness <= _PLAIN or typical[0] <= roughness * typical[1]:
        return None

    # Real features fill the wide octaves, so the two finest tell how the ripple's power goes on:
    # it halves with each octave if the columns are independent, and doubles if they drift.
    growth = np.clip(2 * typical[1] / typical[0], 0.5, 2)
    expected = np.array(list(accumulate(typical, lambda finer, own: min(own, growth * finer))))
    # Power beyond the ripple's spread, in an octave or in the next wider one, is a real line.
    # There the limit falls to the expected power.
    overshoots = np.maximum(_ratio(powers, _SPREAD * expected[:, None]), 1)
    overshoots[:-1] = np.maximum(overshoots[:-1], overshoots[1:])
    limits = expected[:, None] * np.maximum(_SPREAD / overshoots**2, 1)
    profile = np.sum(profiles * _ratio(np.minimum(excesses, limits), powers), axis=0)

    evened = _ratio(profiles[0], np.sqrt(powers[0]))[is_seen]
    spectrum = np.abs(fft.rfft(evened)) ** 2
    power = float(typical[0] + typical[1])
    return Ripple(
        profile[None],
        power,
        remainder=float(np.sqrt(min(expected[-1] / _CAPTURED, power))),
        flatness=float(np.median(spectrum) / spectrum.mean()),
        skew=float(np.mean(evened**3)),
    )


def _octaves(strips: Strips) -> list[_Octave]:
    blurred = [strips.values, *(smoothed(strips.values, s) for s in _OCTAVES)]
    return [
        _common_profile(finer - coarser, strips.weights, sigma)
        for finer, coarser, sigma in zip(blurred, blurred[1:], _OCTAVES, strict=False)
    ]


def _common_profile(detail: Image, trust: Image, sigma: float) -> _Octave:
    """Average down the columns, with little weight where a real feature crosses them."""
    trust, known = np.where(np.isnan(detail), 0, trust), np.nan_to_num(detail)
    profile = np.zeros(detail.shape[1])
    for _ in range(2):
        residual = (detail - profile) / max(robust_sigma(detail - profile), _ROUNDING)
        weights = trust / (1 + gaussian_mean(residual**2, (1.5, sigma + 1)).astype(float)) ** 2
        weights = _ratio(weights, weights.sum(axis=0))
        profile = np.sum(weights * known, axis=0)
    # The jackknife: how far the mean moves if one part of the height is left out.
    shares, pulls = (
        binned(values, (PARTS, len(profile))) * len(detail) / PARTS
        for values in (weights, weights * (known - profile))
    )
    error = np.sum(_ratio(pulls, 1 - shares) ** 2, axis=0) * (1 - 1 / PARTS)
    return _Octave(profile, *ndimage.gaussian_filter1d([profile**2, error], 2 * sigma + 1))


def _ratio(top: Image, bottom: Image) -> Image:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
