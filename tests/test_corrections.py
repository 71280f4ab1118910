import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature.corrections import (
    AlignRows,
    DeadMargins,
    FermiDivision,
    HotPixels,
    Level,
    Normalize,
)

Y, X = np.indices((150, 200))


def counts(mean):
    return np.random.default_rng(0).poisson(np.broadcast_to(mean, Y.shape)).astype(np.float32)


def as_cut(image):
    return xr.DataArray(image, dims=("eV", "alpha"))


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


def test_unmeasured_rows_are_not_fitted_as_the_fermi_edge():
    cut = as_cut(counts((20 + 200 / (1 + np.exp((Y - 90) / 3))) * (Y < 130)))
    edge = nc.Recipe(corrections=[DeadMargins(), FermiDivision()]).resolve(cut).corrections[1]
    assert edge.fermi_level == pytest.approx(90, abs=0.5)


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


@pytest.mark.parametrize("background", [0.2, 100])
def test_hot_pixels_go_and_a_sharp_band_stays(background):
    image = counts(background + 1000 * np.exp(-((X - Y) ** 2) / 8))
    spiked = image.copy()
    spiked[20, 100] = spiked[0, 199] = 5000
    assert np.argwhere(HotPixels()(spiked) != spiked).tolist() == [[0, 199], [20, 100]]


@pytest.mark.parametrize("step", [FermiDivision(), FermiDivision(fermi_level=0, width=0.0117)])
def test_the_fermi_edge_of_the_paper_leaves_no_peak(step):
    cut = nc.samples.arpes()
    before, after = (nc.curvature_1d(image[:, 120], a0=0.1) for image in (cut, step(cut)))
    assert before.idxmax() > -0.015
    edge = after.sel(energy=slice(-0.012, None)).dropna("energy")
    assert after.idxmax() < -0.02
    assert (np.diff(edge) <= 1e-3 * float(after.max())).all()


@pytest.mark.parametrize("turn", [lambda c: c, lambda c: c[::-1].T])
def test_the_edge_is_fitted_in_noise(turn):
    recipe = nc.Recipe(corrections=[FermiDivision()]).resolve(turn(nc.samples.arpes(counts=200)))
    assert recipe.corrections[0].fermi_level == pytest.approx(0, abs=5e-4)
    assert recipe.corrections[0].width == pytest.approx(0.0117, rel=0.1)


def test_no_edge_and_no_energy_are_said():
    with pytest.raises(ValueError, match="No Fermi edge"):
        FermiDivision()(as_cut(counts(100)))
    with pytest.raises(ValueError, match="energy axis"):
        FermiDivision()(counts(100))


def test_a_width_in_the_wrong_unit_is_said():
    with pytest.raises(ValueError, match=r"width 15 exceeds the range of energy \(eV\)"):
        FermiDivision(0, 15)(nc.samples.arpes())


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
