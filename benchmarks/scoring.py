"""How far a result's peaks lie from the true lines of a scene."""

from typing import Any

import numpy as np
from scipy import ndimage

import napari_curvature as nc

from .scenes import Scene, normals

AUTO = nc.Recipe(smooth="auto", a0="auto", weight="auto")
FIXED_SIGMAS = 0.8, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13
GATE = 4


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
    found, near_missing = [], ndimage.maximum_filter(np.isnan(scene.image), 5).astype(float)
    for line, (width, _) in zip(scene.lines, scene.bands, strict=True):
        offsets = np.linspace(-1, 1, 201) * max(0.75 * width, 3)
        heights = profiles(scene, line, result, offsets, order=3)
        top = heights.argmax(axis=1).clip(1, len(offsets) - 2)
        before, here, after = (heights[np.arange(len(top)), top + k] for k in (-1, 0, 1))
        between = ((after - before) / (2 * (2 * here - before - after) + 1e-30)).clip(-1, 1)
        # A dead pixel is a hole in the peak, which says nothing of its place.
        is_whole = ~profiles(scene, line, near_missing, offsets, order=0).any(axis=1)
        found.append((offsets[top] + between * (offsets[1] - offsets[0]))[is_whole])
    return found


def position_error(scene: Scene, recipe: nc.Recipe) -> float:
    """Return the RMS distance of the result's peak from the truth."""
    offsets = np.concatenate(peak_offsets(scene, recipe.apply(scene.image)))
    return float(np.sqrt(np.mean(offsets**2)))


def best_fixed_error(scene: Scene) -> float:
    """Choose σ with hindsight. Each gets its own automatic a0."""
    return min(position_error(scene, nc.Recipe(smooth=sigma, a0="auto")) for sigma in FIXED_SIGMAS)


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def print_misses(cases: list[Any], values: np.ndarray, is_miss: np.ndarray) -> None:
    for number in np.flatnonzero(is_miss):
        print(f"    missed with {values[number]:.2f}: {cases[number]}")
