import h5py
import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from napari_curvature._io import claims, main_channel
from tests.io import files, lab_files
from tests.io.files import ANGLE, ENERGY, VALUES, first
from tests.io.lab_files import ALL, COUNTS, CUTS, MAPS


def main(path):
    arrays = nc.read(path)
    return arrays[main_channel(arrays)]


@pytest.mark.parametrize("name", CUTS)
def test_cuts_come_as_energy_by_angle(tmp_path, name):
    CUTS[name](path := tmp_path / name.upper())
    cut = main(path)
    assert claims(path)
    np.testing.assert_array_equal(cut, COUNTS if name == "a.krx" else VALUES)
    assert [axis.unit for axis in axes_of(cut)] == ["eV", "deg"]
    for axis, expected in zip(axes_of(cut), (ENERGY, ANGLE), strict=True):
        np.testing.assert_allclose(axis.values, expected)


@pytest.mark.parametrize("name", MAPS)
def test_the_main_channel_is_the_height_in_metres_top_row_first(tmp_path, name):
    MAPS[name](path := tmp_path / name.upper())
    scan = main(path)
    assert claims(path)
    np.testing.assert_allclose(scan, VALUES)
    assert scan.attrs["units"] == "m"
    found = [(axis.name, round(axis.step, 6), axis.unit) for axis in axes_of(scan)]
    assert found == [("y", 0.5, "nm"), ("x", 2, "nm")]


@pytest.mark.parametrize("name", ALL)
def test_what_was_read_can_be_saved_with_its_header(tmp_path, name):
    ALL[name](tmp_path / name)
    nc.write(tmp_path / "saved.nc", source := main(tmp_path / name))
    assert first(tmp_path / "saved.nc").identical(source)


@pytest.mark.parametrize("name", ["createc.dat", "gxsm.nc", "a.sm4"])
def test_the_rows_that_an_aborted_scan_did_not_reach_are_nan(tmp_path, name):
    reached = np.arange(4)[:, None] < 2
    MAPS[name](tmp_path / name, VALUES * reached)
    np.testing.assert_allclose(main(tmp_path / name), np.where(reached, VALUES, np.nan))


def test_rhk_scans_that_went_up_and_files_of_logs(tmp_path):
    lab_files.rhk(path := tmp_path / "a.sm4", is_up=True)
    assert list(nc.read(path)) == ["Current [Left]", "Topography [Left]"]
    np.testing.assert_allclose(main(path), VALUES)
    lab_files.rhk(path, kinds=[6])
    with pytest.raises(nc.ReadError, match="neither an image nor spectra"):
        nc.read(path)


@pytest.mark.parametrize(
    ("version", "header_bytes"), [("Paramco32", 16272), ("Paramet32", 2**14), ("Parameter", 2**14)]
)
def test_every_createc_version_and_choice_of_channels(tmp_path, version, header_bytes):
    lab_files.createc(path := tmp_path / "a.dat", VALUES, version, header_bytes, signals=0b1010)
    arrays = nc.read(path)
    np.testing.assert_allclose(arrays["Current (backward)"], 12 * VALUES * 20 / 2**20 / 1e9)
    np.testing.assert_allclose(arrays["Channel 4 (forward)"], 8 * VALUES)
    assert main_channel(arrays) == "Current (forward)"


def test_a_matrix_scan_that_was_stopped_on_its_way_down(tmp_path):
    lab_files.matrix(path := tmp_path / "a--1_1.I_mtrx", passes=2, measured=40 + 7)
    arrays = nc.read(path)
    assert arrays["I (forward up)"].attrs["units"] == "A"
    np.testing.assert_allclose(arrays["I (backward up)"], 4 * VALUES)
    np.testing.assert_allclose(arrays["I (forward down)"][0], 6 * VALUES[0])
    np.testing.assert_allclose(arrays["I (backward down)"][0], [*[np.nan] * 3, *12 * VALUES[0, 3:]])
    assert arrays["I (forward down)"][1:].isnull().all()


