"""Where we replace a routine of NumPy or SciPy by a faster one, theirs is the judge."""

import numpy as np
import pytest
from scipy import ndimage, optimize, signal

from napari_curvature._analysis.least_squares import least_squares, with_differences
from napari_curvature._analysis.morphology import eroded
from napari_curvature._analysis.noise.local_level import _isotonic
from napari_curvature._analysis.noise.model import measure_noise
from napari_curvature._analysis.quantiles import (
    median_3_by_3,
    quantile,
    quantile_in_place,
    weighted_quantile,
)
from napari_curvature._analysis.scale.binning import halved
from napari_curvature._analysis.scale.scale_space import ScaleSpace
from napari_curvature._core.axes import axes_of
from napari_curvature.corrections._octaves import _smoothed
from napari_curvature.corrections._row_fits import median_of_rows


def random(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
@pytest.mark.parametrize(("shape", "axis"), [((1,), 0), ((8,), -1), ((7, 4), 0), ((3, 4, 5), 1)])
def test_quantile(share, shape, axis):
    values = random(*shape)
    np.testing.assert_allclose(quantile(values, share, axis), np.quantile(values, share, axis))


@pytest.mark.parametrize("shape", [(1, 9), (2, 2), (20, 31)])
def test_median_filter(shape):
    image = random(*shape).round(1)
    expected = ndimage.median_filter(image, 3, mode="mirror")
    np.testing.assert_array_equal(median_3_by_3(image), expected)


def test_isotonic_regression():
    values, weights = random(40) + np.arange(40) / 10, np.arange(1, 41)
    expected = optimize.isotonic_regression(values, weights=weights).x
    np.testing.assert_allclose(_isotonic(values, weights), expected)


def test_erosion():
    mask = random(90, 120) > 3.3
    np.testing.assert_array_equal(eroded(~mask), ndimage.minimum_filter(~mask, 3))


@pytest.mark.parametrize("widest", [5, 0.6], ids=["free", "on a bound"])
def test_least_squares_takes_the_best_start(widest):
    x = np.linspace(-6, 6, 80)
    y = np.exp(-((x - 2) ** 2)) + 0.5 * np.exp(-((x + 3) ** 2)) + 0.02 * random(80)

    def residuals(p):
        return p[..., :1] * np.exp(-(((x - p[..., 1:2]) / p[..., 2:]) ** 2)) - y

    starts, bounds = [[1, -2.5, 0.5], [0.5, 1.5, 0.5]], ([0, -6, 0.1], [2, 6, widest])
    best, squares = least_squares(with_differences(residuals), starts, bounds, 1e-9)
    expected = optimize.least_squares(residuals, starts[1], bounds=bounds)
    np.testing.assert_allclose(best, expected.x, atol=1e-3)
    assert squares == pytest.approx(2 * expected.cost)


@pytest.mark.parametrize("share", [0, 0.2, 0.5, 1])
@pytest.mark.parametrize("size", [1, 2, 101])
def test_quantile_in_place(share, size):
    assert quantile_in_place(random(size), share) == pytest.approx(np.quantile(random(size), share))


@pytest.mark.parametrize("share", [0.4, 0.75])
def test_weighted_quantile(share):
    values, weights = random(2, 500)
    expected = np.quantile(values, share, weights=weights.clip(0), method="inverted_cdf")
    assert weighted_quantile(values, share, weights.clip(0)) == expected


@pytest.mark.parametrize("sigma", [2, 17, 257])
def test_smoothing_across_rows(sigma):
    rows = random(97, 3, 2)
    expected = ndimage.gaussian_filter1d(rows, sigma, axis=0, truncate=8)
    np.testing.assert_allclose(_smoothed(rows, sigma), expected, atol=1e-8)


@pytest.mark.parametrize("width", [1, 6, 7])
def test_median_of_rows(width):
    values = np.where(random(40, width) > 1, np.nan, random(width, 40).T)
    expected = np.ma.median(np.ma.masked_invalid(values), axis=1).filled(np.nan)
    np.testing.assert_allclose(median_of_rows(values)[:, 0], expected)


def scan_space(image):
    y, x = axes_of(image)
    return ScaleSpace(image, (y, x), 1, measure_noise(image, "scan"))


def test_the_normal_of_a_crest():
    field, crests = scan_space(ndimage.gaussian_filter(random(64, 80), 3)).ridges((1, 1))
    yy, xx, xy = (s[crests.rows, crests.columns] for s in field.s[2:])
    values, vectors = np.linalg.eigh(np.array([[yy, xy], [xy, xx]]).T)
    assert len(yy) > 100
    np.testing.assert_allclose(crests.concavity, -values[:, 0])
    np.testing.assert_allclose(np.abs(np.vecdot(np.transpose(crests.normal), vectors[..., 0])), 1)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_binned_noise_has_the_errors_that_follow_from_its_pixels(missing):
    image = signal.lfilter([1], [1, -0.6], random(512, 512))
    image[np.random.default_rng(1).random(image.shape) < missing] = np.nan
    field, _ = halved(halved(scan_space(image))).ridges((1.2, 1.2))
    for derivative, orders in ((field.s.yy, (2, 0)), (field.s.xx, (0, 2))):
        assert np.nanstd(derivative / field.error(*orders)) == pytest.approx(1, abs=0.1)
