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


@pytest.mark.parametrize("dead", [X < Y / 4, np.hypot(Y - 75, X - 100) > 90, Y < 2, X > 180])
@pytest.mark.parametrize("level", [3, 300])
def test_dead_areas_go_with_no_more_than_their_rim(dead, level):
    missing = np.isnan(DeadMargins()(counts(level * ~dead)))
    assert missing[dead].mean() > 0.98
    assert missing[~dead].mean() < 0.2


def test_a_soft_glaring_slit_end_draws_no_band():
    depth = X - 8 - Y / 15
    lit = 0.02 + 1 / (1 + np.exp(-depth)) + 0.6 * np.exp(-((depth - 5) ** 2) / 18)
    cut = xr.DataArray(counts(400 * lit), dims=("eV", "alpha"))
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
        nc.samples.character(),
    ],
)
def test_true_zeros_stay(image):
    np.testing.assert_array_equal(DeadMargins()(image), image)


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
        FermiDivision()(xr.DataArray(counts(100), dims=("eV", "alpha")))
    with pytest.raises(ValueError, match="energy axis"):
        FermiDivision()(counts(100))


def test_normalising_removes_stripes_despite_a_gap():
    striped = np.where((Y > 100) & (X < 3), np.nan, (1 + Y) * (1 + 0.3 * np.sin(X * 2.0)))
    flat = Normalize()(xr.DataArray(striped, dims=("eV", "alpha"))) / (1 + Y)
    assert flat.max() / flat.min() < 1.01


def test_levelling_and_row_alignment_with_gaps_and_a_particle():
    particle = np.where(Y > 120, np.nan, 1e-9 * (np.hypot(Y - 30, X - 40) < 20))
    bowed = (particle - 1e-7 + 1e-11 * X + 1e-13 * X * Y).astype(np.float32)
    np.testing.assert_allclose(Level(order=2)(bowed), particle, atol=2e-11)
    offsets = 1e-9 * np.random.default_rng(0).normal(size=(150, 1))
    np.testing.assert_allclose(AlignRows()(particle + offsets) - offsets[0], particle, atol=1e-15)
