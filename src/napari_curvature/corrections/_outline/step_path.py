"""Trace the smooth path along which the intensity steps up from one side of an image.

The side is at column 0, and the depth of a point is its column. A path's *place* runs along the
side, from -1 to 1.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage

from ..._analysis.binning import bin_edges, binned
from ..._analysis.regression import robust_fit
from ..._core.planes import Image

DARK = 0.02
"""A step counts less where the intensity is below this share of that of the bright rows."""
PLATEAU = 4
"""Inside an outline, the intensity stays up for this many half-widths of the fall."""
_BUNDLES = 40
"""Rows are averaged into so many bundles: enough to follow a curve, with little noise in each."""
_FEWEST_BUNDLES = 4
"""A parabola passes through any three points."""
_ANCHORS = 14
"""A parabola is tried through every three of so many bundles."""
_TRIPLES = np.array(list(combinations(range(_ANCHORS), 3)))


@dataclass(frozen=True)
class StepPath:
    places: Image
    """Those at which the step shows, in rising order."""
    parabola: Polynomial
    misfits: Image
    """By how much the step lies deeper than the parabola, at these places."""
    shows: Image
    """For each row, whether the step shows in it."""
    coverage: float
    """The share of the path inside the image that shows the step. Dark rows count for little."""
    length: float
    """The same as a share of the whole side."""

    def depths(self, places: Image) -> Image:
        """Go on along the tangent where the step does not show, for a convex outline lies inside
        its tangents."""
        seen = places.clip(self.places[0], self.places[-1])
        tangent = self.parabola(seen) + self.parabola.deriv()(seen) * (places - seen)
        return tangent + np.interp(places, self.places, self.misfits)


def trace_step(
    rows: Image, levels: Image, half_fall: int, reach: int, least: float, near_border: bool
) -> StepPath | None:
    """Return the path with the best evidence of a step, if there is one.

    `levels` are the mean intensities of the rows, in units in which a bright one has 1. The step
    rises within `half_fall` of the path, lies less deep than `reach`, and shows in a row if its
    strength there exceeds `least`. With `near_border`, the path must come close to the side.
    """
    bundles = binned(rows, (_BUNDLES, rows.shape[1]))
    weights = binned(levels[:, None], (_BUNDLES, 1))[:, 0].clip(0, 1)
    limits = bin_edges(len(rows), _BUNDLES)
    places = (limits[1:] + limits[:-1]) / len(rows) - 1
    strengths = _step_strengths(bundles, half_fall, reach)
    tried = _parabolas(strengths, places, (strengths.max(axis=1) > least) & (weights > DARK))
    if near_border:
        tried = tried[tried.min(axis=1) < 2 * half_fall]
    if not len(tried):
        return None
    # A bundle speaks against a path that crosses it without a step, also beyond the reach.
    votes = (np.pad(strengths, ((0, 0), (0, 1))) - least) * np.sqrt(weights)[:, None]
    along = votes[np.arange(len(votes)), tried.round().astype(int).clip(0, reach)]
    best = tried[np.argmax(along.sum(axis=1, where=tried > 0))]

    near = np.where(np.abs(np.arange(reach) - best[:, None]) <= half_fall, strengths, 0)
    shows = (near.max(axis=1) > least) & (best > 0) & (weights > 0)
    if shows.sum() < _FEWEST_BUNDLES:
        return None
    places, depths = places[shows], near[shows].argmax(axis=1).astype(float)
    powers = np.vander(places, 3, increasing=True)
    parabola = Polynomial(robust_fit(powers, depths, near[shows].max(axis=1)))
    # An arc of an ellipse is not quite a parabola.
    misfits = ndimage.median_filter(depths - parabola(places), 5, mode="nearest")
    misfits = ndimage.uniform_filter1d(misfits, 5, mode="nearest")
    shown = weights[shows].sum()
    coverage, length = shown / weights[best > 0].sum(), shown / weights.sum()
    return StepPath(places, parabola, misfits, shows.repeat(np.diff(limits)), coverage, length)


def _step_strengths(rows: Image, half_fall: int, reach: int) -> Image:
    """Rate each depth of each row, from 0 for no step to 1 for a sharp one out of the dark."""
    padded = np.pad(rows, ((0, 0), (2 * half_fall, 0)), mode="edge")
    means = ndimage.uniform_filter1d(padded, half_fall, origin=-(half_fall // 2), mode="nearest")
    means = means.clip(0)

    def shifted(values: Image, half_falls: int) -> Image:
        return values[:, (half_falls + 2) * half_fall :][:, :reach]

    # The flank of a band rises too, but the band falls back to where it rose from.
    span = PLATEAU * half_fall
    inside = shifted(ndimage.minimum_filter1d(means, span, origin=-(span // 2)), 1)
    outside = shifted(means, -2)
    outside = np.maximum(outside, outside.cumsum(axis=1) / np.arange(1, reach + 1))
    contrast = (inside - outside) / (inside + DARK)
    # Neighbouring depths share this scale, so the strongest is where the rise is steepest.
    scale = shifted(ndimage.maximum_filter1d(means, span + 1), 0)
    rise = (shifted(means, 0) - shifted(means, -1)) / (scale + DARK)
    return rise.clip(0, 1) * (2 * contrast).clip(0, 1)


def _parabolas(strengths: Image, places: Image, has_step: Image) -> Image:
    """Return the depths in all rows of parabolas through the strongest steps of three rows."""
    rows = np.flatnonzero(has_step)
    if len(rows) < _FEWEST_BUNDLES:
        return np.empty((0, len(places)))
    triples = rows[np.linspace(0, len(rows) - 1, _ANCHORS).round().astype(int)][_TRIPLES]
    triples = triples[(np.diff(triples) > 0).all(axis=1)]
    powers = np.vander(places, 3)
    terms = np.linalg.solve(powers[triples], strengths.argmax(axis=1)[triples, None])[..., 0]
    is_nearly_convex = terms[:, 0] > -strengths.shape[1] / 8
    return terms[is_nearly_convex] @ powers.T
