"""Print the tables of docs/accuracy.md: python -m benchmarks.accuracy"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc

from .scenes import SHAPES, Scene, normals

AUTO = nc.Recipe(smooth="auto", a0="auto", weight="auto")
FIXED_SIGMAS = 0.8, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13
GATE = 4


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


def profiles(
    scene: Scene, line: np.ndarray, image: Any, offsets: np.ndarray, order: int
) -> np.ndarray:
    """Sample an image on the normals of a true line."""
    used = np.flatnonzero(scene.is_scored(line))[::10]
    points = line[used, None] + offsets[:, None] * normals(line)[used, None]
    where = np.moveaxis(points, -1, 0)
    return ndimage.map_coordinates(np.nan_to_num(image), where, order=order, mode="nearest")


def peak_offsets(scene: Scene, result: np.ndarray) -> list[np.ndarray]:
    """Return, along each true line, how far from it the result's highest point across it is."""
    found = []
    for line, (width, _) in zip(scene.lines, scene.bands, strict=True):
        offsets = np.linspace(-1, 1, 201) * max(0.75 * width, 3)
        heights = profiles(scene, line, result, offsets, order=3)
        top = heights.argmax(axis=1).clip(1, len(offsets) - 2)
        before, here, after = (heights[np.arange(len(top)), top + k] for k in (-1, 0, 1))
        between = ((after - before) / (2 * (2 * here - before - after) + 1e-30)).clip(-1, 1)
        found.append(offsets[top] + between * (offsets[1] - offsets[0]))
    return found


def position_error(scene: Scene, recipe: nc.Recipe) -> float:
    """Return the RMS distance of the result's peak from the truth."""
    offsets = np.concatenate(peak_offsets(scene, recipe.apply(scene.image)))
    return float(np.sqrt(np.mean(offsets**2)))


def positions(scene: Scene) -> Positions:
    """Each fixed σ gets its own automatic a0. The second derivative gets the better axis."""
    chosen = AUTO.resolve(scene.image)
    along_axes = [nc.Recipe("second_derivative", axis=n, smooth=chosen.smooth) for n in (0, 1)]
    return Positions(
        position_error(scene, chosen),
        min(position_error(scene, nc.Recipe(smooth=sigma, a0="auto")) for sigma in FIXED_SIGMAS),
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


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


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


def print_misses(cases: list[Any], values: np.ndarray, is_miss: np.ndarray) -> None:
    for number in np.flatnonzero(is_miss):
        print(f"    missed with {values[number]:.2f}: {cases[number]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=9000)
    parser.add_argument("--scenes", type=int, default=120)
    options = parser.parse_args()
    scenes = [Scene.random(options.first_seed + n) for n in range(options.scenes)]
    print_positions(scenes)
    print_lines(scenes)
    print_false_shares(scenes)


if __name__ == "__main__":
    main()
