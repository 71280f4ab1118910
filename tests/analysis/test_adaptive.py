"""Adaptive smoothing: what it resolves, what it must not invent, and that it takes any image."""

import json

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from benchmarks.adaptive import (
    ADAPTIVE,
    found_shares,
    kink_rounding,
    middle_brightness,
    picture,
)
from benchmarks.cut_scenes import Cut
from benchmarks.first_picture import VISIBLE
from benchmarks.probe_scenes import Scan
from benchmarks.scenes import Scene
from benchmarks.scoring import AUTO, position_error, profiles
from napari_curvature._recipe.preview import Previewer

METHODS = "curvature_2d curvature_1d laplacian second_derivative minimum_gradient".split()
SMALL = 120, 150


def noisy(clean, seed=0):
    return clean + np.random.default_rng(seed).normal(size=np.shape(clean))


@pytest.fixture(scope="module")
def band():
    return Scene("bent", 6, 40, seed=3, size=SMALL, has_gaps=True).image


def test_a_triplet_and_bands_ten_times_as_wide_and_faint_show_together():
    scene = Scene("triplet", 3.5, 60, seed=1, size=(400, 440), is_lorentzian=True)
    assert min(found_shares(scene)) >= 0.9
    assert min(found_shares(scene, AUTO.replace(min_significance=4))) < 0.5
    sigma = ADAPTIVE.chosen_sigma(scene.image)
    sharp, broad = (profiles(scene, scene.lines[n], sigma, np.zeros(1), 0) for n in (1, 4))
    assert np.median(sharp) < 2.2
    assert np.median(broad) > 8


@pytest.mark.parametrize("shape", ["straight", "bent", "twin", "closed"])
def test_bands_are_placed_better_than_by_any_one_sigma(shape):
    scene = Scene(shape, 6, 30, seed=11, size=(200, 240))
    fixed = min(position_error(scene, nc.Recipe(smooth=s, a0="auto")) for s in (2, 3, 4, 5))
    assert position_error(scene, ADAPTIVE) < 0.9 * fixed


@pytest.mark.parametrize("counts", [10, 200])
def test_gaps_stay_open_crossings_closed_and_kinks_sharp(counts):
    gapped, crossing, kinked = (
        Scene(shape, 6, counts, seed=5, size=SMALL, is_lorentzian=True)
        for shape in ("gapped", "crossing", "kinked")
    )
    assert middle_brightness(gapped) < 0.1
    assert middle_brightness(crossing) > 0.9
    assert kink_rounding(kinked, ADAPTIVE) <= kink_rounding(kinked, AUTO)


def test_a_break_in_a_band_is_not_bridged():
    y, x = np.indices(SMALL)
    image = noisy(6 * np.exp(-(((y - 60) / 2.5) ** 2) / 2) * (np.abs(x - 75) > 6))
    crest = ADAPTIVE.apply(image)[58:63].max(axis=0)
    assert not crest[73:78].any()
    assert crest[:66].all()
    assert crest[85:].all()


@pytest.mark.parametrize("blur", [(0, 0), (1.2, 1.2), (0, 1.5)])
@pytest.mark.parametrize("smooth", ["adaptive", nc.Adaptive(0.5)])
def test_noise_is_not_combed_into_lines(blur, smooth):
    scenes = [Scene("bent", 5, 50, blur, seed, SMALL, has_gaps=seed % 2) for seed in range(6)]
    results = [ADAPTIVE.replace(smooth=smooth).apply(scene.noise) for scene in scenes]
    assert np.mean(np.array(results) > 0) <= 0.001


def test_offsets_of_columns_are_no_bands_although_they_are_long():
    image = noisy(np.zeros((200, 240))) + 0.5 * noisy(np.zeros(240), seed=1)
    assert np.mean(ADAPTIVE.apply(image) > 0) <= 0.002


def test_nor_is_the_wide_part_of_a_detectors_stripes():
    cut = Cut(counts=2000, background=1, stripes=0.1, size=(120, 400))
    recipe = nc.Recipe.auto(cut.image)
    stripes, edge = recipe.corrections
    assert nc.Recipe.from_json(recipe.to_json()).corrections[0].remainder == stripes.remainder
    unaware = recipe.replace(corrections=[nc.corrections.Stripes(), edge])
    before, after = ((r.apply(cut.image)[:70, 150:250] > 0).mean() for r in (unaware, recipe))
    assert before > 0.05
    assert after == 0


@pytest.mark.parametrize("smooth", ["adaptive", 2])
def test_nor_is_noise_on_short_steps_or_on_a_large_offset(smooth):
    recipe, counts = nc.Recipe(smooth=smooth, min_significance=4), noisy(np.zeros(SMALL))
    uneven = xr.DataArray(counts, [("a", np.linspace(0, 1, 120) ** 1.3), ("b", np.arange(150))])
    assert np.mean(recipe.apply(uneven) > 0) <= 0.001
    assert np.mean(recipe.apply((5 * counts).astype(np.int64) + 10**9) > 0) <= 0.001


