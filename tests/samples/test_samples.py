"""What holds for every sample."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from napari_curvature import samples

NAMES = [name for name in samples.__all__ if name != "truth"]
PARAMETERS = [
    (name, parameter)
    for name in NAMES
    for parameter in inspect.signature(getattr(samples, name)).parameters
]


@pytest.fixture(scope="module", params=NAMES)
def sample(request):
    return getattr(samples, request.param)()


def test_is_a_named_calibrated_float_array(sample):
    assert sample.name in NAMES
    assert sample.dtype == np.float64
    assert np.isfinite(sample).all()
    for dim in sample.dims:
        assert sample[dim].attrs["units"]
        assert (sample[dim].diff(dim) > 0).all()


def test_survives_netcdf_with_its_truth(sample, tmp_path):
    sample.to_netcdf(tmp_path / "sample.nc", engine="h5netcdf")
    loaded = xr.load_dataarray(tmp_path / "sample.nc", engine="h5netcdf")
    xr.testing.assert_identical(loaded, sample)
    pd.testing.assert_frame_equal(samples.truth(loaded), samples.truth(sample))


@pytest.mark.parametrize("name", NAMES)
def test_the_seed_decides_the_noise(name):
    make = getattr(samples, name)
    noisy = {"counts": 50} if (name, "counts") in PARAMETERS else {}
    first = make(seed=1, **noisy)
    xr.testing.assert_identical(first, make(seed=1, **noisy))
    assert not first.equals(make(seed=2, **noisy))


@pytest.mark.parametrize(("name", "parameter"), PARAMETERS)
@pytest.mark.parametrize("bad", ["wide", np.nan])
def test_a_bad_argument_is_named(name, parameter, bad):
    with pytest.raises((TypeError, ValueError), match=rf"^{parameter} must"):
        getattr(samples, name)(**{parameter: bad})


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("arpes", "shape", (401, 2)),
        ("arpes", "energy_range", (0.1, -0.3)),
        ("arpes", "counts", 0),
        ("band_map", "shape", (64, 64)),
        ("stm_lattice", "defects", 10_000),
        ("stm_lattice", "lattice_constant", 0.001),
    ],
)
def test_an_impossible_value_is_named(name, parameter, value):
    with pytest.raises(ValueError, match=rf"^{parameter} must"):
        getattr(samples, name)(**{parameter: value})
