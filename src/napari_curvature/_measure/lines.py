"""One row of numbers for each traced line."""

from statistics import median_high
from typing import Any

import pandas as pd

from .._analysis.tracing.table import COLUMNS
from .._core import checks
from . import bands, shapes
from .points import Layout, Line, Number, checked


def measure_lines(points: pd.DataFrame, *, window: float | None = None) -> pd.DataFrame:
    """Measure each traced line: its length and shape, and for a band k_F, v_F and the mass.

    The numbers describe the visible crest. They are no bare-band values, and no line-shape fit.
    Their errors allow for neighbouring points sharing their noise.

    Parameters
    ----------
    points : pandas.DataFrame
        From `trace`. It may have been filtered, edited, or saved and read again. Units come from
        ``attrs["units"]``, or from headings such as "energy (eV)".
    window : float, optional
        The depth below E_F, in eV, over which a straight line gives k_F and v_F. By default it is
        0.03 eV; more where the smoothing spans more than that, and less in a shallow pocket.
        All planes of a stack share one window, the median of those that they would take alone.

    Returns
    -------
    pandas.DataFrame
        One row for each line of each plane. Each number has an ``_error``, is NaN where it does
        not apply, and has its unit in ``attrs["units"]``.

        - `line`, `closed`, and for a stack `plane` and its axes.
        - `length`, `end_to_end` and the `area` inside a closed line: in the unit that the axes
          share, or else in pixels. `height` and `width` are means along the line.
        - On the axes E − E_F and momentum: `k_F`, `v_F` and the `window` used, for a line that
          reaches E_F. If it does so twice, `k_F2` and `v_F2` are those at the lower momentum.
          A line that turns has `extremum_energy`, `extremum_k` and `mass` (in electron masses,
          negative for holes), from a parabola that is `parabola_window` deep.
          `k_F_extrapolated` marks a line that ends short of E_F, and `k_F_note` says by how much,
          or why there is no `k_F`.
        - `bridged` is the share of the line over which no crest was seen, and `at_border` says
          whether it touches the border or a gap. The errors of lengths allow for both.

    See Also
    --------
    trace
    """
    window = None if window is None else checks.positive(window, "window")
    points, layout = checked(points)
    units = shapes.units(layout) | (bands.units(layout) if bands.is_dispersion(layout) else {})
    labels = _labels(points, layout)
    groups = points.groupby([name for name in ("plane", "line") if name in points])
    lines = [Line.of(group, layout) for _, group in groups]
    caveats: dict[str, type] = {"bridged": float, "at_border": bool}
    if bands.is_dispersion(layout):
        caveats |= {"k_F_extrapolated": bool, "k_F_note": str}
        if window is None and "plane" in points and points["plane"].nunique() > 1:
            window = _window_of_series(lines)
    rows = []
    for line in lines:
        row: dict[str, Any] = {name: line.rows[name].iloc[0] for name in labels}
        row |= {"closed": line.is_closed, "bridged": line.bridged}
        row["at_border"] = line.at_border.any()
        numbers: dict[str, Number | float] = {**shapes.measure(line)}
        if bands.is_dispersion(layout):
            band = bands.Band(line, window)
            numbers |= band.measure()
            row |= band.caveats()
        for name, number in numbers.items():
            if isinstance(number, Number):
                row[name], row[f"{name}_error"] = number
            else:
                row[name] = number
        rows.append(row)
    units = {
        name + suffix: unit
        for name, unit in units.items()
        for suffix in ([""] if name.endswith("window") else ["", "_error"])
    }
    table = pd.DataFrame(rows, columns=[*labels, "closed", *units, *caveats]).astype(caveats)
    table.attrs["units"] = {n: layout.units[n] for n in labels if n in layout.units} | units
    return table


def _window_of_series(lines: list[Line]) -> float:
    """A band's slope depends on the window, so a change of window would look like a trend."""
    own = [band.window for line in lines if (band := bands.Band(line, None)).crosses]
    return median_high(own) if own else bands.DEFAULT_WINDOW


def fitted_curves(points: pd.DataFrame, window: float | None = None) -> dict[str, pd.DataFrame]:
    """Return the fits behind the numbers of one line, in the table's own coordinate columns."""
    points, layout = checked(points)
    if points.empty or not bands.is_dispersion(layout):
        return {}
    curves = bands.Band(Line.of(points, layout), window).curves()
    names = [axis.name for axis in layout.axes]
    return {label: pd.DataFrame(curve, columns=names) for label, curve in curves.items()}


def _labels(points: pd.DataFrame, layout: Layout) -> list[str]:
    """Return the columns that say which line this is: its number, plane and place in a stack."""
    own = {*COLUMNS, *(axis.name + suffix for axis in layout.axes for suffix in ("", "_error"))}
    planes = points["plane"] if "plane" in points else [0] * len(points)
    others = [name for name in points if name not in own]
    constant = [name for name in others if (points[name].groupby(planes).nunique() <= 1).all()]
    return ["line", *["plane"] * ("plane" in points), *constant]
