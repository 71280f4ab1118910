"""The columns of a table of traced points."""

from collections.abc import Container

import numpy as np
import pandas as pd

from ..._core.axes import Axis
from ..._core.conventions import energy_sign, label_of

POINT_COLUMNS = (
    *("line", "row", "col", "error", "significance", "closed", "bridged", "width", "height"),
    *("bias", "common_bias", "correlation_length", "smoothing", "end_error", "at_border"),
)
COLUMNS = *POINT_COLUMNS, "plane"
"""All others are named after the axes."""


def column_of(axis: Axis) -> str:
    return f"{axis.name}_coordinate" if axis.name in COLUMNS else axis.name


def with_coordinates(points: pd.DataFrame, axes: tuple[Axis, Axis]) -> pd.DataFrame:
    """Return a copy whose coordinate columns follow `row` and `col`, after those were edited."""
    points = points.copy()
    for axis, pixels in zip(axes, ("row", "col"), strict=True):
        if column_of(axis) in points:
            points[column_of(axis)] = axis.at(points[pixels].to_numpy(float))
    return points


def in_units(points: pd.DataFrame, axes: tuple[Axis, Axis], named: Container[str]) -> pd.DataFrame:
    """Replace `row_error` and `col_error` by the coordinates of the `named` axes, with errors."""
    points = points.copy()
    units: dict[str, str] = {}
    for axis, pixels in zip(axes, ("row", "col"), strict=True):
        at, error = points[pixels].to_numpy(), points.pop(f"{pixels}_error").to_numpy()
        if axis.name in named:
            name, step = column_of(axis), np.abs(axis.at(at + 0.5) - axis.at(at - 0.5))
            points[name], points[f"{name}_error"] = axis.at(at), error * step
            units |= {name: axis.unit, f"{name}_error": axis.unit}
        if label_of(axis) == "binding":  # A table has no header, and may hold few of the energies.
            points["energy_sign"] = energy_sign(axis)
    points.attrs["units"] = units
    return points
