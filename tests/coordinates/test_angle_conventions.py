"""Which angle is the slit's, in which unit, and how far it passes beside normal emission."""

import warnings
from itertools import permutations

import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature._core.history import steps_of
from tests.coordinates.arrays import K, gold, half_heights, labelled, momentum, read

SLIT, SCAN = np.linspace(-15, 15, 61), np.linspace(-10, 10, 5)


def assert_holds_its_momentum(result, name="k"):
    assert np.nanmedian(np.abs(result - result[name])) < 2e-4  # Where a pixel is 0.02.


def as_in_pyarpes(data):
    angles = {name: np.radians(data[name].values) for name in data.dims if name != "Ekin"}
    return data.assign_coords(angles | {"Ekin": data.Ekin.values}).rename(Ekin="eV")


@pytest.mark.parametrize("scan", ["psi", "theta", "beta"])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_phi_is_the_slit_of_pyarpes_in_any_order(scan, order, tmp_path):
    kx = momentum(3, 16, SLIT, SCAN[:, None], 0, 0, 0)[0]
    data = as_in_pyarpes(labelled(kx[:, None], **{scan: SCAN}, Ekin=[16, 16.00001], phi=SLIT))
    data = data.transpose(*(data.dims[n] for n in order))
    result = nc.to_momentum(nc.align_fermi(data, 16.1), (0, 0), 3)
    assert result.dims[data.dims.index("phi")] == "kx"
    assert_holds_its_momentum(result, "kx")
    if scan == "psi":
        data.to_netcdf(tmp_path / "map.nc", engine="scipy")
        assert read(tmp_path / "map.nc").dims == (scan, "eV", "phi")


def test_an_edge_is_straightened_along_phi_also_with_gold_in_degrees():
    energy = np.linspace(16.65, 16.9, 126)
    cut = labelled(gold(16.8 - 8e-5 * SLIT**2, energy), Ekin=energy, phi=SLIT)
    data = as_in_pyarpes(cut.expand_dims(psi=SCAN, axis=2))
    for reference in (None, cut):
        aligned = nc.align_fermi(data, reference).mean("psi")
        np.testing.assert_allclose(half_heights(aligned), 0, atol=1e-3)


@pytest.mark.parametrize("slit", ["theta", "Y-Scale"])
def test_elsewhere_phi_may_be_a_motor(slit):
    data = labelled(1.0, phi=SCAN, Ekin=[16, 17], angle=SLIT).rename(angle=slit)
    assert nc.to_momentum(data, (0, 0), 1).dims == ("ky", "energy", "kx")
    for azimuth in (data.assign_attrs(theta=0, tilt=0), data.rename(phi="saazimuth")):
        with pytest.raises(ValueError, match="azimuth"):
            nc.to_momentum(azimuth, (0, 0), 1)


def off_normal_cut(configuration, across, normal=12):
    """Its values are the momentum along the slit."""
    turns = {1: (0, across, normal), 2: (0, normal, across), 3: (across, 0, normal)}
    k = momentum(configuration, 16, SLIT, *turns.get(configuration, (across, normal, 0)), 0)
    return labelled(-k[0] if configuration % 2 else k[1], Ekin=[16], alpha=SLIT)


@pytest.mark.filterwarnings("ignore:The slit is taken to pass")
@pytest.mark.parametrize("configuration", [1, 2, 3, 4])
@pytest.mark.parametrize("across", [-14, 30])
def test_a_cut_from_a_map_keeps_its_place(configuration, across, tmp_path):
    cut = off_normal_cut(configuration, across).assign_coords(beta=across)
    assert_holds_its_momentum(nc.to_momentum(cut, 12, configuration))
    nc.write(tmp_path / "cut.nc", cut.assign_attrs(configuration=configuration))
    assert_holds_its_momentum(nc.to_momentum(read(tmp_path / "cut.nc"), 12))


def test_what_was_assumed_is_said_and_what_was_given_overrules_it():
    cut = off_normal_cut(1, 30)
    with pytest.warns(UserWarning, match="30° beside normal emission.* at polar = 0"):
        result = nc.to_momentum(cut.assign_coords(polar=30), 12, 1)
    assert "the slit 30° off normal" in steps_of(result.attrs)[0].clause
    with pytest.warns(UserWarning, match=r"through normal emission, though .*Polar = 110°"):
        nc.to_momentum(cut.assign_attrs({"Sample.Polar": 110}), 12)
    with pytest.warns(UserWarning, match="runs across the slit, at phi = 10"):
        nc.to_momentum(cut.rename(alpha="psi").assign_coords(phi=10), 12)
    with warnings.catch_warnings(action="error"):
        assert_holds_its_momentum(
            nc.to_momentum(cut.assign_coords(polar=110), 12, 1, off_normal=30)
        )
        # With normal emission in the middle of the slit, the geometry makes no difference.
        assert_holds_its_momentum(
            nc.to_momentum(off_normal_cut(1, 30, 0).assign_coords(polar=30), 0)
        )


def test_a_cut_far_from_normal_asks_for_its_geometry():
    cut = off_normal_cut(1, 30)
    for data, keywords in [(cut.assign_coords(beta=30), {}), (cut, {"off_normal": 30})]:
        with pytest.raises(ValueError, match="Give `configuration`"):
            nc.to_momentum(data, 12, **keywords)


@pytest.mark.parametrize("entry", ["ThetaY", "Measurement.YDeflection", "analyser.deflector_x"])
def test_a_deflection_in_the_header_is_used(entry):
    assert_holds_its_momentum(nc.to_momentum(off_normal_cut(4, 14).assign_attrs({entry: "14"}), 12))


def test_pyarpes_gives_the_place_of_a_cut_in_radians():
    cut = as_in_pyarpes(off_normal_cut(1, 30).rename(alpha="phi"))
    cut = cut.assign_coords(alpha=0, beta=np.radians(30), theta=0.7, psi=0, chi=1.0)
    with pytest.warns(UserWarning, match="30° beside"):
        assert_holds_its_momentum(nc.to_momentum(cut, np.radians(12), 1))


def test_a_photon_energy_scan_from_a_map_keeps_its_place():
    photon = np.linspace(60, 70, 21)
    outwards = momentum(2, 1, SLIT, 0, 0, 20, 0)[2] * np.sqrt(photon - 4.5)[:, None, None]
    data = labelled(np.hypot(outwards, K * 12**0.5), hv=photon, Binding=[0], angle=SLIT)
    aligned = nc.align_fermi(data.assign_coords(tilt=20), 0)
    with pytest.warns(UserWarning, match="20° beside"):
        result = nc.to_momentum(aligned, 0, inner_potential=12, work_function=4.5)
    assert_holds_its_momentum(result, "kz")


def test_a_real_series_of_pyarpes_is_in_radians(real_data):
    series = read(real_data / "arpes/xarray/pyarpes_temperature_dependence.nc")
    aligned = nc.align_fermi(series[:2], 0)
    xr.testing.assert_equal(
        *(nc.to_momentum(aligned, 0, work_function=4.3, angle_unit=unit) for unit in (None, "rad"))
    )
