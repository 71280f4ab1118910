"""The smoothing at which a scan shows its atoms, grains or fibrils.

A surface has real structure at every scale, so the noise alone cannot say where to stop. The
features' own scale is that at which the normalised strength of the ridges peaks (Lindeberg,
Int. J. Comput. Vis. 30, 117, 1998). Where it has several peaks, `_feature_peak` picks one. The
smoothing lies in the range of σ in which the strength is near that peak. The range is interpolated
between the scales that were measured, so that a small change in the scan makes a small change in σ.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from ..ridges.crests import Crests
from ..ridges.field import Field
from ..tracing.sampling import sample
from .binning import halved, in_float32
from .scale_space import THRESHOLD, ScaleSpace, exceed_chance

_NARROWEST, WIDEST = 0.8, 18.0
"""The range of σ, in pixels."""
_WIDEST_SHARE = 1 / 12
"""Of the side of a small scan. A wider σ leaves room for no more than one feature."""
_SPACING = math.sqrt(2)
"""The largest ratio of neighbouring scales. It resolves even the sharp peak of a lattice."""
_NEAR_THE_PEAK = 0.87
"""Smoothing suits the features while they keep this share of their greatest strength."""
_FRAYED, _CLEAR = 0.65, 0.85
"""The clarity of ridges that are 9 and 14 standard errors high. Noise frays lower ones."""
_WIDEST_PEAK = 2.0
"""The range of σ over which features of one size keep that share. Beyond it lie larger ones."""
_PREFERENCE_FOR_DETAIL = 1 / 3
"""A structure that is eight times finer than another needs half of its strength."""
_APART = 3
"""Peaks that are fewer scales apart belong to the same features."""
_DEEPEST_GAP = 2.5
"""The strength falls by about this factor beyond a lattice's peak. A deeper gap says no more."""
_CREDIBLE = 0.45
"""The credibility of a faint lattice. Only a peak with less loses by it."""
_LEAST_CREDIT = 0.5
"""A fine grating looks like hum, and still wins if it is twice as strong as anything coarser."""
_FEWEST_BINNED = 80
"""Pixels on a side. A smaller grid saves no time, and has too few crests for a steady sum."""
_NARROWEST_BINNED = 1.1
"""The least σ on a binned grid, in its own pixels."""
_RESOLVED = 0.92
"""The share of a line's strength that such a grid shows at that σ."""
_OWN_BLUR = 0.4
"""The variance that binning, differences and interpolation add to the smoothing, in pixels²."""
_NEAR_THE_ROWS = 0.35
"""The sine of the angle, 20°, within which a crest may be the work of a restless tip."""
_LEAST_TRUST = 0.02
"""A crest that runs exactly along the rows still counts, for a scan that has no other."""
_FLANK = 1.5
"""How far from its crest a ridge must still fall, in σ."""


class _Ridges(NamedTuple):
    """A summary of those at one scale."""

    strength: float
    """In proportion to the RMS slope of the structure of this size."""
    clarity: float
    """Near 0 if they only just pass the gate, and near 1 if they are far above it."""
    credibility: float
    """The same, but also near 0 if they are all parallel, like hum, or run along the rows."""


def scan_sigma(space: ScaleSpace, stretch: float, fast_axis: int) -> float | None:
    """Return None if no smoothing shows a ridge."""
    widest = min(_WIDEST_SHARE * math.sqrt(space.area), WIDEST)
    if widest < _NARROWEST:
        return None
    steps = math.ceil(math.log(widest / _NARROWEST, _SPACING))
    sigmas = np.geomspace(_NARROWEST, widest, steps + 1)
    scales = _at_each_scale(space, sigmas, stretch, fast_axis)
    strengths, clarities, credibilities = np.transpose(scales)
    if not strengths.any():
        return None
    peak = _feature_peak(sigmas, strengths, credibilities)
    least = _end_of_peak(sigmas[peak::-1], strengths[peak::-1])
    most = min(_end_of_peak(sigmas[peak:], strengths[peak:]), _WIDEST_PEAK * least)
    # Clear features get the least smoothing that suits them, and those that noise frays the most.
    return float(np.interp(clarities[peak], (_FRAYED, _CLEAR), (most, least)))


def _end_of_peak(sigmas: Image, strengths: Image) -> float:
    """Go down from a peak, which comes first, and return the last σ that is still near it."""
    enough = _NEAR_THE_PEAK * strengths[0]
    if not (beyond := np.flatnonzero(strengths < enough)).size:
        return float(sigmas[-1])
    pair = [beyond[0], beyond[0] - 1]
    return float(np.interp(enough, strengths[pair], sigmas[pair]))