def test_the_stated_errors_are_those_of_repeated_measurements():
    y, x = np.indices(SMALL)
    clean = 4 * np.exp(-(((y - 0.3 * x - 38) / 4) ** 2) / 2)
    distances = []
    for seed in range(8):
        points = nc.trace(noisy(clean, seed), smooth="adaptive")
        across = (points["row"] - 0.3 * points["col"] - 38) / np.hypot(1, 0.3)
        distances += list(across / points["error"])
    assert 0.5 < np.std(distances) < 1.2


def test_a_gentle_dome_is_background_beside_a_band():
    y, x = np.indices(SMALL)
    image = noisy(-0.02 * ((y - 60) ** 2 + (x - 75) ** 2) + 1000 * np.exp(-((x - 8) ** 2) / 18))
    inner = np.s_[25:-25, 90:-25]
    concavity = nc.laplacian(image, smooth="adaptive")[inner]
    assert np.quantile(concavity, [0.1, 0.9]) == pytest.approx(0.08, rel=0.05)
    assert not ADAPTIVE.apply(image)[inner].any()


def test_a_band_that_fills_a_small_image_is_none():
    y, x = np.indices((60, 50))
    crest = nc.enhance(noisy(100 * np.exp(-(((y - 20 - 0.4 * x) / 15) ** 2) / 2)))
    assert crest.max(axis=0).all()
    assert np.abs(crest.argmax(axis=0) - 20 - 0.4 * x[0])[5:-5].max() < 2


@pytest.mark.parametrize("steps", ["even", "uneven"])
def test_a_tilted_plane_gives_nothing_up_to_every_rim(band, steps):
    y, x = np.arange(120.0), np.arange(150.0) ** (1 if steps == "even" else 1.1)
    plane = np.where(np.isnan(band), np.nan, 3 * y[:, None] - 2 * x + 1e4)
    data = xr.DataArray(plane, [("a", y), ("b", x)])
    result = nc.laplacian(data, smooth="adaptive", output="signed")
    assert np.array_equal(np.isnan(result), np.isnan(band))
    assert np.nanmax(np.abs(result)) < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["u2", "f4", "f8"])
def test_every_method_peaks_on_the_band(method, dtype):
    y, x = np.indices(SMALL)
    image = noisy(5 + 30 * np.exp(-(((x - 70 - 0.02 * y) / 3) ** 2) / 2)).astype(dtype)
    result = getattr(nc, method)(image, smooth="adaptive")
    assert result.dtype == ("f8" if dtype == "f8" else "f4")
    near = result[:, 66:77].argmax(axis=1) + 66
    assert np.abs(near - 70 - 0.02 * y[:, 0]).max() <= 1


