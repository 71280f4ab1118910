import numpy as np
import pytest
import xarray as xr
from scipy.special import expit

import napari_curvature as nc
from napari_curvature._core.history import steps_of
from tests.coordinates.arrays import gold, half_heights, labelled

ENERGY, ANGLE = np.linspace(16.6, 16.9, 201), np.linspace(-15, 15, 150)
BOW = 0.01 * (1 / 3 - (ANGLE / 15) ** 2) + 0.003 * ANGLE / 15


def cut(level=16.8, **options):
    return labelled(gold(level + BOW, ENERGY, **options), {"hv": 21.2}, Ekin=ENERGY, angle=ANGLE)


def test_a_bowed_edge_comes_out_straight_at_zero():
    aligned = nc.align_fermi(cut())
    assert aligned.dims == ("energy", "angle")
    assert aligned.attrs["hv"] == 21.2
    np.testing.assert_allclose(half_heights(aligned), 0, atol=5e-4)
    assert steps_of(aligned.attrs)[0].found["kinetic_energy"] == pytest.approx(16.8, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "factor", "unit"),
    [("Binding", -1, "eV"), ("Binding", 1, "eV"), ("E_B", -1000, "meV"), ("Energy", -1, "eV")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_binding_energies_of_either_sign_come_out_ascending(name, factor, unit, order):
    data = cut().rename(Ekin=name)
    data = data.assign_coords({name: (name, factor * (ENERGY - 16.79), {"units": unit})})
    aligned = nc.align_fermi(data[::order].T).T
    assert (aligned.energy.diff("energy") > 0).all()
    np.testing.assert_allclose(half_heights(aligned), 0, atol=5e-4)


def test_a_typed_level_only_shifts_the_axis():
    data = labelled(np.arange(4)[:, None], Binding=[0, 1, 2, 3], angle=[0, 1])
    aligned = nc.align_fermi(data, 0.5)
    assert aligned.energy.values.tolist() == [-2.5, -1.5, -0.5, 0.5]
    assert aligned[:, 0].values.tolist() == [3, 2, 1, 0]


def test_a_reference_is_matched_by_angle():
    data = cut(seed=1)[:, 120:40:-1]
    data = data.assign_coords(angle=("angle", np.radians(data.angle.values), {"units": "rad"}))
    np.testing.assert_allclose(half_heights(nc.align_fermi(data, cut())), 0, atol=6e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda gold: gold[:, 30:], "covers the angles"),
        (lambda gold: gold.assign_attrs(hv=40.8), "another photon energy"),
        (lambda gold: gold.assign_coords(Ekin=ENERGY - 16.8), "only one is in kinetic"),
        (lambda gold: gold[:100], "No Fermi edge was found in the reference"),
    ],
)
def test_a_reference_must_suit_the_data(change, message):
    with pytest.raises(ValueError, match=message):
        nc.align_fermi(cut(), change(cut()))


def test_without_an_edge_it_asks_for_a_reference_or_a_level():
    with pytest.raises(ValueError, match=r"Pass as `reference` .* or the level"):
        nc.align_fermi(cut()[:100])


def test_a_map_has_one_edge_which_its_dim_planes_share():
    planes = [cut(counts=counts, seed=n) for n, counts in enumerate([200, 0.01, 0, 100])]
    data = labelled(planes, polar=range(4), Ekin=ENERGY, angle=ANGLE)
    aligned = nc.align_fermi(data.chunk())
    assert aligned.chunks
    np.testing.assert_allclose(half_heights(aligned[3]), 0, atol=1e-3)
    xr.testing.assert_allclose(aligned.compute(), nc.align_fermi(data), atol=1e-9)


