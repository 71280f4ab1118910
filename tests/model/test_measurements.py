from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

import napari_curvature as nc
from napari_curvature._plugin.layers.line_labels import ROLE
from napari_curvature._plugin.layers.marks import layer_with_role
from napari_curvature._plugin.layers.trace_edits import table_of, traces_on
from napari_curvature._plugin.layers.traces import Trace, trace_layer, trace_of
from napari_curvature._plugin.model.summaries import with_error
from napari_curvature._plugin.model.tracing import TraceOptions

ENERGY, K = np.linspace(-0.2, 0, 50), np.linspace(-0.3, 0.3, 100)


def bands(k_f=0.2, seed=0):
    """Two straight bands, with v_F = ±2 eV Å."""
    away = np.abs(K) - k_f - ENERGY[:, None] / 2
    counts = np.random.default_rng(seed).poisson(50 + 2000 * np.exp(-((away / 0.02) ** 2)))
    return xr.DataArray(
        1.0 * counts, [("energy", ENERGY, {"units": "eV"}), ("k", K, {"units": "1/Å"})]
    )


def series():
    temperature = xr.DataArray([10.0, 20, 30], dims="T", name="T", attrs={"units": "K"})
    return xr.concat([bands(0.2 + 0.005 * n, n) for n in range(3)], temperature)


@pytest.fixture
def traced(model):
    model.preview.is_on = False
    model.measurements.switch(True)

    def trace(data, **options):
        model.add(data)
        model.edit(smooth=1.5, corrections=())
        model.tracing.trace(TraceOptions(**options))
        model.wait()
        return model.measurements.layer

    return trace


def test_the_table_lists_the_bands_and_follows_the_window(model, traced):
    traced(bands())
    numbers = model.measurements
    assert numbers.listing.headings[:3] == ["No.", "k_F (1/Å)", "v_F (eV Å)"]
    assert sorted(numbers.summary["k_F"]) == pytest.approx([-0.2, 0.2], abs=0.003)
    assert sorted(layer_with_role(model.viewer, ROLE).features["number"]) == ["0", "1"]
    numbers.set_window(0.1)
    numbers.select([1])
    model.wait()
    assert set(numbers.summary["window"]) == {0.1}
    assert sorted(numbers.summary["v_F"]) == pytest.approx([-2, 2], rel=0.03)
    for _, key in numbers.plots:
        assert numbers.graph(key).title == "Line 1"
    (fit,) = numbers.graph("points").curves.values()
    assert fit[fit[:, 1].argmax()] == pytest.approx([numbers.summary["k_F"][1], 0])
    with pytest.raises(ValueError, match="window must be greater than 0"):
        numbers.set_window(0)
    numbers.switch(False)
    model.wait()
    assert layer_with_role(model.viewer, ROLE) is None


def test_edits_reach_the_table_and_the_files(model, traced, tmp_path):
    layer = traced(bands())
    numbers, before = model.measurements, model.measurements.summary
    first, second = layer.data
    layer.data = [first[:30], second + np.array([0, 2])]
    numbers.save(tmp_path / "points.csv", numbers.table("points"))  # Before the table has followed.
    shortened, moved = (rows for _, rows in pd.read_csv(tmp_path / "points.csv").groupby("line"))
    assert (len(shortened), shortened["edited"].any(), moved["edited"].all()) == (30, False, True)
    np.testing.assert_allclose(moved["k (1/Å)"], -0.3 + 0.6 / 99 * (second[:, 1] + 2), atol=1e-6)
    assert moved["height"].isna().all()
    model.wait()
    assert [row[0] for row in numbers.listing.rows] == ["0*", "1*"]
    assert numbers.summary["k_F"][1] - before["k_F"][1] == pytest.approx(2 * 0.6 / 99, abs=0.001)
    assert numbers.summary["k_F_error"][1] > 3 * before["k_F_error"][1]


def test_lines_keep_their_numbers_and_new_shapes_get_their_own(model, traced):
    layer = traced(bands())
    layer.data = layer.data[1:]  # napari leaves the first line's feature on the second.
    layer.add(layer.data[0], shape_type="path")
    layer.add([[20, 50], [10, 5]], shape_type="ellipse")
    layer.add([[5, 10], [25, 40]], shape_type="rectangle")
    model.wait()
    summary = model.measurements.summary
    assert summary[["line", "closed", "edited"]].to_numpy().tolist() == [
        [1, False, False],
        [2, False, True],
        [3, True, True],
        [4, True, True],
    ]
    assert summary["area"][2] == pytest.approx(np.pi * 50, rel=0.01)
    assert summary.loc[3, ["length", "area"]].tolist() == pytest.approx([100, 600], rel=0.01)
    layer.data = []
    model.wait()
    with pytest.raises(ValueError, match="is empty"):
        model.measurements.table("summary")


