"""Memory, time and locks."""

import errno
import time
import tracemalloc

import h5py
import numpy as np
import psutil
import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature._core.planes import telling_plane
from napari_curvature._io import claims
from napari_curvature._io.hdf5 import guard
from napari_curvature._io.probe import rhk
from tests.io import files, lab_files
from tests.io.files import VALUES, first


def packed_netcdf(path, image, engine):
    attrs = {"scale_factor": 0.5, "valid_min": np.int32(1)}
    xr.DataArray(image.astype("i4"), attrs=attrs).to_netcdf(path, engine=engine)


def nxdata(path, **dataset):
    with h5py.File(path, "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="data")
        group.create_dataset("data", **dataset)


BIG = {
    "a.sm4": lambda path, image: lab_files.rhk(path, image, kinds=[0]),
    "a.dat": lambda path, image: lab_files.createc(path, image, signals=1),
    "a--1_1.Z_mtrx": lab_files.matrix,
    "gxsm.nc": lab_files.gxsm,
    "a.krx": lambda path, image: lab_files.mbs_krx(path, [image]),
    "a.fits": lambda path, image: lab_files.als_fits(path, [image]),
    "ssrl.h5": lab_files.ssrl,
    "swapped.nxs": lambda path, image: nxdata(path, data=image.astype(">f8")),
    "packed.nc": lambda path, image: packed_netcdf(path, image, "h5netcdf"),
    "classic.nc": lambda path, image: packed_netcdf(path, image, "scipy"),
    "mbs.txt": lambda path, image: lab_files.mbs_text(path, image, NoS=image.shape[1]),
}


@pytest.mark.parametrize("name", BIG)
def test_reading_peaks_near_the_size_of_the_arrays(tmp_path, name):
    BIG[name](
        path := tmp_path / name, np.random.default_rng(0).integers(999, size=(1500, 1400)) * 1.0
    )
    nc.read(path)  # So that imports do not count.
    tracemalloc.start()
    try:
        size = sum(array.nbytes for array in nc.read(path).values())
        assert tracemalloc.get_traced_memory()[1] < 1.4 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate"),
        OSError("Can't read data (memory allocation failed for raw data chunk)"),
    ],
)
def test_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    lab_files.rhk(tmp_path / "a.sm4")
    monkeypatch.setattr(rhk, "read_into", fail)
    with pytest.raises(nc.ReadError, match="not enough free memory"):
        nc.read(tmp_path / "a.sm4")


@pytest.mark.parametrize("shape", [(20_000_000, 2, 2), (2, 40_000, 40_000), (2, 2, 20_000_000)])
@pytest.mark.guard
def test_a_tiny_file_with_a_claim_that_no_instrument_makes_is_refused(tmp_path, shape):
    nxdata(tmp_path / "a.nxs", shape=shape, dtype="u1", chunks=True)
    with pytest.raises(nc.ReadError, match="claims"):
        nc.read(tmp_path / "a.nxs")


@pytest.mark.parametrize("shape", [(4_000_000, 5, 5), (4000, 4000, 3, 3), (4000, 1000, 1000)])
@pytest.mark.guard
def test_a_huge_blank_stack_is_judged_at_once(tmp_path, shape):
    nxdata(tmp_path / "a.nxs", shape=shape, dtype="u1", chunks=True)
    start = time.process_time()
    stack = first(tmp_path / "a.nxs")
    assert not telling_plane(stack, (stack.ndim - 2, stack.ndim - 1))[1].any()
    assert time.process_time() - start < 15


def test_the_few_planes_of_a_long_aborted_scan_are_found():
    stack = np.zeros((5000, 4, 5))
    stack[:3] = VALUES
    np.testing.assert_array_equal(telling_plane(stack, (1, 2))[1], VALUES)


@pytest.mark.guard
def test_one_slow_open_does_not_mark_a_file_as_damaged(tmp_path, monkeypatch):
    files.sls(path := tmp_path / "a.h5")
    slow = guard._DRY_RUN.read_text("utf-8").replace("STEP = 10", "STEP = 0.2")
    slow = slow.replace("import h5py", "import h5py, time; h5py.File = lambda *_: time.sleep(60)")
    (tmp_path / "slow.py").write_text(slow, "utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(guard, "_DRY_RUN", tmp_path / "slow.py")
        assert claims(path)
        with pytest.raises(nc.ReadError, match="did not answer in time"):
            nc.read(path)
    np.testing.assert_array_equal(first(path), VALUES)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", "nexus"])
@pytest.mark.guard
def test_a_lazily_read_file_can_be_saved_over(tmp_path, engine):
    stack, path = np.zeros((17, 1000, 1000), "f4"), tmp_path / "a.nc"
    stack[7, 1, 2] = 5
    if engine == "nexus":
        nxdata(path, data=stack)
    else:
        xr.DataArray(stack).to_netcdf(path, engine=engine)
    lazy = first(path)
    assert lazy.chunks
    assert lazy[7, 1, 2] == 5
    assert str(path.resolve()) not in [file.path for file in psutil.Process().open_files()]
    nc.write(path, 2 * lazy)
    assert first(path)[7, 1, 2] == 10
    with pytest.raises(OSError, match="has changed since it was opened"):
        lazy[7].compute()
