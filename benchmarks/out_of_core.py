"""Take a 4 GiB stack from disk to disk under a memory cap, and then on a local cluster (Linux)."""

import resource
import tempfile
import time
import tracemalloc
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import napari_curvature as nc

RECIPE = nc.Recipe("curvature_2d", smooth=3)
CAP = 3 * 2**29


def make_stack(folder: Path, planes: int) -> Path:
    """Write a stack of planes of 4 MiB each."""
    shape = planes, 1024, 1024
    noise = da.random.default_rng(0).random(shape, np.float32, chunks=(4, -1, -1))
    nc.write(folder / "stack.nc", xr.DataArray(noise, dims=("scan", "eV", "alpha"), name="stack"))
    return folder / "stack.nc"


def run(source: Path, target: Path) -> None:
    (stack,) = nc.read(source).values()
    nc.write(target, RECIPE.apply(stack))


def run_traced(source: Path, target: Path) -> int:
    """Return the most bytes that two workers had allocated at once."""
    RECIPE.apply(np.eye(9, dtype=np.float32))  # Compile first.
    tracemalloc.start()
    try:
        with dask.config.set(num_workers=2):
            run(source, target)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_on_cluster(source: Path, target: Path) -> None:
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "1GiB"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        run(source, target)


def check(source: Path, target: Path) -> None:
    (stack,), (result,) = nc.read(source).values(), nc.read(target).values()
    for index in (0, len(stack) // 2, -1):
        np.testing.assert_array_equal(result[index], RECIPE.apply(stack[index].to_numpy()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
        source, target = make_stack(Path(folder), planes=1024), Path(folder, "result.nc")
        for name, function in (("Threads", run), ("Local cluster", run_on_cluster)):
            start = time.perf_counter()
            function(source, target)
            took = time.perf_counter() - start
            check(source, target)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
            print(f"{name}: {took:.0f} s; this process peaked at {peak:.0f} MiB of {CAP >> 20}")
            target.unlink()
