import contextlib
import struct
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits

import napari_curvature as nc
from napari_curvature._io import claims
from napari_curvature._io.hdf5 import guard
from tests.io import container_files, files, lab_files
from tests.io.files import VALUES, first

ALL = files.ALL | lab_files.ALL | container_files.ALL
TEXT = files.TEXT + lab_files.TEXT + container_files.WITHOUT_END_MARK


@pytest.mark.guard
def test_wild_claims_are_refused(tmp_path):
    files.da30(tmp_path / "a.zip", depth=10**12)
    files.grid(tmp_path / "a.3ds", size="9999999 x 9999999")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("Matrix", (10**6, 1000, 1000), "f4", chunks=(1, 100, 100))
    for path in tmp_path.iterdir():
        with pytest.raises(nc.ReadError, match="claims"):
            nc.read(path)


def test_foreign_files_are_left_to_their_readers(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.txt", "hello")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["image"] = VALUES
    tifffile.imwrite(tmp_path / "a.tif", VALUES)
    fits.writeto(tmp_path / "stars.fits", VALUES)
    (tmp_path / "a--1_1.I(V)_mtrx").write_bytes(b"ONTMATRX0101TLKB")
    (tmp_path / "points.csv").write_text("index,axis-0,axis-1\n0,1,2\n1,3,4\n")
    (tmp_path / "notes.txt").write_text("Sample 3\ncleaved at 20 K\n")
    assert not any(map(claims, [tmp_path, *tmp_path.iterdir()]))


def test_without_the_extra_the_message_has_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    (tmp_path / "scan.001").write_text("\\*File list")
    with pytest.raises(nc.ReadError, match=r"pip install \"napari-curvature\[afm\]\""):
        nc.read(tmp_path / "scan.001")


def test_without_astropy_the_message_names_its_extra(tmp_path, monkeypatch):
    lab_files.als_fits(tmp_path / "a.fits")
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    assert claims(tmp_path / "a.fits")
    with pytest.raises(nc.ReadError, match=r"pip install \"napari-curvature\[fits\]\""):
        nc.read(tmp_path / "a.fits")


@pytest.mark.parametrize("name", ALL)
def test_empty_and_foreign_content_is_refused_by_name(tmp_path, name):
    for content in (b"", b"\x89PNG\r\n" + bytes(range(256)) * 4):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(nc.ReadError, match=name):
            nc.read(tmp_path / name)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ALL)
def test_cut_or_corrupted_files_give_data_or_a_read_error(tmp_path, monkeypatch, name):
    # A file on which HDF5 loops is refused all the same. The linked heap below waits in full.
    impatient = guard._DRY_RUN.read_text("utf-8").replace("STEP = 10", "STEP = 3")
    monkeypatch.setattr(guard, "_DRY_RUN", tmp_path / "impatient.py")
    guard._DRY_RUN.write_text(impatient, "utf-8")
    ALL[name](tmp_path / name)
    whole, expected = (tmp_path / name).read_bytes(), first(tmp_path / name)
    generator = np.random.default_rng(0)
    paths = [tmp_path / str(trial) / name for trial in range(60)]
    for path in paths:
        path.parent.mkdir()
        ALL[name](path)  # Some have a file of settings beside them.
    for cut, corrupted in zip(paths[:30], paths[30:], strict=True):
        cut.write_bytes(whole[: generator.integers(len(whole))])
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[generator.integers(len(whole), size=3)] = generator.integers(256, size=3)
        corrupted.write_bytes(damaged.tobytes())

    has_end_mark = name not in (*TEXT, "ours.csv", "ours.itx", "map.itx", "a.3ds")
    for path in paths[:30]:
        with contextlib.suppress(nc.ReadError):
            assert first(path).equals(expected) or not has_end_mark
    for path in paths[30:]:
        with contextlib.suppress(nc.ReadError):
            assert first(path).dtype.kind in "biuf"


def read_in_a_process_of_its_own(path):
    """Return the last line of the error. In our own, nothing could interrupt or survive it."""
    code = "import sys, napari_curvature as nc; nc.read(sys.argv[1])"
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, timeout=120)
    return run.stderr.decode().splitlines()[-1]


def test_a_linked_heap_on_which_hdf5_hangs_is_refused(tmp_path):
    files.diamond(path := tmp_path / "damaged.nxs")
    content = bytearray(path.read_bytes())
    struct.pack_into("<H6xQ", content, content.index(b"GCOL") + 16, 0, 0)
    path.write_bytes(content)
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        file["entry"] = h5py.ExternalLink("damaged.nxs", "entry1")
    assert "ReadError" in read_in_a_process_of_its_own(tmp_path / "a.nxs")


def test_a_type_on_which_hdf5_crashes_is_refused(tmp_path):
    files.nexus(path := tmp_path / "a.nxs")
    content = bytearray(path.read_bytes())
    content[content.index(b"NX_class") + 17] = 255  # Neither a string nor a sequence.
    path.write_bytes(content)
    assert "ReadError" in read_in_a_process_of_its_own(path)


@pytest.mark.guard
def test_a_virtual_dataset_needs_its_sources(tmp_path):
    with h5py.File(tmp_path / "detector.h5", "w") as file:
        file["frames"] = VALUES
    layout = h5py.VirtualLayout(VALUES.shape, VALUES.dtype)
    layout[:] = h5py.VirtualSource("detector.h5", "frames", VALUES.shape)
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="data")
        group.create_virtual_dataset("data", layout)
    np.testing.assert_array_equal(first(tmp_path / "a.nxs"), VALUES)
    (tmp_path / "detector.h5").unlink()
    with pytest.raises(nc.ReadError, match=r"detector\.h5:frames, which is missing"):
        nc.read(tmp_path / "a.nxs")
