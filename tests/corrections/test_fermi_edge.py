from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import special

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from napari_curvature.corrections import (
    DeadMargins,
    FermiDivision,
)
from tests.corrections.scenes import E, K, Y, as_cut, counted, counts, lorentzian

BOWED = Cut(tilt=0.006, bow=-0.015)


def edge_of(data, **changes):
    steps = nc.Recipe.auto(data, smooth=2, **changes).corrections
    return next((step for step in steps if isinstance(step, FermiDivision)), None)


def last_energies(cut):
    return cut["energy"].where(cut.notnull()).max("energy").to_numpy()


def in_mev(cut):
    return cut.assign_coords(energy=("energy", 1e3 * cut["energy"].data, {"units": "meV"}))


def as_binding_energy(cut, name="Binding Energy"):
    return cut.rename(energy=name).assign_coords(
        {name: (name, -cut["energy"].data, {"units": "eV"})}
    )


def test_unmeasured_rows_are_not_fitted_as_the_fermi_edge():
    cut = as_cut(counts((20 + 200 / (1 + np.exp((Y - 90) / 3))) * (Y < 130)))
    edge = nc.Recipe(corrections=[DeadMargins(), FermiDivision()]).resolve(cut).corrections[1]
    assert edge.fermi_level == pytest.approx(90, abs=0.5)


@pytest.mark.parametrize("step", [FermiDivision(), FermiDivision(fermi_level=0, width=0.0117)])
def test_the_fermi_edge_of_the_paper_leaves_no_peak(step):
    cut = nc.samples.arpes()
    before, after = (nc.curvature_1d(image[:, 120], a0=0.1) for image in (cut, step(cut)))
    assert before.idxmax() > -0.015
    edge = after.sel(energy=slice(-0.012, None)).dropna("energy")
    assert after.idxmax() < -0.02
    assert (np.diff(edge) <= 1e-3 * float(after.max())).all()


@pytest.mark.parametrize("turn", [lambda c: c, lambda c: c[::-1].T])
def test_the_edge_is_fitted_in_noise(turn):
    recipe = nc.Recipe(corrections=[FermiDivision()]).resolve(turn(nc.samples.arpes(counts=200)))
    assert recipe.corrections[0].fermi_level == pytest.approx(0, abs=5e-4)
    assert recipe.corrections[0].width == pytest.approx(0.0117, rel=0.1)


def test_no_edge_and_no_energy_are_said():
    with pytest.raises(ValueError, match="No Fermi edge"):
        FermiDivision()(as_cut(counts(100)))
    with pytest.raises(ValueError, match="energy axis"):
        FermiDivision()(counts(100))


def test_a_width_in_the_wrong_unit_is_said():
    with pytest.raises(ValueError, match=r"width 15 exceeds the range of energy \(eV\)"):
        FermiDivision(0, 15)(nc.samples.arpes())


@pytest.mark.parametrize(
    "restate",
    [
        lambda c: c,
        lambda c: c[::-1].T,
        in_mev,
        as_binding_energy,
        lambda c: as_binding_energy(c, "E_B"),
        lambda c: c - 100,
    ],
)
def test_the_cut_ends_at_the_bowed_edge_however_it_is_stated(restate):
    stated = restate(BOWED.image)
    missing = FermiDivision(cutoff=0.5, refit=True)(stated).isnull().to_numpy()
    if stated.dims[0] == "angle":
        missing = missing.T[::-1]
    last = last_energies(BOWED.image.where(~missing))
    np.testing.assert_allclose(last, BOWED.edge - 0.001, atol=0.0016)


