"""Stacks of cuts: which axis was scanned, which cuts were measured, and what is left out."""

import struct

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from tests.io import files
from tests.io.files import ANGLE, CUT, ENERGY, VALUES, first, rows

CORPUS = "../corpus/files"
CUTS = np.array([VALUES, 2 * VALUES, 3 * VALUES])


@pytest.fixture(params=["loaded", "lazy"])
def loaded_or_lazy(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr("napari_curvature._io.hdf5.on_disk._LARGEST_EAGER", 0)
        monkeypatch.setattr("napari_curvature._io.hdf5.on_disk._SMALLEST_BLOCK", 1)


def nexus(path, array):
    with h5py.File(path, "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="data", axes=list(array.dims))
        group["data"] = array.data
        for dim in array.dims:
            group.create_dataset(dim, data=array[dim].data).attrs.update(array[dim].attrs)


@pytest.mark.usefixtures("loaded_or_lazy")
@pytest.mark.parametrize("dtype", ["f4", "u2"])
def test_the_cuts_that_an_aborted_map_did_not_reach_are_nan(tmp_path, dtype):
    counts = np.floor(VALUES.clip(0))
    files.sls(path := tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        scales = dict(file.pop("Electron Analyzer/Image Data").attrs)
        stored = np.dstack([counts, counts, *[0 * counts] * 3]).astype(dtype)
        file.create_dataset("Electron Analyzer/Image Data", data=stored).attrs.update(scales)
        file["Other Instruments/Temperature"] = [20, 22, 0, 0, 0]
    cuts = first(path)
    assert_array_equal(cuts, [counts, counts, *[np.nan * counts] * 3])
    assert cuts.attrs["Temperature"] == 21


def test_a_dark_cut_within_a_finished_map_stays(tmp_path):
    cuts = xr.concat([CUT, 0 * CUT, CUT], "tilt")
    nexus(tmp_path / "a.nxs", cuts)
    assert_array_equal(first(tmp_path / "a.nxs"), cuts)


def test_a_real_aborted_map(real_data):
    cuts = first(real_data / CORPUS / "piva_sls-sis-map.h5")
    assert list(cuts.count(cuts.dims[1:]).to_numpy()) == [386 * 611] * 2 + [0] * 69
    assert cuts.attrs["Tilt.Last"] == pytest.approx(-14.49)


@pytest.mark.usefixtures("loaded_or_lazy")
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("mask", [-1e20, -1e30])
def test_masked_pixels_of_a_nexus_signal_are_nan(tmp_path, dtype, mask):
    nexus(tmp_path / "a.nxs", CUT.where(CUT < 8, mask).astype(dtype))
    assert_array_equal(first(tmp_path / "a.nxs"), CUT.where(CUT < 8))


@pytest.mark.usefixtures("loaded_or_lazy")
@pytest.mark.parametrize(
    ("name", "unit"), [("t", "fs"), ("delay", "ns"), ("sample", "K"), ("hv", "")]
)
@pytest.mark.parametrize("order", [(2, 1, 0), (1, 0, 2), (2, 0, 1), (0, 2, 1)])
def test_a_series_comes_as_cuts_in_whatever_order_it_is_stored(tmp_path, name, unit, order):
    series = xr.DataArray(CUTS, [(name, [1.0, 2, 3], {"units": unit}), CUT.Energy, CUT.Angle])
    nexus(tmp_path / "a.nxs", series.transpose(*(series.dims[n] for n in order)))
    found = first(tmp_path / "a.nxs")
    xr.testing.assert_equal(found, series)
    assert found.chunks in (None, ((1, 1, 1), (4,), (5,)))


def test_a_real_series_of_delays_comes_as_cuts(real_data):
    series = first(real_data / CORPUS / "pynx_201805_WSe2_arpes.nxs")
    assert [axis.unit for axis in axes_of(series)] == ["fs", "eV", "1/Å"]


def run_mode(separator="\v", **motors):
    points = enumerate(zip(*motors.values(), strict=True), 1)
    table = [["Point", *motors], *([n, *places] for n, places in points)]
    lines = (separator.join(map(str, row)) + "\r" for row in table)
    return "[Run Mode Information]\rName=Manipulator Scan\r" + "".join(lines)


def scienta_wave(path, note, step=0):
    """SES takes the scale of the third axis from the last motor."""
    content = bytearray(
        files.wave(
            np.dstack(CUTS), (0.25, -0.5, step), (16, 2, -8), (b"eV", b"deg"), note=note.encode()
        )
    )
    content[2:4] = bytes(2)
    struct.pack_into(">i", content, 28, len(label := b"Point [Degree]"))
    struct.pack_into(">H", content, 2, -np.frombuffer(content[:384], ">i2").sum() % 2**16)
    files.pack(path, (3, bytes(content) + label))


@pytest.mark.parametrize(
    ("motors", "step", "label", "places"),
    [
        ({"X": [1, 6, 11], "Theta": [40, 42, 44], "Phi": [-8] * 3}, 0, "Theta (deg)", [40, 42, 44]),
        ({"Theta": [4] * 3, "Phi": [-8, -7, -6]}, 1, "Phi (deg)", [-8, -7, -6]),
        ({"R1": [9, 8, 5, 4], "Phi": [-8, -8.01, -8, -8]}, -0.01, "R1 (deg)", [9, 8, 5]),
        ({"Z": [1, 2, 3], "Phi": [-8] * 3}, 0, "Z", [1, 2, 3]),
        ({"X": [0, 1, 0], "Y": [0, 0, 1]}, 0, "Point", [0, 1, 2]),
    ],
    ids=["followed by X", "last motor", "aborted", "translation", "raster"],
)
def test_a_scienta_scan_runs_along_the_motor_that_moved(tmp_path, motors, step, label, places):
    scienta_wave(tmp_path / "a.pxt", "[SES]\rPass Energy=5\r" + run_mode(**motors), step)
    cuts = first(tmp_path / "a.pxt")
    assert_array_equal(cuts, CUTS)
    assert axes_of(cuts)[0].label == label
    assert_allclose(axes_of(cuts)[0].values, places)


def test_an_axis_with_a_step_of_zero_counts_and_says_so(tmp_path):
    scienta_wave(tmp_path / "a.pxt", "")
    with pytest.warns(UserWarning, match="step of 0"):
        scan = axes_of(first(tmp_path / "a.pxt"))[0]
    assert (scan.label, list(scan.values)) == ("Point", [0, 1, 2])


def scienta_text(path, separator="\v"):
    files.ses(path)
    settings = path.read_text().partition("\n[Info 1]")[0]
    settings += "Dimension 3 name=Point [Degree]\nDimension 3 scale=-8 -8 -8\n\n"
    settings += run_mode(separator, Theta=[40, 42, 44], Phi=[-8] * 3).replace("\r", "\n")
    blocks = (
        f"\n[Data 1:{n}]\n{rows(np.column_stack([ENERGY, cut]))}" for n, cut in enumerate(CUTS, 1)
    )
    path.write_text(settings + "".join(blocks))


@pytest.mark.parametrize("separator", "\v\t")
def test_a_scienta_scan_as_text(tmp_path, separator):
    scienta_text(tmp_path / "a.txt", separator)
    cuts = first(tmp_path / "a.txt")
    assert_array_equal(cuts, CUTS)
    assert (list(cuts["Theta"]), list(cuts["Angle"])) == ([40, 42, 44], list(ANGLE))


def test_a_real_scienta_scan(real_data):
    cuts = first(real_data / CORPUS / "paradim_JF24020_0002.pxt")
    assert [a.label for a in axes_of(cuts)] == [
        "Theta (deg)",
        "Kinetic Energy (eV)",
        "Y-Scale (deg)",
    ]
    assert_allclose(cuts["Theta"], np.linspace(40, 44, 7))


def netcdf_with_a_curve(path):
    xr.Dataset({"cut": CUT, "edc": CUT.sum("Angle")}).to_netcdf(path, engine="h5netcdf")


def nexus_with_a_curve(path):
    nexus(path, CUT)
    with h5py.File(path, "a") as file:
        file["entry/edc/counts"] = VALUES[0]
        file["entry/edc"].attrs.update(NX_class="NXdata", signal="counts")


def packed_with_a_complex_wave(path):
    cut = files.wave(VALUES, (1, 1), (0, 0), (b"eV", b"deg"))
    other = bytearray(cut)
    np.frombuffer(other, ">u2", 192)[[1, 40]] += np.array([2**16 - 1, 1], "u2")  # Checksum, type.
    files.pack(path, (3, cut), (3, bytes(other)))


def text_with_a_complex_wave(path):
    files.prodigy_itx(path)
    path.write_text(path.read_text() + "WAVES/C fft\nBEGIN\n1 2\nEND\n")


def tiff_with_a_photograph(path):
    tifffile.imwrite(path, VALUES)
    tifffile.imwrite(path, np.zeros((6, 8, 3), "u1"), append=True)


@pytest.mark.parametrize(
    ("name", "write", "part"),
    [
        ("a.nc", netcdf_with_a_curve, "edc"),
        ("a.nxs", nexus_with_a_curve, "entry/edc"),
        ("a.pxp", packed_with_a_complex_wave, "complex"),
        ("a.itx", text_with_a_complex_wave, "fft"),
        ("a.tif", tiff_with_a_photograph, "6, 8, 3"),
    ],
)
def test_what_is_left_out_beside_a_cut_is_named(tmp_path, name, write, part):
    write(tmp_path / name)
    with pytest.warns(UserWarning, match=f"{name}: left out.*{part}"):
        (cut,) = nc.read(tmp_path / name).values()
    assert_array_equal(cut, VALUES)
