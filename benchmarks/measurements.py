"""Print the tables of docs/measuring.md: python -m benchmarks.measurements"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import napari_curvature as nc

from .accuracy import print_row
from .measured_scenes import KINDS, Case

NEAR = 4.0
"""Pixels. A traced point belongs to a true line that is this close."""


def scores(case: Case, points: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row for each true number, from the traced line that shares most with its line.

    That one is whole if it covers 90% of the true line, and 90% of it lies on the true line.
    """
    table, pixels = nc.measure_lines(points).set_index("line"), points[["row", "col"]].to_numpy()
    rows = []
    for number, line in enumerate(case.lines):
        is_near = KDTree(line.pixels).query(pixels)[0] <= NEAR
        found, is_whole = {}, False
        if is_near.any():
            best = points["line"][is_near].mode()[0]
            own, found = (points["line"] == best).to_numpy(), table.loc[best]
            covered = np.mean(KDTree(pixels[own]).query(line.pixels)[0] <= NEAR)
            is_whole = min(covered, is_near[own].mean()) >= 0.9
        for name, truth in line.numbers.items():
            miss, error = found.get(name, np.nan) - truth, found.get(f"{name}_error", np.nan)
            row = {"line": number, "quantity": name.removesuffix("2"), "whole": is_whole}
            rows.append(row | {"truth": truth, "miss": miss, "error": error})
    return rows


def print_scores(kind: str, rows: pd.DataFrame) -> None:
    lines = rows.drop_duplicates(["seed", "line"])
    print(f"\n{kind}: {lines['whole'].sum()} of {len(lines)} lines are whole")
    print("Measured, within two errors, median error, median miss, relative miss: median, 95%")
    for name, group in rows.groupby("quantity", sort=False):
        known = group.dropna()
        miss, relative = known["miss"].abs(), (known["miss"] / known["truth"]).abs()
        cells = [f"{len(known)} of {len(group)}", f"{np.mean(miss <= 2 * known['error']):.0%}"]
        cells += [f"{known['error'].median():.2g}", f"{miss.median():.2g}"]
        cells += [f"{share:.2%}" for share in relative.quantile([0.5, 0.95])]
        print_row(
            name, *cells, *[f"{np.mean(relative <= 0.02):.0%} within 2%"] * (name == "length")
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=7000)
    parser.add_argument("--scenes", type=int, default=60, help="of each kind")
    parser.add_argument("--smooth", default="auto", choices=["auto", "adaptive"])
    parser.add_argument("--real", type=Path, help="score the real files in this folder instead")
    options = parser.parse_args()
    for kind, make in KINDS.items():
        rows = []
        for seed in range(options.first_seed, options.first_seed + options.scenes):
            case = make(seed)
            points = nc.trace(nc.Recipe.auto(case.data).prepare(case.data), smooth=options.smooth)
            rows += [row | {"seed": seed} for row in scores(case, points)]
        print_scores(kind, pd.DataFrame(rows))


if __name__ == "__main__":
    main()
