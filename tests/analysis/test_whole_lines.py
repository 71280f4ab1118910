import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc
from benchmarks.measured_scenes import mat
from benchmarks.measurements import prepared, tangle_scores
from napari_curvature._analysis.tracing.curves import resampled

SHAPE = 120, 160
Y, X = np.indices(SHAPE)
TURN = np.linspace(0, 2 * np.pi, 400)


def ridge(*corners, sigma=2.5):
    line = KDTree(resampled(np.array(corners, float), 0.2), leafsize=64, compact_nodes=False)
    distance = line.query(np.dstack([Y, X]))[0]
    return np.exp(-((distance / sigma) ** 2) / 2)


def noisy(image, level=0.05):
    return image + np.random.default_rng(0).normal(0, level, image.shape)


def trace(image, **options):
    return nc.trace(image, **{"smooth": 2} | options)


def ends(line):
    return np.array(sorted(line[["col", "row"]].to_numpy()[[0, -1]].tolist()))[:, ::-1]


def test_a_weak_stretch_is_bridged_and_marked():
    image = noisy(ridge((30, -5), (90, 165)) * (1 - np.exp(-(((X - 80) / 8) ** 4))))
    assert trace(image, join=False)["line"].nunique() == 2
    line = trace(image)
    assert set(line["line"]) == {0}
    bridged, seen = line[line["bridged"]], line[~line["bridged"]]
    assert bridged["col"].between(65, 95).all()
    miss = (bridged["row"] - (30 + (bridged["col"] + 5) * 60 / 170)).abs()
    assert miss.max() < 2
    assert (miss < 2 * bridged["error"]).mean() > 0.8
    assert bridged["error"].median() > 3 * seen["error"].median()


@pytest.mark.parametrize(
    "other", [[(60, 115), (60, 155)], [(75, 75), (75, 150)]], ids=["far", "offset"]
)
def test_separate_lines_stay_apart(other):
    assert trace(noisy(ridge((60, 5), (60, 65)) + ridge(*other)))["line"].nunique() == 2


@pytest.mark.parametrize("rise", [14, 25, 50])
@pytest.mark.parametrize("overlay", [np.add, np.maximum])
def test_lines_go_straight_through_a_crossing(rise, overlay):
    lines = [[(60 - way * rise, 10), (60 + way * rise, 150)] for way in (1, -1)]
    table = trace(noisy(overlay(*(ridge(*line) for line in lines))))
    found = sorted((ends(line) for _, line in table.groupby("line")), key=lambda pair: pair[0, 0])
    np.testing.assert_allclose(found, lines, atol=1)


def test_a_figure_of_eight_is_one_closed_line():
    eight = np.column_stack([60 + 28 * np.sin(2 * TURN), 80 + 60 * np.cos(TURN)])
    (line,) = nc.measure_lines(trace(noisy(ridge(*eight)))).itertuples()
    assert line.closed
    assert line.length == pytest.approx(np.hypot(*np.diff(eight, axis=0).T).sum(), rel=0.01)


@pytest.mark.parametrize("apart", [0, 5])
def test_a_stem_counts_twice_only_if_it_is_two_strands(apart):
    arc = np.linspace(0.9, 2 * np.pi - 0.9)
    loop = np.column_stack([60 + 22 * np.sin(arc), 40 + 22 * np.cos(arc)])
    there = [(60 + apart / 2, 135), (60 + apart / 2, 80)]
    path = np.array([*there, *loop, (60 - apart / 2, 80), (60 - apart / 2, 135), there[0]])
    table = nc.measure_lines(trace(noisy(ridge(*path))))
    twice = np.hypot(*np.diff(path, axis=0).T).sum()
    assert list(table["closed"]) == [apart > 0]
    assert table["length"][0] == pytest.approx(twice if apart else twice - 55, rel=0.04)


def test_blobs_and_texture_come_back_on_request():
    rough = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 2.5)
    image = noisy(ridge((20, 20), (40, 140)) + ridge((85, 76), (85, 84)) + rough / 2, 0.01)
    np.testing.assert_allclose(ends(trace(image)), [(20, 20), (40, 140)], atol=1)
    everything = trace(image, texture=True)
    assert everything["line"].nunique() > 10
    assert np.hypot(everything["row"] - 85, everything["col"] - 80).min() < 1


def test_a_long_faint_line_beside_a_bright_one_is_no_texture():
    hills = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 8)
    image = noisy(10 * ridge((20, 5), (20, 155)) + 0.5 * ridge((90, 5), (80, 155)) + 6 * hills)
    assert trace(image)["line"].nunique() == 2


