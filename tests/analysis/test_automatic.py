import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._io import main_channel

AUTO = nc.Recipe(smooth="auto", a0="auto", weight="auto")


def test_the_choice_is_blind_to_scale_and_offset():
    cut = nc.samples.kinked_bands().astype(float)
    assert AUTO.resolve(cut * 1e-12 - 5e-9) == AUTO.resolve(cut)


@pytest.mark.parametrize(
    "image",
    [np.ones((30, 30)), np.eye(3), np.full((9, 9), np.nan), np.where(np.eye(40), 1, np.nan)],
)
def test_degenerate_images_give_numbers_and_empty_tables(image):
    assert np.isfinite(AUTO.resolve(image).a0)
    assert not np.nansum(nc.laplacian(image * 0, min_significance=4))
    for table in (nc.trace(image), nc.find_maxima(image * 0)):
        assert table.empty
        assert {"line", "row", "col", "error", "significance"} <= set(table)


def test_data_without_noise_is_not_smoothed():
    assert not np.any(AUTO.resolve(nc.samples.arpes()).smooth)


def test_smoothing_is_round_on_oblong_pixels():
    scan = nc.samples.stm_lattice(shape=(128, 256))
    chosen = AUTO.resolve(scan)
    assert chosen.smooth[1] / chosen.smooth[0] == pytest.approx(2, rel=0.1)
    assert chosen.weight == 1


@pytest.mark.parametrize(("width", "low", "high"), [(1.3, 0.5, 2.5), (25, 10, 50)])
def test_twins_in_the_corner_of_a_large_image(width, low, high):
    y, x = np.ogrid[:1500, :1600]
    radius = np.hypot(y - 1250, x - 1350)
    twins = sum(np.exp(-(((radius - r) / width) ** 2) / 2) for r in (220, 220 - 5 * width))
    image = np.random.default_rng(0).poisson(5 + 60 / width * twins).astype(np.float32)
    assert low < np.mean(AUTO.resolve(image).smooth) < high


def test_hum_is_not_taken_for_the_lattice():
    y, x = np.indices((256, 256))
    lattice = np.cos(x / 10) + np.cos(y / 10)
    hum = 0.1 * np.cos(0.5 * (x + y)) + np.random.default_rng(0).normal(0, 0.01, y.shape)
    result, wanted = AUTO.apply(lattice + hum), AUTO.resolve(lattice + hum).apply(lattice)
    assert np.corrcoef(result.ravel(), wanted.ravel())[0, 1] > 0.9


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("arpes/ibw/piva_maxiv-bloch-cut.ibw", 5, 12),
        ("arpes/ibw/xarpes_STO_2_0010STO_2_.ibw", 1, 3),
        ("arpes/hdf5_other/piva_sls-adress-cut.h5", 3, 9),
        ("spm/sxm/up_topo_5nm.sxm", 3, 8),
        ("spm/sxm/down_aborted_midrow.sxm", 0.5, 1.5),
        ("spm/wsxm/stp-1.stp", 0.5, 3),
    ],
)
def test_real_files_get_the_smoothing_that_they_need(real_data, name, low, high):
    channels = nc.read(real_data / name)
    image = channels[main_channel(channels)]
    chosen = AUTO.replace(corrections=[nc.corrections.DeadMargins()]).resolve(image)
    assert low <= np.ravel(chosen.smooth)[-1] <= high


def test_a_single_curve_is_smoothed_by_the_width_of_its_peak():
    x, generator = np.arange(2000), np.random.default_rng(0)
    curves = (generator.poisson(20 + 200 * np.exp(-(((x - 900) / w) ** 2) / 2)) for w in (3, 30))
    narrow, wide = (nc.Recipe("curvature_1d", smooth="auto").resolve(c).smooth for c in curves)
    assert 1 < narrow < 8 < wide


def test_a_faint_winding_band_is_not_smoothed_out_of_place():
    y, x = np.indices((256, 192))
    distance = (y - 128 - 43 * np.sin(x / 27.4)) / np.hypot(1, 43 / 27.4 * np.cos(x / 27.4))
    mean = 1.5 + 5 * 0.5 ** (distance / 2.5) ** 2
    choices = [AUTO.resolve(np.random.default_rng(seed).poisson(mean)) for seed in range(8)]
    assert max(np.mean(choice.smooth) for choice in choices) < 5.5
