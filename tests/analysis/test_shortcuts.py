"""Where we replace a routine of NumPy or SciPy by a faster one, theirs is the judge."""

import numpy as np
import pytest
from scipy import ndimage, optimize, signal
from skimage import segmentation

from napari_curvature._analysis.least_squares import least_squares, with_differences
from napari_curvature._analysis.morphology import eroded
from napari_curvature._analysis.noise.local_level import _isotonic
from napari_curvature._analysis.quantiles import median_3_by_3, quantile
from napari_curvature.corrections import _margins
from napari_curvature.corrections._peaks import positive_peaks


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


@pytest.mark.parametrize("curve", [random(300), random(300).round(), np.arange(5.0)])
def test_peaks(curve):
    at, shape = signal.find_peaks(curve, height=0, prominence=0, width=0)
    np.testing.assert_allclose(positive_peaks(curve), [at, shape["prominences"], shape["widths"]])


def test_isotonic_regression():
    values, weights = random(40) + np.arange(40) / 10, np.arange(1, 41)
    expected = optimize.isotonic_regression(values, weights=weights).x
    np.testing.assert_allclose(_isotonic(values, weights), expected)


def test_distance_and_erosion():
    mask = random(90, 120) > 3.3
    expected = np.minimum(ndimage.distance_transform_cdt(~mask, "taxicab"), 25)
    np.testing.assert_array_equal(_margins._taxicab_distance(mask, 25), expected)
    np.testing.assert_array_equal(eroded(~mask), ndimage.minimum_filter(~mask, 3))


def test_areas_at_the_border():
    mask = (random(30, 40) > 0.5).repeat(3, axis=0).repeat(2, axis=1)
    expected = mask & ~segmentation.clear_border(mask)
    np.testing.assert_array_equal(_margins._at_the_border(mask), expected)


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
