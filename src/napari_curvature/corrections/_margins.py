"""Find the parts of a detector that saw nothing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._analysis.morphology import dilated, eroded
from .._analysis.quantiles import quantile
from .._core.axes import Axis, is_cut
from .._core.planes import Image
from ._apertures import beyond_apertures
from ._base import Correction, Switch
from ._cuts import energy_down

_SAMPLED_ROWS = 100
_RIM = 12
"""The widest rim of an area of zeros, in pixels."""


@dataclass(frozen=True)
class DeadMargins(Correction):
    """Treat dead areas that reach the border as missing, with their partly lit or glaring rim.

    An area is dead only if the signal stops abruptly at it. Zeros into which it fades, as at low
    counts, are data, and so is the dark above the Fermi level. In a cut with an energy axis, the
    margins beyond the ends of the slit or the rim of a round detector need only be dim.
    """

    _switch = Switch(
        "Leave out dead detector margins",
        "Areas of zeros at the rim of the detector count as missing, so the rim draws no band.",
    )

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if min(image.shape) < 8:
            return image
        if not is_cut(axes):
            _drop_zero_areas(image)
            return image
        cut = energy_down(image, axes)
        counts, means = _without_gaps(cut)
        outside = beyond_apertures(counts)
        # The zeros above the Fermi level, and the first few in its tail, are data.
        shares = (counts == 0).sum(axis=1, dtype=np.int32) / cut.shape[1]
        del counts
        if (is_lit := shares < 0.5).any():
            last = np.flatnonzero(is_lit)[-1]
            if (shares[last + 1 :] == 1).all() and means[last] > 0.02 * means.mean():
                outside[last + 1 :] = True  # No Fermi edge ends so suddenly.
            usual = quantile(shares[is_lit], 0.8)
            _drop_zero_areas(cut[: np.flatnonzero(shares <= usual + 0.02)[-1] + 1])
        np.copyto(cut, np.nan, where=outside)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "dead detector margins were treated as missing"


def _without_gaps(cut: Image) -> tuple[Image, Image]:
    """Return the cut with something in each gap, and the mean of each row."""
    means = cut.mean(axis=1)
    if np.isfinite(means).all():
        return cut, means
    # What is missing already is no margin: it gets the mean of its row.
    valid = np.isfinite(cut)
    counts = np.where(valid, cut, 0)
    means = counts.sum(axis=1) / np.maximum(valid.sum(axis=1, dtype=np.int32), 1)
    np.copyto(counts, means[:, None], where=~valid, casting="same_kind")
    # But a margin goes on into the wedges that the conversion to momentum leaves beside it.
    for side, known in ((counts, valid), (counts[:, ::-1], valid[:, ::-1])):
        first = known.argmax(axis=1)[:, None]
        wedge = np.arange(first.max()) < first
        np.copyto(side[:, : first.max()], np.take_along_axis(side, first, axis=1), where=wedge)
    return counts, means


def _drop_zero_areas(image: Image) -> None:
    """Drop those at the border, if the signal beside them is at its full level."""
    dark = image == 0
    if not dark.any():
        return
    missing = np.isnan(image)
    blank = dark | missing
    dead = missing | dilated(eroded(dark))
    dead |= blank.all(axis=0)
    dead[blank.all(axis=1)] = True
    if blank.all() or not (dead & dark).any():
        return
    dead = _at_the_border(dead) & dark
    if not dead.any():
        return
    depth = _taxicab_distance(dead, 2 * _RIM + 1)
    near = (depth <= 2 * _RIM) & ~missing
    near_depth, values = depth[near].astype(np.intp), np.abs(image[near])
    counts = np.bincount(near_depth, minlength=2 * _RIM + 1)
    # At low counts, zeros are as common beside the dark areas as in them.
    if counts.min() == 0 or np.sum(values == 0) - counts[0] > 0.25 * counts[1:].sum():
        return
    level, depths = np.bincount(near_depth, values) / counts, np.arange(len(counts))
    trend = np.polyval(np.polyfit(depths[_RIM:], level[_RIM:], 1), depths)
    is_abrupt = trend[0] > 0.5 * level[_RIM] and level[4] > 0.3 * level[_RIM]
    sample = np.s_[:: len(image) // _SAMPLED_ROWS + 1]
    alive = np.abs(image[sample][~(dead[sample] | missing[sample])])
    if is_abrupt and level[4] * alive.size >= 0.15 * alive.sum(dtype=float):
        rim = np.flatnonzero((np.abs(level - trend) > 0.05 * trend)[:_RIM]).max(initial=0)
        reach = int(min(rim, max(image.shape) // 30)) + 2 if rim else 0
        np.copyto(image, np.nan, where=depth <= reach)


def _at_the_border(mask: Image) -> Image:
    """Keep the areas that reach the border."""
    # Lines that repeat the one before change nothing about what is connected, and most do.
    new_rows, new_columns = (
        np.concatenate([[True], (lines[1:] != lines[:-1]).any(axis=1)]) for lines in (mask, mask.T)
    )
    labels, count = ndimage.label(mask[new_rows][:, new_columns], np.ones((3, 3), bool))
    is_kept = np.zeros(count + 1, bool)
    is_kept[labels[[0, -1]]] = is_kept[labels[:, [0, -1]]] = True
    is_kept[0] = False
    return is_kept[labels][:, new_columns.cumsum() - 1][new_rows.cumsum() - 1]


def _taxicab_distance(mask: Image, farthest: int) -> Image:
    """Return how far each pixel is from the mask, up to a limit below 128. Each pass doubles the
    reach along an axis."""
    distance = (~mask).view(np.uint8) * np.uint8(farthest)
    for lines in (distance, distance.T):
        for step in (1 << power for power in range((farthest - 1).bit_length())):
            further = lines + np.uint8(step)
            np.minimum(lines[step:], further[:-step], out=lines[step:])
            np.minimum(lines[:-step], further[step:], out=lines[:-step])
    return distance
