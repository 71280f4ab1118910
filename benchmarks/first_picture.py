"""Score `nc.enhance` on simulated scans and cuts: python -m benchmarks.first_picture"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

import napari_curvature as nc

from .cut_scenes import Cut
from .probe_scenes import Scan
from .scoring import print_misses, print_row

VISIBLE = 0.1
"""A pixel shows if it has this share of the top of the colour scale."""


def brightness(result: Any) -> np.ndarray:
    """Return the result as a share of the top of its colour scale, with 0 where it is missing."""
    values = np.nan_to_num(np.asarray(result, float))
    return values / np.percentile(values[values > 0], 98) if values.any() else values


class ScanScore(NamedTuple):
    shown: float
    """The share of the atoms, or of the fibrils' length."""
    step_brightness: float
    """The median along the steps, over that of the atoms."""
    false_share: float
    """Of the pixels, on the same scan of a flat surface."""


def score_scan(scan: Scan) -> ScanScore:
    near = ndimage.maximum_filter(brightness(nc.enhance(scan.image)), 3)
    on_points = ndimage.map_coordinates(near, scan.scored_points.T, order=0)
    step = np.quantile(near[scan.beside_steps], 0.9) if scan.step else 0
    false_share = float(np.mean(nc.enhance(scan.empty) > 0))
    return ScanScore(np.mean(on_points > VISIBLE), step / np.median(on_points), false_share)


class CutScore(NamedTuple):
    level_error: float
    """The largest across the angles, in widths of the edge."""
    false_band: float
    """The share of the empty columns in which something passes the gate near the edge."""
    flat_band: float
    """The share of those columns that show the real flat band in its place."""
    shown: float
    """The share of the dispersing bands' length, up to one pixel below the edge."""
    hook: float
    """How far their last points are off, in widths of the band."""
    stripes: float
    """The share of the empty pixels well below the edge that pass the gate."""


def score_cut(cut: Cut) -> CutScore:
    recipe = nc.Recipe.auto(cut.image)
    result = recipe.apply(cut.image).to_numpy()
    omega, pitch = cut.energy[:, None] - cut.edge, cut.energy[1] - cut.energy[0]
    off_band = np.min([np.abs(cut.angle - crest) for crest in cut.crests(omega)], axis=0)
    is_empty, passes = off_band > 2.5 * cut.band_width, result > 0
    is_near = omega > -0.09
    empty_columns = (is_empty | ~is_near).all(axis=0)

    edges = [s for s in recipe.corrections if isinstance(s, nc.corrections.FermiDivision)]
    level_error = np.inf
    if edges:
        fitted = np.polynomial.legendre.legval(cut.angle, [edges[0].fermi_level, *edges[0].curve])
        level_error = np.abs(fitted - cut.edge).max() / cut.edge_width
    false_band = flat_band = np.nan
    if cut.flat_band:
        tops = np.argmax(np.where(is_near, np.nan_to_num(result), 0), axis=0)
        is_in_place = np.abs(cut.energy[tops] - cut.edge + cut.flat_band) < 0.008
        flat_band = np.mean(is_in_place[empty_columns])
    else:
        false_band = np.mean((passes & is_near).any(axis=0)[empty_columns])

    shown, hooks = [], []
    for crest in cut.crests(omega):
        offset = (cut.angle - crest) / cut.band_width
        on_band = np.where(np.abs(offset) < 1, np.nan_to_num(result), 0)
        rows = np.arange(cut.size[0])
        is_below = omega[rows, np.argmin(np.abs(offset), axis=1)] < -pitch
        shown.append((brightness(result) * (np.abs(offset) < 0.3)).max(axis=1)[is_below] > VISIBLE)
        last = rows[is_below & on_band.any(axis=1)][-3:]
        hooks += list(np.abs(offset[last, on_band[last].argmax(axis=1)]))
    stripes = np.mean(passes[is_empty & (omega < -0.12)])
    return CutScore(
        level_error,
        false_band,
        flat_band,
        np.mean(shown[0].tolist() + shown[1].tolist()),
        np.mean(hooks),
        stripes,
    )


def print_scores(scenes: list[Any], scores: list[Any], limits: dict[str, float]) -> None:
    for name, values in zip(scores[0]._fields, np.array(scores).T, strict=True):
        known = ~np.isnan(values)
        is_share = name in ("shown", "flat_band")
        is_miss = values < limits[name] if is_share else values > limits[name]
        worst = values[known].min() if is_share else values[known].max()
        print_row(
            name,
            f"{np.median(values[known]):.4f}",
            f"{values[known].mean():.4f}",
            f"{worst:.4f}",
            f"{is_miss.sum()} of {known.sum()} beyond {limits[name]}",
        )
        print_misses(scenes, values, is_miss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=7000)
    parser.add_argument("--scenes", type=int, default=60)
    parser.add_argument("--only", choices=("scans", "cuts"))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.scenes)
    print("Median, mean, worst")
    if options.only != "cuts":
        scans = [Scan.random(seed) for seed in seeds]
        limits = {"shown": 0.9, "step_brightness": 1.5, "false_share": 0.001}
        print_scores(scans, [score_scan(scan) for scan in scans], limits)
    if options.only != "scans":
        cuts = [Cut.random(seed) for seed in seeds]
        limits = {
            "level_error": 0.25,
            "false_band": 0.05,
            "flat_band": 0.9,
            "shown": 0.9,
            "hook": 0.2,
            "stripes": 0.001,
        }
        print_scores(cuts, [score_cut(cut) for cut in cuts], limits)


if __name__ == "__main__":
    main()
