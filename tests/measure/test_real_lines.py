import numpy as np
import pytest
from scipy.spatial import KDTree

import napari_curvature as nc
from benchmarks.mdc_fits import against_mdc_fits
from benchmarks.measurements import MINICIRCLES, prepared, read, strontium_titanate

either_smoothing = pytest.mark.parametrize("smooth", ["auto", "adaptive"])


@either_smoothing
def test_strontium_titanate_has_four_lines_with_the_published_crossings(real_data, smooth):
    table = strontium_titanate(real_data, smooth)
    np.testing.assert_allclose(table["k_F"], table["published_k_F"], atol=0.003)


@either_smoothing
def test_three_minicircles_are_closed_and_equally_long(real_data, smooth):
    points = nc.trace(prepared(np.load(real_data / MINICIRCLES)), smooth=smooth)
    table = nc.measure_lines(points)
    rings = table["length"][table["closed"]]
    assert len(rings) == 3
    assert len(table) <= 8
    assert rings.max() / rings.min() < 1.07


def test_the_bands_of_the_i05_cut_run_through_their_crossings(real_data):
    points = nc.trace(prepared(read(real_data / "arpes/nexus/piva_diamond-i05-bmap_new.nxs")))
    # Model-labelled places on each band, before and after its crossing.
    bands = [
        [(100, 242), (450, 303), (700, 362)],
        [(100, 627), (450, 568), (700, 507)],
        [(250, 392), (500, 362), (750, 300)],
        [(250, 472), (500, 505), (750, 568)],
    ]
    distances, nearest = KDTree(points[["row", "col"]]).query(bands)
    numbers = points["line"].to_numpy()[nearest]
    assert distances.max() < 8
    assert (numbers == numbers[:, :1]).all()
    assert not set(numbers[:2, 0]) & set(numbers[2:, 0])


def test_errors_cover_mdc_fits_of_broad_lopsided_bands(real_data):
    cut = prepared(read(real_data / "arpes/ibw/piva_solaris-uranos-cut.ibw"))
    fits = against_mdc_fits(cut.to_numpy(), nc.trace(cut, smooth=(12, 7))).abs()
    assert (fits["miss"] < 2 * fits["error"]).mean() > 0.9
    assert 1 < fits["miss"].median() < fits["error"].median() < 3 * fits["miss"].median()
