"""Measure the edge of a detector's view at one side of an image.

The image is a spectrum times an illumination. That is about 1 inside a smooth, nearly convex
outline, and falls there abruptly, by a like factor all along it and often after a glare, to a dim
surround that reaches the border. The spectrum differs from row to row, so the median of the
profiles across the outline is that of the illumination.

Depths and widths are shares of the image's size across the side.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._analysis.binning import binned
from ..._analysis.means import without_gaps
from ..._analysis.regression import robust_sigma
from ..._core.planes import Image
from .sides import border, leading, windows
from .step_path import DARK, PLATEAU, trace_step

HALF_FALL = 0.025
"""The softest ends of a slit fall over a twentieth of the image."""
_LEAST_COVERAGE = 0.7
"""The step must show along this share of its path. Noise and passing bands hide the rest."""
_SHORTEST = 0.2
"""A shorter step, as a share of the side, may well be a band that crosses a corner."""
_ABRUPT = 0.5
"""This share of the rise must lie in the middle quarter of it. A straight slope has 0.25 to 0.4."""
_SIGMAS = 1.5
"""It must do so by this many standard deviations, because the path follows the noise too."""
_BAND_HEIGHT, _WIDEST_GLARE = 2, 0.04
"""What is so many times as bright as the plateau is a band, unless it is this narrow and lies at
a step."""
_CLEARANCE = 1.25
"""In widths of the shoulder. Smoothing spreads the last of its curvature inwards."""
_GROUPS = 12
"""The median profile is that of so many groups of rows."""
_NARROWEST = 32
"""Fewer pixels have no room for a surround, a fall and a plateau."""
_SLIGHT = 0.05
"""So small a share of an intensity, or of a bulge in it, draws no band."""
_LIT = 0.2
"""Rows that are dimmer than this share of the brightest show a glare too poorly."""
_FAINTEST_GLARE, _GLARE_SPREAD = 0.15, 3
"""A glare's least height over its sides, and the factor by which that may differ along it."""
_STRIPE_RANGE = 6
"""In standard deviations: from the darkest of a detector's stripes to the brightest."""
_CORNERS = 17
"""A polygon with so many corners follows the rim of a round detector to a pixel or two."""


class Edge(NamedTuple):
    depths: tuple[float, ...]
    """Down to which the image is to be left out, at evenly spaced places along the side."""
    surround: float
    """The intensity outside over that inside."""
    area: float
    """Of the surround, as a share of the image."""
    middle: float
    """The depth of the step halfway along the side. It is negative if that is beyond the border."""
    slant: float
    """By how much the depth changes along the side."""
    bend: float
    """How far the step bulges outwards from the chord between its ends."""
    noise: float
    """That outside over that inside."""


