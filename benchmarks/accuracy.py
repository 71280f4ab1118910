"""Print the tables of docs/accuracy.md: python -m benchmarks.accuracy"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc

from .scenes import SIZE, Scene, is_inside, noisy, scenes

FIXED_SIGMAS = 0.8, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13


class Score(NamedTuple):
    automatic: float
    best_fixed: float
    laplacian: float
    kept: float
    trace_rms: float
    found: float
    stray: float
    covered: float


def across(scene: Scene, image: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Sample an image on the normals of the true lines. Return the offsets and the profiles."""
    offsets, profiles = np.linspace(-reach, reach, 161), []
    for line in scene.lines:
        tangent = np.gradient(line, axis=0)
        normal = tangent[:, ::-1] * (1, -1) / np.hypot(*tangent.T)[:, None]
        used = np.flatnonzero(is_inside(line))[::20]
        points = line[used, None] + offsets[:, None] * normal[used, None]
        profiles.append(ndimage.map_coordinates(image, np.moveaxis(points, -1, 0), mode="nearest"))
    return offsets, np.concatenate(profiles)


def position_error(scene: Scene, result: np.ndarray) -> float:
    """RMS distance from the truth of the result's highest point across the band."""
    offsets, profiles = across(scene, result, max(scene.width * 0.8, 3))
    return float(np.sqrt(np.mean(offsets[profiles.argmax(axis=1)] ** 2) + 0.02**2))


def score(scene: Scene) -> Score:
    image, recipe = scene.image, nc.Recipe(smooth="auto", a0="auto", weight="auto")
    recipe = recipe.resolve(image)
    fixed = [recipe.replace(smooth=s, a0="auto", weight=1).apply(image) for s in FIXED_SIGMAS]
    gated = recipe.replace(min_significance=4).apply(image)
    shows = across(scene, ndimage.maximum_filter(gated, 3) > 0, 1)[1].any(axis=1)
    table = nc.trace(image)
    points = table[["row", "col"]].to_numpy()
    points, error = points[is_inside(points)], table["error"].to_numpy()[is_inside(points)]
    distance, reach = scene.truth.query(points)[0], max(2, scene.width / 2)
    near = distance <= reach
    found = KDTree(points).query(scene.inner_truth)[0] <= reach
    return Score(
        position_error(scene, recipe.apply(image)),
        min(position_error(scene, result) for result in fixed),
        position_error(scene, recipe.replace(method="laplacian").apply(image)),
        shows.mean(),
        np.sqrt(np.mean(distance[near] ** 2)) if near.any() else np.inf,
        found.mean(),
        1 - near.mean() if near.size else 0,
        np.mean(distance[near] <= 2 * error[near]) if near.any() else 0,
    )


def false_share(method: str, counts: float, blur: float, sigma: float | str, seed: int) -> float:
    """The share of the pixels of pure noise that pass the gate at 4, borders and a rim included."""
    y, x = np.indices((SIZE, SIZE))
    image = np.where(x < y / 3, np.nan, noisy(counts * (0.5 + y / SIZE), blur, seed))
    result = nc.Recipe(method, smooth=sigma, min_significance=4).apply(image)
    return float(np.sum(result > 0) / np.isfinite(result).sum())


def main() -> None:
    all_scenes = scenes(first_seed=3000)
    scores = np.array([score(scene) for scene in all_scenes])
    print("Position error: Auto, Laplacian, best fixed σ; Auto / best: median, worst")
    for counts in (5, 50, 500, None):
        s = Score(*scores[[counts in (scene.counts, None) for scene in all_scenes]].T)
        errors = " | ".join(f"{np.median(e):.2f}" for e in (s.automatic, s.laplacian, s.best_fixed))
        ratios = np.divide(s.automatic, s.best_fixed)
        print(f"| {counts or 'All'} | {errors} | {np.median(ratios):.2f} | {ratios.max():.2f} |")
    print("\nTracing and gate: mean, worst, scenes on target. Then the scenes that miss.")
    s = Score(*scores.T)
    for name, values, target in [  # A negative target is a lower bound.
        ("Auto / best", np.divide(s.automatic, s.best_fixed), 2),
        ("Length kept by the gate", s.kept, -0.9),
        ("RMS error (px)", s.trace_rms, 0.6),
        ("Length found", s.found, -0.9),
        ("Stray points", s.stray, 0.05),
        ("Truth within two errors", s.covered, -0.85),
    ]:
        signed = np.sign(target) * np.asarray(values)
        figures = f"{np.mean(values):.3f} | {abs(signed.max()):.3f}"
        print(f"| {name} | {figures} | {np.sum(signed <= target)} of {len(signed)} |")
        for n in np.flatnonzero(signed > target):
            print("   ", all_scenes[n], f"{abs(signed[n]):.2f}")
    print("\nPure noise that passes the gate: mean, worst")
    for method in ("curvature_2d", "curvature_1d", "second_derivative"):
        cases = [(c, b, s) for c in (5, 500) for b in (0, 0.8, 1.5) for s in (1, 2, 4, 8, "auto")]
        shares = [false_share(method, *case, seed) for seed, case in enumerate(cases)]
        print(f"| {method} | {np.mean(shares):.4%} | {np.max(shares):.4%} |")


if __name__ == "__main__":
    main()