@pytest.mark.parametrize(
    "mean",
    [
        5 + 300 * 0.5 ** ((E + 0.1 + 0.8 * K**2) / 0.05) ** 2,
        5 + 300 * 0.5 ** ((E + 0.1 + 0.08 * K**2) / 0.05) ** 2,
        3
        + 100 * lorentzian(E + 0.1 + 0.4 * K**2, 0.06)
        + 80 * lorentzian(E + 0.15 + 2 * K**2, 0.06),
        20 + 1000 * lorentzian(E + 0.2, 0.1) + 60 * special.expit(-(E + 0.2) / 0.03),
        20 + 300 * special.expit(-(E + 0.3) / 0.2),
        20 + 100 * special.expit(-(E + 0.6) / 0.01) + 300 * lorentzian(E + 0.1 + K**2, 0.1),
    ],
    ids=["band top", "flat top", "two tops", "core level", "too wide", "bands above it"],
)
def test_what_is_no_fermi_edge(mean):
    assert edge_of(counted(mean)) is None


def test_each_plane_of_a_series_has_its_own_edge_and_a_dim_one_borrows_it():
    cuts = [
        replace(BOWED, level=-0.1),
        replace(BOWED, level=-0.05, temperature=150),
        BOWED,
        replace(BOWED, level=0.02),
        replace(BOWED, counts=0.3),
    ]
    series = xr.concat([cut.image for cut in cuts], "photon energy")
    recipe = nc.Recipe.auto(series)
    prepared = recipe.prepare(series)
    for cut, plane in zip(cuts, prepared, strict=True):
        np.testing.assert_allclose(last_energies(plane), cut.edge - 0.001, atol=0.004)
    np.testing.assert_array_equal(recipe.prepare(series.chunk({"photon energy": 1})), prepared)


def test_a_recipe_is_refitted_to_another_file_or_refused():
    recipe = nc.Recipe.from_json(nc.Recipe.auto(BOWED.image).to_json())
    result = recipe.apply(Cut(level=-0.2).image)
    (edge,) = nc.Recipe.from_json(result.attrs["curvature_recipe"]).corrections
    assert edge.fermi_level == pytest.approx(-0.2, abs=0.001)
    assert f"level {edge.fermi_level:g}" in nc.methods_text(result)
    for other in (BOWED.image[:120], Cut(level=0.5).image):
        with pytest.raises(ValueError, match="does not fit this image"):
            recipe.apply(other)


def test_a_typed_level_that_does_not_fit_is_said():
    with pytest.raises(ValueError, match=r"16\.8 lies above all of the image.*-0\.4 to 0\.1"):
        FermiDivision(16.8, 0.02, 0.5)(BOWED.image)
    with pytest.warns(UserWarning, match=r"does not drop at -0\.2"):
        FermiDivision(-0.2, 0.02, 0.5)(BOWED.image)


def test_an_edge_with_wings_leaves_no_shoulder():
    wings = 1 - 0.15 * np.exp(np.minimum(E, 0) / 0.075)
    cut = counted(3000 * (1 - E / 2) * wings * special.expit(-E / 0.0085) + 100)
    edge = edge_of(cut)
    assert edge.sag == pytest.approx(0.15, abs=0.05)
    assert (
        nc.curvature_2d(replace(edge, sag=0, refit=False)(cut), smooth=6, min_significance=4) > 0
    ).any()
    assert not (nc.curvature_2d(edge(cut), smooth=6, min_significance=4) > 0).any()


@pytest.mark.parametrize("bend", [0.1, 0.25, 0.5, 1.1])
@pytest.mark.parametrize("background", [0, 20, 60])
def test_the_top_of_a_semiconductors_band_stays(bend, background):
    above_band = E + 0.1 + bend * K**2
    mean = 2 + 200 * lorentzian(above_band, 0.06) + background * special.expit(-above_band / 0.015)
    assert edge_of(counted(mean)) is None


def test_an_insulator_in_a_series_keeps_its_band_and_raises_nothing():
    metal = counted(1 + 100 * special.expit(-E / 0.01))
    insulator = counted(3 + 200 * lorentzian(E + 0.4 + 0.3 * K**2, 0.04))
    result = nc.enhance(xr.concat([insulator] * 3 + [metal] * 2, "temperature"))
    np.testing.assert_allclose(result.isnull().mean(("energy", "angle")), 0.2, atol=0.01)
