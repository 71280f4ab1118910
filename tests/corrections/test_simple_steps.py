import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature.corrections import (
    AlignRows,
    HotPixels,
    Level,
    Normalize,
)
from tests.corrections.scenes import X, Y, as_cut, counts


@pytest.mark.parametrize("background", [0.2, 100])
def test_hot_pixels_go_and_a_sharp_band_stays(background):
    image = counts(background + 1000 * np.exp(-((X - Y) ** 2) / 8))
    spiked = image.copy()
    spiked[20, 100] = spiked[0, 199] = 5000
    assert np.argwhere(HotPixels()(spiked) != spiked).tolist() == [[0, 199], [20, 100]]


@pytest.mark.parametrize(
    "feature",
    [
        (X == 50) & (Y > 30) & (Y < 100),
        X == Y,
        np.exp(-((X - 80) ** 2 + (Y - 70) ** 2) / (2 * 0.7**2)),
        np.exp(-((X - 80) ** 2) / 2 - (Y - 70) ** 2 / 200),
    ],
    ids=["a line that ends", "a diagonal line", "a Bragg peak", "a resonance"],
)
def test_thin_lines_and_sharp_peaks_are_no_hot_pixels(feature):
    image = counts(20 + 1e5 * feature)
    np.testing.assert_array_equal(HotPixels()(image), image)


def test_a_dead_pixel_and_a_pair_of_hot_ones_go_but_rare_counts_stay():
    image = counts(1000)
    image[40, 50], image[90, 20:22] = 0, 5000
    assert np.argwhere(HotPixels()(image) != image).tolist() == [[40, 50], [90, 20], [90, 21]]
    assert HotPixels() in nc.Recipe.auto(image).corrections
    assert HotPixels() not in nc.Recipe.auto(counts(0.02)).corrections


def test_normalising_removes_stripes_despite_a_gap():
    striped = np.where((Y > 100) & (X < 3), np.nan, (1 + Y) * (1 + 0.3 * np.sin(X * 2.0)))
    flat = Normalize()(as_cut(striped)) / (1 + Y)
    assert flat.max() / flat.min() < 1.01


def test_levelling_and_row_alignment_with_gaps_and_a_particle():
    particle = np.where(Y > 120, np.nan, 1e-9 * (np.hypot(Y - 30, X - 40) < 20))
    bowed = (particle - 1e-7 + 1e-11 * X + 1e-13 * X * Y).astype(np.float32)
    np.testing.assert_allclose(Level(order=2)(bowed), particle, atol=2e-11)
    offsets = 1e-9 * np.random.default_rng(0).normal(size=(150, 1))
    np.testing.assert_allclose(AlignRows()(particle + offsets) - offsets[0], particle, atol=1e-15)
