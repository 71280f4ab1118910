import contextlib
import sys
import zipfile

import h5py
import numpy as np
import pytest
import tifffile

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from napari_curvature._io import claims
from tests.io import files
from tests.io.files import ANGLE, CUTS, ENERGY, MAPS, VALUES

ALL = CUTS | MAPS
TEXT = ["prodigy.itx", "ses.txt", "a.xy", "matrix.csv", "columns.dat", "export.txt"]


def first(path):
    return next(iter(nc.read(path).values()))


@pytest.mark.parametrize("name", CUTS)
def test_cuts_come_as_energy_by_angle(tmp_path, name):
    CUTS[name](tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / name.upper())
    cut = first(path)
    cut = cut.sortby(cut.dims[1], ascending=False)
    assert claims(path)
    np.testing.assert_array_equal(cut, VALUES)
    for axis, expected in zip(axes_of(cut), (ENERGY, ANGLE), strict=True):
        np.testing.assert_allclose(axis.values, expected)


@pytest.mark.parametrize("name", MAPS)
def test_maps_come_top_row_first_in_nanometres(tmp_path, name):
    MAPS[name](tmp_path / name)
    scan = first(tmp_path / name)
    np.testing.assert_allclose(scan, VALUES)
    assert [(a.name, round(a.step, 9), a.unit) for a in axes_of(scan)] == [
        ("y", 0.5, "nm"),
        ("x", 2, "nm"),
    ]


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-16-le", "\n"), ("latin-1", "\r\n")],
)
def test_text_in_any_encoding_and_with_decimal_commas(tmp_path, name, encoding, newline):
    path = tmp_path / name
    ALL[name](path)
    expected, text = first(path), path.read_text("utf-8")
    text = text if "," in text else text.replace(".", ",")
    path.write_text(text, encoding, newline=newline)
    assert first(path).equals(expected)


@pytest.mark.parametrize("separator", [",", ";", "\t", "  "])
@pytest.mark.parametrize("has_row", [False, True])
@pytest.mark.parametrize("has_column", [False, True])
def test_a_matrix_with_or_without_axes(tmp_path, separator, has_row, has_column):
    table = np.block([[0, ANGLE], [ENERGY[:, None], VALUES]])[1 - has_row :, 1 - has_column :]
    (tmp_path / "m.txt").write_text(files.rows(table, separator))
    matrix = first(tmp_path / "m.txt")
    np.testing.assert_array_equal(matrix, VALUES)
    y, x = axes_of(matrix)
    assert (y.values[0], x.values[0]) == (16 * has_column, 2 * has_row)


def test_a_ramp_is_data_and_empty_cells_are_missing(tmp_path):
    ramp = np.add.outer(np.arange(9.0), 2 * np.arange(9))
    (tmp_path / "m.csv").write_text(files.rows(ramp, ",").replace(",22,24", ",,24"))
    ramp[8, 7] = np.nan
    np.testing.assert_array_equal(first(tmp_path / "m.csv"), ramp)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,200\t950\n875\t1,010\n", "ambiguous.*thousands"),
        ("0,0,1\n0,1,2\n1,0,3\n1,1,4\n1,1,5\n", "ambiguous.*twice"),
        ("1,5,3,4\n4,2,6,1\n7,8\n", "cut short"),
        ("1,x5,3,4\n4,2,6,1\n7,8,1,2\n", "'x5' stands where a number is due"),
        ("x,y,z\nabout 0,0,1\n0,1,2\n1,0,3\n1,1,4\n0,2,5\n", "does not rise or fall|ambiguous"),
        ("Dear reader,\nthis is prose.\n", "no table"),
    ],
)
def test_a_table_in_doubt_says_why(tmp_path, text, cause):
    (tmp_path / "m.txt").write_text(text)
    with pytest.raises(nc.ReadError, match=cause):
        nc.read(tmp_path / "m.txt")


def test_a_row_of_units_and_a_last_column_of_nan(tmp_path):
    (tmp_path / "a.csv").write_text("x,E,I\nnm,eV,-\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n")
    assert [axis.label for axis in axes_of(first(tmp_path / "a.csv"))] == ["E (eV)", "x (nm)"]
    (tmp_path / "a.csv").write_text("1,5,2,nan\n4,2,6,nan\n")
    assert first(tmp_path / "a.csv").shape == (2, 4)


def test_an_aborted_grid_is_nan_where_it_was_not_measured(tmp_path):
    files.grid(tmp_path / "a.3ds", pixels=7)
    current = nc.read(tmp_path / "a.3ds")["Current (A)"]
    assert list(current["Bias"]) == [-1, 1]
    np.testing.assert_array_equal(current[1, 2], [10, 16, np.nan, np.nan, np.nan])


def test_a_folder_of_cuts_stacks_in_numeric_order(tmp_path):
    for number in (10, 9, 11):
        files.ses(path := tmp_path / f"map_{number}.txt")
        path.write_text(path.read_text().replace("\n16 3 ", f"\n16 {number} "))
    stack = first(tmp_path)
    assert list(stack[:, 0, 0]) == list(stack["Scan"]) == [9, 10, 11]
    path.write_text(path.read_text().replace("scale=16", "scale=12"))
    with pytest.raises(nc.ReadError, match=r"map_11\.txt has other axes"):
        nc.read(tmp_path)


def test_big_hdf5_is_lazy(tmp_path):
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="data")
        group.create_dataset("data", (40, 1000, 1000), "f4", chunks=(1, 1000, 1000))[7, 1, 2] = 5
    stack = first(tmp_path / "a.nxs")
    assert stack.data.chunksize == (1, 1000, 1000)
    assert stack[7, 1, 2] == 5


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
    (tmp_path / "points.csv").write_text("index,axis-0,axis-1\n0,1,2\n1,3,4\n")
    (tmp_path / "notes.txt").write_text("Sample 3\ncleaved at 20 K\n")
    assert not any(map(claims, [tmp_path, *tmp_path.iterdir()]))


def test_without_the_extra_the_message_has_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    (tmp_path / "scan.001").write_text("\\*File list")
    with pytest.raises(nc.ReadError, match=r"pip install \"napari-curvature\[afm\]\""):
        nc.read(tmp_path / "scan.001")


@pytest.mark.parametrize("name", ALL)
def test_empty_and_foreign_content_is_refused_by_name(tmp_path, name):
    for content in (b"", b"\x89PNG\r\n" + bytes(range(256)) * 4):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(nc.ReadError, match=name):
            nc.read(tmp_path / name)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ALL)
def test_cut_or_corrupted_files_give_data_or_a_read_error(tmp_path, name):
    ALL[name](tmp_path / name)
    whole, expected = (tmp_path / name).read_bytes(), first(tmp_path / name)
    generator = np.random.default_rng(0)
    for trial in range(30):
        path = tmp_path / f"{trial}{name}"
        path.write_bytes(whole[: generator.integers(len(whole))])
        with contextlib.suppress(nc.ReadError):
            found = first(path)
            if name not in (
                *TEXT,
                "ours.csv",
                "ours.itx",
                "map.itx",
                "a.3ds",
            ):  # These have no end mark.
                assert found.equals(expected)
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[generator.integers(len(whole), size=3)] = generator.integers(256, size=3)
        path.write_bytes(damaged.tobytes())
        with contextlib.suppress(nc.ReadError):
            assert first(path).dtype.kind in "biuf"
