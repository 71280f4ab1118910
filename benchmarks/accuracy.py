"""Print the tables of docs/accuracy.md: python -m benchmarks.accuracy"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

import napari_curvature as nc

from .adaptive import print_adaptive
from .scenes import SHAPES, Scene
from .scoring import AUTO, GATE, best_fixed_error, position_error, print_misses, print_row, profiles


class Positions(NamedTuple):
    """RMS errors in pixels."""

    automatic: float
    best_fixed: float
    laplacian: float
    second_derivative: float


class Traced(NamedTuple):
    rms: float
    found: float
    stray: float
    covered: float


def positions(scene: Scene) -> Positions:
    """The second derivative gets the better axis."""
    chosen = AUTO.resolve(scene.image)
    along_axes = [nc.Recipe("second_derivative", axis=n, smooth=chosen.smooth) for n in (0, 1)]
    return Positions(
        position_error(scene, chosen),
        best_fixed_error(scene),
        position_error(scene, chosen.replace(method="laplacian")),
        min(position_error(scene, recipe) for recipe in along_axes),
    )


def kept_length(scene: Scene) -> float:
    """Return the share of the true lines within 1.5 px of a pixel that passes the gate."""
    gated = AUTO.replace(min_significance=GATE).apply(scene.image)
    offsets, passes = np.linspace(-1, 1, 5), (gated > 0).astype(float)
    shows = np.concatenate([profiles(scene, line, passes, offsets, 0) for line in scene.lines])
    return float(shows.any(axis=1).mean())


def false_share(noise: np.ndarray, method: str, smooth: Any) -> float:
    """Return the share of all valid pixels that pass the gate."""
    result = nc.Recipe(method, smooth=smooth, min_significance=GATE).apply(noise)
    return float(np.sum(result > 0) / np.isfinite(result).sum())


def traced(scene: Scene) -> Traced:
    """Points further from the truth than half the band's width, or 2 px, are stray."""
    table, reach = nc.trace(scene.image), max(2, scene.width / 2)
    points = table[["row", "col"]].to_numpy()
    distance = scene.distance(points)
    near = distance <= reach
    scored = near & scene.is_scored(points)
    if not scored.any():
        return Traced(np.inf, 0, float(len(points) > 0), 0)
    truth = np.concatenate([line[scene.is_scored(line)] for line in scene.lines])
    return Traced(
        np.sqrt(np.mean(distance[scored] ** 2)),
        np.mean(KDTree(points).query(truth)[0] <= reach),
        1 - near.mean(),
        np.mean((distance <= 2 * table["error"].to_numpy())[scored]),
    )


def print_positions(scenes: list[Scene]) -> None:
    errors = np.array([positions(scene) for scene in scenes])
    groups = {shape: [scene.shape == shape for scene in scenes] for shape in SHAPES}
    for low, high in (5, 20), (21, 100), (101, 500):
        groups[f"{low} to {high} counts"] = [low <= scene.counts <= high for scene in scenes]
    print("Median RMS error:", *Positions._fields, "then automatic / best_fixed: median, worst")
    for name, members in (groups | {"all": [True] * len(scenes)}).items():
        ratios = errors[members, 0] / errors[members, 1]
        medians = (f"{error:.3f}" for error in np.median(errors[members], axis=0))
        print_row(name, *medians, f"{np.median(ratios):.2f}", f"{ratios.max():.2f}")
    print_misses(scenes, errors[:, 0] / errors[:, 1], errors[:, 0] > 2 * errors[:, 1])


def print_lines(scenes: list[Scene]) -> None:
    rms, found, stray, covered = np.array([traced(scene) for scene in scenes]).T
    kept = np.array([kept_length(scene) for scene in scenes])
    print("\nMean, worst, scenes on target")
    for name, values, worst, is_good in [
        ("Length that the gate keeps", kept, kept.min(), kept >= 0.9),
        ("RMS error of the trace", rms, rms.max(), rms <= 0.6),
        ("Length traced", found, found.min(), found >= 0.9),
        ("Stray points", stray, stray.max(), stray <= 0.05),
        ("Truth within two errors", covered, covered.min(), covered >= 0.85),
    ]:
        print_row(name, f"{values.mean():.3f}", f"{worst:.3f}", f"{is_good.sum()} of {len(scenes)}")
        print_misses(scenes, values, ~is_good)


def print_false_shares(scenes: list[Scene]) -> None:
    print("\nPure noise that passes the gate: mean, worst, images on target")
    smoothings = 1, 2, 4, 8, "auto", nc.Boxcar(5, 2), nc.SavitzkyGolay(11)
    for method in ("curvature_2d", "second_derivative"):
        cases = [(scene, smoothings[n % len(smoothings)]) for n, scene in enumerate(scenes)]
        shares = np.array([false_share(scene.noise, method, smooth) for scene, smooth in cases])
        on_target = f"{np.sum(shares <= 0.001)} of {len(shares)}"
        print_row(method, f"{shares.mean():.3%}", f"{shares.max():.3%}", on_target)
        print_misses(cases, 100 * shares, shares > 0.001)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=41000)
    parser.add_argument("--scenes", type=int, default=120)
    parser.add_argument("--only-adaptive", action="store_true")
    options = parser.parse_args()
    scenes = [Scene.random(options.first_seed + n) for n in range(options.scenes)]
    if not options.only_adaptive:
        print_positions(scenes)
        print_lines(scenes)
        print_false_shares(scenes)
    # Half as the others, and half with what is hard for smoothing that adapts.
    half = scenes[: len(scenes) // 2]
    print_adaptive(half + [Scene.hard(scene.seed + len(half)) for scene in half])


if __name__ == "__main__":
    main()
