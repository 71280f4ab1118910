"""Print the tables of docs/measuring.md: python -m benchmarks.measurements"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

import napari_curvature as nc
from napari_curvature._io import main_channel

from .accuracy import print_row
from .mdc_fits import against_mdc_fits
from .measured_scenes import KINDS, Case, mat

NEAR = 4.0
"""Pixels. A traced point belongs to a true line that is this close."""
BURIED = 10.0
"""Pixels. A fibril that ends this close to another has no tip to be seen."""
MINICIRCLES, PIXEL = "spm/npy/minicircles.npy", 0.494  # nm
CUTS = (
    "ibw/piva_solaris-uranos-cut.ibw",
    "ibw/piva_maxiv-bloch-cut.ibw",
    "da30_zip/piva_maxiv-bloch-cut.zip",
    "nexus/piva_diamond-i05-bmap_new.nxs",
    "itx/pyarpes_MoTe2_47.itx",
    "itx/pyarpes_example_itx_data.itx",
    "pxt/piva_cassiopee-cut1.pxt",
    "fits/pyarpes_cut.fits",
)


def scores(case: Case, points: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row for each true number, from the traced line that shares most with its line.

    That one is whole if it covers 90% of the true line, and 90% of it lies on the true line.
    """
    table, pixels = nc.measure_lines(points).set_index("line"), points[["row", "col"]].to_numpy()
    rows = []
    for number, line in enumerate(case.lines):
        is_near = KDTree(line.pixels).query(pixels)[0] <= NEAR
        others = [other.pixels for other in case.lines if other is not line]
        tips = line.pixels[[0, -1]]
        is_buried = bool(others) and KDTree(np.vstack(others)).query(tips)[0].min() < BURIED
        found, is_whole = {}, False
        if is_near.any():
            best = points["line"][is_near].mode()[0]
            own, found = (points["line"] == best).to_numpy(), table.loc[best]
            covered = np.mean(KDTree(pixels[own]).query(line.pixels)[0] <= NEAR)
            is_whole = min(covered, is_near[own].mean()) >= 0.9
        for name, truth in line.numbers.items():
            miss, error = found.get(name, np.nan) - truth, found.get(f"{name}_error", np.nan)
            row = {"line": number, "quantity": name.removesuffix("2"), "whole": is_whole}
            row["buried"] = is_buried and "end_to_end" in line.numbers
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


def tangle_scores(case: Case, points: pd.DataFrame) -> pd.DataFrame:
    """Count each traced line's points and bridged points, and say if it keeps to one fibril."""
    fibrils, rows = [KDTree(line.pixels) for line in case.lines], []
    for _, line in points.groupby("line"):
        distances = (
            one.query(line[["row", "col"]], distance_upper_bound=NEAR)[0] for one in fibrils
        )
        is_true = max(np.isfinite(distance).mean() for distance in distances) >= 0.9
        rows.append({"points": len(line), "bridged": line["bridged"].sum(), "true": is_true})
    return pd.DataFrame(rows)


def prepared(data: Any) -> Any:
    return nc.Recipe.auto(data).prepare(data)


def read(path: Path) -> xr.DataArray:
    channels = nc.read(path)
    return channels[main_channel(channels)].load().squeeze()


def strontium_titanate(folder: Path, smooth: str) -> pd.DataFrame:
    """Return our k_F of each line, and that of straight lines through the published MDC fits."""
    raw = read(folder / "arpes/ibw/xarpes_STO_2_0010STO_2_.ibw")
    points = nc.trace(prepared(nc.to_momentum(nc.align_fermi(raw), 0.57)), smooth=smooth)
    table = nc.measure_lines(points).sort_values("k_F")
    fits = pd.read_csv(folder / "arpes/STO_mdc_fits.csv").query("-0.03 <= e_minus_ef_eV <= 0")
    lines = [np.polyfit(b["e_minus_ef_eV"], b["k_invA"], 1) for _, b in fits.groupby("branch")]
    slopes, crossings = np.array(sorted(lines, key=lambda line: line[1])).T
    return table.assign(published_k_F=crossings, published_v_F=1 / slopes)


def print_real(folder: Path, smooth: str) -> None:
    table = strontium_titanate(folder, smooth)
    print(table.filter(regex="[kv]_F(_error)?$").round(4).to_string())
    table = nc.measure_lines(nc.trace(prepared(np.load(folder / MINICIRCLES)), smooth=smooth))
    print((table.set_index("closed")[["length", "length_error", "width"]] * PIXEL).round(1))
    print("\nPoints, within two errors of an MDC fit, median miss, our error and the fit's, in px")
    for name in CUTS:
        cut = prepared(read(folder / "arpes" / name))
        fits = against_mdc_fits(cut.to_numpy(), nc.trace(cut, smooth=smooth)).abs()
        covered = np.mean(fits["miss"] <= 2 * np.hypot(fits["error"], fits["fit_error"]))
        medians = fits[["miss", "error", "fit_error"]].median().round(1)
        print_row(Path(name).name, len(fits), f"{covered:.0%}", *medians)


def print_tangles(seeds: range, smooth: str) -> None:
    cases = map(mat, seeds)
    lines = pd.concat(tangle_scores(c, nc.trace(prepared(c.data), smooth=smooth)) for c in cases)
    true, bridged = lines["points"][lines["true"]].sum(), lines["bridged"].sum()
    total = lines["points"].sum()
    print(f"\nMats: {true / total:.0%} keeps to one fibril, and {bridged / total:.0%} is bridged")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=8000)
    parser.add_argument("--scenes", type=int, default=60, help="of each kind")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--smooth", default="auto", choices=["auto", "adaptive"])
    parser.add_argument("--real", type=Path, help="score the real files in this folder instead")
    options = parser.parse_args()
    if options.real:
        print_real(options.real, options.smooth)
        return
    for kind in options.kinds:
        rows = []
        for seed in range(options.first_seed, options.first_seed + options.scenes):
            case = KINDS[kind](seed)
            points = nc.trace(prepared(case.data), smooth=options.smooth)
            rows += [row | {"seed": seed} for row in scores(case, points)]
        for is_buried, part in pd.DataFrame(rows).groupby("buried"):
            print_scores(kind + " with a buried end" * is_buried, part)
    print_tangles(range(options.first_seed, options.first_seed + 10), options.smooth)


if __name__ == "__main__":
    main()
