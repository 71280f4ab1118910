import gc
import os
from functools import cache, wraps
from pathlib import Path

import pytest
from hypothesis import settings

# An empty path keeps napari from reading or writing the settings of whoever runs the tests.
os.environ["NAPARI_CONFIG"] = ""
if "PYTEST_XDIST_WORKER" in os.environ:  # Idle BLAS threads spin, on the other workers' cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
# Imports, numba and napari make millions of objects that stay, and by default every 700th sets off
# a collection.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quick_garbage_collection():
    """napari collects garbage for each layer that it removes, which takes a third of a second
    unless the collector may skip all that was there before the test."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def _shared_dry_run():
    from tests.io.dry_runs import SharedDryRun

    shared = SharedDryRun()
    yield shared
    shared.stop()


@pytest.fixture(autouse=True)
def _one_process_for_sound_files(request, monkeypatch, _shared_dry_run):
    if not request.node.get_closest_marker("guard"):
        monkeypatch.setattr("napari_curvature._io.hdf5.guard._dry_run", _shared_dry_run)


@pytest.fixture(scope="session")
def _copying_samples():
    from napari_curvature import samples

    def copying(make):
        once = cache(make)
        return wraps(make)(lambda **parameters: once(**parameters).copy(deep=True))

    return {name: copying(getattr(samples, name)) for name in samples.__all__ if name != "truth"}


@pytest.fixture
def shared_samples(monkeypatch, _copying_samples):
    """Each sample is simulated once, and every call gets a copy of its own."""
    for name, make in _copying_samples.items():
        monkeypatch.setattr(f"napari_curvature.samples.{name}", make)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real measurements, which are not ours to ship."""
    folder = os.environ.get("NAPARI_CURVATURE_DATA")
    if not folder:
        pytest.skip("NAPARI_CURVATURE_DATA does not name a folder of real measurements")
    return Path(folder)
