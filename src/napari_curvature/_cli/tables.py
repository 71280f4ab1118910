"""The flags of ``napari-curvature apply`` that trace and measure each file, and write tables."""

import argparse
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .._core import checks
from .._io import with_unit_headings
from .._recipe.job import Job

_TABLES = {"lines": ("points", "lines"), "maxima": ("maxima",), "lattice": ("lattice",)}
_SUMMARIES = "lines", "lattice"
_NEEDS = dict.fromkeys(("along", "min_length", "texture", "window"), "lines") | {"near": "lattice"}
_MIN_LENGTH = 20
TABLE_NAME = rf"_({'|'.join(name for names in _TABLES.values() for name in names)})\.csv$"
"""How the names of the files that are written here end."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    why = "These measure the prepared image, with the recipe's smoothing and gate."
    add = parser.add_argument_group("tables", why).add_argument
    add(
        "--measure",
        action="append",
        choices=_TABLES,
        help="write DIR/<file>_<table>.csv, and for lines and lattices all files' numbers in "
        "DIR/all_<table>.csv; repeatable",
    )
    add("--along", metavar="AXIS", help="trace the peaks along this axis, EDC or MDC")
    add("--min-length", type=int, metavar="PIXELS", help=f"of a line (default: {_MIN_LENGTH})")
    add("--texture", action="store_true", default=None, help="keep blobs and a substrate's ridges")
    add("--window", type=float, metavar="EV", help="below E_F, for k_F and v_F")
    add("--near", type=float, metavar="LENGTH", help="a rough lattice constant, in the axes' unit")


class Tables:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._wanted = options, list(dict.fromkeys(options.measure or ()))
        for name, needed in _NEEDS.items():
            flag, value = f"--{name.replace('_', '-')}", vars(options)[name]
            if value is not None and needed not in self._wanted:
                raise ValueError(f"{flag} needs --measure {needed}")
            if value is not None and name in ("min_length", "window", "near"):
                checks.positive(value, flag)
        self._gathered: dict[Path, list[pd.DataFrame]] = defaultdict(list)

    def paths(self, name: str) -> dict[str, Path]:
        """Return where the tables of one input go."""
        tables = (table for wanted in self._wanted for table in _TABLES[wanted])
        return {table: self._options.out / f"{name}_{table}.csv" for table in tables}

    @property
    def summary_paths(self) -> dict[str, Path]:
        return {table: path for table, path in self.paths("all").items() if table in _SUMMARIES}

    def measure(
        self, name: str, prepared: xr.DataArray, job: Job
    ) -> tuple[dict[Path, pd.DataFrame], list[str]]:
        """Return the tables by their paths, and a sentence on each."""
        from .._measure import measure_lines
        from .._measure.lattice import lattice
        from .._tracing import find_maxima, trace

        options, recipe, tables, notes = self._options, job.recipe, {}, []
        common: dict[str, Any] = job.for_the_tracer | {"axes": job.plane}
        common |= {"min_significance": recipe.min_significance} if recipe.min_significance else {}
        if "lines" in self._wanted:
            tables["points"] = trace(
                prepared,
                along=options.along,
                min_length=options.min_length or _MIN_LENGTH,
                texture=bool(options.texture),
                method=job.method_for_tracing(follows_an_axis=bool(options.along)),
                **common,
            )
            tables["lines"] = measure_lines(tables["points"], window=options.window)
            notes.append(f"Traced {len(tables['lines'])} line(s).")
        if "maxima" in self._wanted:
            tables["maxima"] = find_maxima(prepared, **common)
            notes.append(f"Found {len(tables['maxima'])} maxima.")
        if "lattice" in self._wanted:
            try:
                tables["lattice"] = lattice(prepared, near=options.near).to_frame()
                notes.append("Found a lattice.")
            except ValueError as refusal:  # Most scans of a folder have none, which is no failure.
                notes.append(str(refusal))
                if self.paths(name)["lattice"].exists():  # An earlier run's must not pass for ours.
                    tables["lattice"] = pd.DataFrame()
        for table, path in self.summary_paths.items():
            if len(tables.get(table, ())):
                rows = with_unit_headings(tables[table])
                self._gathered[path].append(rows.assign(file=name)[["file", *rows]])
        return {self.paths(name)[table]: rows for table, rows in tables.items()}, notes

    def summaries(self) -> dict[Path, pd.DataFrame]:
        """Numbers in different units get different columns."""
        paths = [p for p in self.summary_paths.values() if self._gathered[p] or p.exists()]
        return {path: pd.concat(self._gathered[path] or [pd.DataFrame()]) for path in paths}
