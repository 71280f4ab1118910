"""Find the stripes that run down an image.

The model: every row is the true one plus the same profile. A gain becomes such a profile by taking
logarithms. The profile has two parts. Its *ripple* is random, and about equally strong everywhere.
Its *flaws* are single narrow lines that stand out from the ripple.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._analysis.binning import binned
from .._analysis.means import gaussian_mean
from .._analysis.regression import robust_sigma
from .._core.planes import Image

_STRIPS = 48
"""The rows are averaged into this many, which is faster and makes logarithms of counts safe."""
_PARTS = 8
"""Stripes are the same in this many parts of the height, and real features are not."""
_DIM = 0.05
"""Below this share of the bright parts, an intensity is mostly background, and tells no gain."""
_BELOW_ZERO = 0.1
"""An intensity lies no further below zero than this share of its top."""
_BRIGHTEST = 0.35
"""The logarithm of the highest gain of several columns together. A brighter line is real."""

_OCTAVES = 1, 2, 4, 8
"""The σ, in columns, at which each ends. Wider differences between columns are taken as real."""
_PLAIN = 3.0
"""A ripple counts if it has this many times the power that noise and real features explain."""
_ROUGH, _FEW_COLUMNS = 0.25, 160
"""A ripple's finest octave has more than this share of the next one's power, and that of anything
smooth a ninth. Among few columns real features are rough too, so there the share is doubled."""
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

_WIDEST_FLAW = 12
"""In columns."""
_STANDS_OUT = 5.0
"""A flaw is this many standard deviations of the profile high."""
_FAINTEST_FLAW = 0.02
"""As a share of the intensity. A fainter one does not show."""
_NARROW = 0.2
"""The share of its power by which a flaw may change if its ground is taken from further away."""
_STEADY_BRIGHT, _STEADY_DARK = 0.3, 0.6
"""The share of its power by which a flaw may differ between the parts. A band that moves by its
own width differs by more than the first. No band is dark, so a dark line may vary more."""


class Strips(NamedTuple):
    values: Image
    """NaN where they tell nothing."""
    weights: Image
    """From 0 to 1."""
    unit: float | None = None
    """That of the values, in the image's own. None if they are logarithms."""


def log_strips(image: Image) -> Strips:
    """Return the logarithms of intensities, weighted as counts are."""
    values = _strip_means(image)
    is_lit = values > 0
    values /= np.quantile(values[is_lit], 0.75) if is_lit.any() else 1
    weights = _smoothed(values.clip(0, 1), _OCTAVES[-1])
    is_lit &= weights > _DIM
    return Strips(np.log(np.where(is_lit, values, np.nan)), weights * is_lit)


def plain_strips(image: Image) -> Strips:
    """Return the values about their middle, scaled so that single precision holds them."""
    values = _strip_means(image)
    is_known = np.isfinite(values)
    values -= np.median(values[is_known]) if is_known.any() else 0
    unit = float(np.abs(values[is_known]).max(initial=0)) or 1.0
    return Strips(values / unit, is_known.astype(float), unit)


def is_intensity(image: Image) -> bool:
    """Whether the values are positive, but for noise and a background that was taken off."""
    values = _strip_means(image)
    if not (known := values[np.isfinite(values)]).size:
        return False
    lowest, highest = np.quantile(known, [0.01, 0.99])
    return bool(lowest > -_BELOW_ZERO * highest)


def _strip_means(image: Image) -> Image:
    return binned(image, (_STRIPS, image.shape[1]), least_known=0.9).astype(float)


def find_flaws(strips: Strips, may_be_bright: bool) -> Image:
    """Return the log gain of the narrow lines that are the same all the way down."""
    parts = _parts(strips)
    # A running median follows slopes and steps. Only under a narrow line do these two agree.
    heights, from_afar = (_over_median(parts, n * _WIDEST_FLAW + 1) for n in (2, 4))
    profile, wide = np.median(heights, axis=0), np.median(from_afar, axis=0)
    is_seen = np.isfinite(parts).mean(axis=0) > 0.5
    deviations = (heights - profile) ** 2
    noise = ndimage.median_filter(deviations.mean(axis=0), 2 * _WIDEST_FLAW + 1)
    scatter = np.maximum(robust_sigma(profile[is_seen & (profile != 0)]), np.sqrt(noise / _PARTS))
    # A line needs ground on both sides.
    is_inside = ndimage.binary_erosion(is_seen, np.ones(_WIDEST_FLAW + 1))
    stands_out = is_inside & (np.abs(profile) > np.maximum(_STANDS_OUT * scatter, _FAINTEST_FLAW))

    flaws = np.zeros_like(profile)
    dark, bright = (-1, np.inf, _STEADY_DARK), (1, _BRIGHTEST, _STEADY_BRIGHT)
    for sign, tallest, tolerance in (dark, bright) if may_be_bright else (dark,):
        for (line,) in ndimage.find_objects(ndimage.label(sign * profile > 0)[0]):
            shape = profile[line]
            if not stands_out[line].any() or np.abs(shape).max() > tallest:
                continue
            is_narrow = np.sum((wide[line] - shape) ** 2) < _NARROW * np.sum(shape**2)
            change = np.quantile(np.sum(deviations[:, line] - noise[line], axis=1), 0.75)
            if is_narrow and change < tolerance * np.sum(shape**2):
                flaws[line] = shape
    return flaws