def test_a_rough_path_snaps_and_joins_the_layer(model, traced):
    layer = traced(bands())
    model.tracing.draw_path(TraceOptions())
    source, (drawing,) = model.source, model.selected
    drawing.add(np.array([source.data_to_world(p) for p in ([2, 69], [47, 80])]), shape_type="path")
    model.wait()
    assert drawing not in model.viewer.layers
    assert (model.selected, model.measurements.selected) == ([layer], [2])
    snapped = model.measurements.table("summary", "selection")
    assert snapped[["line", "edited"]].to_numpy().tolist() == [[2, False]]
    assert snapped["k_F"].item() == pytest.approx(0.2, abs=0.003)
    assert model.measurements.summary["line"].tolist() == [0, 1, 2]


def test_every_plane_gives_k_f_against_temperature(model, traced):
    layer = traced(series(), every_plane=True)
    numbers = model.measurements
    assert numbers.listing.headings[:2] == ["No.", "T (K)"]
    with pytest.raises(ValueError, match="Nothing is selected"):
        numbers.table("points", "selection")
    numbers.select(numbers.summary.query("T == 30 and k_F > 0").index.tolist())
    model.wait()
    assert model.index == (2,)
    graph = numbers.graph("k_F")
    assert graph.x.values.tolist() == [10, 20, 30]
    assert np.diff(graph.y.values) == pytest.approx([0.005, 0.005], abs=0.001)
    assert numbers.table("summary", "numbers")["k_F"].tolist() == graph.y.values.tolist()
    assert len(numbers.table("summary", "selection")) == 1
    (in_figure,) = traces_on(model.viewer, model.source, (-2, -1), (1,))
    assert set(in_figure["T"]) == {20}
    assert len(table_of(layer)) == len(trace_of(layer).table)


@pytest.mark.parametrize(
    ("image", "usual"),
    [(bands, "adaptive"), (partial(nc.samples.fermi_surface, shape=(120, 120)), "auto")],
)
def test_a_cut_is_traced_as_it_is_shown_and_a_fermi_surface_with_one_sigma(model, image, usual):
    model.add(data := image())
    model.change(corrections=())
    assert model.settings.is_adaptive
    for chooses, smooth in ((None, usual), (False, "adaptive"), (True, "auto")):
        model.tracing.trace(TraceOptions(chooses_smoothing=chooses))
        model.wait()
        expected = nc.trace(data, smooth=smooth, min_length=20)
        np.testing.assert_allclose(trace_of(model.measurements.layer).table["col"], expected["col"])


def test_a_cancelled_series_leaves_nothing(model):
    model.add(series())
    model.tracing.trace(TraceOptions(every_plane=True))
    model.tracing.stop()
    model.wait()
    assert (model.measurements.layer, model.tracing.series) == (None, None)
    assert not model.tracing.status.is_error


def test_a_lattice_is_drawn_from_an_atom_and_noise_is_refused(model, traced):
    scan = nc.samples.stm_lattice(shape=(64, 128), size=4, defects=0)
    layer = traced(scan, target="lattice")
    assert float(model.measurements.listing.rows[0][0].split()[0]) == pytest.approx(0.38, abs=0.002)
    atoms = nc.samples.truth(scan)[["row", "col"]].to_numpy()
    for arrow in layer.data[-4:-2]:
        for end in arrow[:2]:
            pixel = model.source.world_to_data(layer.data_to_world(end))
            assert np.hypot(*(atoms - pixel).T).min() < 0.7
    grains = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(64, 64)), 1)
    assert traced(grains, target="lattice") is None
    assert "There is no lattice" in model.tracing.status.text


def test_steep_and_flat_lines_are_equally_wide_on_oblong_pixels(model):
    source = model.add(nc.samples.stm_lattice(shape=(40, 160), size=3, defects=0))
    table = pd.DataFrame({"line": [0, 0, 1, 1], "row": [5, 30, 5, 5], "col": [5, 5, 5, 99]})
    table = table.assign(closed=False)
    layer = trace_layer(source, Trace(table, (-2, -1), ()), as_points=False)
    steep, flat = layer.edge_width * layer.scale[::-1]
    assert steep == pytest.approx(flat)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.20891, 0.0013, "0.2089 ± 0.0013"), (1234.5, 56, "1234 ± 56"), (np.nan, np.nan, "")],
)
def test_numbers_are_rounded_to_their_errors(value, error, text):
    assert with_error(value, error) == text


def test_the_table_says_which_lines_the_border_cuts_off(model, traced):
    y, x = np.indices((80, 120))
    ridges = np.exp(-((y - 20) ** 2) / 12) * (x > 40) + np.exp(-((y - 55) ** 2) / 12) * (
        abs(x - 60) < 25
    )
    traced(ridges + np.random.default_rng(0).normal(0, 0.03, y.shape))
    headings, rows = model.measurements.listing
    cut_off, whole = (dict(zip(headings, row, strict=True)) for row in rows)
    assert (cut_off["At border"], whole["At border"]) == ("yes", "")
    assert cut_off["Length (px)"].startswith("> 7")
    assert "±" in whole["Length (px)"]