def _feature_peak(sigmas: Image, strengths: Image, credibilities: Image) -> int:
    """Go through the peaks from coarse to fine, and return the index of the last that wins.

    Users look for the atoms and not for the moiré under them. So the finer of two peaks gains for
    being fine, and for a gap in size that shows it to be a structure of its own. It loses as far
    as it may be noise or hum, which `credibilities` says.
    """
    # A shoulder counts as a peak, so that nothing hangs on whether a slight dip follows it.
    peaks = _maxima(strengths)
    preferred = _maxima(strengths / sigmas**_PREFERENCE_FOR_DETAIL)
    shoulders = {n for n in preferred if peaks.isdisjoint(range(n, n + _APART))}
    best, *finer = sorted(peaks | shoulders, reverse=True)
    for n in finer:
        if best - n < _APART:
            continue
        detail = (sigmas[best] / sigmas[n]) ** _PREFERENCE_FOR_DETAIL
        gap = strengths[n] / max(strengths[n:best].min(), strengths[n] / _DEEPEST_GAP)
        credit = detail * (gap * min(credibilities[n] / _CREDIBLE, 1)) ** 2
        if strengths[n] * max(credit, _LEAST_CREDIT) > strengths[best]:
            best = n
    return best


def _maxima(curve: Image) -> set[int]:
    padded = np.pad(curve, 1)
    return set(np.flatnonzero((curve >= padded[:-2]) & (curve > padded[2:])).tolist())


def _at_each_scale(
    space: ScaleSpace, sigmas: Image, stretch: float, fast_axis: int
) -> list[_Ridges]:
    """Go on to a coarser grid as soon as that resolves the smoothing."""
    space, binning, gain, found = in_float32(space), 1, 1.0, []
    for sigma in sigmas:
        widths = sigma / stretch, sigma * stretch
        ridges = _measure(space, widths, binning, fast_axis)
        found.append(ridges._replace(strength=gain * ridges.strength))
        is_resolved = min(widths) >= 2 * binning * _NARROWEST_BINNED
        if is_resolved and min(space.image.shape) >= 2 * _FEWEST_BINNED and sigma < sigmas[-1]:
            space, binning = halved(space), 2 * binning
            # This grid has half the crest pixels of a line, but a quarter of those of a round top.
            # One scale, measured on both grids, tells the mixture.
            if again := _measure(space, widths, binning, fast_axis).strength:
                gain *= np.clip(_RESOLVED * ridges.strength / again, 1, math.sqrt(2))
    return found


def _measure(
    space: ScaleSpace, widths: tuple[float, float], binning: int, fast_axis: int
) -> _Ridges:
    """`widths` are the σ along y and x, in pixels of the scan before it was binned."""
    y, x = (math.sqrt(width**2 - _OWN_BLUR * (binning**2 - 1)) / binning for width in widths)
    field, crests = space.ridges((y, x))
    trust = off_the_rows(crests, fast_axis)
    if not exceed_chance(crests, field, trust, binning):
        return _Ridges(0, 0, 0)
    y, x = (width / binning for width in widths)
    # Bursts of noise only just pass the gate, yet are steeper than any faint feature.
    clarities = _over_noise(crests) ** 2
    concavities = ridge_concavities(field, crests, (y, x))
    untrusted = (clarities * concavities) ** 2
    power = trust * untrusted
    if not (total := float(power.sum())):
        return _Ridges(0, 0, 0)
    ny, nx = crests.normal
    alignment = math.hypot(power @ (ny**2 - nx**2), power @ (2 * ny * nx)) / total
    clarity = float(np.average(clarities, weights=trust * concavities**2))
    return _Ridges(
        (y * x) ** 0.75 * math.sqrt(total * space.stride),
        clarity,
        clarity * (1 - alignment**2) * total / float(untrusted.sum()),
    )


def off_the_rows(crests: Crests, fast_axis: int) -> Image:
    """Weigh down the crests that run along the rows, as all that a restless tip draws does."""
    return np.clip((crests.normal[fast_axis] / _NEAR_THE_ROWS) ** 2, _LEAST_TRUST, 1)


def ridge_concavities(field: Field, crests: Crests, sigmas: tuple[float, ...]) -> Image:
    """Return each crest's concavity, as far as it exceeds the noise and falls off to both sides.

    That leaves out the shoulder of a step (Koller et al., ICCV 1995).
    """
    ny, nx = crests.normal
    reach = _FLANK * np.hypot(sigmas[0] * ny, sigmas[1] * nx).clip(1)
    rows, columns = field.stride * crests.rows, field.stride * crests.columns

    def fall(distance: Image) -> Image:
        points = np.array([rows + distance * ny, columns + distance * nx]).T
        return -(sample(field.whole.y, points) * ny + sample(field.whole.x, points) * nx) / distance

    return np.fmax(np.minimum(fall(-reach), fall(reach)), 0) * _over_noise(crests)


def _over_noise(crests: Crests) -> Image:
    """Return a weight that rises from 0 at the gate to 1 far above it."""
    return 1 - (THRESHOLD / crests.significance) ** 2