def find_edge(side: Image, reach: float, least: float, near_border: bool) -> Edge | None:
    """Return the edge at column 0, if there is one. See `trace_step` for the arguments.

    Depths count from the `border`, so that an edge keeps its shape after a conversion to momentum.
    """
    height, width = side.shape
    if height < _GROUPS or width < _NARROWEST:
        return None
    half, deepest = max(round(HALF_FALL * width), 2), max(round(reach * width), 3)
    is_missing = np.isnan(side)
    starts, first_known = border(is_missing), leading(is_missing)
    levels = np.nan_to_num(binned(side, (height, 1), least_known=1 / width)[:, 0])
    levels[first_known > starts + half] = 0  # Such a row does not show this side.
    if not (bright := np.quantile(levels, 0.9)) > 0:
        return None
    inward = (PLATEAU + 2) * half
    rows = without_gaps(windows(side, starts, deepest + inward) / bright)
    path = trace_step(rows, levels / bright, half, deepest, least, near_border)
    if path is None or path.coverage < _LEAST_COVERAGE or path.length < _SHORTEST:
        return None

    depths = path.depths((2 * np.arange(height) + 1) / height - 1)
    shown = np.flatnonzero(path.shows)
    step = deepest + 2 * half
    across = windows(rows[shown], depths[shown].round().astype(int) - step, step + inward)
    profile = _Profile(across, step, half)
    surround = max(profile.surround(), _structure(side / bright, starts + depths - half, half))
    has_band = profile.glare_width() > max(_WIDEST_GLARE * width, 3)
    if surround >= 1 or has_band or not profile.is_abrupt():
        return None
    chord = np.interp(shown, shown[[0, -1]], depths[shown[[0, -1]]])
    corners = path.depths(np.linspace(-1, 1, _CORNERS)) + profile.shoulder_width()
    return Edge(
        depths=tuple((corners / width).round(4).tolist()),
        surround=surround,
        area=depths.clip(0).mean() / width,
        middle=depths[height // 2] / width,
        slant=np.ptp(depths) / width,
        bend=np.max(chord - depths[shown]) / width,
        noise=profile.noise_ratio(),
    )


def find_glare(side: Image, reach: float) -> float:
    """Return the depth of the inner foot of a glare along column 0, or 0 if there is none.

    A glare is a narrow ridge of gain. Unlike a band, it keeps its distance from the border, and
    raises the intensity by the same factor all along it.
    """
    height, width = side.shape
    if height < _GROUPS or width < _NARROWEST:
        return 0
    deepest, flank = max(round(reach * width), 3), max(round(HALF_FALL * width), 2)
    groups = binned(windows(side, border(np.isnan(side)), deepest + flank), (_GROUPS, width))
    levels = groups[:, -flank:].mean(axis=1)
    is_lit = levels > _LIT * np.fmax.reduce(levels, initial=0)
    if is_lit.sum() < _GROUPS / 2:
        return 0
    gains = without_gaps(groups[is_lit] / levels[is_lit, None])
    profile = np.median(gains, axis=0)
    top = int(profile[:deepest].argmax())
    inward = profile[top : top + flank + 1]
    heights = gains[:, top] - gains[:, top + inward.argmin()]
    is_even = heights.min() > heights.max() / _GLARE_SPREAD
    least = max(_FAINTEST_GLARE, _STRIPE_RANGE * _stripes(side, flank))
    if not (is_even and min(np.median(heights), profile[top] - profile[0]) > least):
        return 0
    above_foot = inward - inward.min()
    half_width = _run(above_foot > above_foot[0] / 2)
    if half_width > flank / 2 or profile[top] > _BAND_HEIGHT:
        return 0
    return round((top + 1 + _CLEARANCE * _run(above_foot > _SLIGHT * above_foot[0])) / width, 4)


def _stripes(side: Image, reach: int) -> float:
    """Return the standard deviation of the columns' gain about that of their neighbours."""
    columns = binned(np.nan_to_num(side), (1, side.shape[1]))[0]
    around = ndimage.uniform_filter1d(columns, 2 * reach + 1)
    is_lit = around > 0
    return float(robust_sigma(columns[is_lit] / around[is_lit] - 1)) if is_lit.any() else 0.0


def has_dim_first_line(side: Image) -> bool:
    """Whether the outermost channel is dim all along, which is too fine for `find_edge`."""
    lines = windows(side, border(np.isnan(side)), 3).astype(float)
    lines = lines[np.isfinite(lines).all(axis=1)]
    if len(lines) < _GROUPS or side.shape[1] < _NARROWEST:
        return False
    first, second, third = binned(lines, (_GROUPS, 3)).T
    deficits = 2 * second - third - first  # Against the straight line through the next two.
    is_dim = 0 < first.sum() < second.sum() and deficits.sum() > _SLIGHT * second.sum()
    return bool(is_dim and deficits.min() > -_SLIGHT * deficits.max())


def _structure(side: Image, ends: Image, half: int) -> float:
    """Return the brightest part of the surround over that of the image. A band that crosses into
    the surround shows that it is lit."""
    side, blocks = np.fmax(side, 0), (2 * _GROUPS, side.shape[1] // half)
    is_outside = np.arange(side.shape[1]) < ends[:, None]
    # The third brightest block, because hot pixels are removed only later.
    outside, anywhere = (np.sort(binned(a, blocks), None)[-3] for a in (side * is_outside, side))
    return float(outside / max(anywhere, DARK))


class _Profile:
    """The illumination across an edge, from rows that all have their step at column `step`."""

    def __init__(self, rows: Image, step: int, half: int) -> None:
        self.rows, self.step, self.half = rows, step, half
        self.outer = np.s_[: step - half]
        self.plateau = np.s_[step + half : step + (PLATEAU + 1) * half]
        groups = binned(rows, (_GROUPS, rows.shape[1]))
        levels = groups[:, self.plateau].mean(axis=1, keepdims=True)
        self.values = np.median(groups / levels.clip(DARK), axis=0)
        self.smooth = ndimage.uniform_filter1d(self.values, half | 1)

    def surround(self) -> float:
        """Return the highest intensity outside over the lowest on the plateau."""
        inside = self.smooth[self.plateau].min()
        return float(self.smooth[self.outer].max() / inside) if inside > 0 else np.inf

    def noise_ratio(self) -> float:
        """Return the noise just outside over that on the plateau."""
        noise = np.median(np.abs(np.diff(self.rows, 2, axis=0)), axis=0)
        return float(noise[self.outer][-self.half :].mean() / (noise[self.plateau].mean() or 1))

    def is_abrupt(self) -> bool:
        values, step, half = self.values, self.step, self.half
        before, after = values[step - half // 2 - 1], values[step + half // 2]
        whole = max(after, values[step + 2 * half]) - values[step - 2 * half - 1]
        noise = robust_sigma(np.diff(values[step + half :], 2)) / np.sqrt(6)
        return bool(after - before > _ABRUPT * whole + _SIGMAS * noise)

    def glare_width(self) -> int:
        """Count the pixels just past the step that are twice as bright as the plateau."""
        plateau = self.smooth[self.plateau][self.half :].min()
        is_bright = self.values[self.step :] > _BAND_HEIGHT * plateau
        return _run(is_bright[is_bright[: 2 * self.half].argmax() :])

    def shoulder_width(self) -> float:
        """Return how many pixels past the step would draw a band, by being concave."""
        span = self.half // 2
        values = ndimage.uniform_filter1d(self.values, span | 1)
        at = self.step + np.arange(3 * self.half)
        bulge = values[at] - (values[at - span] + values[at + span]) / 2
        top = int(bulge[: 2 * self.half].argmax())
        return 1 + _CLEARANCE * (top + _run(bulge[top:] > _SLIGHT * bulge[top]))


def _run(flags: Image) -> int:
    """Count those that are True at the start."""
    return int(leading(flags[None])[0])
