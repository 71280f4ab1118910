"""Stretches of a scan over which the tip jumped, dragged something or lost the surface."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import median, median_of_three
from .._analysis.regression import robust_sigma
from .._core.axes import Axis, fast_axis
from .._core.planes import Image
from ._base import Correction, Switch
from ._line_fits import line_residual, median_of_rows, robust_weights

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

    _switch = Switch(
        "Leave out bad rows and streaks", "Stretches over which the tip jumped count as missing."
    )

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows = image if fast_axis(*axes) else image.T
        rows[_find_scars(rows)] = np.nan
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "bad scan rows and streaks were treated as missing"


def _find_scars(image: Image) -> Image:
    scars, valid = np.zeros(image.shape, bool), np.isfinite(image)
    rows = np.flatnonzero(valid.sum(axis=1) >= 16)
    if len(rows) < 12 or (scanned := _standardised(image, valid)) is None:
        return scars
    scanned = scanned[rows]
    scars[:, _unsettled(scanned.T)] = True
    for _ in range(3):  # One scar hides another beside it.
        is_good = ~scars[rows].all(axis=1)
        known, remaining = scars[rows[is_good]], scanned[is_good]
        remaining[known] = np.nan
        found = _streaks(remaining) & ~known
        scars[rows[is_good]] |= found
        scars[(scars & valid).sum(axis=1) > _SPOILT * valid.sum(axis=1)] = True
        if not found.any():
            break
        if scars[rows].mean() > _COMMONEST:
            return np.zeros(image.shape, bool)
    return scars & valid


def _standardised(image: Image, valid: Image) -> Image | None:
    """Return it in float32, with a mean of 0 and a deviation of 1, or None if it is constant."""
    count = np.count_nonzero(valid)
    mean = image.sum(dtype=float, where=valid) / count
    centred = np.subtract(image, mean, dtype=float)
    unit = math.sqrt(np.square(centred, out=centred).sum(where=valid) / count)
    if not unit:
        return None
    np.subtract(image, mean, out=centred, dtype=float)
    centred /= unit
    return centred.astype(np.float32)


def _steps(image: Image) -> Image:
    """Return those from row to row. The offset, slope and bow of a whole row are no scar."""
    steps = np.diff(image, axis=0)
    steps -= np.nan_to_num(median_of_rows(steps))  # Or a tilt would use up float32.
    residual = steps
    for _ in range(3):
        weights = robust_weights(residual, 2)
        residual = line_residual(steps, np.square(weights, out=weights), 2)
    return gaussian_mean(residual, (0.1, 1.5))


def _streaks(image: Image) -> Image:
    padded = np.pad(_steps(image), [(1, 1), (0, 0)], "reflect")
    steps, length = padded[1:-1], max(image.shape[1] // 24, 10) | 1
    jumps = steps - median_of_three(padded[:-2], steps, padded[2:])
    # The median hides a jump beside a larger one, so the scale comes from the second difference.
    bends = np.diff(padded, 2, axis=0) / 10**0.5
    least = max(robust_sigma(bends), 1e-4)
    is_up, is_down = jumps > _THRESHOLD * least, jumps < -_THRESHOLD * least

    def sizes(rows: Image) -> Image:
        scale, heights = np.maximum(_nearby_scale(bends, rows), least), np.abs(jumps[rows])
        return (heights > np.abs(steps[rows]) / 2) * (heights / scale)

    def are_long(marked: Image) -> Image:
        return marked.sum(axis=1, dtype=np.int32) > length / 2

    def is_mostly(marked: Image) -> Image:
        return ndimage.uniform_filter1d(marked * 1.0, length, mode="constant") > 0.7

    found = np.zeros(image.shape, bool)
    for thickness in range(1, _THICKEST + 1):
        # Few rows could hold a scar even at the least scale, and only those need their own.
        off, back = np.s_[:-thickness], np.s_[thickness:]
        rows = np.flatnonzero(are_long(is_up[off] & is_down[back] | is_down[off] & is_up[back]))
        if not rows.size:
            continue
        comes_back = jumps[rows] * jumps[rows + thickness] < 0
        size = comes_back * np.minimum(sizes(rows), sizes(rows + thickness))
        is_scarred = are_long(size > _THRESHOLD)
        if not is_scarred.any():
            continue
        rows, size = rows[is_scarred], size[is_scarred]
        # A plain stretch is followed for as long as it can be seen at all.
        core = ndimage.binary_propagation(
            is_mostly(size > _THRESHOLD), _ALONG, is_mostly(size > _THRESHOLD / 2)
        )
        stretch = ndimage.maximum_filter1d(core, length)
        for row in range(thickness):
            found[rows + 1 + row] |= stretch
    # The first and the last row have nothing to come back from.
    ends = np.array([0, len(steps) - 1])
    usual = _THRESHOLD / 2 * robust_sigma(np.diff(steps, axis=0))
    is_off = (sizes(ends) > _THRESHOLD) & (np.abs(jumps[ends]) > usual)
    found[[0, -1]] |= is_off.mean(axis=1, keepdims=True) > _SPOILT
    return found


def _nearby_scale(bends: Image, rows: Image) -> Image:
    """Scars are rare. Where all rows jump, as they do over a large current, that is the noise."""
    around = np.pad(np.arange(len(bends)), 15, "reflect")[rows[:, None] + np.arange(31)]
    medians = median(np.abs(bends[:, ::4])[around], axis=1)
    return 1.4826 * ndimage.uniform_filter1d(medians, 3).repeat(4, axis=1)[:, : bends.shape[1]]


def _unsettled(lines: Image) -> list[int]:
    """List the lines at either end that stand off from the next, all along and far more than the
    lines further in do."""
    bends = np.abs(median_of_rows(np.diff(lines, 2, axis=0))[:, 0])
    limit = max(2 * _THRESHOLD * robust_sigma(bends), 1e-4)
    ends = []
    for order in (np.arange(len(lines)), np.arange(len(lines))[::-1]):
        inward = bends if order[0] == 0 else bends[::-1]
        count = int(np.argmin(inward > limit))
        ends += list(order[:count]) if count <= max(len(lines) // 32, 1) else []
    return ends
