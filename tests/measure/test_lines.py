import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import napari_curvature as nc
from benchmarks.measured_scenes import KINDS, KINETIC
from benchmarks.measurements import scores
from napari_curvature._core.axes import axes_of
from napari_curvature._io import write_table
from napari_curvature._measure import fitted_curves, with_coordinates

ENERGY, K = np.linspace(-0.3, 0, 101), np.linspace(-0.4, 0.4, 161)
AXES = [("energy", ENERGY, {"units": "eV"}), ("k", K, {"units": "1/Å"})]
TRUTH = {"k_F": 0.27, "k_F2": -0.23, "extremum_energy": -0.2, "extremum_k": 0.02}
TRUTH |= {"v_F": 1.6, "v_F2": -1.6, "mass": KINETIC / 3.2}


def band(dispersion, noise=0.02, seed=0):
    clean = 1 / (1 + ((ENERGY[:, None] - dispersion) / 0.015) ** 2)
    return xr.DataArray(clean + np.random.default_rng(seed).normal(0, noise, clean.shape), AXES)


POCKET = band(3.2 * (K - 0.02) ** 2 - 0.2)


@pytest.fixture(scope="module")
def points():
    return nc.trace(POCKET, smooth=2)


def assert_true(row, truth):
    for name, value in truth.items():
        assert abs(row[name] - value) < 3 * row[f"{name}_error"] < 0.2 * abs(value), name


def test_a_pocket_gives_both_crossings_and_its_mass(points):
    table = nc.measure_lines(points)
    assert_true(table.iloc[0], TRUTH)
    assert table["window"][0] == 0.03
    assert [table.attrs["units"][name] for name in ("k_F", "v_F_error")] == ["1/Å", "eV Å"]


def test_other_units_and_directions_give_the_same_numbers():
    binding = ("binding_energy", -1000 * ENERGY, {"units": "meV"})
    other = xr.DataArray(POCKET.data.T, [("kx", 10 * K, {"units": "1/nm"}), binding])
    assert_true(nc.measure_lines(nc.trace(other, smooth=2)).iloc[0], TRUTH)


def test_a_band_below_the_fermi_level_has_a_mass_and_no_crossing():
    ((_, row),) = nc.measure_lines(nc.trace(band(-0.04 - 2 * K**2), smooth=2)).iterrows()
    assert_true(row, {"mass": -KINETIC / 2, "extremum_energy": -0.04})
    assert row[["k_F", "v_F", "window", "area"]].isna().all()


def test_the_parabola_keeps_to_where_the_band_is_one():
    cosine = band(-0.15 - 0.1 * np.cos(8 * K), noise=0.01)
    row = nc.measure_lines(nc.trace(cosine, smooth=1.5)).iloc[0]
    assert row["mass"] == pytest.approx(KINETIC / 3.2, rel=0.08)
    assert row["parabola_window"] < 0.1


def test_a_waterfall_has_no_mass_and_a_touching_top_no_crossing(points):
    folded = points[points["k"] > 0.1].copy()
    folded["k"] = 0.2 + 8 * (folded["energy"] + 0.14) ** 2
    assert np.isnan(nc.measure_lines(folded)["mass"][0])
    touching = nc.measure_lines(points.assign(energy=-0.201 - points["energy"])).iloc[0]
    assert touching["mass"] == pytest.approx(-TRUTH["mass"], rel=0.02)
    assert np.isnan(touching["k_F"])


def test_the_tail_below_a_pocket_is_not_carried_on_to_the_fermi_level():
    cut = nc.samples.arpes(shape=(101, 101))
    table = nc.measure_lines(nc.trace(nc.Recipe.auto(cut).prepare(cut)))
    assert table["k_F"].dropna().tolist() == pytest.approx([0.1414], abs=0.003)


