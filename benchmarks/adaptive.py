"""Score adaptive smoothing against the best fixed one. `benchmarks.accuracy` prints its tables."""

import numpy as np
from scipy import ndimage

import napari_curvature as nc

from .first_picture import VISIBLE, brightness
from .scenes import Scene, normals
from .scoring import AUTO, GATE, best_fixed_error, position_error, print_misses, print_row, profiles

ADAPTIVE = nc.Recipe(smooth="adaptive", contrast="auto", a0="auto", min_significance=GATE)


def picture(scene: Scene, recipe: nc.Recipe = ADAPTIVE) -> np.ndarray:
    return brightness(recipe.apply(scene.image))


def error_ratio(scene: Scene) -> float:
    return position_error(scene, ADAPTIVE.replace(min_significance=None)) / best_fixed_error(scene)


def found_shares(scene: Scene, recipe: nc.Recipe = ADAPTIVE) -> list[float]:
    """Return the share of each line along which the picture has a visible peak of its own.

    It must lie within a quarter of the band's width, or 1.5 px, and fall to half on both sides
    within the width, or before a neighbour 7 px away.
    """
    image, shares = picture(scene, recipe), []
    for line, (width, _) in zip(scene.lines, scene.bands, strict=True):
        offsets = np.linspace(-1, 1, 57) * (3.5 if width < 7 else width)
        heights = profiles(scene, line, image, offsets, order=1)
        top, is_near = heights.max(axis=1), np.abs(offsets) <= max(width / 4, 1.5)
        stands_alone = np.maximum(heights[:, 0], heights[:, -1]) < top / 2
        shares.append(np.mean(is_near[heights.argmax(axis=1)] & stands_alone & (top > VISIBLE)))
    return shares


def _along_the_middle(scene: Scene, image: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Sample the line of symmetry of a kink, a crossing or a gap, from the middle of the lines."""
    middle = np.mean([line[2999:3001] for line in scene.lines], axis=(0, 1))
    first, last = scene.lines[0][[0, -1]]
    inwards = (first + last) / 2 - middle
    if scene.shape == "crossing":
        inwards = normals((scene.lines[0] + scene.lines[1]) / 2)[0]
    points = middle + np.outer(offsets, inwards / np.hypot(*inwards))
    return ndimage.map_coordinates(image, points.T, order=3)


def kink_rounding(scene: Scene, recipe: nc.Recipe) -> float:
    """Return how far inside the kink the picture's peak lies, in pixels."""
    offsets = np.linspace(-0.5, 1, 301) * max(scene.width, 4)
    return float(offsets[_along_the_middle(scene, picture(scene, recipe), offsets).argmax()])


def middle_brightness(scene: Scene, recipe: nc.Recipe = ADAPTIVE) -> float:
    """Return that between two bands over the highest within 1.5 widths: 0 in a gap, 1 on a node."""
    offsets = np.linspace(-1.5, 1.5, 61) * scene.width
    heights = _along_the_middle(scene, picture(scene, recipe), offsets)
    return float(heights[30] / heights.max()) if heights.max() > VISIBLE else np.nan


def triplet(seed: int) -> Scene:
    draw = np.random.default_rng([seed, 4])
    return Scene(
        "triplet",
        width=round(draw.uniform(2, 4), 1),
        counts=round(30 * 10 ** draw.random()),
        seed=seed,
        size=(400, 440),
        is_lorentzian=draw.random() < 0.5,
        background=(0, 0.2, 1)[draw.integers(3)],
    )


def print_adaptive(scenes: list[Scene]) -> None:
    ratios = np.array([error_ratio(scene) for scene in scenes])
    print("\nAdaptive over the best fixed σ: scenes, median, share at most 1.2, worst")
    for shape in [*dict.fromkeys(scene.shape for scene in scenes), "all"]:
        own = ratios[[shape in (scene.shape, "all") for scene in scenes]]
        within = f"{np.mean(own <= 1.2):.0%}"
        print_row(shape, len(own), f"{np.median(own):.2f}", within, f"{own.max():.2f}")
    print_misses(scenes, ratios, ratios > 1.2)

    def of_shape(shape: str) -> list[Scene]:
        return [scene for scene in scenes if scene.shape == shape]

    fixed = AUTO.replace(min_significance=GATE)
    triplets = [triplet(scene.seed) for scene in of_shape("mixed")]
    print("\nScenes on target: adaptive, and Auto's one σ")
    for name, cases, is_good in [
        ("Triplet and broad bands", triplets, lambda s, r: min(found_shares(s, r)) >= 0.9),
        ("Gap open", of_shape("gapped"), lambda s, r: middle_brightness(s, r) < 0.25),
        ("Crossing closed", of_shape("crossing"), lambda s, r: middle_brightness(s, r) > 0.5),
    ]:
        good = np.array([[is_good(scene, r) for r in (ADAPTIVE, fixed)] for scene in cases])
        print_row(name, *(f"{count} of {len(cases)}" for count in good.sum(axis=0)))
        print_misses(cases, good[:, 0], ~good[:, 0])
    kinks = np.array([[kink_rounding(s, r) for r in (ADAPTIVE, fixed)] for s in of_shape("kinked")])
    medians = (f"{rounding:.2f} px" for rounding in np.median(kinks, axis=0))
    less = f"no more in {np.sum(kinks[:, 0] <= kinks[:, 1])} of {len(kinks)}"
    print_row("Kink rounded, median", *medians, less)

    noises = [ADAPTIVE.apply(scene.noise) for scene in scenes]
    shares = np.array([np.sum(result > 0) / np.isfinite(result).sum() for result in noises])
    on_target = f"{np.sum(shares <= 0.001)} of {len(shares)}"
    print_row("Pure noise that passes", f"{shares.mean():.4%}", f"{shares.max():.3%}", on_target)
    print_misses(scenes, 100 * shares, shares > 0.001)
