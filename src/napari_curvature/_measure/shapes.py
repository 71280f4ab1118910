"""The length, area, height and width of a line."""

import math

import numpy as np
from scipy import stats

from .._analysis.tracing.curves import SPAN, arc_lengths, tangents, turned
from .._analysis.tracing.profiles import FWHM_PER_SIGMA
from .._core.planes import Image
from .points import UNKNOWN, Layout, Line, Number

_TRIMMED = 0.1
_PROFILE_ERRORS = {"height": 0.007, "width": 0.004}
"""As a share: what interpolation and the choice of background leave of a height or a width."""


def units(layout: Layout) -> dict[str, str]:
    length = layout.axes[0].unit if layout.unit_ratio else "px"
    is_simple = "/" not in length.removeprefix("1/")
    area = length and (f"{length}²" if is_simple else f"({length})²")
    own = {name: layout.units.get(name, "") for name in ("height", "width")}
    return {"length": length, "end_to_end": length, "area": area} | own


def measure(line: Line) -> dict[str, Number]:
    if not line.arc[-1]:
        return dict.fromkeys(units(line.layout), UNKNOWN)
    outline = _Outline(line)
    return {
        "length": outline.length(),
        "end_to_end": UNKNOWN if line.is_closed else outline.end_to_end(),
        "area": outline.area() if line.is_closed else UNKNOWN,
        "height": outline.mean("height"),
        "width": outline.mean("width"),
    }


class _Outline:
    """A line in the unit that its axes share, or else in pixels.

    Smoothing has rounded its bends. To smooth the line itself takes as much again from its length
    and its area, so that much is given back.
    """

    def __init__(self, line: Line) -> None:
        self._line, self._closed = line, line.is_closed
        ratio = line.layout.unit_ratio
        self._points = line.coordinates * (1, ratio) if ratio else line.pixels
        self._pixel = arc_lengths(self._points)[-1] / line.arc[-1]
        self._normals = turned(tangents(self._points, self._closed))
        self._errors = (
            line.error_across(self._normals * (1, ratio)) if ratio else line.column("error")
        )
        self._sigma = line.correlation_length / SPAN
        self._rounded = self._points + line.rounding(self._points)

    def _steps(self, points: Image) -> Image:
        return np.diff(self._line.looped(points), axis=0)

    def _shares(self, per_step: Image) -> tuple[Image, Image]:
        """Return what the step after each point has, and the step before it."""
        padded = per_step if self._closed else np.concatenate([per_step, 0 * per_step[:1]])
        return padded, np.roll(padded, 1, axis=0)

    def _ends_error(self) -> float:
        if self._closed:
            return 0.0
        along = self._pixel * self._line.column("end_error", 0)[[0, -1]]
        # An end that an edit has made is as uncertain along the line as across it.
        return float(np.hypot(*np.where(along > 0, along, self._errors[[0, -1]])))

    def _unseen(self, size: float) -> float:
        """Return the error of a length or a distance from what the image does not show.

        The more of a line is bridged, the likelier a bridge is wrong, so that share is taken as
        the chance. A border cuts at random, and leaves as much outside as inside on average.
        """
        line = self._line
        # A band goes on beyond every cut, so nobody takes its length for the whole.
        is_band = "energy" in (axis.kind for axis in line.layout.axes)
        is_cut_off = line.at_border[[0, -1]].any() and not (self._closed or is_band)
        return size * float(np.hypot(line.bridged**1.5, is_cut_off))

    def length(self) -> Number:
        line = self._line
        plain, rounded = (np.hypot(*self._steps(p).T).sum() for p in (self._points, self._rounded))
        # Noise tilts each step by scatter / √2 σ, which lengthens it, and the rounded one less.
        tilts = np.mean(line.scatter**2 * line.is_seen) / (2 * max(self._sigma, 0.7) ** 2)
        smoothing = np.median(line.column("smoothing", 0))
        left = (1 + (smoothing / self._sigma) ** 2) ** -1.5
        wiggles = (2 - left) * plain * min(tilts, 0.1) / 2
        # A point that moves across the line changes its length by as much as the line turns there.
        steps = self._steps(self._points + line.rounding(self._points, 2))
        after, before = self._shares(steps / np.hypot(*steps.T).clip(1e-300)[:, None])
        turns = np.vecdot(after - before, self._normals) * (after.any(axis=1) & before.any(axis=1))
        chance = wiggles * np.hypot(np.sqrt(2 * line.correlation_length / line.arc[-1]), 0.3)
        errors = line.error_of_sum(turns * self._errors), chance, self._ends_error()
        length = float(2 * plain - rounded - wiggles)
        return Number(length, math.hypot(*errors, self._unseen(length)))

    def end_to_end(self) -> Number:
        distance = float(np.hypot(*(self._points[-1] - self._points[0])))
        return Number(distance, math.hypot(self._ends_error(), self._unseen(distance)))

    def area(self) -> Number:
        """The lobes of a figure of eight run in opposite senses, and count against each other."""
        plain, rounded = (
            abs(np.vecdot(turned(points - points[0]), self._steps(points)).sum()) / 2
            for points in (self._points, self._rounded)
        )
        spans = np.mean(self._shares(np.hypot(*self._steps(self._points).T)), axis=0)
        return Number(float(2 * plain - rounded), self._line.error_of_sum(spans * self._errors))

    def mean(self, name: str) -> Number:
        """Leave out the highest and the lowest tenth, which crossings and tips make."""
        line = self._line
        values = line.column(name)[line.is_seen]
        if values.size < 3 or np.isnan(values).any():
            return UNKNOWN
        mean = float(stats.trim_mean(values, _TRIMMED))
        spread = values.clip(*np.quantile(values, [_TRIMMED, 1 - _TRIMMED])).std()
        # Each cross-section is a mean over about two widths of the smoothed ridge.
        width = np.median(line.column("width", 0)) / self._pixel
        shared = np.sqrt(np.pi) * np.hypot(
            width, FWHM_PER_SIGMA * np.median(line.column("smoothing", 0))
        )
        independent = line.arc[-1] * line.is_seen.mean() / shared
        error = spread / (1 - 2 * _TRIMMED) / np.sqrt(max(independent - 1, 0.5))
        return Number(mean, float(np.hypot(error, _PROFILE_ERRORS[name] * mean)))