def test_the_window_decides_which_side_of_a_kink_counts():
    points = nc.trace(band(np.minimum(K - 0.1, 3 * (K - 0.06) - 0.04)), smooth=1.5)
    shallow, deep = (nc.measure_lines(points, window=depth).iloc[0] for depth in (0.025, 0.25))
    assert_true(shallow, {"k_F": 0.1})
    assert shallow["v_F"] == pytest.approx(1, abs=0.15)
    assert (deep["window"], deep["v_F"] > 2) == (0.25, True)
    assert np.isnan(deep["mass"])


def test_errors_allow_for_the_noise_that_neighbours_share():
    tables = [nc.trace(band(2 * (K - 0.1), 0.2, seed), smooth=3) for seed in range(24)]
    rows = pd.concat(nc.measure_lines(table, window=0.2) for table in tables)
    assert rows["v_F"].std() == pytest.approx(rows["v_F_error"].median(), rel=0.4)


def test_a_saved_table_still_measures(points):
    headings = {name: f"{name} ({unit})" for name, unit in points.attrs["units"].items() if unit}
    expected = nc.measure_lines(points)
    for saved in (points.rename(columns=headings), points):
        again = nc.measure_lines(pd.read_csv(io.StringIO(saved.to_csv(index=False))))
        pd.testing.assert_frame_equal(again, expected)


def test_edits_count(points):
    moved = with_coordinates(points.assign(col=points["col"] + 4), axes_of(POCKET))
    before, after = (nc.measure_lines(table).iloc[0] for table in (points, moved))
    assert after["k_F"] - before["k_F"] == pytest.approx(0.02)
    left = nc.measure_lines(points[points["k"] < -0.05]).iloc[0]
    assert left["k_F"] == pytest.approx(before["k_F2"])
    assert left[["k_F2", "mass"]].isna().all()
    # Two branches under one number make one parabola.
    branches = nc.measure_lines(points[points["energy"] > -0.15]).iloc[0]
    assert_true(branches, {name: TRUTH[name] for name in ("mass", "extremum_energy", "k_F2")})


def test_the_fitted_curves_are_those_of_the_numbers(points):
    row, curves = nc.measure_lines(points).iloc[0], fitted_curves(points)
    assert curves["k_F, v_F"].iloc[-1].to_dict() == pytest.approx({"energy": 0, "k": row["k_F"]})
    assert curves["parabola"]["energy"].min() == pytest.approx(row["extremum_energy"], abs=1e-4)


def test_a_series_gives_a_row_for_each_plane():
    planes = [band(2 * (K - k)) for k in (0.1, 0.11, 0.12)]
    table = nc.measure_lines(nc.trace(xr.concat(planes, pd.Index([5, 9, 30], name="T")), smooth=2))
    assert table[["line", "T"]].to_numpy().tolist() == [[0, 5], [0, 9], [0, 30]]
    np.testing.assert_allclose(table["k_F"], [0.1, 0.11, 0.12], atol=1e-3)


def test_a_contour_that_was_cut_open_has_no_area():
    points = nc.trace(KINDS["contours"](0).data, smooth=1.5)
    assert nc.measure_lines(points).attrs["units"]["area"] == "1/Å²"
    half = nc.measure_lines(points[points["kx"] > 0])
    assert not half["closed"].any()
    assert half["area"].isna().all()


@pytest.mark.parametrize("kind", ["contours", "molecules"])
def test_simulated_shapes_are_measured_within_their_errors(kind):
    cases = [KINDS[kind](seed) for seed in range(100, 103)]
    rows = pd.DataFrame([row for c in cases for row in scores(c, nc.trace(c.data, smooth=1.6))])
    assert rows["whole"].all()
    assert (rows["miss"].abs() < 2 * rows["error"]).mean() >= 0.85
    assert (rows["error"] / rows["truth"]).median() < 0.015
    lengths = rows[rows["quantity"] == "length"]
    assert (lengths["miss"].abs() < 0.02 * lengths["truth"]).all()


