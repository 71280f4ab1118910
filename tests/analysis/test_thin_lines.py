import numpy as np
import pytest
from scipy import ndimage

import napari_curvature as nc


def distances(size):
    """From each pixel to the nearest line, for several patterns."""
    y, x = np.indices((size, size)) - size / 2 + 0.3
    corners = [np.hypot(y - a * size, x - b * size) for a in (-0.5, 0.5) for b in (-0.5, 0.5)]
    return {
        "ring": np.abs(np.hypot(y, x) - 0.3 * size),
        "pockets": np.min(np.abs(np.array(corners) - size / 3), axis=0),
        "flat": np.abs(y - 0.3),
        "slanted": np.abs(y - 0.37 * x) / 1.07,
    }


@pytest.mark.parametrize("size", [24, 40, 64])
@pytest.mark.parametrize("pattern", ["ring", "pockets", "flat", "slanted"])
@pytest.mark.parametrize(("height", "background"), [(30, 5), (3000, 100), (300, 0)])
def test_lines_one_pixel_wide_show_and_the_noise_between_them_does_not(
    size, pattern, height, background
):
    distance = distances(size)[pattern]
    counts = np.random.default_rng(size).poisson(background + height * 0.5 ** (2 * distance) ** 2)
    passes = nc.enhance(counts, technique="arpes") > 0
    assert ndimage.maximum_filter(passes, 3)[distance < 0.4].mean() > 0.9
    assert passes[distance > 3.5].mean() < 0.01


@pytest.mark.parametrize("mean", [0.15, 0.3, 0.6, 1.5])
@pytest.mark.parametrize("blur", [0, 0.7, 1.5])
def test_single_counts_that_touch_by_chance_are_no_line(mean, blur):
    counts = np.random.default_rng(0).poisson(mean, (100, 100)).astype(float)
    assert np.mean(nc.enhance(ndimage.gaussian_filter(counts, blur), noise="counts") > 0) < 0.001


def test_a_few_sharp_spots_in_a_small_image_show():
    y, x = np.indices((100, 100)) - 50
    places = [(0, 0), *(35 * np.array([np.sin(t), np.cos(t)]) for t in np.arange(6) * np.pi / 3)]
    mean = 4 + sum(120 * np.exp(-((y - a) ** 2 + (x - b) ** 2) / 5) for a, b in places)
    image = ndimage.gaussian_filter(np.random.default_rng(0).poisson(mean).astype(float), 0.9)
    assert ndimage.label(nc.enhance(image, technique="arpes") > 0)[1] == len(places)
