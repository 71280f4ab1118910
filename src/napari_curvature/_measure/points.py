"""A table of traced points, taken apart into lines that know their axes and their errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from .._analysis.tracing.curves import SPAN, arc_lengths, filled, smoothed
from .._analysis.tracing.errors import KNOWN_WELL
from .._analysis.tracing.table import COLUMNS
from .._analysis.tracing.tips import AT_A_RIM
from .._core.axes import Axis, unit_ratio
from .._core.planes import Image
from .._io.arrays import split_label

_REQUIRED = "line", "row", "col", "error"
_LARGEST_GAP = 0.15
_BINS = 12
_BIAS_LENGTHS = 2.5
"""Over how many correlation lengths the part of the bias that varies along a line is shared."""


class Layout(NamedTuple):
    """What the columns of a table mean."""

    axes: tuple[Axis, Axis]
    """Of the rows and the columns. Each has its column's name and unit, and the values in it."""
    units: dict[str, str]

    @property
    def unit_ratio(self) -> float | None:
        """That of the image's axes. The points do not tell its shape, but the widths' unit does."""
        if self.units.get("width") == "px":
            return None
        return unit_ratio(*(Axis(axis.name, np.arange(2.0), axis.unit) for axis in self.axes))


def checked(points: pd.DataFrame) -> tuple[pd.DataFrame, Layout]:
    """Take units from the attrs, or from headings such as "energy (eV)" in a saved table."""
    if not isinstance(points, pd.DataFrame):
        raise TypeError(f"points must be a table from trace, not {type(points).__name__}.")
    units = points.attrs.get("units", {})
    labels = [
        split_label(label) if label.endswith(")") and label not in units else (label, "")
        for label in map(str, points.columns)
    ]
    # A saved table repeats its heights in another unit. The first column counts.
    units = units | {name: unit for name, unit in reversed(labels) if unit}
    points = points.set_axis([name for name, _ in labels], axis=1)
    points = points.loc[:, ~points.columns.duplicated()]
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
    is_closed: bool = False

    @classmethod
    def of(cls, rows: pd.DataFrame, layout: Layout) -> "Line":
        """A closed line from which a large part was taken is open, and ends at that gap."""
        ring = cls(rows, layout, True)
        if len(rows) < 3 or not ring.column("closed", 0).all():
            return cls(rows, layout)
        steps = np.diff(arc_lengths(ring.looped(ring.pixels)))
        if steps.max() <= max(_LARGEST_GAP * steps.sum(), 3 * np.median(steps)):
            return ring
        return cls(rows.iloc[np.roll(np.arange(len(rows)), -1 - steps.argmax())], layout)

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
    def is_seen(self) -> Image:
        return self.column("bridged", 0) < 0.5

    @property
    def bridged(self) -> float:
        """The share of the length over which no crest was seen."""
        steps = np.diff(arc_lengths(self.looped(self.pixels)))
        is_bridged = self.looped(1.0 * ~self.is_seen[:, None])[:, 0]
        return float(steps @ (is_bridged[:-1] + is_bridged[1:]) / 2 / (steps.sum() or 1))

    @cached_property
    def at_border(self) -> Image:
        """Whether each point touches the border or a gap. Older tables tell it only of the ends."""
        if "at_border" in self.rows:
            return self.column("at_border", 0) > 0.5
        return np.isclose(self.column("end_error", 0), AT_A_RIM)

    @cached_property
    def correlation_length(self) -> float:
        return max(float(np.median(self.column("correlation_length", 1))), 1.0)

    def looped(self, points: Image) -> Image:
        return np.vstack([points, points[: int(self.is_closed)]])

    def rounding(self, points: Image, times: float = 1.0) -> Image:
        """Return how far points move if the line is smoothed `times` as much as the image was.

        The image's own smoothing has drawn each bend inwards by about as much.
        """
        # Edits may have left the points far apart, so smooth even ones and come back.
        arc, sigmas = arc_lengths(self.looped(self.pixels)), self.column("smoothing", 0)
        if (sigma := float(np.median(sigmas))) < 0.3:
            return np.zeros_like(points)
        even = np.linspace(0, arc[-1], round(arc[-1]) + 2, endpoint=not self.is_closed)
        spaced = np.column_stack([np.interp(even, arc, v) for v in self.looped(points).T])
        moves = smoothed(spaced, times * sigma / (even[1] or 1), self.is_closed) - spaced
        local = (sigmas / sigma) ** 2
        return local[:, None] * np.column_stack([np.interp(self.arc, even, v) for v in moves.T])

    @cached_property
    def scatter(self) -> Image:
        """The part of each point's error that is noise, in pixels."""
        return np.sqrt(np.maximum(self.column("error") ** 2 - self.column("bias", 0) ** 2, 0))

    @cached_property
    def _biases(self) -> tuple[Image, Image]:
        """The part that is common to the line, and the part that varies along it. The rounding of
        bends is in neither, for it is given back."""
        common, rounding = self.column("common_bias", 0), np.hypot(*self.rounding(self.pixels).T)
        varying = self.column("bias", 0) ** 2 - common**2 - (KNOWN_WELL * rounding) ** 2
        return common, np.sqrt(varying.clip(0))

    def _per_pixel(self, effects: Image) -> Image:
        return effects / self.column("error").clip(1e-9)

    def error_across(self, normals: Image) -> Image:
        """Return each point's error along vectors in the table's coordinates, which must be
        across the line."""
        if self.layout.axes[0].name == "row":
            return self.column("error") * np.hypot(*normals.T)
        errors = np.column_stack([self.column(f"{axis.name}_error") for axis in self.layout.axes])
        return np.vecdot(errors, np.abs(normals))

    def error_of_sum(self, effects: Image) -> float:
        """Return the error of what each point, if it is off by its error, changes by `effects`."""
        common, varying = self._per_pixel(effects) * self._biases
        parts = self.noise_of_sum(effects), self._shared(varying, _BIAS_LENGTHS), common.sum()
        return float(np.linalg.norm(parts))

    def worst_bias(self, effects: Image) -> float:
        """Return the change if the varying bias of every point pushes the same way."""
        return float(np.abs(self._per_pixel(effects)) @ self._biases[1])

    def noise_of_sum(self, effects: Image) -> float:
        return self._shared(self._per_pixel(effects) * self.scatter, 1)

    @cached_property
    def _bins(self) -> Image:
        """The place of each point, counted in parts of its own correlation length."""
        steps = np.diff(self.arc, prepend=0) / self.column("correlation_length", 1).clip(1)
        return np.round(_BINS * steps.cumsum()).astype(int)

    def _shared(self, effects: Image, lengths: float) -> float:
        """Return the standard deviation of a sum whose terms have a Gaussian correlation over this
        many correlation lengths."""
        # Such terms are smoothed white noise, so their sum weighs that with the smoothed effects.
        sigma, binned = _BINS * lengths / SPAN, np.bincount(self._bins, effects)
        padded = binned if self.is_closed else np.pad(binned, int(4 * sigma) + 1)
        spread = ndimage.gaussian_filter1d(padded, sigma, mode="wrap")
        return float(np.sqrt(_BINS * lengths * np.sum(spread**2)))


class Number(NamedTuple):
    value: float
    error: float


UNKNOWN = Number(np.nan, np.nan)
