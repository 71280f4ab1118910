from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, special

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from napari_curvature._core import header
from napari_curvature.corrections import (
    DeadMargins,
    FermiDivision,
)
from napari_curvature.corrections._base import Doubt, Found
from napari_curvature.corrections._evidence import Evidence
from tests.corrections.scenes import E, K, Y, as_cut, counted, counts, lorentzian

BOWED = Cut(tilt=0.006, bow=-0.015)


def edge_of(data, **changes):
    steps = nc.Recipe.auto(data, smooth=2, **changes).corrections
    return next((step for step in steps if isinstance(step, FermiDivision)), None)


def finding(data):
    return FermiDivision._detect(Evidence.of(data, (0, 1), (), data.to_numpy(), None))


def occupied(temperature):
    return special.expit(-E / (8.617e-5 * temperature))


def doped(pocket, background=0.0, temperature=100, peak=1000, fermi_k=0.15):
    """A valence band that ends like an edge at −0.45 eV, and a conduction-band pocket at 0."""
    valence = special.expit(-(E + 0.45 + 0.03 * K**2) / 0.025)
    conduction = lorentzian(E + 0.08 - 0.08 * (K / fermi_k) ** 2, 0.05) + background
    spectrum = (valence + pocket * conduction) * occupied(temperature)
    return counted(peak * (ndimage.gaussian_filter1d(spectrum, 1.3, 0, mode="nearest") + 0.005))


def warm_cone():
    """The two arms of a Dirac cone, filled by a bulk band, at room temperature."""
    arms = lorentzian(np.abs(K) - 1.5 * (E + 0.35), 0.15) * (E > -0.35)
    bulk = lorentzian(E + 0.1 - 0.3 * K**2, 0.15) * np.exp(-((K / 0.4) ** 2))
    return counted(1 + 20 * (0.3 + arms + bulk) * occupied(330))


def band_top(bend=0.1):
    return counted(2 + 200 * lorentzian(E + 0.1 + bend * K**2, 0.06))


def cut_short():
    """The sweep ends so soon above the edge that it could as well be the end of the detector."""
    return counted(5 + 100 * occupied(150)).sel(energy=slice(None, 0.06))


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


@pytest.mark.parametrize("temperature", [30, 300])
@pytest.mark.parametrize("pocket", [0.03, 0.2])
def test_a_doped_semiconductor_has_its_edge_above_the_gap(pocket, temperature):
    found = finding(doped(pocket, 0.2, temperature))
    assert isinstance(found, Found)
    assert found.step.fermi_level == pytest.approx(0, abs=found.step.width / 4)


@pytest.mark.parametrize("peak", [200, 5000])
@pytest.mark.parametrize("fermi_k", [0.04, 0.2])
@pytest.mark.parametrize("pocket", [0.04, 0.3])
def test_a_lone_pocket_is_never_cut_off(pocket, fermi_k, peak):
    step = finding(doped(pocket, peak=peak, fermi_k=fermi_k)).step
    assert step is None or step.fermi_level > -0.03


@pytest.mark.parametrize("fermi_k", [0.1, 0.2])
def test_the_end_of_a_lone_pocket_is_at_least_offered_as_the_edge(fermi_k):
    step = finding(doped(0.1, peak=3000, fermi_k=fermi_k)).step
    assert step.fermi_level == pytest.approx(0, abs=0.015)


def test_a_pocket_on_the_tail_of_the_valence_band_is_not_cut_off():
    pocket = 0.07 * lorentzian(E + 0.07 - 0.07 * (K / 0.08) ** 2, 0.05) * occupied(100)
    step = finding(counted(1500 * (special.expit(-(E + 0.22) / 0.035) + pocket + 0.002))).step
    assert step is None or step.fermi_level > -0.03


def test_a_trace_of_a_step_in_the_background_does_not_hide_the_edge():
    mean = 1e6 * special.expit(-(E + 0.2) / 0.01) + 100 + 100 * special.expit(-(E - 0.1) / 0.005)
    assert finding(counted(mean)).step.fermi_level == pytest.approx(-0.2, abs=0.002)


