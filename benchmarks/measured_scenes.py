"""Simulated cuts, contours and fibrils, each with the numbers that should be measured on it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc
from napari_curvature.samples._photoemission import lorentzian, measured

KINETIC = 3.80998
"""ħ² / 2mₑ, in eV Å²."""


class TrueLine(NamedTuple):
    pixels: np.ndarray
    numbers: dict[str, float]


class Case(NamedTuple):
    data: xr.DataArray
    lines: list[TrueLine]


def _between(draw: np.random.Generator, low: float, high: float) -> float:
    """Draw evenly on a logarithmic scale."""
    return low * (high / low) ** draw.random()


def _shape_of(points: np.ndarray, closed: bool) -> dict[str, float]:
    steps = np.diff(np.vstack([points, points[: int(closed)]]), axis=0)
    numbers = {"length": np.hypot(*steps.T).sum()}
    if closed:
        area = abs(points[:, 0] @ steps[:, 1] - points[:, 1] @ steps[:, 0]) / 2
        return numbers | {"area": area}
    return numbers | {"end_to_end": np.hypot(*(points[-1] - points[0]))}


def cut(seed: int) -> Case:
    """An electron pocket, a hole band below E_F, or a hole band that crosses E_F with a kink.

    The bands broaden with depth, their brightness and the background vary with momentum and
    energy, and half of the cuts have a detector's blur.
    """
    draw, kind = np.random.default_rng([seed, 15]), seed % 3
    energy, k = np.linspace(-0.4, 0.06, 185), np.linspace(-0.5, 0.5, 251)
    centre, edge = draw.uniform(-0.04, 0.04), draw.uniform(0.18, 0.32)
    extremum = [-draw.uniform(0.15, 0.3), -draw.uniform(0.06, 0.12), draw.uniform(0.3, 0.6)][kind]
    bend = -0.3 / edge**2 if kind == 1 else -extremum / edge**2
    half_width, growth = _between(draw, 0.008, 0.04), draw.uniform(0, 0.4)
    mode, coupling = draw.uniform(0.06, 0.09), draw.uniform(0.3, 1) * (kind == 2)
    tilt, ground, ground_tilt = (
        draw.uniform(-1, 1),
        draw.uniform(0.05, 0.5),
        draw.uniform(-1.5, 1.5),
    )

    def self_energy(omega: np.ndarray) -> np.ndarray:
        damped = omega + 0.015j
        by_mode = coupling * mode / 2 * (np.log(mode - damped) - np.log(mode + damped))
        return by_mode - 1j * (half_width + growth * omega**2)

    def spectrum(omega: np.ndarray) -> np.ndarray:
        band = omega - self_energy(omega) - extremum - bend * (k - centre) ** 2
        peak = np.pi * half_width * lorentzian(band.real, band.imag) * (1 + tilt * k)
        return peak + ground * (1 + ground_tilt * k) * (1 - omega)

    clean = _between(draw, 30, 1000) * measured(
        spectrum, energy, draw.uniform(10, 40), draw.uniform(0.004, 0.015), half_width / 2
    )
    counts = ndimage.gaussian_filter(draw.poisson(clean).astype(float), draw.choice([0, 0.8]))
    axes = [("energy", energy, {"units": "eV"}), ("k", k, {"units": "1/Å"})]
    # Like a sample's, its energy is known to count from the Fermi level.
    data = xr.DataArray(counts, axes, attrs={"sample": "benchmark"})

    omega = np.linspace(-0.4, 0, 4001)
    squares = (omega - self_energy(omega).real - extremum) / bend
    omega, offsets = omega[squares >= 0], np.sqrt(squares[squares >= 0])
    branches = [
        np.c_[(omega + 0.4) / 0.0025, (centre + s * offsets + 0.5) / 0.004] for s in (1, -1)
    ]
    velocity = (omega[-1] - omega[-2]) / (offsets[-1] - offsets[-2])
    right, left = ({"k_F": centre + s * offsets[-1], "v_F": s * velocity} for s in (1, -1))
    if kind == 2:
        return Case(data, [TrueLine(branches[0], right), TrueLine(branches[1], left)])
    numbers = {"extremum_energy": extremum, "extremum_k": centre, "mass": KINETIC / bend}
    if kind == 0:
        numbers |= right | {f"{name}2": value for name, value in left.items()}
    return Case(data, [TrueLine(np.vstack(branches), numbers)])


def contours(seed: int) -> Case:
    """Two warped Fermi sheets, from 1.6 to 6 line widths apart."""
    draw = np.random.default_rng([seed, 16])
    linewidth = _between(draw, 0.015, 0.05)
    data = nc.samples.fermi_surface(
        shape=(int(draw.integers(140, 220)),) * 2,
        counts=_between(draw, 15, 500),
        splitting=min(linewidth * _between(draw, 1.6, 6), 0.15),
        linewidth=linewidth,
        seed=seed,
    )
    lines = [line for _, line in nc.samples.truth(data).groupby("line")]
    shapes = [_shape_of(line[["ky", "kx"]].to_numpy(), True) for line in lines]
    pixels = [line[["row", "col"]].to_numpy() for line in lines]
    return Case(data, list(map(TrueLine, pixels, shapes)))


def fibrils(seed: int) -> Case:
    """One to four fibrils that may cross, on a tilted substrate with offsets between the rows."""
    draw = np.random.default_rng([seed, 17])
    sigma, size = draw.uniform(6, 14), int(draw.integers(200, 280))
    data = nc.samples.afm_map(
        shape=(size, size),
        fibrils=int(draw.integers(1, 5)),
        sigma=sigma,
        noise=4e-9 * _between(draw, 0.02, 0.25),
        seed=seed,
    )
    profile = {"height": 4e-9, "width": sigma * np.sqrt(8 * np.log(2))}
    return Case(
        data,
        [
            TrueLine(
                line[["row", "col"]].to_numpy(),
                _shape_of(line[["y", "x"]].to_numpy(), False) | profile,
            )
            for _, line in nc.samples.truth(data).groupby("line")
            if len(line) > 50
        ],
    )


def mat(seed: int) -> Case:
    """A tangle of 25 to 130 fibrils. Where they cross, they merge or lie on top of each other."""
    draw, size = np.random.default_rng([seed, 19]), 256
    sigma, lie_on_top = draw.uniform(1.3, 2.4), seed % 2
    lines, surface = [], np.zeros((size, size))
    for _ in range(round(_between(draw, 25, 130))):
        turns = ndimage.gaussian_filter1d(draw.normal(0, 0.04, draw.integers(160, 500)), 20)
        chain = np.exp(1j * (draw.uniform(0, 7) + turns.cumsum())).cumsum() / 2
        chain += complex(*draw.uniform(0, size, 2)) - chain.mean()
        pixels = np.column_stack([chain.real, chain.imag])
        ridge = draw.uniform(3, 5) * _ridge(pixels, size, sigma)
        surface = surface + ridge if lie_on_top else np.maximum(surface, ridge)
        lines.append(TrueLine(pixels, {}))
    surface += draw.normal(0, _between(draw, 0.1, 0.5), surface.shape)
    axes = [(name, 4.0 * np.arange(size), {"units": "nm"}) for name in "yx"]
    return Case(xr.DataArray(surface, axes, attrs={"units": "nm"}), lines)


def molecules(seed: int) -> Case:
    """Two rings, a figure of eight and a short rod, on a rough substrate with a blob."""
    draw, size = np.random.default_rng([seed, 18]), 220
    sigma, turn = draw.uniform(1.8, 3.2), np.linspace(0, 2 * np.pi, 2000, endpoint=False)

    def ring() -> np.ndarray:
        waves = sum(
            draw.uniform(0, 0.3 / n) * np.cos(n * turn + draw.uniform(0, 7)) for n in (2, 3)
        )
        return draw.uniform(20, 33) * (1 + waves) * np.exp(1j * turn)

    eight = draw.uniform(36, 44) * (np.cos(turn) + 1j * draw.uniform(0.35, 0.5) * np.sin(2 * turn))
    rod = np.exp(1j * draw.uniform(0, 0.25) * turn).cumsum() * draw.uniform(55, 80) / len(turn)
    places = 55 + 55j, 55 + 165j, 165 + 55j, 165 + 165j
    lines, surface = [], np.zeros((size, size))
    for shape, place in zip((ring(), ring(), eight, rod), places, strict=True):
        placed = (shape - shape.mean()) * np.exp(1j * draw.uniform(0, 7)) + place
        pixels = np.column_stack([placed.real, placed.imag])
        surface = np.maximum(surface, 2 * _ridge(pixels, size, sigma))
        numbers = _shape_of(pixels / 2, shape is not rod)
        if shape is eight:
            del numbers["area"]
        lines.append(TrueLine(pixels, numbers | {"height": 2.0, "width": sigma * 2.35482 / 2}))
    surface += 2 * _ridge(np.full((1, 2), size / 2), size, 1.5 * sigma)
    rough = ndimage.gaussian_filter(draw.normal(size=surface.shape), draw.uniform(1.5, 3))
    surface += _between(draw, 0.02, 0.12) * rough / rough.std()
    surface += draw.normal(0, _between(draw, 0.04, 0.3), surface.shape)
    axes = [(name, np.arange(size) / 2, {"units": "nm"}) for name in "yx"]
    return Case(xr.DataArray(surface, axes, attrs={"units": "nm"}), lines)


def _ridge(line: np.ndarray, size: int, sigma: float) -> np.ndarray:
    pixels = np.moveaxis(np.indices((size, size)), 0, -1)
    distances = KDTree(line).query(pixels, distance_upper_bound=6 * sigma)[0]
    return np.exp(-((distances / sigma) ** 2) / 2)


KINDS = {"cuts": cut, "contours": contours, "fibrils": fibrils, "molecules": molecules}
