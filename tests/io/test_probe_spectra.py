"""RHK's spectra, and NT-MDT's frames."""

import shutil

import gwyfile
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import napari_curvature as nc
from napari_curvature._io import main_channel
from tests.io.files import VALUES, first
from tests.io.lab_files import mdt, mdt_array, mdt_scan, rhk_spectra
from tests.io.programs import in_gwyddion

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CORPUS = "../corpus/files"


def test_repeats_along_a_line_are_averaged(tmp_path):
    spectra = np.stack([VALUES.T - 1, VALUES.T + 1], axis=1).reshape(10, 4)
    rhk_spectra(tmp_path / "a.sm4", spectra, np.repeat(100 + (3 + 4j) * np.arange(5), 2))
    line = first(tmp_path / "a.sm4")
    assert (line.name, line.dims, line.Repeats) == ("Current (spectra)", ("Bias", "Distance"), 2)
    assert_allclose(line, VALUES)
    assert_allclose(line.Bias, [0.5, 0.25, 0, -0.25])
    assert_allclose(line.Distance, 5 * np.arange(5), rtol=1e-5)


@pytest.mark.parametrize("angle", [0, -10, 100, 168.75])
@pytest.mark.parametrize("order", ["from the top right", "upwards", "to and fro", "by columns"])
def test_a_grid_of_spectra_lies_like_its_scan(tmp_path, angle, order):
    row, column = np.indices(VALUES.shape)
    places = 50 + (2 * column - 0.5j * row) * np.exp(1j * np.radians(angle))
    numbers = 5 * row + column
    visits = {
        "from the top right": numbers[:, ::-1],
        "upwards": numbers[::-1],
        "to and fro": np.where(row % 2, numbers[:, ::-1], numbers),
        "by columns": numbers.T,
    }[order].ravel()
    spectra = np.outer(VALUES.ravel()[visits], [1, 2, 3])
    rhk_spectra(tmp_path / "a.sm4", spectra, places.ravel()[visits], angle=angle)
    arrays = nc.read(tmp_path / "a.sm4")
    grid, scan = arrays["Current (spectra)"], arrays["Topography [Left]"]
    assert grid.dims == ("Bias", "y", "x")
    assert_allclose(grid[1], 2 * scan)
    assert_allclose([*grid.y, *grid.x], [*scan.y, *scan.x], rtol=1e-4)


def test_the_places_that_an_aborted_grid_did_not_reach_are_nan(tmp_path):
    row, column = np.indices(VALUES.shape)
    is_reached = 5 * row + column < 12
    places, spectra = (1 + column - 1j * row) * is_reached, np.outer(VALUES * is_reached, [1, 2])
    rhk_spectra(tmp_path / "a.sm4", spectra, places.ravel())
    assert_allclose(first(tmp_path / "a.sm4")[0], np.where(is_reached, VALUES, np.nan)[:3])


def test_spectra_at_one_place_or_at_scattered_ones_are_counted(tmp_path):
    rhk_spectra(path := tmp_path / "a.sm4", VALUES.T, np.full(5, 3 + 1j))
    assert first(path).dims == ("Bias", "Spectrum")
    rhk_spectra(path, VALUES.T, np.array([0, 1, 5j, 7 + 2j, -3]))
    with pytest.warns(UserWarning, match="neither along a line nor on a grid"):
        assert_allclose(first(path), VALUES)


def test_real_rhk_spectra_are_as_in_rhkpy_and_gwyddion(real_data, tmp_path):
    shutil.copyfile(real_data / CORPUS / "rhk_line_spectra.sm4", path := tmp_path / "a.sm4")
    line = nc.read(path)["LIA Current (spectra)"]
    (plane,) = (real_data / "../corpus/other").glob("rhkpy_line_9K_ABC6*.nc")
    expected = xr.load_dataarray(plane)
    assert (line.shape, line.units) == ((501, 64), "A")
    assert_allclose(line, expected, rtol=1e-5)
    assert_allclose(line.Bias, expected.bias, atol=1e-6)
    assert_allclose(line.Distance, expected.distance, rtol=1e-5)
    converted = gwyfile.load(str(in_gwyddion(path).path))
    curves = converted["/0/graph/graph/1"]["curves"]
    pairs = np.reshape([curve["ydata"] for curve in curves], (64, 2, 501))
    assert_allclose(line.sortby("Bias").T, pairs.mean(axis=1), rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize("frame", [mdt_scan, mdt_array])
def test_mdt_frames_are_as_in_gwyddion(tmp_path, frame):
    mdt(path := tmp_path / "a.mdt", frame())
    scan, seen = first(path), in_gwyddion(path)
    assert (scan.name, scan.units) == ("Высота", seen.unit)
    assert_allclose(scan, seen.values, rtol=1e-6)
    for ours, theirs in (scan.x, seen.x), (scan.y, seen.y):
        # For the newer frames, Gwyddion's width runs from the first point to the last.
        steps = len(ours) - (frame is mdt_array)
        assert_allclose(steps * ours[1], 1e9 * len(theirs) * (theirs[1] - theirs[0]))


def test_mdt_curves_are_named_as_left_out_and_notes_are_not(tmp_path):
    mdt(path := tmp_path / "a.mdt", mdt_scan(kind=3), mdt_scan(kind=1), mdt_scan())
    with pytest.warns(UserWarning, match="left out.*: frame 2.$"):
        assert len(nc.read(path)) == 1
    mdt(path, mdt_scan(kind=1))
    with pytest.raises(nc.ReadError, match="no image"):
        nc.read(path)


@pytest.mark.parametrize(("name", "count"), [("plasmid_dna-aa.mdt", 1), ("graphene_2.mdt", 8)])
def test_real_mdt_files_are_as_in_gwyddion(real_data, tmp_path, name, count):
    shutil.copyfile(real_data / CORPUS / name, path := tmp_path / name)
    arrays, converted = nc.read(path), gwyfile.load(str(in_gwyddion(path).path))
    assert (len(arrays), main_channel(arrays)) == (count, "Height")
    for n, scan in enumerate(arrays.values()):
        field = converted[f"/{n}/data"]
        assert converted[f"/{n}/data/title"] == f"{scan.name} ({n + 1})"
        assert scan.units == field.get("si_unit_z", {}).get("unitstr", "")
        assert_allclose(scan, field.data, atol=1e-9 * np.ptp(field.data))
        size = [float(scan[dim][1]) * scan.sizes[dim] for dim in "yx"]
        assert_allclose(size, [1e9 * field["yreal"], 1e9 * field["xreal"]])
