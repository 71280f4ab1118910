from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr

import napari_curvature as nc
from benchmarks import out_of_core


@pytest.fixture
def stack():
    values = np.random.default_rng(0).normal(size=(7, 20, 3, 24)).astype(np.float32)
    values[2, 5:9] = np.nan
    return values * np.arange(1, 8, dtype=np.float32)[:, None, None, None]


def test_each_plane_stands_alone(stack):
    whole = nc.curvature_2d(stack, (1, 3), smooth=(1, 2))
    np.testing.assert_array_equal(whole[2, :, 1], nc.curvature_2d(stack[2, :, 1], smooth=(1, 2)))
    whole = nc.curvature_1d(stack, 0, smooth=(1, 2))
    np.testing.assert_array_equal(whole[:, 4, 2], nc.curvature_1d(stack[:, 4, 2], 0, smooth=(1, 2)))
    whole = nc.curvature_1d(stack, 1, axes=(0, 1))
    np.testing.assert_array_equal(whole[..., 1, 9], nc.curvature_1d(stack[..., 1, 9], 1))


@pytest.mark.parametrize("chunks", [-1, (1, -1, 1, -1), (3, 7, 2, 5)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"average": (0, 1)},
        {"mask": np.arange(24) > 18, "min_significance": 1},
        {"smooth": "auto", "corrections": [nc.corrections.Level()]},
    ],
    ids=["plain", "averaged", "masked", "automatic"],
)
def test_lazy_equals_eager_however_it_is_chunked(stack, chunks, options):
    recipe = nc.Recipe(**{"axes": (1, 3), "smooth": 1.5} | options)
    lazy = recipe.apply(da.from_array(stack, chunks=chunks))
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(lazy, recipe.apply(stack), strict=True)


def test_nothing_is_computed_until_it_is_asked_for(stack):
    def refuse(*_, **__):
        raise AssertionError("computed")

    on_disk = zarr.create_array({}, data=stack)
    with dask.config.set(scheduler=refuse):
        labelled = nc.laplacian(xr.DataArray(da.from_array(stack)), (1, 3), smooth=1)
        bare = nc.laplacian(on_disk, (1, 3), smooth=1)
    assert isinstance(labelled.data, da.Array)
    np.testing.assert_array_equal(bare, labelled)


def test_averaging_is_in_physical_units_and_skips_what_is_missing(stack):
    energy = ("energy", np.arange(7) * -0.005, {"units": "eV"})
    data = xr.DataArray(stack[:, :, 0], {"energy": energy}, ("energy", "ky", "kx"))
    result = nc.Recipe("laplacian", average=("energy", 0.01)).apply(data)
    for index, window in ((0, slice(0, 3)), (3, slice(1, 6))):
        expected = nc.laplacian(np.nanmean(stack[window, :, 0], axis=0))
        np.testing.assert_allclose(result[index], expected, atol=1e-5)
    with pytest.raises(ValueError, match="average"):
        nc.Recipe(average=("kx", 1)).apply(data)


def test_calls_from_several_threads_agree():
    images = list(np.random.default_rng(0).random((8, 800, 800), np.float32))
    expected = [nc.curvature_2d(image, smooth=2) for image in images]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda image: nc.curvature_2d(image, smooth=2), images))
    np.testing.assert_array_equal(results, expected)


def test_a_stack_goes_from_disk_to_disk_in_less_memory_than_it_fills(tmp_path):
    source = out_of_core.make_stack(tmp_path, planes=160)
    assert out_of_core.run_traced(source, tmp_path / "out.nc") < 160 * 4 * 2**20 / 2
    out_of_core.check(source, tmp_path / "out.nc")


def test_the_same_graph_runs_on_a_local_cluster(tmp_path):
    source = out_of_core.make_stack(tmp_path, planes=20)
    out_of_core.run_on_cluster(source, tmp_path / "out.nc")
    out_of_core.check(source, tmp_path / "out.nc")