def test_few_points_give_nan_and_none_an_empty_table(points):
    assert list(nc.measure_lines(points[:0])) == list(nc.measure_lines(points))
    for count in (1, 2, 4):
        assert np.isnan(nc.measure_lines(points[:count])["mass"][0])


def test_bad_arguments_are_named(points):
    with pytest.raises(TypeError, match="table from trace"):
        nc.measure_lines(POCKET)
    with pytest.raises(ValueError, match=r"lacks the columns.*row"):
        nc.measure_lines(points.drop(columns="row"))
    with pytest.raises(ValueError, match="'k' must hold a number"):
        nc.measure_lines(points.assign(k=np.nan))
    with pytest.raises(ValueError, match="window"):
        nc.measure_lines(points, window=-0.05)


def test_a_real_series_is_measured_in_one_window(real_data):
    (series,) = nc.read(real_data / "arpes/xarray/pyarpes_temperature_dependence.nc").values()
    series = nc.to_momentum(nc.align_fermi(series[::3], 0), 0, work_function=4.3)
    points = nc.trace(nc.Recipe.auto(series).prepare(series), smooth="adaptive")
    alone = pd.concat(nc.measure_lines(plane) for _, plane in points.groupby("plane"))
    table = nc.measure_lines(points)
    assert table["window"].nunique() == 1 < alone["window"].nunique()
    assert table["k_F"].count() >= alone["k_F"].count()
    assert table["k_F_note"][table["k_F"].isna()].str.contains("no closer to E_F").all()


def test_a_k_f_says_if_it_is_extrapolated_and_why_it_is_missing(points):
    def row(table, **options):
        return nc.measure_lines(table, **options).iloc[0]

    assert (row(points).k_F_extrapolated, row(points).k_F_note) == (False, "")
    short = row(points.query("energy < -0.009"))
    assert short.k_F_extrapolated
    assert short.k_F == pytest.approx(TRUTH["k_F"], abs=0.003)
    assert short.k_F_note.startswith("k_F is extrapolated from 1")
    for missing, reason in [
        (row(points.query("energy < -0.1")), "no closer to E_F than 10"),
        (row(points.assign(energy=points["energy"] + 16.8)), "align the cut first"),
        (row(points, window=0.001), "1 meV holds too few points"),
    ]:
        assert np.isnan(missing.k_F)
        assert reason in missing.k_F_note


def test_saved_heights_come_in_the_unit_on_screen_too(tmp_path):
    scan = KINDS["fibrils"](8000).data
    points = nc.trace(nc.Recipe.auto(scan).prepare(scan))
    for table in (nc.measure_lines(points), points):
        write_table(tmp_path / "a.csv", table)
        saved = pd.read_csv(tmp_path / "a.csv")
        np.testing.assert_allclose(saved["height (m)"], table["height"])
        np.testing.assert_allclose(saved["height (nm)"], 1e9 * table["height"])
    again = nc.measure_lines(saved)
    assert again.attrs["units"]["height"] == "m"
    np.testing.assert_allclose(again["height"], nc.measure_lines(points)["height"])


@pytest.mark.parametrize(
    ("step", "unit", "length"), [(0.5, "", 15 * np.pi), (500, "px", 30 * np.pi)]
)
def test_the_unit_of_a_length_does_not_hang_on_where_the_line_ends(step, unit, length):
    y, x = np.indices((60, 50))
    ridge = np.exp(-((np.hypot(y - 30, x - 25) - 15) ** 2) / 12)
    ridge += np.random.default_rng(0).normal(0, 0.02, y.shape)
    image = xr.DataArray(ridge, [("y", 0.5 * np.arange(60)), ("x", step * np.arange(50))])
    table = nc.measure_lines(nc.trace(image, smooth=1))
    assert table.attrs["units"]["length"] == unit
    assert table["length"].item() == pytest.approx(length, rel=0.04)
