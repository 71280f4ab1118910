"""Zeros that stand for "not measured": padding, an aborted scan, a masked detector.

A measured signal fades into zeros, and is mixed with them where it is weak. Beside zeros that
were filled in, it starts at its full level.
"""

import numpy as np
from scipy import ndimage

from ..._core.planes import Image
from .sides import leading, mark_leading, sides, windows

_AHEAD = 9
"""So many pixels beside the zeros show whether the signal starts abruptly."""
_ABRUPT_ROWS = 0.7
"""The share of a block's rows that must start abruptly. Noise hides it in the others."""
_LOG_ODDS = 20
"""Zeros are taken as unmeasured if chance would give them less than once in e^20 images."""
_FAINT = 0.05
"""Less than this share of the intensity elsewhere is as good as nothing."""


def unmeasured(image: Image, has_channels: tuple[bool, bool]) -> Image:
    """Return which pixels were not measured. `has_channels` says whether the rows, and the columns,
    are a detector's channels, of which a dead one may still count a little."""
    mask, is_zero = np.zeros(image.shape, bool), image == 0
    if not (is_zero.any() or any(has_channels)):
        return mask
    sizes = np.fmax(np.abs(image), 0)  # What is missing counts as zero.
    is_blank = sizes == 0
    is_framed = all(side[:, 0].all() for side in sides(is_zero))
    if is_blank.all() or (is_framed and not any(has_channels)):
        return mask  # Zeros all round an object are the ground on which it stands.
    if is_zero.any():
        arrays = mask, sizes, is_blank, np.isnan(image)
        for side, rows, blanks, gaps in zip(*map(sides, arrays), strict=True):
            mark_leading(side, _padding(rows, blanks, leading(gaps)))
    mask[_dead_lines(sizes, has_channels[0])] = True
    mask[:, _dead_lines(sizes.T, has_channels[1])] = True
    return mask


def _padding(sizes: Image, is_blank: Image, missing: Image) -> Image:
    """Return how many pixels at the start of each row were not measured. The first
    `missing` of them are known to be."""
    runs, nothing = leading(is_blank), np.zeros(len(sizes), np.intp)
    rows = np.flatnonzero((runs > missing) & (runs <= sizes.shape[1] - _AHEAD))
    if not rows.size:
        return nothing
    ahead = windows(sizes[rows], runs[rows], _AHEAD)
    # Padding ends on a smooth line, and a signal that dies away on a ragged one.
    is_smooth = np.abs(np.diff(np.pad(runs, 1, mode="edge"), 2))[rows] <= 1
    is_abrupt = _starts_abruptly(ahead) & is_smooth
    if is_abrupt.mean() < _ABRUPT_ROWS:
        return nothing
    # At low counts a run of n zeros has the chance p^n, and any row may have one.
    chance_of_zero = (np.sum(ahead == 0) + 1) / (ahead.size + 1)
    rows = rows[is_abrupt]
    if np.sum(-(runs - missing)[rows] * np.log(chance_of_zero) - np.log(len(runs))) < _LOG_ODDS:
        return nothing
    # The last step of a signal that is rounded to whole numbers is abrupt too.
    last_step = sizes.min(where=~is_blank, initial=np.inf)
    if np.median(ahead) <= min(2 * last_step, _FAINT * sizes.max()):
        return nothing
    # The other rows follow their neighbours, so the dark above a Fermi edge stays.
    return np.minimum(runs, np.interp(np.arange(len(runs)), rows, runs[rows]).round().astype(int))


def _dead_lines(sizes: Image, are_channels: bool) -> Image:
    """Return which whole rows were not measured."""
    totals = sizes.sum(axis=1, dtype=float)
    is_dead = totals == 0
    if are_channels:
        is_dead |= totals < _FAINT * ndimage.median_filter(totals, _AHEAD, mode="nearest")
    alive, faint = np.flatnonzero(~is_dead), _FAINT * totals.mean()
    for (run,) in ndimage.find_objects(ndimage.label(is_dead)[0]):
        before, after = alive[alive < run.start][::-1], alive[alive >= run.stop]
        # Beside a row with n counts, chance leaves one empty once in e^n times.
        is_dead[run] = all(
            np.count_nonzero(sizes[rows[0]]) > _LOG_ODDS
            and totals[rows[0]] > faint
            and _starts_abruptly(totals[rows])
            for rows in (before[:_AHEAD], after[:_AHEAD])
            if rows.size
        )
    return is_dead


def _starts_abruptly(rows: Image) -> Image:
    """Whether each row has half of its level by the second pixel. The first may be partly lit."""
    level = np.median(rows, axis=-1)
    return (level > 0) & (rows[..., :2].max(axis=-1) > level / 2)
