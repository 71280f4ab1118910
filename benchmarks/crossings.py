"""Print the table on crossings in docs/accuracy.md: python -m benchmarks.crossings"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc

from .adaptive import ADAPTIVE, found_shares, triplet
from .crossing_scenes import SHAPE, Band, Cut, avoided, crowded
from .first_picture import VISIBLE, brightness
from .scenes import Scene
from .scoring import GATE, position_error, print_row

STEEP = 30
"""Degrees. Bands that cross at less than this run together for many widths."""
_NEAR_CROSSING = 3
"""In widths of the broader band: how far on both sides of a crossing each band must show."""
GAPS = 0.75, 1, 1.25, 1.5, 2, 3


def _tolerance(band: Band) -> np.ndarray:
    return np.maximum(band.width_across / 2, 2)


def shows(picture: np.ndarray, band: Band) -> np.ndarray:
    """Whether the picture is visible within half a width of the band, in each column."""
    normals = np.array([np.ones(SHAPE[1]), -band.slope]) / np.hypot(1, band.slope)
    reach = np.linspace(-1, 1, 21)[:, None] * _tolerance(band)
    points = np.array([band.rows, np.arange(SHAPE[1])])[:, None] + normals[:, None] * reach
    return ndimage.map_coordinates(picture, points, order=1).max(axis=0) >= VISIBLE


def is_off(cut: Cut, pixels: np.ndarray, widths: float) -> np.ndarray:
    """Whether these pixels are further from every band than so many widths, and than 2.5 px."""
    fine, columns = np.arange(0, SHAPE[1] - 0.9, 0.2), np.arange(SHAPE[1])
    off = np.ones(len(pixels), bool)
    for band in cut.bands:
        distance, nearest = KDTree(np.c_[np.interp(fine, columns, band.rows), fine]).query(pixels)
        off &= distance > np.maximum(widths * band.width_across[fine[nearest].astype(int)], 2.5)
    return off


class Score(NamedTuple):
    length: float
    shown: float
    crossings: int
    unbroken: int
    ink: float
    stray_ink: float


def score(cut: Cut, result: Any) -> Score:
    picture = brightness(result).clip(0, 1)
    seen = [shows(picture, band) for band in cut.bands]
    steps = [np.hypot(1, band.slope) * band.is_scored for band in cut.bands]
    unbroken = []
    for (i, j), column, degrees in cut.crossings:
        if degrees >= STEEP:
            reach = _NEAR_CROSSING * max(cut.bands[n].width_across[column] for n in (i, j))
            near = {n: np.abs(steps[n].cumsum() - steps[n][:column].sum()) < reach for n in (i, j)}
            unbroken.append(all(seen[n][near[n] & cut.bands[n].is_scored].all() for n in (i, j)))
    ink = picture[picture >= VISIBLE]
    stray = ink[is_off(cut, np.argwhere(picture >= VISIBLE), 1)].sum()
    shown = np.sum(np.multiply(steps, seen))
    return Score(np.sum(steps), shown, len(unbroken), sum(unbroken), ink.sum(), stray)


def is_open(cut: Cut, result: Any) -> bool:
    """Whether both branches show at the gap, and nothing shows in the middle third between them."""
    picture, (lower, upper) = brightness(result), cut.bands
    apart = upper.rows - lower.rows
    is_near = apart < 2 * apart.min() + 1
    rows = lower.rows + np.linspace(1 / 3, 2 / 3, 11)[:, None] * apart
    between = ndimage.map_coordinates(
        picture, np.broadcast_arrays(rows, np.arange(SHAPE[1])), order=1
    )
    both_show = all(shows(picture, band)[is_near].all() for band in cut.bands)
    return bool(both_show and between[:, is_near].max() < VISIBLE)


def print_scores(name: str, enhance: Callable[[Any], Any], seeds: range) -> None:
    total = Score(*np.sum([score(cut := crowded(s), enhance(cut.image)) for s in seeds], axis=0))
    noise = [np.mean(enhance(crowded(seed).noise) > 0).item() for seed in seeds]
    opened = [
        sum(is_open(cut := avoided(seed, gap), enhance(cut.image)) for seed in seeds)
        for gap in GAPS
    ]
    print_row(
        name,
        f"{total.shown / total.length:.1%}",
        f"{total.unbroken / total.crossings:.1%} of {total.crossings:.0f}",
        f"{total.stray_ink / total.ink:.2%}",
        f"{np.mean(noise):.4%}, worst {max(noise):.3%}",
        *opened,
    )


def print_positions(seeds: range) -> None:
    """Compare with the 2D curvature under adaptive smoothing, on that one's own scenes."""
    oriented = nc.Recipe("oriented_curvature", smooth="adaptive", min_significance=GATE)
    recipes, errors = (ADAPTIVE, oriented), defaultdict(list)
    for scene in [make(seed) for seed in seeds for make in (Scene.random, Scene.hard)]:
        errors[scene.shape].append([position_error(scene, recipe) for recipe in recipes])
    print("\nMedian position error in px: 2D curvature, and oriented")
    for shape, pairs in errors.items():
        print_row(shape, *np.median(pairs, axis=0).round(2))
    resolved = [[min(found_shares(triplet(s), r)) >= 0.9 for r in recipes] for s in seeds[:10]]
    print_row(f"Triplets in place, of {len(resolved)}", *np.sum(resolved, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=9000)
    parser.add_argument("--scenes", type=int, default=30)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.scenes)
    print_row("", "Length shown", "Unbroken", "Stray ink", "Noise", *(f"Gap {gap}" for gap in GAPS))
    for method in ("curvature_2d", "oriented_curvature"):
        print_scores(method, lambda image, method=method: nc.enhance(image, method=method), seeds)
    print_positions(seeds)


if __name__ == "__main__":
    main()
