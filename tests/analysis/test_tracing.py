import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import napari_curvature as nc
from benchmarks.scenes import Scene

RING = Scene("closed", 6, 100, size=(160, 200)).image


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


@pytest.mark.parametrize("smooth", [2, (2, 3), nc.Boxcar(5, 2), nc.SavitzkyGolay(9)], ids=str)
def test_points_come_in_order(smooth):
    table = nc.trace(Scene("closed", 6, 2000, size=(160, 200)).image, smooth=smooth)
    assert set(table["line"]) == {0}
    assert np.hypot(table["row"].diff(), table["col"].diff()).max() < 2
    assert table["significance"].min() >= 4


def test_a_dead_column_does_not_cut_a_line_but_a_mask_does():
    mask = np.zeros(RING.shape, bool)
    mask[:, 100] = True
    table = nc.trace(RING, mask=mask, smooth=2)
    assert set(table["line"]) == {0}
    assert table["closed"].all()
    assert not (table["col"].round() == 100).any()
    mask[:, 90:110] = True
    table = nc.trace(RING, mask=mask, smooth=2)
    assert set(table["line"]) == {0, 1}
    assert not table["closed"].any()


def test_dask_gives_the_same():
    pd.testing.assert_frame_equal(nc.trace(da.from_array(RING, chunks=64)), nc.trace(RING))


def test_atoms():
    scan = nc.samples.stm_lattice()
    truth, table = nc.samples.truth(scan), nc.find_maxima(scan)
    distances = KDTree(truth[["row", "col"]]).query(table[["row", "col"]])[0]
    assert len(table) > 0.85 * len(truth)
    assert np.median(distances) < 0.5


def test_the_errors_of_maxima_are_standard_errors():
    y, x = np.indices((300, 300)) * 2 * np.pi / 15
    image = np.cos(y - 1) + np.cos(x - 1) + np.random.default_rng(0).normal(0, 0.5, y.shape)
    table = nc.find_maxima(image, smooth=2)
    misses = (table["row"] - 15 / (2 * np.pi) + 7.5) % 15 - 7.5
    assert (misses / table["error"]).std() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("smooth", "much"),
        ("along", "EDC"),
        ("along", 2),
        ("min_significance", 0),
        ("min_length", 0),
        ("output", "signed"),
        ("mask", np.zeros((2, 2), bool)),
        ("join", "yes"),
        ("texture", None),
        ("path", [1, 2, 3]),
        ("path", [(5, 5), (5, 5)]),
        ("path", [(500, 5), (600, 9)]),
        ("axes", (0, 0)),
        ("data", np.zeros(9)),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        nc.trace(**{"data": RING, name: value})
