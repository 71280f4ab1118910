"""Score `nc.lattice` on simulated scans: python -m benchmarks.lattices [first seed] [count]."""

import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import napari_curvature as nc
from benchmarks.probe_scenes import Scan

KINDS = "hexagonal", "square", "oblique", "honeycomb", "moiré"
SIZES = (192, 192), (256, 256), (160, 320)
PIXEL = 0.05


@dataclass(frozen=True)
class Crystal:
    """Lengths are in nm, and heights in units of the atoms' corrugation."""

    kind: str = "hexagonal"
    constant: float = 0.4
    turn: float = 0.3
    noise: float = 0.1
    memory: float = 0.0
    """The correlation of the noise from one pixel of a row to the next."""
    row_noise: float = 0.0
    shear: float = 0.0
    """Steady drift. No single image can tell it from the lattice, so the truth includes it."""
    wander: float = 0.0
    """Unsteady drift over the scan, in lattice constants. The truth is without it."""
    step: float = 0.0
    """The height of a step, beyond which the lattice is shifted as in an fcc stacking."""
    oblong: float = 1.0
    """The height of a pixel over its width."""
    size: tuple[int, int] = (192, 192)
    seed: int = 0

    @classmethod
    def random(cls, seed: int) -> "Crystal":
        draw = np.random.default_rng([seed, 20])
        oblong = draw.choice([1, 1, 0.7, 1.6])
        return cls(
            KINDS[seed % len(KINDS)],
            constant=PIXEL * max(oblong, 1) * draw.uniform(5, 10),
            turn=draw.uniform(0, np.pi) * (draw.random() > 1 / 4),
            noise=0.03 * 20 ** draw.random(),
            memory=draw.choice([0, 0.3, 0.6]),
            row_noise=draw.choice([0, 0.1, 0.5]),
            shear=draw.choice([0, 0.05]) * draw.normal(),
            wander=draw.choice([0, 0.02, 0.05]),
            step=draw.choice([0, 0, 3, 10]),
            oblong=oblong,
            size=SIZES[draw.integers(len(SIZES))],
            seed=seed,
        )

    @cached_property
    def vectors(self) -> np.ndarray:
        """As rows of (y, x)."""
        ratio, angle = {"square": (1, 90), "oblique": (1.3, 75)}.get(self.kind, (1, 60))
        turns = self.turn + np.radians([0, angle])
        vectors = self.constant * np.column_stack([np.sin(turns), np.cos(turns)]) * [[1], [ratio]]
        return vectors @ [[1, self.shear], [0, 1]]

    @cached_property
    def image(self) -> xr.DataArray:
        draw, rows = np.random.default_rng([self.seed, 21]), self.size[0]
        y, x = PIXEL * self.oblong * np.arange(rows), PIXEL * np.arange(self.size[1])
        points = np.stack(np.meshgrid(y, x, indexing="ij"), axis=-1)
        walk = np.cumsum(draw.normal(size=(rows, 1, 2)), axis=0) / np.sqrt(rows)
        cells = (points + self.wander * self.constant * walk) @ np.linalg.inv(self.vectors)
        turn = draw.uniform(-1.1, 1.1)
        beyond = (points - points.mean(axis=(0, 1))) @ [np.sin(turn), np.cos(turn)] / PIXEL
        beyond += 4 * np.sin(points[..., 0] / PIXEL / 17) + draw.uniform(-30, 30)
        cells += draw.random(2) + (beyond[..., None] > 0) * (self.step > 0) / 3
        heights = self._atoms(cells)
        if self.kind == "moiré":  # A second layer, turned by 9°, beats with the first.
            turned = np.array([[0.988, 0.156], [-0.156, 0.988]])
            beat = 2 * np.pi * (cells - cells @ self.vectors @ turned @ np.linalg.inv(self.vectors))
            moire = np.cos(beat).sum(axis=-1) + np.cos(beat.sum(axis=-1))
            heights = heights * (1 + 0.1 * moire) + 0.2 * moire
        heights += self.step * (1 + np.tanh(beyond / 1.2)) / 2
        white = draw.normal(0, self.noise * np.sqrt(1 - self.memory**2), self.size)
        heights += signal.lfilter([1], [1, -self.memory], white)
        heights += self.row_noise * draw.normal(size=(rows, 1)) + 3 * x
        axes = [("y", y, {"units": "nm"}), ("x", x, {"units": "nm"})]
        return xr.DataArray(2e-11 * heights, axes, attrs={"units": "m"})

    def _atoms(self, cells: np.ndarray) -> np.ndarray:
        sites, width = ([0, 1 / 3], 0.17) if self.kind == "honeycomb" else ([0], 0.25)
        heights = np.zeros(self.size)
        for site in sites:
            for corner in np.ndindex(2, 2):
                away = ((cells - site) % 1 - corner) @ self.vectors / (width * self.constant)
                heights += np.exp(-np.sum(away**2, axis=-1) / 2)
        return heights / np.ptp(heights)

    def truth_for(self, found: np.ndarray) -> tuple[float, float, float]:
        """Return a, b and the angle of the true primitive cell that is nearest to the found one."""
        orders = np.round(found @ np.linalg.inv(self.vectors))
        if round(abs(np.linalg.det(orders))) != 1:
            return np.nan, np.nan, np.nan
        a, b = orders @ self.vectors @ [1j, 1]
        return abs(a), abs(b), abs(np.angle(b / a, deg=True))


