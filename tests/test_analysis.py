import numpy as np
import pytest
from scipy.spatial import KDTree

import napari_curvature as nc
from benchmarks.accuracy import false_share, score
from benchmarks.scenes import Scene

AUTO = nc.Recipe(smooth="auto", a0="auto", weight="auto")


def test_the_accuracy_targets():
    settings = (
        ("straight", 15, 5, 0),
        ("bent", 3, 50, 1.5),
        ("twin", 7, 500, 0.8),
        ("closed", 7, 5, 1.5),
    )
    scores = [score(Scene(*setting, seed)) for seed, setting in enumerate(settings, 1)]
    for result in scores:
        assert result.automatic <= 2 * result.best_fixed
        assert min(result.kept, result.found) >= 0.9
        assert result.trace_rms <= 0.6
        assert result.stray <= 0.05
    assert np.mean([result.covered for result in scores]) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("method", ["curvature_2d", "curvature_1d"])
@pytest.mark.parametrize("blur", [0, 1.5])
@pytest.mark.parametrize("smooth", [0, 3, "auto", nc.Boxcar(5, 2), nc.SavitzkyGolay(11)], ids=str)
def test_pure_noise_does_not_pass_the_gate(method, blur, smooth):
    assert false_share(method, 50, blur, smooth, seed=5) <= 0.001


def test_significance_is_in_standard_errors_at_the_border_too():
    noise = np.random.default_rng(0).normal(size=(40, 3000)).astype(np.float32) * 1e-11 + 1e-8
    z = nc.Recipe("second_derivative", smooth=2).significance(noise)
    assert (z[0].std(), z[20].std()) == pytest.approx((1, 1), abs=0.2)


def test_noise_free_bands_pass_the_gate():
    cut = nc.samples.arpes()
    assert nc.curvature_2d(cut, min_significance=4).sum() > 0.99 * nc.curvature_2d(cut).sum()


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


def test_closed_contours_valleys_and_physical_columns():
    sheets = nc.samples.fermi_surface(counts=5000)
    table = nc.trace(-sheets, output="valleys")
    assert list(table.groupby("line")["closed"].all()) == [True, True]
    np.testing.assert_allclose(table["kx"], np.interp(table["col"], np.arange(301), sheets["kx"]))
    assert table.attrs["units"]["kx_error"] == "1/Å"


def test_tracing_along_mdcs_gives_their_maxima():
    cut = nc.samples.arpes()
    table = nc.trace(cut, along="MDC", smooth=None)
    found = table.loc[table["row"] == 220, "momentum"]
    np.testing.assert_allclose(sorted(found), [-0.0718, 0.0718], atol=2e-4)


def test_atoms():
    scan = nc.samples.stm_lattice()
    truth, table = nc.samples.truth(scan), nc.find_maxima(scan)
    distances = KDTree(truth[["row", "col"]]).query(table[["row", "col"]])[0]
    assert len(table) > 0.85 * len(truth)
    assert np.median(distances) < 0.5


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("arpes/ibw/piva_maxiv-bloch-cut.ibw", 5, 12),
        ("arpes/ibw/xarpes_STO_2_0010STO_2_.ibw", 1, 3),
        ("spm/sxm/up_topo_5nm.sxm", 3, 8),
    ],
)
def test_real_files_get_the_smoothing_that_they_need(real_data, name, low, high):
    image = next(iter(nc.read(real_data / name).values()))
    chosen = AUTO.replace(corrections=[nc.corrections.DeadMargins()]).resolve(image)
    assert low <= np.ravel(chosen.smooth)[-1] <= high
