from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from napari_curvature.corrections import Flicker, Stripes
from tests.corrections.scenes import E, K, lorentzian


@pytest.mark.parametrize("slant", [0, 5])
def test_stripes_go_and_real_intensity_stays(slant):
    plain = Cut(counts=5000, band_slope=0.1)
    striped = replace(plain, stripes=0.1, slant=slant)
    truth = plain.image[:170]
    before, after = (
        np.log(cut[:170] / truth).coarsen(energy=10).mean().std()
        for cut in (striped.image, Stripes()(striped.image))
    )
    assert after < before / 2
    assert Stripes()(striped.image)[:170].max("angle").mean() > 0.9 * truth.max("angle").mean()


@pytest.mark.parametrize(
    "cut", [Cut(band_slope=0), Cut(counts=1e5, band_slope=0.02, band_width=0.04)]
)
def test_an_upright_band_is_no_stripe(cut):
    assert Stripes() not in nc.Recipe.auto(cut.image).corrections
    np.testing.assert_allclose(Stripes()(cut.image)[:170], cut.image[:170], rtol=0.05)


def step_of(kind, data):
    steps = nc.Recipe.auto(data).corrections
    return next((step for step in steps if isinstance(step, kind)), None)


def channel_gains(size, rms, seed=0):
    return np.exp(rms * np.random.default_rng(seed).normal(size=size))


def narrow_detail(ratio):
    """Return the RMS difference between neighbouring columns of a ratio of two images."""
    return float(np.nanstd(np.diff(np.log(np.asarray(ratio)).mean(axis=0))))


@pytest.mark.parametrize(("height", "drift"), [(-0.06, 0), (-0.06, 8), (0.25, 0)])
def test_a_single_flaw_goes_although_the_other_channels_are_even(height, drift):
    cut = Cut(counts=1e5).image
    rows, columns = np.indices(cut.shape)
    line = np.exp(-(((columns - 150 - drift * rows / len(rows)) / 2.5) ** 2))
    flawed = cut * (1 + height * line)
    left = (step_of(Stripes, flawed)(flawed) / cut - 1)[:170]
    assert abs(left.coarsen(energy=34).mean()).max() < abs(height) / 3


def test_a_faint_steep_band_is_no_flaw():
    cut = Cut(counts=3000, background=3, band_slope=0.1, band_width=0.04).image
    assert step_of(Stripes, cut) is None
    np.testing.assert_array_equal(Stripes()(cut), cut)


def test_a_nearly_dead_channel_becomes_missing_and_is_not_raised_into_noise():
    cut = Cut().image.copy()
    cut[:, 150] *= 0.02
    assert np.flatnonzero(np.isnan(Stripes()(cut)).any("energy")).tolist() == [150]


def test_stripes_of_a_map_run_along_the_scanned_angle():
    scanned, slit = np.meshgrid(np.linspace(-1, 1, 60), np.linspace(-1, 1, 300))
    truth = 500 * (0.3 + lorentzian(np.hypot(scanned, slit) - 0.6, 0.1))
    counts = np.random.default_rng(1).poisson(truth * channel_gains((300, 1), 0.05))
    plane = xr.DataArray(counts.astype(float), dims=("alpha", "beta"))
    step = step_of(Stripes, plane)
    assert step.along == 1
    assert narrow_detail((step(plane) / truth).T) < narrow_detail((plane / truth).T) / 3


def striped_stack(seed):
    """Return cuts that are each too noisy to show their stripes, and the gain."""
    gain, draw = channel_gains(200, 0.02, seed), np.random.default_rng(seed)
    means = [8 * (0.5 + lorentzian(E + 0.8 - K**2 - at, 0.1)) for at in np.linspace(0, 0.5, 40)]
    counts = draw.poisson(np.array(means) * gain).astype(float)
    return xr.DataArray(counts, dims=("polar", "eV", "alpha")), gain


def test_a_stacks_gain_is_measured_once_and_anew_for_another_file():
    stack, gain = striped_stack(0)
    assert step_of(Stripes, stack[0]) is None
    recipe = nc.Recipe(corrections=[step_of(Stripes, stack)])
    assert len(recipe.to_json()) < 2000
    assert nc.Recipe.from_json(recipe.to_json()) == eval(recipe.to_python()) == recipe
    for data, truth in ((stack, gain), striped_stack(1)):
        removed = (data / recipe.prepare(data)).where(data > 0)
        assert removed.std("polar").max() < 1e-6
        assert narrow_detail(removed.mean("polar") / truth) < narrow_detail([truth]) / 3


