"""Time the methods beside ERLabPy, and print the tables of docs/performance.md.

ERLabPy is GPL, and so no dependency of the package: pip install erlab
"""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from erlab.analysis import image as erlab

import napari_curvature as nc
from napari_curvature._plugin.widgets.panel import compute_preview
from napari_curvature._recipe.preview import Previewer

SIZE = 2048


def milliseconds(function: Callable[[], Any], repeats: int = 15) -> float:
    """The best of several runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return 1000 * min(times[1:])


def peak_memory(function: Callable[[], Any], data: xr.DataArray) -> float:
    """What NumPy allocates at the worst moment, result included, as a multiple of the input."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / data.nbytes


def scene(size: int) -> xr.DataArray:
    y, x = np.ogrid[0 : 1 : size * 1j, -1 : 1 : size * 1j]
    band = 100 / (1 + ((y - 0.2 - x**2) / 0.03) ** 2)
    noise = np.random.default_rng(0).standard_normal((size, size), np.float32)
    pixels = np.arange(float(size))
    return xr.DataArray(band.astype(np.float32) + noise, [("eV", pixels), ("alpha", pixels)])


def gap_patterns() -> dict[str, np.ndarray]:
    y, x = np.indices((SIZE, SIZE))
    random = np.random.default_rng(1).random((SIZE, SIZE))
    return {
        "scattered pixels": random < 0.2,
        "aborted scan": y >= 0.8 * SIZE,
        "two slanted margins": np.minimum(x, SIZE - 1 - x) < 0.2 * y,
        "scattered 16 × 16 blocks": random[y // 16, x // 16] < 0.2,
    }


def table(header: str, rows: list[list[str]]) -> None:
    columns = header.split("|")
    for row in (columns, ["---"] * len(columns), *rows):
        print("|", " | ".join(row), "|")
    print()


def against_erlab(data: xr.DataArray) -> None:
    pairs: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
        "2D curvature": (nc.curvature_2d, partial(erlab.curvature, a0=0.01)),
        "1D curvature": (nc.curvature_1d, partial(erlab.curvature1d, along="alpha", a0=0.1)),
        "Laplacian": (nc.laplacian, erlab.scaled_laplace),
        "Second derivative": (nc.second_derivative, partial(erlab.diffn, coord="alpha", order=2)),
        "Minimum gradient": (nc.minimum_gradient, erlab.minimum_gradient),
    }

    def theirs(method: Callable[..., Any], sigma: float) -> Any:
        return method(erlab.gaussian_filter(data, sigma={"eV": sigma, "alpha": sigma}))

    rows = []
    for name, sigma in [("2D curvature", 12.0), *((name, 3.0) for name in pairs)]:
        runs = partial(pairs[name][0], data, smooth=sigma), partial(theirs, pairs[name][1], sigma)
        ours, other = milliseconds(runs[0]), milliseconds(runs[1], 3)
        memory = [f"{peak_memory(run, data):.1f}×" for run in runs]
        rows.append(
            [name, f"{sigma:g}", f"{ours:.0f}", f"{other:.0f}", f"{other / ours:.0f}×", *memory]
        )
    table("Method|σ (px)|Ours (ms)|ERLabPy (ms)|Speed-up|Our memory|Its memory", rows)


def with_gaps(data: xr.DataArray) -> None:
    rows = []
    for name, missing in gap_patterns().items():
        gappy, ratios = data.where(~missing), []
        for sigma in (3, 12):
            times = [
                milliseconds(partial(nc.curvature_2d, d, smooth=sigma), 7) for d in (gappy, data)
            ]
            ratios.append(f"{times[0] / times[1]:.1f}×")
        rows.append([name, *ratios])
    table("A fifth missing, as|σ = 3|σ = 12", rows)


def slider(data: xr.DataArray) -> None:
    """Time the task that the panel runs, with the choice of contrast."""
    copy = milliseconds(data.to_numpy().copy, 30)
    rows = [["Plain copy of the array", f"{copy:.1f}", "1"]]
    for name, gate in (("a0 or weight moved", None), ("The same with the noise gate", 3)):
        recipe, previewer = nc.Recipe(smooth=3, min_significance=gate), Previewer(data)
        moves = iter([recipe.replace(a0=0.01 * n, weight=n) for n in range(1, 40)])
        took = milliseconds(lambda p=previewer, m=moves: compute_preview(p, next(m), (), False), 30)
        rows.append([name, f"{took:.1f}", f"{took / copy:.1f}"])
    table("Step|Time (ms)|Copies", rows)


def scaling() -> None:
    rows = []
    for size in (1024, 2048, 4096, 8192):
        data = scene(size)
        times = [milliseconds(partial(nc.curvature_2d, data, smooth=s), 7) for s in (3, 12)]
        rows.append([f"{size}²", *(f"{1e6 * took / size**2:.1f}" for took in times)])
    table("Size|ns a pixel, σ = 3|ns a pixel, σ = 12", rows)


if __name__ == "__main__":
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "erlab"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    image = scene(SIZE)
    against_erlab(image)
    with_gaps(image)
    slider(image)
    scaling()