def hum(seed: int) -> xr.DataArray:
    """A flat surface under row noise and mains hum with two overtones."""
    draw, scan = np.random.default_rng([seed, 22]), Scan.random(seed).empty
    row, column = np.indices(scan.shape)
    phase = 2 * np.pi * (draw.uniform(0.02, 0.15) * column + draw.random() * row)
    return scan + 1e-11 * sum(np.sin(n * phase + draw.uniform(0, 6)) / n for n in (1, 2, 3))


def score(scene: Crystal, prepared: bool = False) -> dict[str, float]:
    image = nc.Recipe.auto(scene.image).prepare(scene.image) if prepared else scene.image
    try:
        cell = nc.lattice(image, near=scene.constant if scene.kind == "moiré" else None)
    except ValueError:
        return {"refused": 1}
    a, b, angle = scene.truth_for(cell.vectors)
    return {
        "refused": 0,
        "wrong": np.isnan(a),
        "off": max(abs(cell.a / a - 1), abs(cell.b / b - 1)),
        "a": (cell.a - a) / cell.a_error,
        "b": (cell.b - b) / cell.b_error,
        "angle": (cell.angle - angle) / cell.angle_error,
    }


def is_refused(image: xr.DataArray) -> bool:
    try:
        nc.lattice(image)
    except ValueError:
        return True
    return False


def main(first: int = 0, count: int = 200) -> None:
    seeds = range(first, first + count)
    for name, some, prepared in (("As scanned", seeds, False), ("Prepared", seeds[::4], True)):
        table = pd.DataFrame([score(Crystal.random(seed), prepared) for seed in some])
        found = table.dropna()
        print(f"{name}: {len(table)} scenes, {table['refused'].sum():.0f} refused, ", end="")
        print(f"{table['wrong'].sum():.0f} with a wrong cell")
        print(f"  a and b within 0.5%: {(found['off'] < 0.005).mean():.1%}", end="")
        print(f" (median {found['off'].median():.3%}, worst {found['off'].max():.2%})")
        for quantity in ("a", "b", "angle"):
            print(f"  {quantity} within two errors: {(found[quantity].abs() < 2).mean():.1%}")
    others = {
        "hum": hum,
        "row noise": lambda seed: Scan.random(seed).empty,
        "fibrils": lambda seed: Scan.random(2 * seed + 1).image,
    }
    for name, make in others.items():
        refused = [is_refused(make(seed)) for seed in seeds[::4]]
        print(f"Refused, of {len(refused)} scans of {name}: {sum(refused)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
