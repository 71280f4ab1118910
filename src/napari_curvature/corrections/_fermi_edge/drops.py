"""Where the intensity drops suddenly: the places at which a fit of the edge starts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..._core.planes import Image
from .above import FAINTEST, LEAST_DROP, RIPPLE
from .edcs import EDCs
from .fit import WIDEST
from .odds import NARROW
from .shapes import USUAL_THERMAL_SHARE, occupation

_MOST_DROPS = 3
"""The edge, the top of the band below it, and one that a rim or noise has made."""
_SCANNED_BLOCKS = 8
"""Fewer blocks than in the fit have less noise, so a faint edge shows at its own width."""
_LEAST_SCORE = 0.2
"""Noise alone scores up to about 0.1."""
_PREFER_SHARP = 0.4
"""A wide window has less noise. Even on a sharp edge, the score grows as this power of it."""


class Drop(NamedTuple):
    score: float
    level: float
    width: float


def drops(edcs: EDCs) -> list[Drop]:
    """Return the most sudden drops, the highest first."""
    found = []
    for energy, width, scores in _scan(edcs):
        is_top = (scores == ndimage.maximum_filter1d(scores, 5)) & (scores > _LEAST_SCORE)
        found += [Drop(scores[row], energy[row], width) for row in np.flatnonzero(is_top)]
    chosen: list[Drop] = []
    for drop in sorted(found, key=_merit, reverse=True):
        if all(abs(drop.level - other.level) > max(drop.width, other.width) for other in chosen):
            chosen.append(drop)
    return sorted(chosen[:_MOST_DROPS], key=lambda drop: -drop.level)


def drop_at(edcs: EDCs, level: float) -> Drop:
    drops = (Drop(np.interp(level, at, scores), level, width) for at, width, scores in _scan(edcs))
    return max(drops, key=_merit, default=Drop(0, level, 3 * edcs.step))


def _merit(drop: Drop) -> float:
    return drop.score / drop.width**_PREFER_SHARP


def _scan(edcs: EDCs) -> Iterator[tuple[Image, float, Image]]:
    """Yield the energies, a width, and the score at each energy, for widths that double."""
    edcs = edcs.in_blocks(_SCANNED_BLOCKS)
    for scale, rows in [(edcs, 1.5), *((scale, 3) for scale in edcs.scales())]:
        if NARROW < rows * scale.step < WIDEST:
            yield scale.energy, rows * scale.step, _step_scores(scale, rows)


def _step_scores(edcs: EDCs, width: float) -> Image:
    """Slide an edge of this many rows along the EDCs, and compare its height with its misfit.

    The score is a logarithm, so that a faint edge counts like a bright one.
    """
    below, above = round(3 * width), round(2 * width)
    x = np.arange(-below, above + 1) / width
    fermi = occupation(x, USUAL_THERMAL_SHARE)
    design = np.column_stack([fermi, fermi * x, np.ones_like(x), x])
    padded = np.pad(edcs.filled, ((0, 0), (below, above)), mode="edge")
    windows = sliding_window_view(padded, len(x), axis=1)
    explained = windows @ np.linalg.qr(design)[0]
    misfit = (np.vecdot(windows, windows) - np.vecdot(explained, explained)).clip(0)
    variance = edcs.variance + (RIPPLE * edcs.filled) ** 2 + FAINTEST**2
    noise = len(x) * ndimage.uniform_filter1d(variance, len(x), mode="nearest")
    to_height = np.linalg.pinv(design)[0]
    height = (windows @ to_height).clip(0) / np.linalg.norm(to_height)
    scores = np.log1p(height**2 / (misfit + noise))
    return (scores * _is_last_drop(edcs, round(width))).mean(axis=0)


def _is_last_drop(edcs: EDCs, reach: int) -> Image:
    """Whether nothing as bright as what lies `reach` rows below follows further up."""
    smooth = edcs.smoothed(3) + 0 * edcs.values  # With its gaps.
    gap = reach + max(reach, 3)
    before = smooth[:, :-gap]
    after = np.fmax.accumulate(smooth[:, ::-1], axis=1)[:, ::-1][:, gap:]
    at_all_angles = np.fmax.reduce(after) < LEAST_DROP * np.fmax.reduce(before)
    is_last_drop = np.zeros(smooth.shape, bool)
    is_last_drop[:, reach : reach - gap] = (after < before) & at_all_angles
    return is_last_drop
