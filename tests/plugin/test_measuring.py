import gc
import sys
import weakref
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from napari.layers import Points, Shapes
from napari.utils.theme import get_theme
from scipy.spatial import KDTree

import napari_curvature as nc
from napari_curvature._plugin.layers.geometry import lies_on
from napari_curvature._plugin.layers.results import recipe_of


def test_traces_lie_on_the_truth_and_export_in_physical_units(app, answer_dialog):
    source = app.sample("fermi_surface")
    panel, tracer = app.dock(), app.dock("Trace bands and ridges")
    app.press(tracer._run)
    lines = app.viewer.layers.selection.active
    assert isinstance(lines, Shapes)
    assert lies_on(lines, source)
    truth = KDTree(nc.samples.truth(nc.samples.fermi_surface())[["row", "col"]])
    assert np.median(truth.query(np.concatenate(lines.data))[0]) < 1

    deleted = lines.features["line"][0]
    lines.selected_data = {0}
    lines.remove_selected()
    path = answer_dialog("trace.csv")
    app.press(tracer._save)
    table = pd.read_csv(path)
    assert deleted not in set(table["line"])
    np.testing.assert_allclose(
        table["kx (1/Å)"], source.translate[1] + source.scale[1] * table["col"], atol=1e-6
    )

    path = answer_dialog("figure.svg")
    app.press(panel._export.figure)
    app.press(panel._export.figure_dialog.save)
    drawing = path.read_text(encoding="utf-8")
    assert "kx(Å⁻¹)" in "".join("".join(ElementTree.fromstring(drawing).itertext()).split())
    assert "stroke: #00ffff" in drawing


def test_atoms_without_the_panel(app):
    app.sample("stm_lattice")
    tracer = app.dock("Trace bands and ridges")
    app.choose(tracer._target, "maxima")
    app.press(tracer._run)
    atoms = app.viewer.layers.selection.active
    assert isinstance(atoms, Points)
    truth = nc.samples.truth(nc.samples.stm_lattice())
    assert len(atoms.data) == pytest.approx(len(truth), rel=0.2)


def test_tracing_a_stack_marks_the_plane_in_view(app):
    app.sample("band_map")
    tracer = app.dock("Trace bands and ridges")
    app.viewer.dims.set_current_step(0, 18)
    app.choose(tracer._target, 1)
    app.press(tracer._run)
    assert set(np.concatenate(app.viewer.layers.selection.active.data)[:, 0]) == {18}


def test_profiles_follow_the_point_the_panel_and_the_theme(app, answer_dialog):
    source = app.sample("arpes")
    panel, dock = app.dock("1D curvature"), app.dock("EDC and MDC profiles")
    probe, cut = app.viewer.layers.selection.active, nc.from_layer(source)
    assert (probe.name, probe.mode) == ("Profile point", "select")
    probe.data = [[220, 120]]
    app.type(panel._method.a0.field, "0.02")
    app.choose(dock._family, True)
    path = answer_dialog("profiles.csv")
    app.press(dock._save)
    (_, edc), (title, mdc) = pd.read_csv(path).groupby("cut")
    assert title == "MDC at energy = -0.08 eV"
    corrected = recipe_of(app.preview).prepare(cut)
    np.testing.assert_allclose(edc["Corrected"], corrected[:, 120], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(mdc["1D curvature, a0 = 0.02"], app.preview.data[220], rtol=1e-6)
    assert "1D curvature, a0 = 0.002" in mdc

    app.choose(panel._cleaning.switches[nc.corrections.FermiDivision], False)
    app.press(dock._save)
    (_, edc), _ = pd.read_csv(path).groupby("cut")
    np.testing.assert_allclose(edc["Raw"], cut[:, 120], rtol=1e-6, atol=1e-12)

    app.viewer.theme = "light"
    figure = dock._plot.figure
    assert to_hex(figure.get_facecolor()) == to_hex(get_theme("light").background.as_hex())
    assert [plot.get_xlabel() for plot in figure.axes] == ["energy (eV)", "momentum (π/a)"]
    app.close(dock)
    assert probe not in app.viewer.layers


def test_deleting_everything_under_all_docks(app):
    app.sample()
    docks = [
        app.dock(name)
        for name in ("2D curvature", "EDC and MDC profiles", "Trace bands and ridges")
    ]
    app.press(docks[0]._actions.compare)
    docks[0].smooth.value = 6
    docks[2]._run.native.click()
    app.viewer.layers.select_all()
    app.viewer.layers.remove_selected()
    app.settle()
    assert len(app.viewer.layers) == 0
    source = app.sample("afm_map")
    assert all(dock._workspace.source is source for dock in docks)


@pytest.mark.parametrize(
    "name",
    [
        "2D curvature",
        "EDC and MDC profiles",
        "Trace bands and ridges",
        "Fermi level and momentum",
        "Crop and cut",
    ],
)
def test_a_closed_dock_is_collected_quietly(app, monkeypatch, name):
    errors = []
    monkeypatch.setattr(sys, "unraisablehook", errors.append)
    app.sample()
    app.close(dock := app.dock(name))
    workspace = weakref.ref(dock._workspace)
    del dock, app.docks[:]
    for _ in range(3):
        app.qtbot.wait(50)
        gc.collect()
    assert not errors
    assert workspace() is None


def test_the_table_and_the_canvas_share_one_selection(app, answer_dialog):
    app.sample("fermi_surface")
    tracer = app.dock("Trace bands and ridges")
    app.press(tracer._run)
    lines, results = app.viewer.layers.selection.active, tracer._results
    results.table.selectRow(1)
    app.settle()
    assert set(lines.selected_data) == {1}

    beside = np.array(lines.data_to_world(lines.data[0][9])) + 3 / app.viewer.scene.camera.zoom
    click = SimpleNamespace(
        pos=(0, 0), position=beside, modifiers=(), button=1, type="mouse_release"
    )
    list(app.viewer.mouse_drag_callbacks[-1](app.viewer, click))
    app.settle()
    assert results.table.rows == [0]
    results.plot.redraw()
    assert results.plot.figure.axes[0].get_xlabel() == "kx (1/Å)"

    path = answer_dialog("summary.csv")
    app.choose(results.scope, "selection")
    app.press(results.save_summary)
    assert pd.read_csv(path)["line"].tolist() == [0]
    app.close(tracer)
    app.qtbot.wait(5)
    assert len(app.viewer.layers) == 2