@pytest.mark.parametrize("shape", [(3, 3), (3, 200), (5, 40), (17, 33), (200,)])
@pytest.mark.parametrize("contrast", ["plain", "even"])
def test_small_images_and_single_curves(shape, contrast):
    x = np.arange(shape[-1])
    image = noisy(np.broadcast_to(50 * np.exp(-(((x - x[-1] // 2) / 5) ** 2) / 2), shape)) / 10
    result = nc.Recipe("curvature_1d", smooth="adaptive", contrast=contrast).apply(image)
    assert np.isfinite(result).all()
    assert np.abs(result.argmax(axis=-1) - x[-1] // 2).max() <= 1


@pytest.mark.parametrize("value", [0, 7.0, np.nan])
def test_a_blank_image_stays_blank(value):
    result = ADAPTIVE.apply(np.full((40, 50), value))
    assert np.array_equal(result, np.full((40, 50), 0 * value), equal_nan=True)


def test_islands_between_gaps_all_get_a_value():
    y, x = np.indices(SMALL)
    is_gap = (y % 22 > 12) | (x % 25 > 14)
    result = nc.laplacian(np.where(is_gap, np.nan, noisy(0 * y)), smooth="adaptive")
    assert np.array_equal(np.isnan(result), is_gap)


@pytest.mark.parametrize(("factor", "offset"), [(1e-25, 0), (1e20, 0), (1, 1e7)])
def test_neither_unit_nor_zero_matters(band, factor, offset):
    usual = ADAPTIVE.apply(band)
    other = ADAPTIVE.apply(band.astype(float) * factor + offset)
    assert np.nanmean(np.abs(other - usual) > 0.01 * np.nanmax(usual)) < 0.001


def test_valleys_are_the_peaks_of_the_negative(band):
    valleys = nc.laplacian(-band, smooth="adaptive", output="valleys")
    peaks = nc.laplacian(band, smooth="adaptive")
    assert np.nanmean(np.abs(valleys - peaks)) < 0.05 * np.nanmean(peaks)


def test_oblong_pixels_are_smoothed_round():
    y, x = np.linspace(-30, 30, 60), np.linspace(-30, 30, 240)
    radii = np.hypot(y[:, None], x)
    ring = noisy(20 * np.exp(-(((radii - 18) / 2.5) ** 2) / 2))
    data = xr.DataArray(ring, [(name, v, {"units": "1/Å"}) for name, v in (("ky", y), ("kx", x))])
    result = ADAPTIVE.apply(data).to_numpy()
    assert np.average(radii, weights=result**4) == pytest.approx(18, abs=0.15)
    assert result[:, 120].max() == pytest.approx(result[30].max(), rel=0.15)


def test_stacks_lazy_runs_and_the_preview_agree(band):
    stack = np.array([band, band[::-1] * 3])
    eager = ADAPTIVE.apply(stack)
    assert np.array_equal(eager[0], ADAPTIVE.apply(band), equal_nan=True)
    lazy = ADAPTIVE.apply(da.from_array(stack, (1, 50, 50)))
    assert np.array_equal(eager, lazy.compute(), equal_nan=True)
    previewer = Previewer(xr.DataArray(stack))
    for index in (1, 0):
        job = previewer.prepare(ADAPTIVE.replace(min_significance="auto"), (index,)).job
        assert np.array_equal(eager[index], previewer.result(job), equal_nan=True)


def test_the_scale_multiplies_the_chosen_widths(band):
    finer, usual, coarser = (
        np.nanmedian(nc.Recipe(smooth=nc.Adaptive(scale)).chosen_sigma(band))
        for scale in (0.5, 1, 2)
    )
    assert (finer, coarser) == pytest.approx((usual / 2, usual * 2), rel=0.15)


@pytest.mark.parametrize("smooth", ["adaptive", 3])
def test_even_contrast_shows_a_band_a_thirtieth_as_strong(smooth):
    y = np.indices(SMALL)[0]
    image = noisy(sum(h * np.exp(-(((y - at) / 4) ** 2) / 2) for h, at in ((300, 30), (10, 90))))
    recipe = nc.Recipe(smooth=smooth, a0=0.3, min_significance=4)
    plain, even = (recipe.replace(contrast=c).apply(image).mean(axis=1) for c in ("plain", "even"))
    assert plain[90] < VISIBLE * plain[30]
    assert 0.3 * even[30] < even[90] < 0.7 * even[30]


def test_it_is_stored_and_described(band):
    recipe = nc.Recipe(smooth=nc.Adaptive(1.4), contrast="even")
    assert nc.Recipe.from_json(recipe.to_json()) == eval(recipe.to_python()) == recipe
    assert json.loads(nc.Recipe(smooth=nc.Adaptive()).to_json())["smooth"] == "adaptive"
    result = recipe.apply(xr.DataArray(band, attrs={"units": "counts"}))
    assert result.attrs["units"] == ""
    text = nc.methods_text(result)
    assert "smoothed adaptively" in text
    assert "times 1.4" in text
    assert "contrast is evened out" in text
    assert "evened" not in nc.methods_text(nc.curvature_2d(xr.DataArray(band), smooth="adaptive"))


def test_auto_takes_it_for_a_detector_alone(band):
    recipe = nc.Recipe.auto(band)
    assert (recipe.smooth, recipe.contrast) == ("adaptive", "even")
    assert np.array_equal(nc.enhance(band), recipe.apply(band), equal_nan=True)
    for fixed in (
        nc.Recipe.auto(band, smooth="auto"),
        nc.Recipe.auto(Scan.random(0).image[:96, :96]),
        nc.Recipe.auto(nc.samples.arpes()),
    ):
        assert not isinstance(fixed.smooth, str | nc.Adaptive)
        assert fixed.contrast == "plain"


def test_auto_says_when_there_is_only_noise():
    scene = Scene("bent", 5, 50, size=SMALL)
    recipe = nc.Recipe.auto(scene.noise)
    assert (recipe.smooth, recipe.min_significance > 4) == ("adaptive", True)
    assert not recipe.apply(scene.noise).any()
    assert picture(scene, recipe).any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nc.Adaptive(3), "between 0.5 and 2"),
        (lambda: nc.Recipe(smooth=("adaptive", 2)), "for both axes"),
        (lambda: nc.Recipe(contrast="flat"), "contrast must be one of"),
        (lambda: nc.Recipe("minimum_gradient", contrast="even"), "does not apply"),
        (lambda: nc.Recipe(smooth=2).chosen_sigma(np.eye(9)), "Only adaptive"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
