"""Stretches of a scan over which the tip jumped, dragged something or lost the surface."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import median, median_of_three
from .._core.axes import Axis, fast_axis
from .._core.planes import Image
from ._base import Correction
from ._line_fits import line_residual, median_of_rows, typical_size

_THICKEST = 3
_THRESHOLD = 4.0
"""In standard deviations of the jumps between rows."""
_ALONG = np.ones((1, 3), bool)
_COMMONEST = 0.2
"""What spoils more of a scan than this is its noise."""
_SPOILT = 0.3
"""A row with this share of scars cannot be aligned, so all of it goes."""


@dataclass(frozen=True)
class Scars(Correction):
    """Treat bad rows, streaks and jumps in mid-row as missing.

    A scar leaves the surface from one row to the next, stays off it for a stretch, and comes back
    as abruptly within three rows. The tip's width lets no real feature do that. The first rows and
    columns go too if the feedback had not yet settled in them.
    """

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows = image if fast_axis(*axes) else image.T
        rows[_find_scars(rows)] = np.nan
        return image

    def _describe(self) -> str:
        return "bad scan rows and streaks were treated as missing"


def _find_scars(image: Image) -> Image:
    scars, valid = np.zeros(image.shape, bool), np.isfinite(image)
    rows = np.flatnonzero(valid.sum(axis=1) >= 16)
    if len(rows) < 12 or not (unit := float(np.nanstd(image.astype(float)))):
        return scars
    scanned = (image[rows] - np.nanmean(image, dtype=float)) / unit
    scars[:, _unsettled(scanned.T)] = True
    for _ in range(3):  # One scar hides another beside it.
        is_good = scars[rows].mean(axis=1) < 1
        found = _streaks(np.where(scars[rows], np.nan, scanned)[is_good]) & ~scars[rows[is_good]]
        scars[rows[is_good]] |= found
        scars[(scars & valid).sum(axis=1) > _SPOILT * valid.sum(axis=1)] = True
        if not found.any():
            break
        if scars[rows].mean() > _COMMONEST:
            return np.zeros(image.shape, bool)
    return scars & valid


def _streaks(image: Image) -> Image:
    steps = np.diff(image, axis=0)
    residual = steps - np.nan_to_num(median_of_rows(steps))
    for _ in range(3):  # The offset, slope and bow of a whole row are no scar.
        weights = 1 / (1 + (residual / (2 * typical_size(residual) + 1e-9)) ** 2) ** 2
        residual = line_residual(steps, weights, 2)
    steps = gaussian_mean(residual, (0.1, 1.5))
    padded = np.pad(steps, [(1, 1), (0, 0)], "reflect")
    jumps = steps - median_of_three(padded[:-2], steps, padded[2:])
    # The median hides a jump beside a larger one, so the scale comes from the second difference.
    bends = np.diff(padded, 2, axis=0) / 10**0.5
    # Scars are rare. Where all rows jump, as they do over a large current, that is the noise.
    nearby = np.pad(np.abs(bends[:, ::4]).T, [(0, 0), (15, 15)], "reflect")
    nearby = np.array([median(line) for line in sliding_window_view(nearby, 31, axis=1)]).T
    nearby = 1.4826 * ndimage.uniform_filter1d(nearby, 3).repeat(4, axis=1)[:, : steps.shape[1]]
    scale = np.maximum(nearby, max(typical_size(bends), 1e-4))
    sizes = np.where(np.abs(jumps) > np.abs(steps) / 2, np.abs(jumps) / scale, 0)
    length = max(image.shape[1] // 24, 10) | 1

    def is_mostly(marked: Image) -> Image:
        return ndimage.uniform_filter1d(marked * 1.0, length, mode="constant") > 0.7

    found = np.zeros(image.shape, bool)
    for thickness in range(1, _THICKEST + 1):
        comes_back = jumps[:-thickness] * jumps[thickness:] < 0
        size = comes_back * np.minimum(sizes[:-thickness], sizes[thickness:])
        rows = np.flatnonzero(np.count_nonzero(size > _THRESHOLD, axis=1) > length / 2)
        if not rows.size:
            continue
        # A plain stretch is followed for as long as it can be seen at all.
        core = ndimage.binary_propagation(
            is_mostly(size[rows] > _THRESHOLD), _ALONG, is_mostly(size[rows] > _THRESHOLD / 2)
        )
        stretch = ndimage.maximum_filter1d(core, length)
        for row in range(thickness):
            found[rows + 1 + row] |= stretch
    # The first and the last row have nothing to come back from.
    usual = _THRESHOLD / 2 * typical_size(np.diff(steps, axis=0))
    for end in (0, -1):
        found[end] |= np.mean((sizes[end] > _THRESHOLD) & (np.abs(jumps[end]) > usual)) > _SPOILT
    return found


def _unsettled(lines: Image) -> list[int]:
    """List the lines at either end that stand off from the next, all along and far more than the
    lines further in do."""
    bends = np.abs(median_of_rows(np.diff(lines, 2, axis=0))[:, 0])
    limit = max(2 * _THRESHOLD * typical_size(bends), 1e-4)
    ends = []
    for order in (np.arange(len(lines)), np.arange(len(lines))[::-1]):
        inward = bends if order[0] == 0 else bends[::-1]
        count = int(np.argmin(inward > limit))
        ends += list(order[:count]) if count <= max(len(lines) // 32, 1) else []
    return ends
