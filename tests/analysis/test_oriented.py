"""The oriented curvature, and the Auto that picks it."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import napari_curvature as nc
from benchmarks.adaptive import found_shares, triplet
from benchmarks.crossing_scenes import avoided, crowded
from benchmarks.crossings import Score, is_open, score
from benchmarks.first_picture import VISIBLE, brightness

ORIENTED = nc.Recipe("oriented_curvature", smooth="adaptive", min_significance=4)
Y, X = np.indices((120, 160))
SAMPLE = nc.samples.crossing_bands()


def counted(mean):
    return np.random.default_rng(0).poisson(mean).astype(float)


def line(distance, width=6):
    return 1 / (1 + (2 * distance / width) ** 2)


def least_on_the_bands(result):
    truth = nc.samples.truth(SAMPLE).query("10 < row < 290 and 10 < col < 390")
    nearby = ndimage.maximum_filter(brightness(result), 3)
    return ndimage.map_coordinates(nearby, [truth["row"], truth["col"]], order=0).min()


def test_the_samples_crossing_is_closed_and_its_gap_is_open():
    result = nc.oriented_curvature(SAMPLE)
    assert least_on_the_bands(nc.enhance(SAMPLE)) == 0
    assert least_on_the_bands(result) > 2 * VISIBLE
    assert result.sel(momentum=0.301, energy=-0.702, method="nearest") == 0
    assert result.units == ""
    assert "not one of that paper's" in nc.methods_text(result)


def test_crowded_cuts_show_their_bands_and_little_else():
    scores = [score(cut := crowded(seed), ORIENTED.apply(cut.image)) for seed in range(1, 4)]
    total = Score(*np.sum(scores, axis=0))
    assert total.shown > 0.98 * total.length
    assert total.unbroken > 0.8 * total.crossings
    assert total.stray_ink < 0.02 * total.ink


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_of_two_widths_stays_open(seed):
    cut = avoided(seed)
    assert is_open(cut, ORIENTED.apply(cut.image))


@pytest.mark.parametrize("blur", [0, 1.2])
def test_noise_stays_dark(blur):
    noise = 100 + ndimage.gaussian_filter(counted(np.full((256, 256), 100)) - 100, blur)
    assert np.mean(nc.oriented_curvature(noise) > 0) <= 0.001
    assert np.mean(nc.oriented_curvature(noise, min_significance=None) > 0) > 0.05


def test_a_triplet_is_resolved_beside_broad_bands():
    assert min(found_shares(triplet(0), ORIENTED)) > 0.9


@pytest.mark.parametrize("smooth", ["adaptive", 3])
def test_a_line_without_a_maximum_is_drawn_and_traced_in_its_place(smooth):
    mean = (500 + 70 * Y + 500 * line(Y - 30.3, 12))[:60]
    assert (np.diff(mean, axis=0) > 0).all()
    picture = nc.oriented_curvature(image := counted(mean), smooth=smooth)
    assert np.abs(picture[:, 10:-10].argmax(axis=0) - 30.3).max() < 1.5
    assert not picture[:15].any()  # The square root makes the foot of the slope concave.
    points = nc.trace(image, smooth=smooth, method="oriented_curvature")
    assert len(points) > 140
    assert points["row"].median() == pytest.approx(30.3, abs=0.5)


def test_valleys_and_both_signs():
    image = counted(1000 + 500 * line(Y - 30) - 500 * line(Y - 90))
    peaks, valleys, signed = (
        nc.oriented_curvature(image, output=output) for output in ("peaks", "valleys", "signed")
    )
    assert (peaks.mean(axis=1).argmax(), valleys.mean(axis=1).argmax()) == (30, 90)
    np.testing.assert_allclose(signed, valleys - peaks)


def test_gaps_stay_missing_and_their_rims_are_no_lines():
    image = counted(300 + 2 * X + 500 * line(Y - 30))
    mask = (np.hypot(Y - 80, X - 80) < 20) | (X > 140 + Y / 10) | ((Y == 30) & (X == 50))
    result = nc.oriented_curvature(image, mask=mask)
    np.testing.assert_array_equal(np.isnan(result), mask)
    assert not (result[50:] > 0).any()
    assert np.nanmin(result[30, 5:135]) > np.nanmax(result) / 3


def test_a_lazy_stack_is_its_planes_one_by_one():
    planes = [counted(100 + 300 * line(Y - row - X / 9)) for row in (30, 70)]
    planes = np.array([*planes, np.full(Y.shape, np.nan), np.ones(Y.shape)], "f4")
    result = nc.oriented_curvature(xr.DataArray(planes).chunk(1))
    assert (result.chunks is not None, result.dtype) == (True, np.float32)
    np.testing.assert_array_equal(result, [nc.oriented_curvature(plane) for plane in planes])
    assert result[2].isnull().all()
    assert not result[3].any()


def test_the_gate_is_a_threshold_on_the_significance():
    is_shown = ORIENTED.replace(min_significance=8).apply(SAMPLE) > 0
    assert ORIENTED.significance(SAMPLE).where(is_shown).min() >= 8
    assert 0 < is_shown.sum() < (ORIENTED.apply(SAMPLE) > 0).sum()


@pytest.mark.parametrize("method", ["curvature_2d", "oriented_curvature"])
def test_a_band_is_measured_through_its_crossing(method):
    points = nc.trace(SAMPLE, smooth="adaptive", method=method).query("line == 0")
    crossing = points.query("-0.36 < momentum < -0.24")
    assert len(crossing) > 35
    assert not crossing["bridged"].any()
    misses = crossing["energy"] - (-0.72 + 0.2 * crossing["momentum"] ** 2)
    assert (misses.abs() < 0.004).all()
    assert (misses.abs() < 3 * crossing["energy_error"]).all()


def test_the_oriented_tracer_takes_no_direction():
    with pytest.raises(ValueError, match="along does not apply"):
        nc.trace(SAMPLE, along="EDC", method="oriented_curvature")


SPOTS = sum(np.exp(-(np.hypot(Y - y, X - x) ** 2) / 40) for y in (30, 85) for x in (30, 80, 130))


@pytest.mark.parametrize(
    ("data", "changes", "method", "output"),
    [
        (SAMPLE, {}, "oriented_curvature", "peaks"),
        (nc.samples.fermi_surface(), {}, "oriented_curvature", "peaks"),
        (SAMPLE, {"weight": 3}, "curvature_2d", "peaks"),
        (nc.samples.afm_map(), {}, "curvature_2d", "peaks"),
        (counted(50 + 500 * SPOTS), {}, "curvature_2d", "peaks"),
        (counted(600 - 500 * SPOTS), {}, "curvature_2d", "valleys"),
        (counted(600 - 500 * SPOTS), {"output": "peaks"}, None, "peaks"),
    ],
)
def test_auto_picks_the_method_and_the_sign(data, changes, method, output):
    recipe = nc.Recipe.auto(data, "auto", **changes)
    assert (recipe.method, recipe.output) == (method or recipe.method, output)
    assert "auto" not in recipe.to_json()
    np.testing.assert_array_equal(nc.enhance(data, "auto", **changes), recipe.apply(data))


def test_the_released_default_stays():
    assert nc.Recipe.auto(SAMPLE).method == "curvature_2d"


@pytest.mark.parametrize("counts", [200, 5000])
def test_the_bottom_of_a_broad_band_has_no_tail(counts):
    cut = nc.samples.arpes(counts=counts)
    recipe = nc.Recipe.auto(cut, "oriented_curvature")
    bottom = nc.samples.truth(cut)["energy"].min()
    assert brightness(recipe.apply(cut))[cut.energy < 1.6 * bottom].max() < VISIBLE
    points = nc.trace(recipe.prepare(cut), method="oriented_curvature")
    assert points["energy"].min() == pytest.approx(bottom, rel=0.2)