def test_a_wide_and_faint_edge_is_found_and_is_not_bent_by_the_bands():
    step = finding(warm_cone()).step
    assert step.refit
    assert step.fermi_level == pytest.approx(0, abs=0.025)
    assert step.width == pytest.approx(0.1, rel=0.2)
    assert np.abs(step.curve).sum() < 0.01


def test_the_faint_edge_of_gold_is_preferred_to_the_onset_of_its_d_band():
    spectrum = 1 + 12 * special.expit(-(E + 0.6) / 0.03)
    step = finding(counted(20 + 50 * spectrum * occupied(200))).step
    assert step.fermi_level == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(
    "mean",
    [
        10 + 500 * lorentzian(E + 0.6 - 0.3 * K**2 / (1 + K**2), 0.03) * np.exp(-3 * K**2),
        10 + 500 * lorentzian(E + 0.6 - 0.1 * K**2, 0.03) + 100 * lorentzian(E - 0.4 * K**2, 0.05),
        5 + 5000 * 0.5 ** ((E + 0.8) / 0.02) ** 2 + 60 * lorentzian(E + 0.2 - 0.1 * K**2, 0.05),
        200 * np.clip((0.3 - E) / 0.1, 0, 1) * (1 + lorentzian(E + 0.5 + K**2, 0.1)),
    ],
    ids=["polariton", "two polaritons", "elastic line and magnon", "end of a sweep"],
)
def test_a_cut_without_an_edge_says_so(mean):
    assert finding(counted(mean)) == Doubt("This cut shows no Fermi edge.")


def test_a_plane_that_is_no_cut_is_passed_over():
    assert finding(nc.samples.fermi_surface()) is None


@pytest.mark.filterwarnings("error")
def test_a_doubtful_edge_is_offered_and_then_divided_out_where_it_was_said():
    cut = cut_short()
    doubt = finding(cut)
    assert doubt.sentence == "There may be a Fermi edge at 0 eV."
    recipe = nc.Recipe(corrections=[doubt.step])
    assert recipe.resolve(cut).corrections == (doubt.step,)
    for divided in (recipe.prepare(cut), FermiDivision(cutoff=0.5, refit=True)(cut)):
        np.testing.assert_allclose(last_energies(divided), -0.004, atol=0.005)


@pytest.mark.parametrize(
    ("entries", "is_clear"),
    [
        ({}, False),
        ({"hv": 21.2}, True),
        ({"hv": 16.8}, True),  # As SPECS counts.
        ({"hv": 21.2, "Temperature (K)": 600}, False),
        ({"hv": 40.8}, False),
    ],
)
def test_the_header_settles_a_doubt(entries, is_clear):
    cut = cut_short().assign_attrs(entries)
    cut["energy"] = cut["energy"].copy(data=cut["energy"] + 16.8)
    assert isinstance(finding(cut), Found) == is_clear


def test_a_wrong_header_does_not_hide_a_plain_edge():
    cut = BOWED.image.assign_attrs(hv=90, temperature=295)
    cut["energy"] = cut["energy"].copy(data=cut["energy"] + 16.8)
    assert finding(cut).step == finding(cut.drop_attrs(deep=False)).step
    assert isinstance(finding(cut), Found)