def test_width_and_height_are_those_before_smoothing():
    axes = [("y", 0.5 * Y[:, 0], {"units": "nm"}), ("x", 5.0 * X[0], {"units": "Å"})]
    image = noisy(3 * ridge((20, -10), (100, 170)) + 7 + 0.01 * Y)
    for sign, output in (1, "peaks"), (-1, "valleys"):
        line = trace(
            xr.DataArray(sign * image, axes, attrs={"units": "pA"}), smooth=4, output=output
        )
        assert line["width"].median() == pytest.approx(2.5 * 2.355 / 2, rel=0.02)
        assert line["height"].median() == pytest.approx(3, rel=0.02)
    assert [line.attrs["units"][name] for name in ("width", "height")] == ["nm", "pA"]


def test_the_error_covers_the_pull_of_a_sloping_background():
    band = 1 / (1 + ((X - 80) / 12) ** 2)
    line = trace(noisy(band + 0.02 * X, 0.01), smooth=3)
    miss = (line["col"] - 80).abs()
    assert miss.median() > 1
    assert (miss < 2 * line["error"]).mean() > 0.95
    assert trace(noisy(band, 0.01), smooth=3)["error"].median() < 0.1


def test_a_slanted_line_does_not_hook_at_a_rim():
    image = np.where(Y < 90, noisy(ridge((0, 20), (120, 140)), 0.01), np.nan)
    line = trace(image, smooth=5)
    assert line["row"].max() > 88
    assert (line["col"] - line["row"] - 20).abs().max() < 0.3


def test_bands_run_up_to_the_fermi_level_and_no_further():
    cut = nc.samples.kinked_bands(shape=(97, 161), counts=2000, temperature=150)
    for data in (cut, cut.where(cut["energy"] < -0.007), cut.T[:, ::-1]):
        tops = trace(data, smooth=1.5).groupby("line")["energy"].max()
        assert tops.max() <= 0
        assert (tops > -1e-6).sum() == 4


def test_a_broad_band_is_no_blob_and_does_not_turn_along_the_fermi_edge():
    energy = ("energy", (Y[:, 0] - 100) / 500, {"units": "eV"})
    image = ridge((45, 10), (97, 62), (97, 120), sigma=7)
    cut = xr.DataArray(noisy(image, 0.02), [energy, ("k", X[0])], attrs={"sample": "aligned"})
    line = trace(cut.where(cut["energy"] <= 0), smooth=2.5)
    assert line["energy"].max() == pytest.approx(0, abs=1e-6)
    assert line["col"].max() == pytest.approx(65, abs=3)
    stub = cut.copy(data=noisy(ridge((40, 80), (70, 80), sigma=9), 0.01))
    assert not trace(stub, smooth=3).empty


def test_a_rough_path_snaps_to_the_ridge_that_it_follows():
    faint, bright = ridge((40, -5), (80, 165)), 4 * ridge((60, -5), (100, 165))
    image = noisy(faint + bright + 2 * ridge((0, 100), (119, 70)))
    line = trace(image, path=[(42, 20), (63, 70), (70, 140)])
    assert set(line["line"]) == {0}
    np.testing.assert_allclose(ends(line)[:, 1], [20, 140], atol=4)
    miss = (line["row"] - (40 + (line["col"] + 5) * 40 / 170)).abs()
    assert miss[~line["bridged"]].quantile(0.9) < 0.3
    assert miss.max() < 2
    assert trace(image, path=[(5, 10), (5, 60)]).empty


def test_a_path_that_comes_back_gives_a_closed_line():
    ring = np.column_stack([60 + 40 * np.sin(TURN), 80 + 40 * np.cos(TURN)])
    line = trace(noisy(ridge(*ring)), path=ring[::57] + np.array([2, -2]))
    assert nc.measure_lines(line)["area"][0] == pytest.approx(np.pi * 40**2, rel=0.005)


@pytest.mark.parametrize("path", [None, [(2, 55), (117, 100)]])
def test_along_an_axis_there_is_one_point_a_curve_even_on_a_bridge(path):
    image = noisy(ridge((-5, 50), (125, 105)) * (1 - np.exp(-(((Y - 60) / 7) ** 4))))
    line = trace(image, along=1, path=path)
    assert line["bridged"].any()
    assert set(line["row"].diff().dropna()) == {1}


def test_a_band_keeps_its_number_through_a_series():
    def plane(n):
        lengths = 30 + 40 * n, 100
        bands = [
            ridge((5, x + 3 * n), (5 + rows, x + 3 * n))
            for x, rows in zip((40, 100), lengths, strict=True)
        ]
        return noisy(bands[0] + bands[1] * (n != 1))

    series = xr.DataArray([plane(n) for n in range(3)], dims=("T", "y", "x"))
    series = series.assign_coords(T=("T", [10, 20, 50], {"units": "K"}))
    table = trace(series.transpose("y", "T", "x"), axes=("y", "x"))
    places = table.groupby(["line", "T"])["col"].mean().round().to_dict()
    assert places == {(0, 10): 100, (0, 50): 106, (1, 10): 40, (1, 20): 43, (1, 50): 46}
    assert table.attrs["units"]["T"] == "K"


