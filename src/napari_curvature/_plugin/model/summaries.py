"""The numbers of traced lines: measured, worded for a table, and laid out for a plot."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..._analysis.tracing.curves import arc_lengths
from ..._analysis.tracing.table import column_of
from ..._core.appearance import keeps_its_shape, points_up
from ..._core.axes import Axis
from ..._core.prefixes import readable_unit
from ..layers.traces import line_keys

if TYPE_CHECKING:
    from ..._figures.line_plot import Graph

_BAND = {"k_F": "k_F", "v_F": "v_F", "mass": "Mass", "k_F2": "Other k_F", "v_F2": "Other v_F"}
_BAND |= {"extremum_energy": "Extremum", "extremum_k": "at k"}
_SHAPE = {"length": "Length", "area": "Area", "height": "Height", "width": "Width"}
_SHAPE |= {"end_to_end": "End to end"}
_TITLES = _BAND | _SHAPE | {"angle": "Angle", "line": "No."}
_TITLES |= {"bridged": "Bridged", "at_border": "At border", "k_F_note": "Note"}
_PROFILES = "height", "width"


class Listing(NamedTuple):
    """A table in words."""

    headings: list[str]
    rows: list[list[str]]


def summarized(points: pd.DataFrame, traced: pd.DataFrame, window: float | None) -> pd.DataFrame:
    """Measure the points of a layer, which are indexed by shape, and index the result likewise."""
    from ..._measure import measure_lines

    keys = line_keys(points)
    summary = measure_lines(points.drop(columns="edited").reset_index(drop=True), window=window)
    lines = points.assign(shape=points.index).groupby(keys)
    found = summary.set_index(keys).index
    has_lost = lines.size().reindex(found) != traced.groupby(keys).size().reindex(found)
    summary["edited"] = (lines["edited"].any().reindex(found) | has_lost).to_numpy()
    return summary.set_axis(lines["shape"].first().reindex(found).to_numpy())


def quantities(summary: pd.DataFrame) -> list[str]:
    """Return the measured columns that have a number for some line, the most wanted first."""
    return [name for name in _BAND | _SHAPE if name in summary and summary[name].notna().any()]


def caveats(summary: pd.DataFrame) -> list[str]:
    """Return the columns that say how far a line can be believed, if they say it of any."""
    names = "bridged", "at_border", "k_F_note"
    return [name for name in names if name in summary and summary[name].astype(bool).any()]


def with_error(value: float, error: float) -> str:
    """Round to the second digit of the error."""
    if not math.isfinite(value):
        return ""
    if not error > 0 or not math.isfinite(error):
        return f"{value:z.4g}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 8)
    return f"{value:z.{digits}f} ± {error:.{digits}f}"


def _readable(table: pd.DataFrame, name: str) -> tuple[float, str]:
    """Return a factor for the column, and its title with the unit that it then has."""
    size = table[name].abs().max()
    factor, unit = readable_unit(table.attrs["units"].get(name, ""), (0, size))
    title = _TITLES.get(name, name)
    return factor, f"{title} ({unit})" if unit else title


def listing(table: pd.DataFrame, names: list[str]) -> Listing:
    """Word these columns. The number of a line that was edited gets a star, an extrapolated k_F
    stands in brackets, and the length of a line that the border cuts off is a lower bound."""
    headings, columns = zip(*(_column(table, name) for name in names), strict=True)
    return Listing(list(headings), [list(row) for row in zip(*columns, strict=True)])


def _column(table: pd.DataFrame, name: str) -> tuple[str, list[str]]:
    values = table[name]
    if name == "line":
        cells = values.astype(str) + np.where(table["edited"], "*", "")
    elif name == "bridged":
        cells = values.map("{:.0%}".format)
    elif name == "at_border":
        cells = values.map({True: "yes", False: ""})
    elif name == "k_F_note":
        cells = values
    else:
        return _numbers(table, name)
    return _TITLES[name], cells.tolist()


def _numbers(table: pd.DataFrame, name: str) -> tuple[str, list[str]]:
    factor, heading = _readable(table, name)
    values = factor * table[name]
    errors = factor * table.get(f"{name}_error", 0 * values)
    cells = pd.Series(map(with_error, values, errors), table.index)
    if name in ("k_F", "k_F2"):
        cells = cells.mask(table["k_F_extrapolated"] & values.notna(), "(" + cells + ")")
    if name == "length":
        cells = cells.mask(table["at_border"] & (errors >= values), values.map("> {:.4g}".format))
    return heading, cells.tolist()


def plots_for(summary: pd.DataFrame, series: Axis | None) -> list[tuple[str, str]]:
    """Return the title and the key of each plot that a line of this summary can have."""
    plots = [("Points and fits" if "k_F" in summary else "Points", "points")]
    plots += [("Near E_F", "crossing")] * ("k_F" in quantities(summary))
    plots += [(f"{_TITLES[name]} along the line", f"{name} along") for name in _PROFILES]
    if series is not None:
        plots += [(f"{_TITLES[n]} against {series.name}", n) for n in quantities(summary)]
    return plots


def _graph(table: pd.DataFrame, x: str, y: str) -> Graph:
    from ..._figures.line_plot import Graph, Quantity

    parts = []
    for name in (x, y):
        factor, label = _readable(table, name)
        errors = table.get(f"{name}_error", pd.Series(0.0, table.index))
        parts.append(Quantity(label, factor * table[name].to_numpy(), factor * errors.to_numpy()))
    is_bridged = table.get("bridged", pd.Series(False, table.index)).to_numpy(bool)
    return Graph(parts[0], parts[1], is_bridged, {})


def series_graph(summary: pd.DataFrame, line: int, name: str, series: Axis) -> Graph:
    return _graph(summary[summary["line"] == line], column_of(series), name)


def profile_graph(points: pd.DataFrame, name: str, length: float, unit: str) -> Graph:
    """Plot a column against the distance along a line that has this length."""
    columns = [n for n in points if f"{n}_error" in points and unit != "px"] or ["row", "col"]
    arc = arc_lengths(points[columns].to_numpy())
    table = points.assign(Distance=arc * length / (arc[-1] or 1))
    table.attrs = {"units": points.attrs["units"] | {"Distance": unit}}
    return _graph(table, "Distance", name)


def line_graph(
    points: pd.DataFrame, vertical: Axis, horizontal: Axis, window: float | None
) -> Graph:
    """Plot a line the way it lies on the canvas, with the fits behind its numbers."""
    from ..._measure import fitted_curves

    x, y = column_of(horizontal), column_of(vertical)
    curves = fitted_curves(points.drop(columns="edited").reset_index(drop=True), window)
    return _graph(points, x, y)._replace(
        curves={label: curve[[x, y]].to_numpy() for label, curve in curves.items()},
        points_up=points_up(vertical),
        keeps_shape=keeps_its_shape(vertical, horizontal),
    )
