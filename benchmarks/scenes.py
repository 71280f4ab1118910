"""Simulated bands whose true lines are known."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

SHAPES = "straight", "bent", "twin", "closed"
HARD_SHAPES = "mixed", "kinked", "crossing", "gapped"
SIZES = (160, 200), (256, 256), (300, 220), (240, 400)
MARGIN = 10
"""Pixels this near a border or a gap are not scored for position, for half a band may be cut."""


@dataclass(frozen=True)
class Scene:
    shape: str
    width: float
    """FWHM in pixels."""
    counts: float
    """Of the crest above the background."""
    blur: tuple[float, float] = (0.0, 0.0)
    """Of the noise, in pixels."""
    seed: int = 0
    size: tuple[int, int] = (256, 256)
    is_lorentzian: bool = False
    background: float = 0.2
    """As a share of the crest. It rises by half of that from the top to the bottom."""
    is_poisson: bool = True
    """Otherwise the noise is Gaussian, and everywhere as strong as on the crest."""
    has_gaps: bool = False

    @classmethod
    def random(cls, seed: int) -> "Scene":
        draw = np.random.default_rng([seed, 0])
        blur = round(draw.uniform(0.5, 1.5), 1)
        return cls(
            SHAPES[seed % len(SHAPES)],
            width=round(3 * 5 ** draw.random(), 1),
            counts=round(5 * 100 ** draw.random()),
            blur=[(0, 0), (0, 0), (blur, blur), (blur, blur), (0, blur), (blur, 0)][
                draw.integers(6)
            ],
            seed=seed,
            size=SIZES[draw.integers(len(SIZES))],
            is_lorentzian=draw.random() < 0.5,
            background=(0, 0.2, 0.2, 1)[draw.integers(4)],
            is_poisson=draw.random() < 0.75,
            has_gaps=draw.random() < 0.25,
        )

    @classmethod
    def hard(cls, seed: int) -> "Scene":
        """One with bands of very different widths, a kink, a crossing or a small gap."""
        scene = replace(cls.random(seed), shape=HARD_SHAPES[seed % len(HARD_SHAPES)])
        if scene.shape == "mixed":
            return replace(scene, width=round(2 + (scene.width - 3) / 6, 1), size=(400, 440))
        return scene

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The width of each line, and its height as a share of `counts`."""
        if self.shape == "mixed":
            return [(self.width, 1), (3 * self.width, 0.7), (10 * self.width, 0.5)]
        if self.shape == "triplet":
            return [(self.width, 1)] * 3 + [(10 * self.width, 0.1)] * 2
        return [(self.width, 1)] * len(self.lines)

    @cached_property
    def lines(self) -> list[np.ndarray]:
        """The kink, the crossing and the gap are at the middle vertex."""
        draw = np.random.default_rng([self.seed, 1])
        t, angle, side = np.linspace(-1, 1, 6000), draw.uniform(0, 2 * np.pi), min(self.size)
        apart = draw.uniform(1.6, 3) * self.width
        slope = np.tan(np.radians(np.random.default_rng([self.seed, 3]).uniform(15, 40)))
        lines = {
            "mixed": [(120 * t**2 + at, 400 * t) for at in (-110, -50, 70)],
            "triplet": [(60 * t**2 + at, 400 * t) for at in (-127, -120, -113, -10, 110)],
            "kinked": [(300 * slope * np.abs(t) / 1.5, 300 * t)],
            "crossing": [(300 * way * slope * t, 300 * t) for way in (-1, 1)],
            # Two bands that hybridise, and come no closer than two widths.
            "gapped": [(way * np.hypot(300 * slope * t, self.width), 300 * t) for way in (-1, 1)],
            "straight": [(0 * t, 300 * t)],
            "bent": [(side * (1.4 * t**2 - 0.27), side * 0.7 * t)],
            "twin": [(0 * t + way * apart / 2, 300 * t) for way in (-1, 1)],
            "closed": [(side * 0.24 * np.sin(np.pi * t), side * 0.33 * np.cos(np.pi * t))],
        }[self.shape]
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        centre = np.divide(self.size, 2) + draw.uniform(-3, 3, 2)
        return [np.column_stack(line) @ turn + centre for line in lines]

    @cached_property
    def gaps(self) -> np.ndarray:
        """A slanted margin and a round hole."""
        y, x = np.indices(self.size)
        hole = np.hypot(y - 0.55 * self.size[0], x - 0.7 * self.size[1]) < 12
        return self.has_gaps & (hole | (x < y / 5))

    @cached_property
    def _depth(self) -> np.ndarray:
        return ndimage.distance_transform_edt(np.pad(~self.gaps, 1))[1:-1, 1:-1]

    def is_scored(self, points: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self._depth, points.T, order=0) > MARGIN

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.min([_distance(line, points) for line in self.lines], axis=0)

    @cached_property
    def image(self) -> np.ndarray:
        pixels, bands = np.indices(self.size).reshape(2, -1).T, np.zeros(self.size)
        for line, (width, height) in zip(self.lines, self.bands, strict=True):
            u = (2 * _distance(line, pixels).reshape(self.size) / width) ** 2
            bands += height * (1 / (1 + u) if self.is_lorentzian else 0.5**u)
        return self._measured(bands + self.background * self._slope)

    @cached_property
    def noise(self) -> np.ndarray:
        """The scene without its bands, over a background as bright as they were."""
        return self._measured(self._slope)

    @property
    def _slope(self) -> np.ndarray:
        return np.broadcast_to(np.linspace(0.75, 1.25, self.size[0])[:, None], self.size)

    def _measured(self, shares: np.ndarray) -> np.ndarray:
        """Add noise, blurred as a detector's phosphor does it, and the gaps and dead pixels."""
        draw, clean = np.random.default_rng([self.seed, 2]), self.counts * shares
        if self.is_poisson:
            noise = draw.poisson(clean) - clean
        else:
            noise = draw.normal(0, np.sqrt(self.counts), self.size)
        image = (clean + ndimage.gaussian_filter(noise, self.blur)).astype(np.float32)
        image[self.gaps | (self.has_gaps & (draw.random(self.size) < 0.005))] = np.nan
        return image


def normals(line: np.ndarray) -> np.ndarray:
    tangent = np.gradient(line, axis=0)
    return tangent[:, ::-1] * (1, -1) / np.hypot(*tangent.T)[:, None]


def _distance(line: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Measure along the normal of the nearest vertex, which needs only a few of them."""
    vertices, directions = line[::6], normals(line)[::6]
    distance, nearest = KDTree(vertices, compact_nodes=False).query(points)
    across = np.abs(np.vecdot(points - vertices[nearest], directions[nearest]))
    return np.where(distance < 2 * across + 1, across, distance)
