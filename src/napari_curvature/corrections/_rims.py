"""Where the detector's sensitivity glares or fades towards the end of what it sees."""

from dataclasses import dataclass

import numpy as np

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import quantile
from .._core.axes import Axis, is_cut
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence
from ._line_fits import median_of_rows, narrowed

_BUNDLES = 24
_FAINTEST = 0.02
"""A shoulder must stand out by this share of the intensity."""


@dataclass(frozen=True)
class Rims(Correction):
    """Treat a bright or fading rim at either end of a cut's angles or energies as missing.

    A rim is a shoulder that keeps its distance from the border, or from a dead margin, nearly all
    along it, and beyond which the intensity falls away. Run `DeadMargins` first.
    """

    _switch = Switch(
        "Leave out bright or fading rims", "Their shoulder would draw a band along the side."
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        slits = [axis for axis in evidence.axes if axis.kind in ("angle", "momentum")]
        if not (is_cut(evidence.axes) and slits and slits[0].name != "distance"):
            return None
        return super()._detect(evidence)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        floor = max(float(np.fmin.reduce(narrowed(narrowed(image, 32).T, 32), axis=None)), 0)
        for view, axis in ((image, axes[1]), (image.T, axes[0])):
            for side in (view, view[:, ::-1]):
                for _ in range(2):  # A glare may lie inside a fade.
                    if (ends := _rim(side, floor, axis.kind == "energy")) is None:
                        break
                    outer = side[:, : ends.max()]
                    outer[np.arange(outer.shape[1]) < ends] = np.nan
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "bright or fading detector rims were treated as missing"


def _rim(image: Image, floor: float, ends_the_energies: bool) -> Image | None:
    """Return the column at which the rim at the start of each row ends, if there is a rim.

    The `floor` is an offset that no gain acts on.
    """
    height, width = image.shape
    reach = width // 3
    if height < _BUNDLES or width < 32:
        return None
    first = np.zeros((height, 1), np.intp)
    late = np.flatnonzero(np.isnan(image[:, 0]))
    first[late, 0] = np.argmax(np.isfinite(image[late]), axis=1)
    inward = image[:, :reach]
    if first.any():
        inward = np.take_along_axis(image, np.minimum(first + np.arange(reach), width - 1), axis=1)
    profiles = narrowed(inward.T, _BUNDLES).T - floor
    level = profiles[:, : reach // 3].mean(axis=1)
    is_lit = level > 0.1 * np.fmax.reduce(level, initial=0)
    if is_lit.sum() < 5:
        return None
    profiles = profiles[is_lit] / level[is_lit, None]
    has_margin = bool(np.median(first) > 0) and not ends_the_energies
    # Beyond a Fermi edge the intensity levels off. A rim falls up to the last pixel.
    outermost = np.median(profiles[:, :3], axis=0)
    if ends_the_energies and outermost[1] - outermost[0] < _FAINTEST:
        return None
    widest = width / 50 if ends_the_energies else width / 24
    half_widths = np.unique(np.geomspace(1, max(widest, 1), 12).astype(int))
    bulges = [_shoulder(profiles, half_width, has_margin) for half_width in half_widths]
    if not any(bulges):
        return None
    # The narrowest that holds most of it, for a wider one sees the same fall again.
    half_width = half_widths[np.argmax(np.array(bulges) > 0.8 * max(bulges))]
    return first + round(1.5 * half_width)


def _shoulder(profiles: Image, half_width: int, has_margin: bool) -> float:
    """Return by how much a shoulder of this size stands out at the start, or 0."""
    smooth = profiles * 0 + gaussian_mean(profiles, (0.1, max(half_width / 4, 0.1)))
    outer, top, inner = (
        smooth[:, start : smooth.shape[1] - 2 * half_width + start]
        for start in (0, half_width, 2 * half_width)
    )
    bulge = np.nan_to_num(top - (outer + inner) / 2)
    if (least := float(quantile(bulge[:, 0], 0.25))) <= _FAINTEST:
        return 0.0
    elsewhere = np.median(np.abs(np.median(bulge, axis=0)))
    rises = np.nanmedian(top[:, 0] - outer[:, 0])
    # A band beside the border falls back to the level on its other side, and no further.
    typical = median_of_rows(smooth[:, : 4 * half_width + 4].T)[:, 0]
    fall = typical[half_width:].min() - typical[0]
    falls_away = has_margin or fall > max(rises / 2, 5 * _FAINTEST)
    return least if least > 4 * elsewhere and falls_away and rises > 0 else 0.0
