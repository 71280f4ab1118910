import numpy as np
import pytest
from scipy import special

import napari_curvature as nc
from napari_curvature.corrections import (
    DeadMargins,
    Rims,
)
from tests.corrections.scenes import K, X, Y, as_cut, counted, counts, lorentzian


@pytest.mark.parametrize("dead", [X < Y / 4, np.hypot(Y - 75, X - 100) > 90, Y < 2, X > 180])
@pytest.mark.parametrize("level", [3, 300])
def test_dead_areas_go_with_no_more_than_their_rim(dead, level):
    missing = np.isnan(DeadMargins()(counts(level * ~dead)))
    assert missing[dead].mean() > 0.98
    assert missing[~dead].mean() < 0.2


def test_a_soft_glaring_slit_end_draws_no_band():
    depth = X - 8 - Y / 15
    lit = 0.02 + 1 / (1 + np.exp(-depth)) + 0.6 * np.exp(-((depth - 5) ** 2) / 18)
    cut = as_cut(counts(400 * lit))
    assert (nc.laplacian(cut, smooth=2, min_significance=6) > 0).sum() > 300
    assert (nc.laplacian(DeadMargins()(cut), smooth=2, min_significance=6) > 0).sum() == 0


@pytest.mark.parametrize(
    "image",
    [
        counts(0.3),
        counts(50 * np.exp(-((X - 100) ** 2) / 400)),
        nc.samples.arpes(),
        nc.samples.arpes(counts=20),
        nc.samples.kinked_bands(),
        nc.samples.kinked_bands(counts=None),
        nc.samples.kinked_bands(counts=1e5),
        as_cut(counts(300 * np.exp(-((np.hypot(Y - 75, X - 100) - 80) ** 2) / 60))),
        as_cut(counts(300 * np.exp(-((X - 10) ** 2) / 20) + 30)),
        as_cut(np.where(X < Y / 5, np.nan, counts(2))),
        nc.samples.character(),
    ],
)
def test_true_zeros_stay(image):
    np.testing.assert_array_equal(DeadMargins()(image), image)


def test_a_dim_round_rim_draws_no_band_and_the_fermi_edge_stays():
    radius = np.hypot((Y - 73) / 78, (X - 102) / 125)
    lit = 0.05 + 1 / (1 + np.exp((radius - 1) / 0.008))
    cleaned = DeadMargins()(as_cut(counts(2000 * lit * (0.1 + 1 / (1 + np.exp(Y - 110))))))
    assert np.isnan(cleaned.values[radius > 0.98]).all()
    assert not np.isnan(cleaned.values[radius < 0.9]).any()


def test_dead_wedges_take_no_bite_out_of_the_fermi_edge():
    wedges = np.abs(X - 100) > 85 + Y / 15
    edge = 1 / (1 + np.exp((Y - 110 + (X - 100) ** 2 / 2000) / 2))
    missing = np.isnan(DeadMargins()(as_cut(counts(300 * edge * ~wedges))).values)
    assert missing[:100][wedges[:100]].all()
    assert not missing[:, 22:-22].any()


@pytest.mark.parametrize(
    ("name", "dead", "alive"),
    [
        ("hdf5_other/piva_sls-adress-cut.h5", np.s_[:60, :90], np.s_[300:1100]),
        ("ibw/xarpes_STO_2_0010STO_2_.ibw", np.s_[:, -20:], np.s_[:, 50:-50]),
        ("da30_zip/piva_maxiv-bloch-cut.zip", np.s_[:480, :26], np.s_[:, 60:]),
        ("ibw/erlab_lp.ibw", np.s_[13, :20, :10], np.s_[13, :90, 28:-14]),
    ],
)
def test_real_margins_go_and_what_is_near_them_stays(real_data, name, dead, alive):
    (cut,) = nc.read(real_data / "arpes" / name).values()
    missing = DeadMargins()(cut).isnull()
    assert missing[dead].all()
    assert not missing[alive].any()


def test_the_rim_of_a_real_detector(real_data):
    (cut,) = nc.read(real_data / "arpes/nexus/piva_diamond-i05-bmap_new.nxs").values()
    cleaned = DeadMargins()(cut)
    assert cleaned[30, :36].isnull().all()  # The glare peaks at column 33.
    assert cleaned[:, 100:-100].notnull().all()


def test_a_fading_rim_goes_and_a_band_beside_the_border_stays():
    fading = counted(1000 * special.expit((0.98 - K) / 0.012))
    assert (nc.laplacian(fading, smooth=2, min_significance=6) > 0).sum() > 300
    assert not (nc.laplacian(Rims()(fading), smooth=2, min_significance=6) > 0).any()
    band = counted(300 + 500 * lorentzian(K - 0.94, 0.05))
    assert Rims()(band).notnull().all()


@pytest.mark.parametrize("shape", [(80, 100), (100, 150), (120, 90)])
def test_the_flank_of_a_band_is_no_margin(shape):
    assert DeadMargins()(nc.samples.kinked_bands(shape=shape)).notnull().all()