def test_each_photon_energy_has_its_own_edge():
    photon, drift = np.array([21.16, 21.18, 21.2, 21.22]), [0.004, 0, 0.002, -0.005]
    planes = [cut(hv - 4.4 + off, seed=1) for hv, off in zip(photon, drift, strict=True)]
    data = labelled(planes, hv=photon, Ekin=ENERGY, angle=ANGLE)
    for plane in nc.align_fermi(data):
        np.testing.assert_allclose(half_heights(plane), 0, atol=6e-4)
    data[1] = 0
    with pytest.warns(UserWarning, match="1 of 4 photon energies show no Fermi edge"):
        aligned = nc.align_fermi(data)
    assert steps_of(aligned.attrs)[0].found["work_function"] == pytest.approx(4.397, abs=2e-3)
    with pytest.raises(ValueError, match="one for each of its 4 photon energies"):
        nc.align_fermi(data, 16.8)


def test_an_edc_is_aligned_too():
    edc = labelled(gold(16.8, ENERGY, 20_000)[:, 0], Ekin=ENERGY)
    assert float(nc.align_fermi(edc).energy[0]) == pytest.approx(-0.2, abs=5e-4)


def test_what_is_no_spectrum_is_refused():
    with pytest.raises(TypeError, match="DataArray"):
        nc.align_fermi(np.ones((9, 9)))
    with pytest.raises(ValueError, match="one axis of the electrons' energy"):
        nc.align_fermi(nc.samples.stm_lattice(), 0)
    with pytest.raises(ValueError, match="counts pixels"):
        nc.align_fermi(xr.DataArray(np.ones((9, 9)), dims=("energy", "angle")), 3)
    with pytest.raises(ValueError, match="reference must be finite"):
        nc.align_fermi(cut(), np.nan)


@pytest.mark.parametrize(("height", "depth"), [(10, 0.04), (10, 0.06), (4, 0.06)])
@pytest.mark.parametrize("seed", range(3))
def test_a_strong_flat_peak_below_the_edge_does_not_move_it(height, depth, seed):
    energy = np.linspace(16.5, 16.95, 451)
    above = energy[:, None] - (16.8 + BOW)
    spectrum = 1 + height * np.exp(-0.5 * ((above + depth) / 0.012) ** 2)
    counts = np.random.default_rng(seed).poisson(400 * spectrum * expit(-above / 0.004) + 1)
    aligned = nc.align_fermi(labelled(counts, Ekin=energy, angle=ANGLE))
    for columns in (np.s_[:10], np.s_[70:80], np.s_[-10:]):
        peak = aligned[:, columns].mean("angle").idxmax()
        assert float(peak) == pytest.approx(-depth, abs=0.002)


def test_a_doubtful_edge_is_used_with_a_warning():
    short = labelled(gold(16.8 + 0 * BOW, ENERGY), Ekin=ENERGY, angle=ANGLE)[:144]
    with pytest.warns(UserWarning, match=r"a doubtful one at 16\.(8|799)"):
        nc.align_fermi(short)


@pytest.mark.parametrize("reference", [16.8, cut(seed=1)], ids=["typed", "gold"])
def test_bands_reach_a_known_level_although_the_sweep_ends_just_above_it(reference):
    above = ENERGY[:, None] - 16.8 - (0 if isinstance(reference, float) else BOW)
    bands = 1 / (1 + ((np.abs(ANGLE) - 8 - 20 * above) / 0.6) ** 2)
    counts = np.random.default_rng(0).poisson(1 + 300 * bands * expit(-above / 0.005))
    raw = labelled(counts, {"hv": 21.2}, Ekin=ENERGY, angle=ANGLE)[:144]
    unaligned = nc.Recipe.auto(raw, smooth=2).corrections
    assert not any(isinstance(step, nc.corrections.FermiDivision) for step in unaligned)
    converted = nc.to_momentum(nc.align_fermi(raw, reference), 0)
    recipe = nc.Recipe.auto(converted)
    assert recipe.corrections[-1].fermi_level == 0
    assert recipe.corrections[-1].width == pytest.approx(0.0176, rel=0.15)
    lines = nc.measure_lines(nc.trace(recipe.prepare(converted)))
    fermi_k = 0.5123 * np.sqrt(16.8) * np.sin(np.radians(8))
    np.testing.assert_allclose(sorted(lines["k_F"].dropna()), [-fermi_k, fermi_k], atol=0.004)
