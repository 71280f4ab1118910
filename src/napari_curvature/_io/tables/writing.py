"""Write CSV in which no name can become a spreadsheet formula."""

import csv
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..._core.axes import axes_of
from ..._core.prefixes import readable_unit
from ..arrays import join_label, split_label
from ..atomic import atomic_path
from ..signature import signature

CORNER_MARK = "\\"
"""Separates the labels of the row and the column axis in the top left cell."""

_FORMULA = r"\s*[=+\-@#%]"


def _guarded(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Some spreadsheets would start a new cell at a semicolon, a tab or a line end.
    cell = re.sub(r"[;\x00-\x1f]", " ", cell)
    return "'" + cell if re.match(_FORMULA, cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if re.match("'" + _FORMULA, cell) else cell


def write(path: Path, array: xr.DataArray) -> None:
    if array.ndim != 2:
        raise ValueError(f"A CSV table cannot hold {array.ndim} dimension(s); use .nc.")
    y, x = axes_of(array)
    corner = f" {CORNER_MARK} ".join(join_label(a).replace(CORNER_MARK, "/") for a in (y, x))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# {signature(array)}\r\n")
        writer = csv.writer(file)
        writer.writerow([_guarded(corner), *x.values.tolist()])
        for position, row in zip(y.values.tolist(), array.to_numpy(), strict=True):
            writer.writerow([position, *row.astype(float).tolist()])


def with_unit_headings(table: pd.DataFrame) -> pd.DataFrame:
    """Move the units from the attrs into the names of the columns."""
    units = table.attrs.get("units", {})
    table = table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit})
    table.attrs = {}
    return table


def _with_readable_heights(table: pd.DataFrame) -> pd.DataFrame:
    """Repeat heights in the unit that the screen shows, such as nm beside m."""
    for heading in list(table):
        name, unit = split_label(str(heading))
        if name == "height":
            factor, readable = readable_unit(unit, (0, table[heading].abs().max()))
            for name in ("height", "height_error"):
                if f"{name} ({unit})" in table:
                    table[f"{name} ({readable})"] = factor * table[f"{name} ({unit})"]
    return table


def write_table(path: str | os.PathLike[str], table: pd.DataFrame) -> None:
    """Write traces or profiles. The byte-order mark makes Excel read Å and π rightly."""
    with atomic_path(path) as temporary:
        safe = _with_readable_heights(with_unit_headings(table))
        safe = safe.rename(columns=_guarded).map(_guarded)
        safe.to_csv(temporary, index=False, encoding="utf-8-sig")
