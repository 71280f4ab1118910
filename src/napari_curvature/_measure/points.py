"""A table of traced points, taken apart into lines that know their axes and their errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from .._analysis.tracing.curves import arc_lengths, filled
from .._analysis.tracing.table import COLUMNS
from .._core.axes import Axis
from .._core.planes import Image
from .._io.arrays import split_label

_REQUIRED = "line", "row", "col", "error"
_BIAS_LENGTHS = 6.0
"""Over how many correlation lengths a neighbour or a background pulls the same way."""


class Layout(NamedTuple):
    """What the columns of a table mean."""

    axes: tuple[Axis, Axis]
    """Of the rows and the columns. Each has its column's name and unit, and the values in it."""
    units: dict[str, str]


def checked(points: pd.DataFrame) -> tuple[pd.DataFrame, Layout]:
    """Take units from the attrs, or from headings such as "energy (eV)" in a saved table."""
    if not isinstance(points, pd.DataFrame):
        raise TypeError(f"points must be a table from trace, not {type(points).__name__}.")
    units = points.attrs.get("units", {})
    labels = [
        split_label(label) if label.endswith(")") and label not in units else (label, "")
        for label in map(str, points.columns)
    ]
    units = units | {name: unit for name, unit in labels if unit}
    points = points.set_axis([name for name, _ in labels], axis=1)
    points.attrs = {}
    if missing := [name for name in _REQUIRED if name not in points]:
        raise ValueError(f"points must be a table from trace; it lacks the columns {missing}.")
    names = [name for name in points if name not in COLUMNS and f"{name}_error" in points]
    names = names if len(names) == 2 else ["row", "col"]
    for name in dict.fromkeys([*names, "row", "col", "line"]):
        if len(points) and pd.to_numeric(points[name], errors="coerce").isna().any():
            raise ValueError(f"points: the column {name!r} must hold a number in every row.")
    y, x = (Axis(name, points[name].to_numpy(float), units.get(name, "")) for name in names)
    return points, Layout((y, x), units)


@dataclass(frozen=True, eq=False)
class Line:
    """The rows of one line, in order."""

    rows: pd.DataFrame
    layout: Layout

    def column(self, name: str, otherwise: float = np.nan) -> Image:
        """Vertices that were added by hand take their neighbours' values."""
        if name not in self.rows:
            return np.full(len(self.rows), otherwise)
        return filled(self.rows[name].to_numpy(float, na_value=np.nan), otherwise)

    @cached_property
    def pixels(self) -> Image:
        return self.rows[["row", "col"]].to_numpy(float)

    @cached_property
    def coordinates(self) -> Image:
        return self.rows[[axis.name for axis in self.layout.axes]].to_numpy(float)

    @cached_property
    def arc(self) -> Image:
        """In pixels."""
        return arc_lengths(self.pixels)

    @cached_property
    def is_closed(self) -> bool:
        """A closed line of which a part was filtered out is open."""
        if len(self.rows) < 3 or not self.column("closed", 0).all():
            return False
        gap = np.hypot(*(self.pixels[-1] - self.pixels[0]))
        return bool(gap <= max(self.correlation_length, 2 * np.diff(self.arc).max()))

    @cached_property
    def is_seen(self) -> Image:
        return self.column("bridged", 0) < 0.5

    @cached_property
    def correlation_length(self) -> float:
        return max(float(np.median(self.column("correlation_length", 1))), 1.0)

    @cached_property
    def bias_share(self) -> Image:
        """The part of each point's error that does not average out."""
        return (self.column("bias", 0) / np.maximum(self.column("error", 1), 1e-9)).clip(0, 1)

    def error_across(self, normals: Image) -> Image:
        """Return each point's error along vectors in the table's coordinates, which must be
        across the line."""
        if self.layout.axes[0].name == "row":
            return self.column("error") * np.hypot(*normals.T)
        errors = np.column_stack([self.column(f"{axis.name}_error") for axis in self.layout.axes])
        return np.vecdot(errors, np.abs(normals))

    def error_of_sum(self, effects: Image) -> float:
        """Return the error of a quantity that each point, off by its error, changes by `effects`.

        Noise is shared over the correlation length, and bias over several.
        """
        noise = self.shared(effects * np.sqrt(1 - self.bias_share**2), self.correlation_length)
        bias = self.shared(effects * self.bias_share, _BIAS_LENGTHS * self.correlation_length)
        return float(np.hypot(noise, bias))

    def shared(self, effects: Image, length: float) -> float:
        """Return the standard deviation of a sum whose terms have a Gaussian correlation, of which
        `length` is the integral along the line."""
        # Such terms are smoothed white noise, so their sum weighs that with the smoothed effects.
        sigma = length / np.sqrt(4 * np.pi)
        binned = np.bincount(self.arc.round().astype(int), effects)
        padded = binned if self.is_closed else np.pad(binned, int(4 * sigma) + 1)
        spread = ndimage.gaussian_filter1d(padded, sigma, mode="wrap")
        return float(np.sqrt(max(length, 1) * np.sum(spread**2)))


class Number(NamedTuple):
    value: float
    error: float


UNKNOWN = Number(np.nan, np.nan)