@pytest.mark.parametrize(
    ("entries", "kelvin"),
    [
        ({"Temperature A (Cryostat)": 0.0, "Temperature B (Sample 1)": 67.5}, 67.5),
        ({"sample.temperature": 10.7, "sample.cryostat_temperature": 6.4}, 10.7),
        ({"Temperature.TA": "10.9", "Temperature.TB": "11.4", "Temperature.TASetPoint": 9}, 10.9),
        ({"Temp": 10.5, "Temperature Sensor D": 5}, 10.5),
        ({"Temperature (K)": 300}, None),
    ],
)
def test_the_temperature_is_that_near_the_sample(entries, kelvin):
    assert header.temperature(entries) == kelvin


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(
    "typed", [{"fermi_level": -0.0045}, {"width": 0.016}, {"fermi_level": -0.0045, "width": 0.016}]
)
def test_what_is_typed_stays_and_the_rest_is_fitted(typed, refit):
    recipe = nc.Recipe(corrections=[FermiDivision(refit=refit, **typed)]).resolve(BOWED.image)
    (step,) = recipe.corrections
    assert {name: getattr(step, name) for name in typed} == typed
    assert step.fermi_level == pytest.approx(BOWED.edge.mean(), abs=0.001)
    assert step.width == pytest.approx(BOWED.edge_width, rel=0.1)
    assert step.curve == pytest.approx((0.006, -0.01), abs=0.001)
    if "fermi_level" in typed:
        assert recipe.resolve(BOWED.image).corrections[0].fermi_level == -0.0045


def test_an_aligned_series_is_divided_at_zero_and_each_plane_by_its_own_width():
    cuts = [counted(1 + 400 * occupied(temperature)) for temperature in (60, 300)]
    series = nc.align_fermi(xr.concat(cuts, "sample"), 0)
    prepared = nc.Recipe.auto(series, smooth=2).prepare(series)
    for plane in prepared:
        np.testing.assert_allclose(plane.mean("angle").dropna("energy")[-8:], 401, rtol=0.03)


@pytest.mark.parametrize(("cut", "level"), [(band_top(), 0.1), (doped(0.1), -0.45)])
def test_a_known_level_loses_nothing_real(cut, level):
    assert isinstance(finding(nc.align_fermi(cut, level)), Doubt)


@pytest.mark.parametrize(
    "scene",
    [lambda: BOWED.image, lambda: doped(0.1, 0.2), warm_cone, band_top, lambda: band_top(1.1)],
)
def test_the_verdict_does_not_hang_on_rounding_mirroring_or_trimming(scene):
    cut = scene().astype(float)
    jitter = 1 + 1e-6 * np.random.default_rng(1).normal(size=cut.shape)
    first = finding(cut)
    for changed in (cut * jitter, cut[:, ::-1], cut[3:-3, 3:-3], 1e-30 * cut, 1e30 * cut + 1e33):
        other = finding(changed)
        assert (type(other), other.step is None) == (type(first), first.step is None)
        if step := first.step:
            assert other.step.fermi_level == pytest.approx(step.fermi_level, abs=step.width / 10)


def test_an_axis_may_count_pixels():
    cut = xr.DataArray(BOWED.image.to_numpy(), dims=("energy", "angle"))
    assert finding(cut).step.fermi_level == pytest.approx(188.8, abs=0.5)


@pytest.mark.parametrize(
    ("name", "level", "tolerance"),
    [
        ("arpes/arpescape_010_XPS_AuEF_hv_1050", -0.36, 0.05),
        ("arpes/bandmass_450_EvsK", 6.11, 0.05),
        ("arpes/pyarpes_20160203_00004", 0, 0.02),
        ("arpes/pyimagetool_example_2D", 709, 4),
        ("arpes/osscho_SPE0809_29", None, None),
        ("arpes/pynx_CrI3_III_300K_2D_binned", None, None),
        ("other/ewings_MAR18301_Ei12.00meV", None, None),
        ("other/hangleiter_doped_M1_05_49-2_difference_mode", None, None),
        ("other/rixs_NiPS3_0KL_T40K", None, None),
    ],
)
def test_real_cuts(real_data, name, level, tolerance):
    (cut,) = nc.read(real_data.parent / "corpus" / f"{name}.nc").values()
    found = finding(DeadMargins()(cut.load()))
    assert isinstance(found, Doubt if level is None else Found)
    assert level is None or found.step.fermi_level == pytest.approx(level, abs=tolerance)


def test_a_real_pocket_does_not_bow_a_straight_edge(real_data):
    (cut,) = nc.read(real_data.parent / "corpus/arpes/subres_OD50_0333_nL.nc").values()
    assert np.abs(finding(cut).step.curve).sum() < 0.002
