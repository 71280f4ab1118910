"""What lies above an edge. Above the Fermi edge there is nothing but a smooth background."""

import numpy as np
from scipy import ndimage

from ..._analysis.regression import robust_sigma
from ..._core.planes import Image
from .edcs import EDCs
from .shapes import occupation

_THINNEST_BAND = 0.025
"""In eV. A cosmic ray leaves a spot that is thinner than this, and than the edge is wide."""
_RAGGED_ROWS = 3
"""So many rows at the end of an EDC may hold the detector's rim."""
_SIDE = 5
"""A bump is measured against the mean of this many rows to either side."""
RIPPLE = 0.03
"""The share by which a detector's gain makes a smooth background uneven."""
FAINTEST = 0.0004
"""Of the spectrum. Stray light leaves bumps and steps as faint as this."""
_TAIL_ERROR = 0.1
"""The share by which the edge's own tail differs between the angles."""
_DRIFT, _DRIFT_RANGE = 0.08, 8
"""Second-order light tilts the background by about this share of the edge's height, within this
many widths."""
_LEAST_HEIGHT = 0.05
"""Of the cut's range. An edge in a gap has no height of its own to measure the drift by."""
LEAST_DROP = 0.8
"""At an edge, the intensity falls at least to this share."""


def structure_above(edcs: EDCs, curve: Image, width: float) -> float:
    """Return how far the intensity above a curve departs from a smooth background.

    It is the largest departure in any block and at any scale, in standard deviations.
    """
    thinnest = min(width, _THINNEST_BAND)
    edcs = edcs.for_width(1.5 * thinnest)
    is_inside = ndimage.minimum_filter1d(
        np.isfinite(edcs.values), 2 * _RAGGED_ROWS + 1, mode="constant"
    )
    inner = EDCs(edcs.energy, edcs.angle, np.where(is_inside, edcs.values, np.nan))
    # A median over twice the thinnest band keeps that band, and removes the spots.
    medians = ndimage.median_filter(inner.filled, (1, 2 * round(thinnest / edcs.step + 0.25) + 1))
    spotless = EDCs(edcs.energy, edcs.angle, medians + 0 * inner.values)
    return max(
        _departure(scale, raw.variance, curve, width)
        for scale, raw in zip(spotless.scales(), edcs.scales(), strict=True)
    )


def _departure(edcs: EDCs, variance: Image, curve: Image, width: float) -> float:
    above, y = edcs.above(curve), edcs.smoothed(3)
    is_above = (above > width / 2 + 1.5 * edcs.step) & np.isfinite(edcs.values)
    if not is_above.any():
        return 0.0
    at_edge = y.max(initial=0, where=np.abs(above) < 3 * width)
    lower, upper = _beside(edcs.filled)
    # The noise is that of the background, so that a bright bump does not excuse itself. It is
    # that of a mean of three rows, and of the mean beside them.
    variance = np.minimum(variance, np.maximum(*_beside(variance))) / 2
    # Neighbouring blocks show if it is larger than that, as it is where rows are correlated.
    jitter = np.diff((y - (lower + upper) / 2) / np.sqrt(2 * variance), axis=0)
    variance *= max(robust_sigma(jitter[is_above[1:]]), 1) ** 2
    stray = at_edge * (FAINTEST + _TAIL_ERROR * occupation(above / width, 1))
    noise = np.sqrt(variance + (RIPPLE * y) ** 2 + stray**2)

    # A bump has to exceed the usual background too, which the ripples of a dim rim do not.
    usual = np.median(y[is_above])
    bump = y - np.maximum(np.maximum(lower, upper), usual)
    # On the tail of a band, a pocket is only a shoulder. It is a bump once that tail is taken off.
    own = edcs.filled - _typical_edc(edcs.filled, above)
    pocket = ndimage.uniform_filter1d(own, 3) - np.maximum(*_beside(own)).clip(0)
    bump = np.maximum(bump, pocket * (y > usual)) / noise

    is_near = is_above & (above > width) & (above < _DRIFT_RANGE * width)
    floor = y.min(axis=1, where=is_near, initial=1, keepdims=True)
    height = max(at_edge - floor.min(), _LEAST_HEIGHT)
    drift = (y - floor) / np.hypot(3 * noise, _DRIFT * height)
    return float(max(bump[is_above].max(), drift.max(initial=0, where=is_near)))


def _typical_edc(values: Image, above: Image) -> Image:
    """Return the median of the blocks, each moved so that the edge is straight."""
    common = np.median(above, axis=0)
    straight = [np.interp(common, at, edc) for at, edc in zip(above, values, strict=True)]
    return np.interp(above, common, np.median(straight, axis=0))


def _beside(values: Image) -> tuple[Image, Image]:
    """Return the mean of a few rows below each row, and that of a few above it."""
    means = ndimage.uniform_filter1d(values, _SIDE, mode="nearest")
    padded = np.pad(means, ((0, 0), (_SIDE, _SIDE)), mode="edge")
    return padded[:, : -2 * _SIDE], padded[:, 2 * _SIDE :]


def drops_at(edcs: EDCs, curve: Image, width: float) -> bool:
    """False if the spectrum plainly goes on above this curve. The edge's shape is not judged."""
    above, known = edcs.above(curve) / max(width, edcs.step), np.isfinite(edcs.values)
    lower, upper = (known & (np.abs(above - centre) < 1) for centre in (-1.5, 1.5))
    if not (lower.any() and upper.any()):
        return True
    error = np.sqrt(edcs.variance[upper].mean() / upper.sum())
    return bool(edcs.values[upper].mean() <= LEAST_DROP * edcs.values[lower].mean() + 4 * error)