def test_planes_of_different_energies_share_no_gain():
    plane = Cut(counts=1000, stripes=0.1).image.rename(energy="polar")
    plane["polar"].attrs["units"] = "deg"
    assert step_of(Stripes, xr.concat([plane] * 3, "energy")).gain is None
    assert step_of(Stripes, xr.concat([plane] * 3, "temperature")).gain is not None


def test_a_damaged_gain_is_refused():
    with pytest.raises(ValueError, match="gain must be"):
        Stripes(gain="2x4:AAAA")


def spectra(columns=120):
    """Return a series with a line at one energy and one that moves, down the columns."""
    energy, gate = np.meshgrid(np.linspace(0, 1, 200), np.linspace(0, 1, columns), indexing="ij")
    return 2000 * (1 + lorentzian(energy - 0.2, 0.02) + lorentzian(energy - 0.4 - gate / 2, 0.04))


def with_noise(mean):
    return np.random.default_rng(2).poisson(mean).astype(float)


@pytest.mark.parametrize("dims", [("wavelength", "gate"), ("dim_0", "dim_1")])
@pytest.mark.parametrize("is_transposed", [False, True])
def test_flicker_goes_and_a_line_at_one_energy_stays(dims, is_transposed):
    truth = spectra()
    series = xr.DataArray(with_noise(truth * channel_gains(120, 0.05)), dims=dims)
    series = series.T if is_transposed else series
    after = step_of(Flicker, series)(series).transpose(*dims)
    assert narrow_detail(after / truth) < 0.01
    np.testing.assert_allclose(after.mean(dims[1]), truth.mean(axis=1), rtol=0.02)


def test_offsets_of_sweeps_go_and_a_strong_line_along_them_stays():
    truth = spectra() - 5000 + 1500 * lorentzian(np.arange(120) - 60, 3)
    sweeps = with_noise(truth + 5000) - 5000 + 50 * np.random.default_rng(0).normal(size=120)
    step = step_of(Flicker, sweeps)
    assert step.additive
    left = (step(sweeps) - truth).mean(axis=0)
    assert np.diff(left[:45]).std() < 15
    assert abs(left[60]) < 150


def test_what_runs_across_the_spectral_axis_or_through_few_spectra_is_real():
    rough = with_noise(spectra() * channel_gains((200, 1), 0.05))
    assert step_of(Flicker, xr.DataArray(rough, dims=("wavelength", "gate"))) is None
    few = with_noise(spectra(25) * channel_gains(25, 0.05))
    assert step_of(Flicker, xr.DataArray(few, dims=("wavelength", "gate"))) is None


def test_fringes_are_no_flicker_and_a_dense_spectrum_only_may_be():
    pixels, draw = np.arange(300), np.random.default_rng(0)
    fringes = with_noise(np.tile(1000 + 100 * np.sin(1.3 * pixels), (100, 1)))
    assert step_of(Flicker, fringes) is None
    lines = sum(np.exp(-2 * (pixels - at) ** 2) for at in draw.uniform(0, 300, 40))
    with pytest.warns(UserWarning, match="may be flicker"):
        assert step_of(Flicker, with_noise(np.tile(1000 + 300 * lines, (100, 1)))) is None


@pytest.mark.parametrize(
    ("name", "kind", "is_found"),
    [
        ("arpes/spectrolab_f0003", Stripes, True),
        ("arpes/paradim_moly_20_0020", Stripes, True),
        ("arpes/bandmass_150_EvsK", Stripes, True),
        ("other/qtt_mwsource_frequency_sweepparam", Flicker, True),
        ("other/rixs_NiPS3_0KL_T40K", Stripes | Flicker, False),
        ("other/qmo_doping_PL", Flicker, False),
    ],
)
def test_real_stripes_are_told_from_real_differences(real_data, name, kind, is_found):
    (image,) = nc.read(real_data.parent / "corpus" / f"{name}.nc").values()
    assert (step_of(kind, image) is not None) == is_found
