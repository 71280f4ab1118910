"""Find the streaks of a scan: stretches of a row, or of a few, that stand off from the surface.

The rows are measured one after the other, so an accident of the tip leaves no trace in the rows
beside it. A real line along the rows gives itself away: the tip's width gives it shoulders, it
carries on in the next row, or the scan has lines as sharp that run in other directions.
"""

from typing import NamedTuple

import numpy as np

from ..._analysis.regression import robust_sigma
from ..._core.planes import Image
from .row_fits import cauchy_weights, line_residual, median_of_rows

THICKEST = 3
"""In rows."""
ROUNDING = 1e-4
"""Of the scan's standard deviation. Smaller differences may be the rounding of float32."""
_SHORTEST = 8
"""Pixels for each row of thickness. Anything shorter may be a small particle."""
_LONGEST_BREAK = 2
"""In pixels. Noise may hide a streak for so long."""
_OVER_NOISE = 4.0
"""The least height of a streak, in standard deviations of the steps from row to row."""
_OVER_RELIEF = 1.5
"""The same over the relief of the surface. A lower streak does not show among the features."""
_OVER_SHOULDER = 4.0
"""The same over its shoulders. A real line has higher ones unless it is under 2 pixels wide."""
_OVER_LINES = 1.5
"""The same over the tallest thin line that crosses the rows, which is certainly real."""
_RISE = 1 / 3
"""The share of its height that a streak must be seen to gain along its own row."""
_RELIEF_REACH = 6
"""In pixels, about the radius of a feature."""
_MARGIN = 2
"""Mirrored rows at either end, so that each row has a neighbour and a shoulder."""


class Surface(NamedTuple):
    """A scan as its streaks are judged. The images have `_MARGIN` more rows at either end."""

    heights: Image
    """Without the tilt along the rows."""
    aligned: Image
    """Without the offset, slope and bow by which each row differs from the one before."""
    relief: Image
    """How far each pixel is from the chord between those `_RELIEF_REACH` to its left and right."""
    least_height: float
    """Of a streak, anywhere."""

    @classmethod
    def of(cls, heights: Image) -> "Surface":
        """`heights` has a standard deviation of 1."""
        heights = np.pad(heights, [(_MARGIN, _MARGIN), (0, 0)], "reflect")
        tilts = median_of_rows(np.diff(heights, axis=1))
        heights -= np.nan_to_num(median_of_rows(tilts.T)) * np.arange(heights.shape[1])
        steps = np.diff(heights, axis=0, prepend=heights[:1])
        residual = steps = steps - np.nan_to_num(median_of_rows(steps))
        for _ in range(3):
            residual = line_residual(steps, cauchy_weights(residual, 2) ** 2, 2)
        aligned = np.nancumsum(residual, axis=0) + 0 * heights
        reach = _RELIEF_REACH
        chords = (heights[:, 2 * reach :] + heights[:, : -2 * reach]) / 2
        relief = np.abs(heights[:, reach:-reach] - chords)
        # The noise of a step, from the second difference, to which the surface adds less.
        noise = max(robust_sigma(np.diff(residual, axis=0)) / np.sqrt(3), ROUNDING)
        least = max(_OVER_NOISE * noise, _OVER_RELIEF * robust_sigma(relief))
        return cls(heights, aligned, np.pad(relief, [(0, 0), (reach, reach)], "edge"), least)

    def upside_down(self) -> "Surface":
        return self._replace(heights=-self.heights, aligned=-self.aligned)

    def zigzag(self) -> Image:
        """Return how far each row lies above both of its neighbours, or below both."""
        above, own, below = (self.aligned[_MARGIN + row : row - _MARGIN] for row in (-1, 0, 1))
        zigzag = np.abs(own - np.clip(own, np.minimum(above, below), np.maximum(above, below)))
        zigzag[[0, -1]] /= 2  # These have one neighbour, so that every difference counts.
        return zigzag

    def protrusion(self, thickness: int) -> Image:
        """Return how far the band that starts at each row rises over both rows beside it."""
        count = len(self.aligned) - 2 * _MARGIN - thickness + 1
        above, *band, below = (
            self.aligned[_MARGIN + row :][:count] for row in range(-1, thickness + 1)
        )
        return np.minimum.reduce(band) - np.maximum(above, below)