def test_a_matrix_scan_needs_its_own_entry_in_its_log(tmp_path):
    lab_files.matrix(path := tmp_path / "a--1_1.Z_mtrx")
    path = path.rename(tmp_path / "a--2_1.Z_mtrx")
    with pytest.raises(nc.ReadError, match="does not list it"):
        nc.read(path)
    (tmp_path / "a_0001.mtrx").unlink()
    with pytest.raises(nc.ReadError, match=r"needs its parameter file a_0001\.mtrx"):
        nc.read(path)


def test_a_cut_matrix_log_never_gives_other_values(tmp_path):
    lab_files.matrix(path := tmp_path / "a--1_1.Z_mtrx")
    log, expected, refused = tmp_path / "a_0001.mtrx", first(path), 0
    whole = log.read_bytes()
    for size in range(0, len(whole), 7):
        log.write_bytes(whole[:size])
        try:
            assert first(path).identical(expected)
        except nc.ReadError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_gxsm_layers_of_a_current_that_was_shown_in_picoamperes(tmp_path, engine):
    lab_files.gxsm(path := tmp_path / "a.nc", np.array([VALUES, 2 * VALUES]), "pA", 0.25, engine)
    (stack,) = nc.read(path).values()
    np.testing.assert_allclose(stack, [VALUES, 2 * VALUES])
    assert (stack.attrs["units"], stack.attrs["sranger_mk2_hwi_bias"]) == ("nA", -1.5)
    assert axes_of(stack)[0].label == "value (V)"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_mbs_text_without_energies_and_with_decimal_commas(tmp_path, encoding):
    lab_files.mbs_text(path := tmp_path / "a.txt", VALUES)
    text = path.read_text().replace("K.E.", "KE").replace(".", ",").replace("KE", "K.E.")
    path.write_text(text, encoding)
    np.testing.assert_array_equal(first(path), VALUES)
    np.testing.assert_allclose(first(path)["Kinetic Energy"], ENERGY)


def test_mbs_text_of_a_map_and_of_a_curve(tmp_path):
    scale = {"YScaleMin": -3, "YScaleMult": 2, "YScaleMax": 3, "YScaleName": "X Angle(Degrees)"}
    lab_files.mbs_text(path := tmp_path / "a.txt", VALUES.T, **scale)
    np.testing.assert_array_equal(first(path), VALUES.T)
    assert list(first(path)["X Angle"]) == [-3, -1, 1, 3]
    lab_files.mbs_text(path, np.column_stack([ENERGY, VALUES[:, 0]]))
    assert first(path).dims == ("Kinetic Energy",)
    lab_files.mbs_text(path, np.column_stack([ENERGY, VALUES])[:3])
    with pytest.raises(nc.ReadError, match="4 energies are due, 3 found"):
        nc.read(path)


@pytest.mark.parametrize("word", "IQ")
def test_krx_maps_and_spin_channels(tmp_path, word):
    images, path = [n * COUNTS.T for n in range(1, 7)], tmp_path / "a.krx"
    lab_files.mbs_krx(path, images, (5, 4, 3, 2), word, MapStartX=-1, MapEndX=1)
    assert list(first(path)["Deflector X"]) == [-1, 0, 1]
    np.testing.assert_array_equal(first(path)[1, 0], 4 * COUNTS)
    for stored in images[:2], [np.vstack(images[:2])]:
        lab_files.mbs_krx(path, stored, (5, 4, 1, 1, 2), word)
        assert first(path).dims[0] == "Spin channel"
        np.testing.assert_array_equal(first(path), [COUNTS, 2 * COUNTS])


