"""Time the plugin beside ERLabPy, and print the tables of docs/performance.md.

    python benchmarks/speed.py [default] [size] [start] [window] [formulas] [gaps]

ERLabPy is GPL, and so no dependency of the package: pip install erlab
The window needs a screen, or else xvfb-run.
"""

import itertools
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from erlab.analysis import image as erlab
from scipy import ndimage

import napari_curvature as nc

Task = Callable[[], Any]

SIGMA = 3
GATED = nc.Recipe(smooth=SIGMA, corrections=[nc.corrections.DeadMargins()], min_significance=4)
FIRST_PICTURE = "import napari_curvature as nc; nc.enhance(nc.samples.raw_cut().astype('float32'))"


def milliseconds(*tasks: Task, repeats: int = 9, warm_up: bool = True) -> list[float]:
    """Return each task's median. They take turns, so that a busy moment slows them all."""

    def timed(task: Task) -> float:
        start = time.perf_counter()
        task()
        return 1000 * (time.perf_counter() - start)

    rounds = [[timed(task) for task in tasks] for _ in range(warm_up + repeats)]
    return [statistics.median(times) for times in zip(*rounds[warm_up:], strict=True)]


def peak_memory(task: Task, data: xr.DataArray) -> float:
    """Return what is allocated at the worst moment, result included, over the size of the data."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / data.nbytes


def table(header: str, rows: list[list[str]]) -> None:
    columns = header.split("|")
    for row in (columns, ["---"] * len(columns), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)


def aim(value: float, most: float) -> str:
    return f"{most:g}, {'met' if value <= most else 'missed'}"


def cuts(rows: int, columns: int, planes: int = 1) -> xr.DataArray:
    """Return bands under a bowed Fermi edge, in blurred counts between slanted dead margins."""
    clean = nc.samples.raw_cut(counts=None)
    mean = ndimage.zoom(clean / clean.max(), np.divide((rows, columns), clean.shape), order=1)
    counts = np.random.default_rng(0).poisson(150 * mean.clip(0), (planes, rows, columns))
    values = ndimage.gaussian_filter(counts.astype(np.float32), (0, 0.6, 0.6))
    y, x = np.ogrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    values[:, (x < 0.03 + 0.02 * y) | (x > 0.95 + 0.01 * y)] = 0
    axes = [
        (name, np.linspace(*clean[name].to_numpy()[[0, -1]], size), clean[name].attrs)
        for name, size in zip(clean.dims, (rows, columns), strict=True)
    ]
    stack = xr.DataArray(values, [("polar", np.arange(planes) / 2, {"units": "deg"}), *axes])
    return stack if planes > 1 else stack[0].drop_vars("polar")


def in_turn(image: xr.DataArray, count: int = 8) -> Iterator[xr.DataArray]:
    """Yield it a little changed each time, so that nothing can be remembered from the last run."""
    return itertools.cycle([image.copy(data=image.data * (1 + n / 99)) for n in range(count)])


def their_smoothing(image: xr.DataArray, sigma: float) -> xr.DataArray:
    steps = {name: abs(float(image[name][1] - image[name][0])) for name in image.dims}
    return erlab.gaussian_filter(image, sigma={name: sigma * step for name, step in steps.items()})


def their_pass(data: xr.DataArray) -> list[xr.DataArray]:
    """This is the yardstick. Their curvature takes one plane at a time."""
    planes = data if data.ndim > 2 else [data]
    return [erlab.curvature(their_smoothing(plane, SIGMA), a0=0.01) for plane in planes]


def default_path() -> None:
    cut, stack, small = cuts(900, 700), cuts(321, 481, 40), cuts(100, 160, 212)
    scan = nc.samples.stm_lattice(shape=(512, 512)).astype(np.float32)
    rows, per_pixel = [], []
    for name, method, data, most, repeats in (
        ("`nc.enhance`, a cut of 900 × 700", nc.enhance, cut, 8, 7),
        ("The oriented curvature of that cut", partial(nc.enhance, method="auto"), cut, 20, 5),
        ("`nc.enhance`, a scan of 512 × 512", nc.enhance, scan, 8, 5),
        ("Gated, a cut of 900 × 700", GATED.apply, cut, 1, 15),
        ("Gated, 40 planes of 321 × 481", GATED.apply, stack, 0.5, 5),
        ("Gated, 212 planes of 100 × 160", GATED.apply, small, None, 3),
    ):
        copies = in_turn(data, 8 if data.ndim == 2 else 1)
        tasks = (lambda m=method, c=copies: m(next(c))), partial(their_pass, data)
        ours, theirs = milliseconds(*tasks, repeats=repeats)
        per_pixel.append(1e6 * ours / data.size)
        figures = f"{ours:.0f}", f"{per_pixel[-1]:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}"
        target = aim(ours / theirs, most) if most else ""
        rows.append([name, *figures, target])
    ratio = per_pixel[-1] / per_pixel[-2]
    rows[-1][-1] = f"{aim(ratio, 2)}: a pixel costs {ratio:.1f} times one of the 40 planes"
    table("Task|Ours (ms)|ns a pixel|One pass (ms)|Passes|Aim, at most", rows)


def by_size() -> None:
    rows = []
    for side, repeats in ((1000, 5), (2000, 3), (4000, 1)):
        cut, row = cuts(side, side), [f"{side}²"]
        copies = in_turn(cut, repeats + 2)
        for method in (GATED.apply, nc.enhance):

            def task(method: Callable[..., Any] = method, copies: Any = copies) -> Any:
                return method(next(copies))

            (took,) = milliseconds(task, repeats=repeats, warm_up=not rows)
            memory = peak_memory(task, cut)
            row += [f"{1e6 * took / cut.size:.0f}", f"{memory:.1f}×"]
        rows.append(row)
    table("Size|Gated, ns a pixel|Its memory|`nc.enhance`, ns a pixel|Its memory", rows)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def python(code: str) -> Task:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return partial(subprocess.check_call, [sys.executable, "-c", code], env=environment)

        (first,) = milliseconds(python(FIRST_PICTURE), repeats=1, warm_up=False)
        codes = "import erlab.analysis.image", FIRST_PICTURE, "import napari_curvature"
        theirs, later, bare = milliseconds(*map(python, codes), repeats=3, warm_up=False)
    rows = [
        [
            name,
            f"{took / 1000:.2f}",
            f"{took / theirs:.2f}",
            aim(took / theirs, most) if most else "",
        ]
        for name, took, most in (
            ("`import erlab.analysis.image`", theirs, None),
            ("`import napari_curvature`, as napari does at its start", bare, None),
            ("The first picture", later, 2),
            ("The first picture after installing", first, 5),
        )
    ]
    table("A new process|Time (s)|Ratio|Aim, at most", rows)


def window() -> None:
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        if not shutil.which("xvfb-run"):
            print("The window was not timed, for there is no screen.\n")
            return
        screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1366x768x24"]
        subprocess.check_call([*screen, sys.executable, __file__, "window"])
        return
    import napari
    from qtpy.QtCore import QEventLoop, QTimer

    stack, viewer, loop = cuts(1000, 1000, 12), napari.Viewer(), QEventLoop()
    source = nc.add_layer(viewer, stack)
    _, panel = viewer.window.add_plugin_dock_widget("napari-curvature", "2D curvature")

    def rest(seconds: float) -> None:
        QTimer.singleShot(int(1000 * seconds), loop.quit)
        loop.exec()

    while len(viewer.layers) < 2:
        rest(0.2)
    rest(4)  # The warm-up loads the tracer.
    preview, arrivals = next(layer for layer in viewer.layers if layer is not source), []

    def on_data() -> None:
        arrivals.append(time.perf_counter())
        loop.quit()

    def response(act: Callable[[int], Any], repeats: int, pause: float = 0.15) -> float:
        """From the event to the new data in the layer. In between, the window is left to draw."""
        times = []
        for n in range(repeats + 1):
            start, before = time.perf_counter(), len(arrivals)
            act(n)
            while len(arrivals) == before:
                loop.exec()
            times.append(1000 * (arrivals[-1] - start))
            rest(pause)
        return statistics.median(times[1:])

    def set_a0(n: int) -> None:
        panel.a0.value = 0.011 * (n + 1)

    def set_smoothing(n: int) -> None:
        panel.smooth.value = SIGMA + (n % 2) / 10

    def step(n: int) -> None:
        viewer.dims.set_current_step(0, n + 1)

    def jump(n: int) -> None:
        viewer.dims.set_current_step(0, 5 * n % len(stack))

    def fix_the_smoothing(_: int) -> None:
        panel.update(smooth=SIGMA + 0.2, corrections=GATED.corrections, min_significance=4)

    preview.events.data.connect(on_data)
    moves = [
        ("Auto's recipe: a0", response(set_a0, 9), 0.5),
        ("Auto's recipe: a jump in the stack", response(jump, 3), None),
        ("Auto's recipe: a step through the stack", response(step, 7, pause=1), None),
    ]
    fix_the_smoothing(0)
    rest(3)
    moves += [
        ("Gated: a0", response(set_a0, 9), 0.5),
        ("Gated: σ", response(set_smoothing, 9), 1),
        ("Gated: a jump in the stack", response(jump, 9), None),
        ("Gated: a step through the stack", response(step, 9, pause=0.4), 1),
    ]
    viewer.close()
    (theirs,) = milliseconds(partial(their_pass, stack[0]))
    rows = [
        [name, f"{took:.0f}", f"{took / theirs:.2f}", aim(took / theirs, most) if most else ""]
        for name, took, most in moves
    ]
    table(f"Change|Time (ms)|Passes of {theirs:.0f} ms|Aim, at most", rows)


def plain_image(size: int = 2048) -> xr.DataArray:
    y, x = np.ogrid[0 : 1 : size * 1j, -1 : 1 : size * 1j]
    band = 100 / (1 + ((y - 0.2 - x**2) / 0.03) ** 2)
    noise = np.random.default_rng(0).standard_normal((size, size), np.float32)
    pixels = np.arange(float(size))
    return xr.DataArray(band.astype(np.float32) + noise, [("eV", pixels), ("alpha", pixels)])


def formulas() -> None:
    pairs: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
        "2D curvature": (nc.curvature_2d, partial(erlab.curvature, a0=0.01)),
        "1D curvature": (nc.curvature_1d, partial(erlab.curvature1d, along="alpha", a0=0.1)),
        "Laplacian": (nc.laplacian, erlab.scaled_laplace),
        "Second derivative": (nc.second_derivative, partial(erlab.diffn, coord="alpha", order=2)),
        "Minimum gradient": (nc.minimum_gradient, erlab.minimum_gradient),
    }
    data, rows = plain_image(), []
    for name, sigma in [("2D curvature", 12), *((name, SIGMA) for name in pairs)]:
        ours = partial(pairs[name][0], data, smooth=sigma)

        def theirs(method: Callable[..., Any] = pairs[name][1], sigma: float = sigma) -> Any:
            return method(their_smoothing(data, sigma))

        (fast,), (slow,) = milliseconds(ours, repeats=15), milliseconds(theirs, repeats=3)
        memory = [f"{peak_memory(task, data):.1f}×" for task in (ours, theirs)]
        rows.append(
            [name, f"{sigma}", f"{fast:.0f}", f"{slow:.0f}", f"{slow / fast:.0f}×", *memory]
        )
    table("Method|σ (px)|Ours (ms)|ERLabPy (ms)|Speed-up|Our memory|Its memory", rows)


def gaps() -> None:
    data, rows = plain_image(), []
    y, x = np.indices(data.shape)
    random = np.random.default_rng(1).random(data.shape)
    for name, missing in {
        "scattered pixels": random < 0.2,
        "aborted scan": y >= 0.8 * len(data),
        "two slanted margins": np.minimum(x, x[:, ::-1]) < 0.2 * y,
        "scattered 16 × 16 blocks": random[y // 16, x // 16] < 0.2,
    }.items():
        images, row = (data.where(~missing), data), [name]
        for sigma in (SIGMA, 12):
            tasks = (partial(nc.curvature_2d, image, smooth=sigma) for image in images)
            row.append(f"{np.divide(*milliseconds(*tasks, repeats=5)):.1f}×")
        rows.append(row)
    table("A fifth missing, as|σ = 3|σ = 12", rows)


PARTS = {
    "default": default_path,
    "size": by_size,
    "start": start_up,
    "window": window,
    "formulas": formulas,
    "gaps": gaps,
}

if __name__ == "__main__":
    if not sys.argv[1:]:
        versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "erlab"))
        print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
