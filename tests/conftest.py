import os
from pathlib import Path

import pytest
from hypothesis import settings

# An empty path keeps napari from reading or writing the settings of whoever runs the tests.
os.environ["NAPARI_CONFIG"] = ""

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real measurements, which are not ours to ship."""
    folder = os.environ.get("NAPARI_CURVATURE_DATA")
    if not folder:
        pytest.skip("NAPARI_CURVATURE_DATA does not name a folder of real measurements")
    return Path(folder)
