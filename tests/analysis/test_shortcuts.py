"""Where we replace a routine of NumPy or SciPy by a faster one, theirs is the judge."""

import numpy as np
import pytest
from scipy import ndimage, signal

from napari_curvature._analysis.morphology import eroded
from napari_curvature._analysis.noise.model import measure_noise
from napari_curvature._analysis.scale.binning import halved
from napari_curvature._analysis.scale.scale_space import ScaleSpace
from napari_curvature._core.axes import axes_of
from napari_curvature.corrections._scan.octaves import _smoothed
from napari_curvature.corrections._scan.row_fits import median_of_rows


def random(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_erosion():
    mask = random(90, 120) > 3.3
    np.testing.assert_array_equal(eroded(~mask), ndimage.minimum_filter(~mask, 3))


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
