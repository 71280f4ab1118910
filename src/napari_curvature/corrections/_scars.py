"""The parts of a scan in which the tip jumped, dragged something or lost the surface."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._analysis.regression import robust_sigma
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence
from ._scan.row_fits import in_rows, median_of_rows
from ._scan.streaks import ROUNDING, THICKEST, Surface, streak_heights

_SMALLEST_SCAN = 16
"""Pixels on a side. Fewer do not tell what is usual."""
_SPOILT = 0.3
"""A row with this share of long streaks cannot be aligned with the others, so all of it goes."""
_LONG = 13
"""In pixels. Shorter streaks are spikes, between which the row is sound."""
_RESTLESS = 0.4
"""As a share of the least height of a streak. A sound row zigzags by a tenth of it on average."""
_PARTS = 8
"""A row's noise is judged in this many parts, since an object spares some and a bad tip none."""
_NOISY = 4.0
"""A bad row has this many times the noise of a typical one."""
_SETTLING = 1 / 32
"""The share of a scan's width within which the feedback settles."""
_BENT = 8.0
"""In standard deviations of the bends between lines. No line of the surface bends so much."""
_AT_THE_BORDER = 3.0
"""A line at the border has only one flank, and must be this many times as far off to show."""
_TRACE = 16.0
"""Scars that amount to fewer pixels than this, at twice the least height, do not show."""
_MOST_REMOVED = 0.2
"""Auto does not take a larger share of a scan unasked."""


@dataclass(frozen=True)
class Scars(Correction):
    """Treat streaks, bad rows and jumps in mid-row as missing.

    A streak is at most three rows thick, leaves no trace in the rows beside it, and is taller than
    any real line that is as thin. A bad row is far noisier than the others from end to end. The
    first rows and columns go too if the feedback had not yet settled in them.
    """

    _switch = Switch(
        "Leave out bad rows and streaks", "Stretches over which the tip jumped count as missing."
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        if evidence.is_line_of_spectra:
            return None
        image = evidence.image.copy()
        rows = in_rows(image, evidence.axes)
        sizes = _scar_sizes(rows)
        if _is_trace(sizes):
            return None
        if (share := np.mean(sizes[np.isfinite(rows)] > 1)) > _MOST_REMOVED:
            return Doubt(f"Bad rows and streaks may cover {share:.0%} of the scan.", cls())
        rows[sizes > 1] = np.nan
        return Found(cls(), image)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows = in_rows(image, axes)
        rows[_scar_sizes(rows) > 1] = np.nan
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "bad scan rows and streaks were treated as missing"


def _scar_sizes(image: Image) -> Image:
    """Return how far each pixel is off the surface, in a measure that is above 1 for a scar."""
    sizes = _one_search(image)
    if _is_trace(sizes):
        return sizes
    # One scar hides another beside it.
    return np.maximum(sizes, _one_search(np.where(sizes > 1, np.nan, image)))


def _is_trace(sizes: Image) -> bool:
    return bool(np.sum(sizes[sizes > 1] - 1) < _TRACE)


def _one_search(image: Image) -> Image:
    everywhere, valid = np.zeros(image.shape, np.float32), np.isfinite(image)
    is_measured = valid.sum(axis=1) >= _SMALLEST_SCAN
    if is_measured.sum() < _SMALLEST_SCAN:
        return everywhere
    heights, valid = image[is_measured].astype(float), valid[is_measured]
    heights -= heights[valid].mean()
    if not (unit := heights[valid].std()):
        return everywhere
    everywhere[is_measured] = valid * _sizes_in((heights / unit).astype(np.float32), valid)
    return everywhere


def _sizes_in(heights: Image, valid: Image) -> Image:
    surface = Surface.of(heights)
    streaks, zigzag = streak_heights(surface), surface.zigzag()
    restless = _RESTLESS * surface.least_height
    is_restless = np.nan_to_num(zigzag * (streaks == 0)).mean(axis=1) > restless
    of_rows = np.maximum.reduce(
        [
            _spoilt(streaks, valid, is_restless),
            _row_noise(heights, zigzag, restless),
            _unsettled(heights, surface.least_height),
        ]
    )
    # The noise between rows does not hide a column, so these are judged by the relief alone.
    of_columns = _unsettled(heights.T, 2 * max(robust_sigma(surface.relief), ROUNDING))
    streaks[[0, -1]] = 0  # With one neighbour only, a short streak cannot be told from a flank.
    return np.maximum(streaks, np.maximum.outer(of_rows, of_columns))


def _spoilt(streaks: Image, valid: Image, is_restless: Image) -> Image:
    """Return the size of the largest streak in the rows that cannot be saved, or else 0.

    Those are the rows of which too little is left, or whose rest does not fit its neighbours.
    """
    largest = streaks.max(axis=1)
    rows = np.flatnonzero(largest)
    lengths = ndimage.grey_opening(streaks[rows] > 0, (1, _LONG)).sum(axis=1)
    largest[rows] *= lengths > np.where(is_restless[rows], 0, _SPOILT * valid[rows].sum(axis=1))
    return largest


def _row_noise(heights: Image, zigzag: Image, restless: float) -> Image:
    """Return how far each row zigzags all along, over the most that is harmless.

    A surface that is rough at the size of a pixel zigzags too, but is as rough along the rows.
    """

    def all_along(values: Image) -> Image:
        parts = [median_of_rows(part) for part in np.array_split(values, _PARTS, axis=1)]
        return np.quantile(np.nan_to_num(np.hstack(parts)), 0.25, axis=1)

    across, along = all_along(zigzag), all_along(np.abs(np.diff(heights, axis=1)))
    roughness = ndimage.median_filter(along, 2 * THICKEST + 1, mode="mirror")
    return across / np.maximum(2 * roughness, max(_NOISY * np.median(across), restless))


def _unsettled(lines: Image, least_height: float) -> Image:
    """Find the lines at either end that bend away from the surface all along, and return how far
    the outermost is off, over the least that counts."""
    bends = np.abs(median_of_rows(np.diff(lines, 2, axis=0))[:, 0])
    is_bent = bends > max(_BENT * robust_sigma(bends), ROUNDING)
    sizes = np.zeros(len(lines))
    for inward in (np.s_[:], np.s_[::-1]):
        count = np.argmin(is_bent[inward])
        if count <= max(_SETTLING * len(lines), 1):
            sizes[inward][:count] = bends[inward][:count] @ np.arange(1, count + 1)
    return sizes / (_AT_THE_BORDER * least_height)
