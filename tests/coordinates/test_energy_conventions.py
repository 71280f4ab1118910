"""One band, recorded in each way that an energy axis can count, has one momentum and one mass."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import expit

import napari_curvature as nc
from napari_curvature._coordinates import header, replay
from napari_curvature._core import header as entries
from napari_curvature._core.appearance import points_up
from napari_curvature._core.axes import axes_of
from napari_curvature._core.history import HISTORY_KEY, steps_of
from tests.coordinates.arrays import K, read

ANGLE = np.linspace(-15, 15, 61)
DEEP, AT_EDGE, EMPTY = np.linspace(-4, -2, 21), np.linspace(-0.3, 0.1, 81), np.linspace(3, 4, 11)
HELIUM, LASER = {"hv": 21.2, "Work Function": 4.4}, {"hv": 6.0, "Work Function": 4.4}
XY = {"Excitation Energy": "21.2", "Eff. Workfunction": "4.4"}
ITX = {"Excitation Energy": "21.2", "WorkFunction": "4.4", "Analyzer Slits": "1:0.5x20"}
BINDING = {"Energy Scale": "Binding"}


def cut(values, name, energies, attrs, unit="eV"):
    coords = [(name, energies, {"units": unit}), ("angle", ANGLE, {"units": "deg"})]
    return xr.DataArray(values * np.ones(len(ANGLE)), coords, attrs=attrs)


def momenta(kinetic):
    return K * np.sqrt(kinetic)[:, None] * np.sin(np.radians(ANGLE))


def assert_holds_its_momentum(data, **keywords):
    result = nc.to_momentum(data, 0, **keywords)
    assert np.nanmedian(np.abs(result - result.k)) < 1e-5


def edge(energies, seed=0):
    mean = 400 * expit(-energies / 0.006)[:, None] + np.ones(len(ANGLE))
    return np.random.default_rng(seed).poisson(mean).astype(float)


@pytest.mark.parametrize(
    ("name", "energies", "attrs", "level"),
    [
        ("Kinetic Energy", 16.8 + DEEP, HELIUM, None),
        ("Kinetic Energy", 16.8 + DEEP, HELIUM | BINDING, None),
        ("eV", 16.8 + DEEP, {}, None),
        ("energy", 16.8 + DEEP, {"sample": "graphene"}, None),
        ("eV", 16.8 + DEEP, {}, 16.8),
        ("Kinetic Energy", 21.2 + DEEP, XY, None),
        ("Kinetic Energy", 21.2 + DEEP, ITX, None),
        ("Kinetic Energy", 21.2 + DEEP, ITX, 21.2),
        ("Kinetic Energy", 16.8 + DEEP, ITX, 16.8),
        ("Kinetic Energy", 16.8 + DEEP, XY | {"Eff. Workfunction": "0"}, None),
        ("Binding Energy", -DEEP, HELIUM, 0),
        ("Binding Energy", DEEP, HELIUM, 0),
        ("Energy", -DEEP, HELIUM | BINDING, 0),
        ("Energy", DEEP, HELIUM | BINDING, 0),
        ("Energy", 21.2 + DEEP, HELIUM | BINDING, 21.2),
        ("eV", DEEP, HELIUM | {"Energy Scale": "Kinetic"}, 0),
    ],
)
@pytest.mark.parametrize(("unit", "size"), [("eV", 1), ("meV", 1000)])
def test_each_scale_gives_the_same_momenta(name, energies, attrs, level, unit, size):
    data = cut(momenta(16.8 + DEEP), name, size * energies, attrs, unit)
    if level is not None:
        data = nc.align_fermi(data, size * level)
        np.testing.assert_allclose(data.energy, DEEP)
    assert_holds_its_momentum(data)


def test_empty_states_have_their_kinetic_energy():
    values = momenta(1.6 + EMPTY)
    assert_holds_its_momentum(nc.align_fermi(cut(values, "eV", EMPTY, LASER), 0))
    assert_holds_its_momentum(nc.align_fermi(cut(values, "E-E_F", EMPTY, LASER), 0))
    # Two photons put the Fermi level of a SPECS axis at twice the photon energy.
    specs = cut(values, "Kinetic Energy", 6 + EMPTY, ITX | {"Excitation Energy": "5"})
    assert_holds_its_momentum(specs)
    assert_holds_its_momentum(nc.align_fermi(specs, 10))


@pytest.mark.parametrize("attrs", [{}, HELIUM, HELIUM | {"Energy Scale": "Kinetic"}])
@pytest.mark.parametrize("level", [0, 0.02])
def test_an_axis_that_is_all_above_its_level_asks_for_its_sign(attrs, level):
    data = cut(momenta(16.8 + DEEP), "eV", level - DEEP, attrs)
    with pytest.raises(ValueError, match="give `energy_sign`"):
        nc.align_fermi(data, level)
    aligned = nc.align_fermi(data, level, energy_sign=-1)
    assert_holds_its_momentum(aligned, photon_energy=21.2, work_function=4.4)
    xr.testing.assert_identical(replay(data, steps_of(aligned.attrs)), aligned)
    with pytest.raises(ValueError, match="energy_sign must be one of"):
        nc.align_fermi(data, level, energy_sign=0)


@pytest.mark.parametrize(
    ("name", "sign", "is_asked"),
    [("eV", 1, False), ("eV", -1, True), ("Binding", -1, False), ("Binding", 1, True)],
)
def test_a_label_is_not_believed_if_the_empty_side_is_the_bright_one(name, sign, is_asked):
    energies = sign * np.linspace(-0.1, 0.4, 101)
    data = cut(edge(energies), name, sign * energies, {})
    if is_asked:
        with pytest.raises(ValueError, match="give `energy_sign`"):
            nc.align_fermi(data, 0)
    aligned = nc.align_fermi(data, 0, energy_sign=sign if is_asked else None)
    np.testing.assert_allclose(aligned.energy, np.sort(energies))
    np.testing.assert_allclose(nc.align_fermi(data).energy[0], energies.min(), atol=0.003)


@pytest.mark.parametrize(
    ("name", "energies", "attrs", "level", "message"),
    [
        ("eV", -DEEP, {}, None, "Nothing says whether"),
        ("eV", -DEEP, HELIUM, None, "Nothing says whether"),
        ("eV", EMPTY, LASER, None, "Nothing says whether"),
        ("Ekin", np.linspace(10, 21.5, 9), {"hv": 21.2}, None, "may include the work function"),
        ("Ekin", 21.2 + DEEP, {"Analyzer Lens": "WAM"}, None, "Give `work_function`"),
        ("Ekin", 16.8 + DEEP, HELIUM, 0, "give `energy_sign`"),
        ("Ekin", 21.2 + DEEP, {"hv": 21.2, "Mono Energy": 40}, 21.2, "disagree: 21.2 and 40 eV"),
    ],
)
def test_what_cannot_be_known_is_asked_for(name, energies, attrs, level, message):
    data = cut(np.ones((len(energies), 1)), name, energies, attrs)
    with pytest.raises(ValueError, match=message):
        nc.to_momentum(data if level is None else nc.align_fermi(data, level), 0)


def test_a_stored_level_of_zero_is_not_taken_as_kinetic():
    step = {
        "function": "align_fermi",
        "arguments": {},
        "clause": "",
        "found": {"kinetic_energy": 0},
    }
    attrs = LASER | {HISTORY_KEY: json.dumps([step])}
    assert_holds_its_momentum(cut(momenta(1.6 + EMPTY), "energy", EMPTY, attrs))


def test_gold_at_zero_aligns_valence_bands_of_the_same_axis():
    gold, bands = cut(edge(AT_EDGE), "eV", -AT_EDGE, {}), cut(DEEP[:, None], "eV", -DEEP, {})
    np.testing.assert_allclose(nc.align_fermi(bands, gold).energy, DEEP, atol=0.002)


@pytest.mark.parametrize(
    ("name", "unit", "energies", "attrs", "rises"),
    [
        ("Energy", "eV", -AT_EDGE, BINDING, False),
        ("Energy", "eV", AT_EDGE, BINDING, True),
        ("Energy", "eV", 111 + AT_EDGE, BINDING | {"hv": 90, "Mono Energy": 111}, True),
        ("Energy", "eV", 16.8 + AT_EDGE, BINDING | HELIUM, True),
        ("Binding Energy", "eV", 111 + AT_EDGE, {"hv": 111}, True),
        ("Binding Energy", "eV", 16.8 + AT_EDGE, HELIUM, False),
        ("eV", "", EMPTY, {"energy_scale": "Binding"}, True),
        ("hv", "eV", 20 + EMPTY, BINDING, True),
    ],
)
def test_the_empty_states_are_drawn_at_the_top(name, unit, energies, attrs, rises):
    assert points_up(axes_of(cut(energies[:, None], name, energies, attrs, unit))[0]) == rises


def test_an_aligned_axis_no_longer_obeys_its_header():
    aligned = nc.align_fermi(cut(edge(AT_EDGE), "Energy", -AT_EDGE, BINDING), 0)
    above = nc.crop(aligned, energy=(0.02, None))
    assert points_up(axes_of(above)[0])
    xr.testing.assert_equal(nc.align_fermi(above, 0), above)


def test_auto_finds_the_edge_on_an_axis_that_only_the_header_calls_binding():
    data = cut(edge(AT_EDGE), "Energy", -AT_EDGE, BINDING | {"Pass Energy": 10})
    division = nc.Recipe.auto(data, smooth=2).corrections[-1]
    assert division.fermi_level == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(
    ("name", "sign", "attrs", "bottom"),
    [
        ("Energy", -1, BINDING, -0.3),
        ("Energy", 1, BINDING, -0.3),
        ("Binding Energy", -1, {}, -0.3),
        ("Binding Energy", -1, {}, 0.03),
        ("Binding Energy", 1, {}, 0.03),
    ],
)
def test_an_electron_pocket_has_a_positive_mass(name, sign, attrs, bottom, tmp_path):
    k, energy = np.linspace(-0.3, 0.3, 121), np.linspace(-0.5, 0.3, 161)
    mean = 5 + 0.2 / ((energy[:, None] - bottom - 3.81 * k**2 / 0.6) ** 2 + 0.02**2)
    coords = [(name, sign * energy, {"units": "eV"}), ("k", k, {"units": "1/Å"})]
    points = nc.trace(
        xr.DataArray(np.random.default_rng(0).poisson(mean), coords, attrs=attrs), smooth=2
    )
    points.to_csv(tmp_path / "points.csv", index=False)
    for table in (points, pd.read_csv(tmp_path / "points.csv")):
        band = nc.measure_lines(table).iloc[0]
        assert band["mass"] == pytest.approx(0.6, rel=0.05)
        assert band["extremum_energy"] == pytest.approx(bottom, abs=0.005)
        if bottom < 0:
            assert band["v_F"] == pytest.approx(2.76, rel=0.1)


@pytest.mark.parametrize(
    ("attrs", "photon"),
    [
        ({"Beamline.energy": 111.0, "Source.SR Energy": 3}, 111),
        ({"instrument.beam_probe.incident_energy": 1486.61}, 1486.61),
        ({"beam_probe.photon_energy": 36.5, "beam_pump.photon_energy": 1.55}, 36.5),
        ({"PhotonEnergy": "21,2 eV"}, 21.2),
        ({"BL_E": 98.0, "Undulator.photon_energy": 99}, 98),
        ({"instrument.source.energy": 3.0, "Pass Energy": 20, "Excitation Energy": "0"}, None),
    ],
)
def test_the_photon_energy_is_read_under_its_many_names(attrs, photon):
    assert entries.photon_energy(attrs) == photon


@pytest.mark.parametrize(
    ("attrs", "kelvin"),
    [
        ({"manipulator.temperature_sensor.value": 298.0}, 298),
        ({"temp_sample": "12 K"}, 12),
        ({"T": 20}, 20),
        ({"T": 20, "X": 1, "Y": 2, "Z": 0}, None),
    ],
)
def test_the_temperature_is_no_angle(attrs, kelvin):
    assert entries.temperature(attrs) == kelvin


@pytest.mark.parametrize(
    ("name", "photon"),
    [("hdf5_other/erlab_ssrl_f_0002.h5", 111), ("nexus/pynxtools_regular.vms.nxs", 1486.61)],
)
def test_real_photon_energies(real_data, name, photon):
    assert header.photon_energy(read(real_data / "arpes" / name)) == photon


@pytest.mark.parametrize(
    ("name", "level", "kinetic"),
    [
        ("specs/pyarpes_BLGr_K_cut.xy", 21.2, 21.2 - 4.32),
        ("itx/pyarpes_MoTe2_47.itx", 5.9, 5.9 - 4.351),
        ("itx/pyarpes_example_itx_data.itx", 9.917, 9.917 - 4.401),
        ("hdf5_other/piva_sls-sis-cut.h5", 0, 98.997 - 4.464),
        ("ibw/piva_solaris-uranos-cut.ibw", 69.32, 69.32),
    ],
)
def test_real_cuts_end_at_the_momentum_of_their_last_angle(real_data, name, level, kinetic):
    raw = read(real_data / "arpes" / name)
    at_level = nc.to_momentum(nc.align_fermi(raw, level), 0).sel(energy=0, method="nearest")
    right = K * np.sqrt(kinetic) * np.sin(np.radians(raw[raw.dims[1]].max()))
    step = float(at_level.k[1] - at_level.k[0])
    assert float(at_level.dropna("k").k.max()) == pytest.approx(float(right), abs=1.5 * step)
