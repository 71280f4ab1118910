import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# An empty path keeps napari from reading or writing the settings of whoever runs the tests.
os.environ["NAPARI_CONFIG"] = ""
if "PYTEST_XDIST_WORKER" in os.environ:  # Idle BLAS threads spin, on the other workers' cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quick_garbage_collection():
    """napari collects garbage for each layer that it removes, which takes a third of a second
    unless the collector may skip all that was there before the test."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real measurements, which are not ours to ship."""
    folder = os.environ.get("NAPARI_CURVATURE_DATA")
    if not folder:
        pytest.skip("NAPARI_CURVATURE_DATA does not name a folder of real measurements")
    return Path(folder)
