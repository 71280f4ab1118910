import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, stats

import napari_curvature as nc

Y, X = np.indices((256, 256))


def counts(mean, blur=0):
    mean = np.broadcast_to(mean, Y.shape).astype(float)
    return mean + ndimage.gaussian_filter(np.random.default_rng(0).poisson(mean) - mean, blur)


def along_y(image, smooth=2):
    return nc.Recipe("second_derivative", axis=0, smooth=smooth).significance(image)


def test_it_is_in_standard_errors_at_the_border_too():
    noise = np.random.default_rng(0).normal(size=(40, 3000)).astype(np.float32) * 1e-11 + 1e-8
    z = nc.Recipe("second_derivative", smooth=2).significance(noise)
    assert (z[0].std(), z[20].std()) == pytest.approx((1, 1), abs=0.2)


def test_a_rim_is_not_taken_to_be_quieter_than_it_is():
    noise = np.random.default_rng(0).normal(size=(60, 3000))
    noise[:20] = np.nan
    z = nc.Recipe("second_derivative", smooth=3).significance(noise)
    assert 0.4 < z[20].std() < 1.1
    assert z[40].std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("blur", [0, 1.5, (0, 1.5)], ids=str)
def test_noise_that_grows_with_the_intensity(blur):
    z = along_y(counts(3 + 2 * X, blur))
    assert (z[:, :40].std(), z[:, -40:].std()) == pytest.approx((1, 1), abs=0.15)


def test_blurred_noise_under_rounding():
    z = along_y(np.round(counts(5 + X / 2, 1.5)))
    assert (z[:, :60].std(), z[:, -60:].std()) == pytest.approx((1, 1), abs=0.2)


def test_noise_that_fermi_division_has_raised():
    fermi = 1 / (1 + np.exp((Y - 200) / 4))
    z = along_y(np.where(fermi > 0.02, counts(100 * fermi) / fermi, np.nan))
    assert (z[:180].std(), z[200:212].std()) == pytest.approx((1, 1), abs=0.25)


@pytest.mark.parametrize("offsets", [0.2, 3])
def test_offsets_of_rows_are_noise_but_a_flat_band_is_not(offsets):
    generator = np.random.default_rng(0)
    scan = generator.normal(size=Y.shape) + offsets * generator.normal(size=(256, 1))
    assert along_y(scan, smooth=3).std() == pytest.approx(1, abs=0.25)
    band = 10 * offsets * np.exp(-(((Y - 100) / 3) ** 2) / 2)
    assert along_y(scan + band, smooth=3)[100, 10:-10].min() > 4


def heights(values):
    coords = [(name, np.arange(256.0), {"units": "nm"}) for name in "yx"]
    return xr.DataArray(1e-12 * values, coords, attrs={"units": "m"})


@pytest.mark.parametrize("blur", [0, 1.5, (0, 1.5)], ids=str)
def test_the_noise_of_a_probe_map_may_be_blurred_and_change_between_rows(blur):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=Y.shape), blur)
    z = along_y(heights(noise * np.where(Y > 200, 3, 1))).values
    assert (z[:190].std(), z[210:].std()) == pytest.approx((1, 1), abs=0.2)


def test_the_sharp_detail_of_an_object_on_a_probe_map_is_no_noise():
    generator = np.random.default_rng(0)
    is_object = np.hypot(Y - 128, X - 128) < 90
    detail = 100 * ndimage.gaussian_filter(generator.normal(size=Y.shape), 1)
    z = along_y(heights(generator.normal(size=Y.shape) + is_object * (500 + detail)), 1).values
    assert z[:30].std() == pytest.approx(1, abs=0.3)
    assert z[100:150, 100:150].std() > 10


def test_a_threshold_lets_as_much_noise_pass_in_2d_as_in_1d():
    noise = np.random.default_rng(0).normal(size=(800, 800))
    z = nc.Recipe(smooth=1.5).significance(noise)
    for threshold in (1, 2, 3):
        assert np.mean(z > threshold) == pytest.approx(stats.norm.sf(threshold), rel=0.3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_dtype_gaps_and_signs(dtype):
    image = np.where((X < 9) | ((X == 50) & (Y == 50)), np.nan, counts(50 + Y)).astype(dtype)
    peaks, valleys, signed = (
        nc.Recipe(smooth=2, output=output).significance(image)
        for output in ("peaks", "valleys", "signed")
    )
    assert peaks.dtype == dtype
    np.testing.assert_array_equal(np.isnan(peaks), np.isnan(image))
    np.testing.assert_allclose(signed, np.maximum(peaks, valleys), atol=1e-5)
    np.testing.assert_allclose(nc.Recipe(smooth=2).significance(-image), valleys, atol=0.1)


def test_noise_free_bands_pass():
    cut = nc.samples.arpes()
    assert nc.curvature_2d(cut, min_significance=4).sum() > 0.99 * nc.curvature_2d(cut).sum()


def test_the_rounding_of_a_tilted_plane_does_not():
    plane = (0.37 * X + 0.11 * Y).astype(np.float32)
    assert not nc.laplacian(plane, smooth=4, min_significance=4).any()