class _Runs(NamedTuple):
    """Marked pixels, grouped into stretches along the rows."""

    rows: Image
    columns: Image
    labels: Image
    """For each pixel, the number of its stretch. The other fields have an entry a stretch."""
    row: Image
    first: Image
    last: Image
    length: Image

    @classmethod
    def of(cls, marked: Image) -> "_Runs":
        rows, columns = np.nonzero(marked)
        is_first = np.diff(rows, prepend=-1) > 0
        is_first[1:] |= np.diff(columns) > _LONGEST_BREAK + 1
        labels, is_last = np.cumsum(is_first) - 1, np.roll(is_first, -1)
        ends = columns[is_first], columns[is_last]
        return cls(rows, columns, labels, rows[is_first], *ends, np.bincount(labels))

    def mean(self, image: Image, shift: int = 0) -> Image:
        """Average the image over each stretch, moved down by `shift` rows."""
        return np.bincount(self.labels, image[self.rows + shift, self.columns]) / self.length


def streak_heights(surface: Surface) -> Image:
    """Return the height of the streak at each pixel, over the least that counts, or else 0."""
    found = np.zeros_like(surface.heights[_MARGIN:-_MARGIN])
    for side in (surface, surface.upside_down()):
        tallest_line = _tallest_line(side.heights)
        for thickness in range(1, THICKEST + 1):
            _mark_raised(found, side, thickness, tallest_line)
    return found


def _mark_raised(found: Image, surface: Surface, thickness: int, tallest_line: float) -> None:
    protrusion = surface.protrusion(thickness)
    # A stretch is followed down to half of the least height, so that noise does not break it up.
    runs = _Runs.of(protrusion > surface.least_height / 2)
    height = runs.mean(protrusion)
    above, below = _MARGIN - 1, _MARGIN + thickness
    relief = np.fmin(runs.mean(surface.relief, above), runs.mean(surface.relief, below))
    shoulder = np.fmin(
        runs.mean(surface.aligned, above) - runs.mean(surface.aligned, above - 1),
        runs.mean(surface.aligned, below) - runs.mean(surface.aligned, below + 1),
    )
    least = np.fmax(surface.least_height, np.fmax(_OVER_RELIEF * relief, _OVER_SHOULDER * shoulder))
    is_abrupt = (height > least) & (_own_rise(surface.heights, runs, thickness) > _RISE * height)
    is_tall = is_abrupt & (height > _OVER_LINES * tallest_line)
    is_streak = is_tall & (runs.length >= _SHORTEST * thickness)
    # Beside a streak that fills most of its row, it is the two ends that stand off, however short.
    is_streak |= is_abrupt & np.isin(runs.row, runs.row[is_streak])
    if thickness == 1:
        # Short spikes count where they crowd into one row. Small particles are in all rows alike.
        in_row = np.bincount(runs.row, runs.length * is_tall, len(found))
        is_streak |= is_abrupt & (in_row[runs.row] >= _SHORTEST + 2 * np.median(in_row))
    for n in np.flatnonzero(is_streak):
        row, first, last = runs.row[n], max(runs.first[n] - 1, 0), runs.last[n] + 1
        pixels = found[row : row + thickness, first : last + 1]
        np.maximum(pixels, height[n] / least[n], out=pixels)


def _own_rise(heights: Image, runs: _Runs, thickness: int) -> Image:
    """Return how far each stretch rises from one of its ends, while the rows beside it stay level.

    Two real things also stand off from the rows beside them: the ground in a narrow gap between
    objects, and a row of an object whose signal is noisy. There, those rows rise as well.
    """
    rows = runs.row + _MARGIN + np.arange(-1, thickness + 1)[:, None]
    rises, half = [], (runs.last - runs.first) // 2
    for end, inward in ((runs.first, 1), (runs.last, -1)):
        start = (end - 2 * inward).clip(0, heights.shape[1] - 1)
        # It may start with a jump, or slowly.
        for inside in (np.minimum(half, 1), half):
            above, *band, below = heights[rows, end + inward * inside] - heights[rows, start]
            rises.append(np.mean(band, axis=0) - 2 * np.fmax(np.abs(above), np.abs(below)))
    return np.fmax.reduce(rises)


def _tallest_line(heights: Image) -> float:
    """Return the height of the tallest line that is as thin as a streak, and crosses four rows."""
    heights = heights[_MARGIN:-_MARGIN]
    crests = heights[:, 2:-2] - np.maximum(heights[:, :-4], heights[:, 4:])
    through = np.minimum.reduce([crests[row:][: len(crests) - 3] for row in range(4)])
    return float(np.fmax.reduce(through, axis=None, initial=0))