def test_an_atom_keeps_its_number_through_a_series():
    def plane(shift):
        return noisy(np.cos((Y - shift) * np.pi / 8) + np.cos((X - 8) * np.pi / 8))

    table = nc.find_maxima(np.array([plane(8), plane(10)]), smooth=2)
    moves = table.pivot(index="line", columns="plane", values="row").dropna()
    assert len(moves) >= 60
    np.testing.assert_allclose(moves[1] - moves[0], 2, atol=0.3)


def test_a_tangle_is_left_in_pieces_that_keep_to_one_fibril():
    case = mat(1)
    lines = tangle_scores(case, nc.trace(prepared(case.data)))
    assert lines["points"][lines["true"]].sum() > 0.85 * lines["points"].sum()
    assert lines["bridged"].sum() < 0.15 * lines["points"].sum()


@pytest.mark.parametrize("name", ["spectrolab_f0003", "bandmass_450_EvsK"])
def test_no_bridge_spans_the_way_between_two_real_bands(real_data, name):
    (cut,) = nc.read(real_data.parent / f"corpus/arpes/{name}.nc").values()
    table = nc.measure_lines(nc.trace(prepared(cut), smooth="adaptive"))
    assert (table["bridged"] * table["length"]).max() < 0.15 * max(cut.shape)


@pytest.mark.parametrize("radius", [10, 18, 40])
@pytest.mark.parametrize(("gap", "is_closed"), [(0.5, True), (0.95, True), (4, False)])
@pytest.mark.parametrize("noise", [0.01, 0.15])
@pytest.mark.parametrize("ends_are", ["round", "blunt"])
def test_a_ring_is_closed_if_its_gap_is_narrower_than_its_width(
    radius, gap, is_closed, noise, ends_are
):
    width = 2.355 * 2.5
    half_gap = (gap + (ends_are == "round")) * width / 2 / radius
    if ends_are == "round":
        turn = np.linspace(half_gap, 2 * np.pi - half_gap, 400)
        image = ridge(*np.c_[60 + radius * np.sin(turn), 80 + radius * np.cos(turn)])
    else:
        image = ridge(*np.c_[60 + radius * np.sin(TURN), 80 + radius * np.cos(TURN)])
        image *= np.abs(np.arctan2(Y - 60, X - 80)) > half_gap
    table = nc.measure_lines(trace(noisy(image, noise)))
    assert table["closed"].tolist() == [is_closed]


def test_a_line_says_whether_the_border_cuts_it_off():
    image = ridge((20, 30), (20, 130)) + ridge((60, 70), (60, 200))
    image += ridge(*np.c_[99 + 18 * np.sin(TURN), 40 + 18 * np.cos(TURN)])
    points = trace(noisy(image))
    ring, whole, cut_off = (row for _, row in nc.measure_lines(points).iterrows())
    assert (ring.closed, ring.at_border, whole.at_border, cut_off.at_border) == (1, 1, 0, 1)
    assert max(ring.length_error, whole.length_error) < 2
    assert cut_off.length_error > 130 - cut_off.length
    released = nc.measure_lines(points.drop(columns="at_border"))
    assert released["at_border"].tolist() == [False, False, True]


def test_a_bridge_counts_in_the_error_of_a_length():
    points = trace(noisy(ridge((60, 30), (60, 130))))
    rows = [
        nc.measure_lines(points.assign(bridged=abs(points["col"] - 80) < reach)).iloc[0]
        for reach in (0, 2, 18)
    ]
    assert [row.bridged for row in rows] == pytest.approx([0, 0.04, 0.36], abs=0.015)
    assert rows[0].length_error < rows[1].length_error < 2
    assert rows[2].length_error > 18


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("sigma", [2, 5])
def test_maxima_have_their_heights_above_a_sloping_ground(sign, sigma):
    truth = {(30, 40): 1.0, (35, 120): 2.0, (85, 75): 4.0}
    image = (
        7 + 0.01 * X + sum(h * ridge(at, np.add(at, 0.01), sigma=sigma) for at, h in truth.items())
    )
    output = "peaks" if sign > 0 else "valleys"
    tops = nc.find_maxima(sign * noisy(image, 0.02), smooth=2, output=output, min_significance=6)
    assert tops["height"].tolist() == pytest.approx(list(truth.values()), rel=0.05)
    assert (abs(tops["height"] - list(truth.values())) < 3 * tops["height_error"]).all()