def planned(loop, name, first, last, count):
    return dict(
        zip(
            (f"{k}_{loop}" for k in ("NM", "ST", "EN", "N")),
            (name, first, last, count),
            strict=True,
        )
    )


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [([0.01, 1.02, 1.98], [0, 1, 2]), ([0, 1.5, 7], [0, 1.5, 7])],
    ids=["aborted", "tabulated"],
)
def test_a_fits_scan_of_one_motor(tmp_path, recorded, expected):
    cuts = [VALUES, 2 * VALUES, 3 * VALUES]
    lab_files.als_fits(
        tmp_path / "a.fits", cuts, {"Beta": recorded}, **planned("0_0", "Beta", 0, 9, 10)
    )
    stack = first(tmp_path / "a.fits")
    np.testing.assert_array_equal(stack, cuts)
    assert (list(stack["Beta"]), stack.attrs["Theta"]) == (expected, 7.5)


def test_a_fits_scan_of_two_motors_is_a_grid_only_if_they_went_that_way(tmp_path):
    cuts, path = [n * VALUES for n in range(6)], tmp_path / "a.fits"
    cards = planned("0_0", "X", 0, 2, 3) | planned("0_1", "Y", 5, 6, 2)
    lab_files.als_fits(path, cuts, {"X": [0, 1, 2, 0, 1, 2], "Y": [5, 5, 5, 6, 6, 6]}, **cards)
    np.testing.assert_array_equal(first(path).sel(X=1, Y=6), 4 * VALUES)
    lab_files.als_fits(path, cuts, {"X": [0, 1, 2, 2, 1, 0], "Y": [5, 5, 5, 6, 6, 6]}, **cards)
    assert first(path).dims[0] == "Scan point"


def test_an_ssrl_map_is_missing_where_it_was_not_exposed(tmp_path):
    seconds = np.full((4, 5, 2), 2.0)
    seconds[0] = 0
    lab_files.ssrl(path := tmp_path / "a.h5", np.dstack([VALUES, 2 * VALUES]), seconds)
    assert main(path).dims == ("ThetaY", "Kinetic Energy", "ThetaX")
    np.testing.assert_array_equal(main(path)[1], [[np.nan] * 5, *VALUES[1:]])
    np.testing.assert_array_equal(nc.read(path)["Count"][0], VALUES)


def test_an_ssrl_scan_of_the_photon_energy(tmp_path):
    lab_files.ssrl(path := tmp_path / "a.h5", np.dstack([VALUES, 2 * VALUES]))
    with h5py.File(path, "a") as file:
        file["MapInfo/Data:Axes0:Offset"], file["MapInfo/Beamline:energy"] = [16, 26], [20, 30]
        file["Data/Axes0"].attrs["Offset"] = "MapInfo:Data:Axes0:Offset"
        file["Data/Axes2"].attrs.update(Label="energy", Unit="eV", Offset="MapInfo:Beamline:energy")
    stack = main(path)
    assert list(stack["Photon energy"]) == [20, 30]
    np.testing.assert_allclose(stack["Kinetic Energy of the first cut"], ENERGY)
    np.testing.assert_array_equal(stack[1], VALUES)


def test_a_merlin_map_has_its_positions_in_a_file_beside_it(tmp_path):
    lab_files.merlin(path := tmp_path / "a.h5", np.dstack([VALUES.T, 2 * VALUES.T]))
    (tmp_path / "a_Motor_Pos.txt").write_text("Polar\n3\n2.5\n")
    np.testing.assert_array_equal(first(path), [VALUES, 2 * VALUES])
    assert list(first(path)["Polar"]) == [3, 2.5]


def test_sls_sis_passes_on_its_other_instruments(tmp_path):
    files.sls(path := tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        file.create_dataset("Other Instruments/Theta", data=[-3.5]).attrs["Units"] = "deg"
        file["Other Instruments/Temperature B (Sample 1)"] = [20, 21, np.nan, 25]
    attrs = first(path).attrs
    assert (attrs["Theta"], attrs["Theta.Units"]) == (-3.5, "deg")
    assert [attrs[f"Temperature B (Sample 1){end}"] for end in ("", ".Last")] == [21, 25]
