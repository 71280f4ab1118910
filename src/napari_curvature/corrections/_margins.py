"""Find the parts of a detector that saw nothing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.segmentation import clear_border

from .._core.appearance import points_up
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction

_RIM = 12
"""The widest rim of an area of zeros, in pixels."""
_SLIT_RIM = 30
"""The widest bright rim at the end of a slit."""


@dataclass(frozen=True)
class DeadMargins(Correction):
    """Treat dead areas that reach the border as missing, with their partly lit or glaring rim.

    An area is dead only if the signal stops abruptly at it. Zeros into which it fades, as at low
    counts, are data, and so is the dark above the Fermi level. In a cut with an energy axis, dead
    areas need only be nearly zero.
    """

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if min(image.shape) < 8:
            return image
        energies = [number for number, axis in enumerate(axes) if axis.kind == "energy"]
        if len(energies) != 1:
            _drop_abrupt(image, image == 0)
            return image
        # A view with the energy down the rows, and the empty states last.
        energy = axes[energies[0]]
        cut = np.moveaxis(image, energies[0], 0)[
            :: 1 if points_up(energy) == (energy.step > 0) else -1
        ]
        for side in (cut, cut[:, ::-1]):
            _drop_slit_end(side)
        size = np.abs(np.nan_to_num(cut))
        dark = size <= 0.05 * size.mean()
        lit_rows = np.flatnonzero(dark.mean(axis=1) < 0.5)
        if lit_rows.size:
            occupied = slice(lit_rows[-1] + 1)
            _drop_abrupt(cut[occupied], (dark & np.isfinite(cut))[occupied])
        return image

    def _describe(self) -> str:
        return "dead detector margins were treated as missing"


def _drop_abrupt(image: Image, dark: Image) -> None:
    """Drop the dark areas at the border, if the signal beside them is at its full level."""
    if not dark.any():
        return
    blank = dark | np.isnan(image)
    dead = ndimage.maximum_filter(ndimage.minimum_filter(blank, 3), 3)
    dead |= blank.all(axis=0) | blank.all(axis=1, keepdims=True)
    dead &= ~clear_border(dead) & dark
    if not dead.any() or blank.all():
        return
    depth = ndimage.distance_transform_cdt(~dead, "taxicab")
    near = (depth <= 2 * _RIM) & np.isfinite(image)
    counts = np.bincount(depth[near], minlength=2 * _RIM + 1)
    # At low counts, zeros are as common beside the dark areas as in them.
    if counts.min() == 0 or dark[near & ~dead].mean() > 0.25:
        return
    level, depths = np.bincount(depth[near], np.abs(image[near])) / counts, np.arange(len(counts))
    trend = np.polyval(np.polyfit(depths[_RIM:], level[_RIM:], 1), depths)
    is_abrupt = trend[0] > 0.5 * level[_RIM] and level[4] > 0.3 * level[_RIM]
    if is_abrupt and level[4] > 0.15 * np.nanmean(np.abs(image[~dead])):
        rim = np.flatnonzero((np.abs(level - trend) > 0.05 * trend)[:_RIM]).max(initial=0)
        image[depth <= (rim + 2 if rim else 0)] = np.nan


def _drop_slit_end(cut: Image) -> None:
    """Drop the dim margin at the first columns, where an analyser's slit ends."""
    reach = cut.shape[1] // 8
    if reach < 12:
        return
    strip = np.nan_to_num(cut[:, : 2 * reach + 2 * _SLIT_RIM]).astype(float)
    strip = ndimage.uniform_filter(strip, (len(cut) // 40 | 1, 3), mode="nearest")
    level = np.median(strip[:, reach // 2 : 2 * reach], axis=1)
    lit = np.flatnonzero(level > max(0.05 * level.max(), 0))
    if lit.size < 8:
        return
    relative = strip[lit] / level[lit, None]
    edges = np.argmax(relative > 0.5, axis=1)
    around = (edges[:, None] + np.arange(-6, _SLIT_RIM + 12)).clip(0, strip.shape[1] - 1)
    profiles = np.take_along_axis(relative, around, axis=1)
    is_edge = (edges > 0) & (edges < reach) & (relative[:, 0] < 0.45)
    is_edge &= (profiles[:, 12] - profiles[:, 0] > 0.35) & (profiles[:, 12:].min(axis=1) > 0.35)
    if is_edge.mean() < 0.5:
        return
    rows, edges = lit[is_edge], edges[is_edge]
    used = np.ones(len(rows), bool)
    for _ in range(3):
        curve = np.polynomial.Polynomial.fit(rows[used], edges[used], 2)
        misfit = np.abs(curve(rows) - edges)
        used = misfit <= np.percentile(misfit, 80)
    if np.median(misfit) > 3:
        return
    profile = np.median(profiles[is_edge, 6:], axis=0)
    glare = np.flatnonzero(profile[:_SLIT_RIM] > 1.08 * profile[_SLIT_RIM:].mean())
    limit = curve(np.arange(len(cut))).clip(-_SLIT_RIM, 2 * reach) + max(
        glare.max(initial=0) + 2, 6
    )
    cut[np.arange(cut.shape[1]) < limit[:, None]] = np.nan
