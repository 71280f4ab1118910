"""Simulated bands whose true lines are known."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

SIZE = 256
MARGIN = 12
SHAPES = "straight", "bent", "twin", "closed"


@dataclass(frozen=True)
class Scene:
    shape: str
    width: float
    """FWHM in pixels."""
    counts: float
    """At the crest, over a background of a fifth of that."""
    blur: float
    """Of the noise, in pixels."""
    seed: int

    @cached_property
    def lines(self) -> list[np.ndarray]:
        generator = np.random.default_rng(self.seed)
        t, angle = np.linspace(-1, 1, 6000), generator.uniform(0, np.pi)
        lines = {
            "straight": [(0 * t, 200 * t)],
            "bent": [(220 * t**2 - 70, 130 * t)],
            "twin": [(0 * t + side * self.width, 200 * t) for side in (-1, 1)],
            "closed": [(60 * np.sin(np.pi * t), 85 * np.cos(np.pi * t))],
        }[self.shape]
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        return [np.column_stack(line) @ turn + SIZE / 2 + 0.3 for line in lines]

    @cached_property
    def truth(self) -> KDTree:
        return KDTree(np.concatenate(self.lines))

    @cached_property
    def inner_truth(self) -> np.ndarray:
        return self.truth.data[is_inside(self.truth.data)][::10]

    @cached_property
    def clean(self) -> np.ndarray:
        pixels, image = np.indices((SIZE, SIZE)).reshape(2, -1).T, np.full(SIZE**2, 0.2)
        for line in self.lines:
            coarse = line[:: 1 + int(self.width)]
            distance = KDTree(coarse, compact_nodes=False).query(pixels, eps=0)[0]
            u = (2 * distance / self.width) ** 2
            image += 1 / (1 + u) if self.seed % 2 else 0.5**u  # Lorentzian or Gaussian.
        return self.counts * image.reshape(SIZE, SIZE)

    @cached_property
    def image(self) -> np.ndarray:
        return noisy(self.clean, self.blur, self.seed)


def noisy(clean: np.ndarray, blur: float, seed: int) -> np.ndarray:
    """Add counting noise, blurred as a detector's phosphor does it."""
    noise = np.random.default_rng(seed).poisson(clean) - clean
    return (clean + ndimage.gaussian_filter(noise, blur)).astype(np.float32)


def is_inside(points: np.ndarray) -> np.ndarray:
    return ((points > MARGIN) & (points < SIZE - 1 - MARGIN)).all(axis=1)


def scenes(first_seed: int) -> list[Scene]:
    settings = product(SHAPES, (3, 7, 15), (5, 50, 500), (0, 0.8, 1.5))
    return [Scene(*setting, seed) for seed, setting in enumerate(settings, first_seed)]
