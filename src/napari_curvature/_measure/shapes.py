"""The length, area, height and width of a line."""

import numpy as np

from .._analysis.tracing.curves import arc_lengths, tangents, turned
from .._core.axes import unit_ratio
from .._core.planes import Image
from .points import UNKNOWN, Layout, Line, Number

_END_ERRORS = 2.0
"""An end is placed on one flank, and a crest between two."""


def units(layout: Layout) -> dict[str, str]:
    y, x = layout.axes
    length = y.unit if unit_ratio(y, x) and y.name != "row" else "px"
    area = f"1/{length[2:]}²" if length.startswith("1/") else f"{length}²"
    area = f"({length})²" if "/" in length[2:] or length == "π/a" else area if length else ""
    own = {name: layout.units.get(name, "") for name in ("height", "width")}
    return {"length": length, "end_to_end": length, "area": area} | own


def measure(line: Line) -> dict[str, Number]:
    outline = _Outline(line)
    return {
        "length": outline.length(),
        "end_to_end": UNKNOWN if line.is_closed else outline.end_to_end(),
        "area": outline.area() if line.is_closed else UNKNOWN,
        "height": _mean(line, "height"),
        "width": _mean(line, "width"),
    }


class _Outline:
    """A line in the unit that its axes share, or else in pixels."""

    def __init__(self, line: Line) -> None:
        self.line, closed = line, line.is_closed
        ratio = unit_ratio(*line.layout.axes)
        self.points = line.coordinates * (1, ratio) if ratio else line.pixels
        normals = turned(tangents(self.points, closed))
        self.errors = line.error_across(normals * (1, ratio)) if ratio else line.column("error")

    def _perimeter(self, points: Image) -> float:
        return float(arc_lengths(np.vstack([points, points[: int(self.line.is_closed)]]))[-1])

    def _ends_error(self) -> float:
        return 0.0 if self.line.is_closed else _END_ERRORS * float(np.hypot(*self.errors[[0, -1]]))

    def length(self) -> Number:
        return Number(self._perimeter(self.points), self._ends_error())

    def end_to_end(self) -> Number:
        return Number(float(np.hypot(*(self.points[-1] - self.points[0]))), self._ends_error())

    def area(self) -> Number:
        y, x = (self.points - self.points.mean(axis=0)).T
        steps = np.hypot(*(np.roll(self.points, -1, 0) - np.roll(self.points, 1, 0)).T) / 2
        area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        return Number(area, self.line.error_of_sum(steps * self.errors))


def _mean(line: Line, name: str) -> Number:
    values = line.column(name)[line.is_seen]
    if not values.size or np.isnan(values).any():
        return UNKNOWN
    independent = max(len(values) / line.correlation_length, 1)
    return Number(float(values.mean()), float(values.std() / np.sqrt(independent)))