def _parts(strips: Strips) -> Image:
    """Average the strips into parts of equal weight, so that no part is all noise."""
    weights = np.where(np.isnan(strips.values), 0, strips.weights)
    totals = weights.sum(axis=1)
    middles = (np.cumsum(totals) - totals / 2) / totals.sum()
    members = np.arange(_PARTS)[:, None] == (_PARTS * middles).astype(int)
    sums, counts = members @ (weights * np.nan_to_num(strips.values)), members @ weights
    return sums / np.where(counts > 0, counts, np.nan)


def _over_median(rows: Image, size: int) -> Image:
    """Return the height of each row over its running median, and 0 in gaps."""
    heights = np.zeros_like(rows)
    for row, height in zip(rows, heights, strict=True):
        known = row[is_known := np.isfinite(row)]
        if known.size > size:
            height[is_known] = known - ndimage.median_filter(known, size, mode="nearest")
    return heights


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
    """Return it if most columns plainly have it. It may change slowly down the image."""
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
    """Whether it matters, by itself or beside the image's real detail."""
    values, power = strips.values, ripple.power
    if strips.unit is None:
        if power > _FAINT**2:
            return True
        values = np.exp(values - np.nanmax(values))
        power *= np.nanmedian(values) ** 2
    detail = np.nanmean((values - _smoothed(values, _OCTAVES[-1])) ** 2)
    return bool(power > _FAINT_BESIDE**2 * detail)


def _tall_peaks(logs: Image) -> Image:
    """Return the smooth shape of the peaks that are too tall for a gain, down to their feet."""
    heights = _over_median(0 * logs + _smoothed(logs, 2), 4 * _WIDEST_FLAW + 1)
    return heights * ndimage.binary_propagation(heights > _BRIGHTEST, np.ones((1, 3)), heights > 0)


def _steady_ripple(strips: Strips) -> Ripple | None:
    """Wiener-filter each octave of the profile. A real line is far stronger than the ripple
    elsewhere, so the filter takes little of it."""
    is_seen = np.isfinite(strips.values).any(axis=0)
    if len(strips.values) < _PARTS or not is_seen.any():
        return None
    profiles, powers, errors = np.stack(_octaves(strips), axis=1)
    errors += _ROUNDING**2
    excesses = np.maximum(powers - errors, 0)
    typical = np.median(excesses[:, is_seen], axis=1)
    clearness = np.median(_ratio(powers[0] + powers[1], errors[0] + errors[1])[is_seen])
    roughness = _ROUGH * (1 + _FEW_COLUMNS / np.count_nonzero(is_seen))
    if clearness <= _PLAIN or typical[0] <= roughness * typical[1]:
        return None

    # Real features fill the wide octaves, so the two finest tell how the ripple's power goes on.
    growth = np.clip(2 * typical[1] / typical[0], 0.5, 2)
    expected = np.array(list(accumulate(typical, lambda finer, own: min(own, growth * finer))))
    # Beyond the ripple's spread lies a real line, of which only the expected power is taken.
    overshoots = np.maximum(_ratio(powers, _SPREAD * expected[:, None]), 1)
    overshoots[:-1] = np.maximum(overshoots[:-1], overshoots[1:])  # It has a finer part too.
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
    blurred = [strips.values, *(0 * strips.values + _smoothed(strips.values, s) for s in _OCTAVES)]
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
        binned(values, (_PARTS, len(profile))) * len(detail) / _PARTS
        for values in (weights, weights * (known - profile))
    )
    error = np.sum(_ratio(pulls, 1 - shares) ** 2, axis=0) * (1 - 1 / _PARTS)
    return _Octave(profile, *ndimage.gaussian_filter1d([profile**2, error], 2 * sigma + 1))


def _smoothed(rows: Image, sigma: float) -> Image:
    return gaussian_mean(rows, (0.1, sigma))


def _ratio(top: Image, bottom: Image) -> Image:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
