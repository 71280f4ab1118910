import time

import numpy as np
import pytest
import xarray as xr
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QOpenGLWidget

import napari_curvature as nc
from napari_curvature._plugin.layers.results import recipe_of
from napari_curvature._recipe.job import Job
from tests.layers import blobs


def test_a_map_is_explored_without_rolling_axes(app):
    source = app.sample("band_map")
    panel = app.dock()
    section, dims = panel._source, app.viewer.dims
    (position,) = section.positions
    assert section.plane.current_choice == "Cuts: energy × kx"
    assert (position.widget.label, position.field.value, position.unit.value) == ("ky", "0", "1/Å")
    dims.set_current_step(0, 10)
    app.settle()
    assert position.field.value == "-0.15"

    app.press(section.fermi_level)
    assert section.plane.current_choice == "Constant energy: ky × kx"
    assert (position.widget.label, position.field.value) == ("energy", "0")
    app.type(position.field, "-0.1")
    app.type(section.average, "0.01")
    assert dims.current_step[1] == position.slider.value == 80
    recipe = recipe_of(app.preview)
    assert (recipe.axes, recipe.average) == ((-3, -1), (-2, 0.01))
    np.testing.assert_array_equal(
        app.preview.data[:, 80], recipe.apply(nc.from_layer(source))[:, 80]
    )
    app.type(position.field, "7")
    assert "outside the data" in app.status
    assert position.field.value == "-0.1"

    app.choose(section.plane, 2)
    assert dims.displayed == (1, 0)
    app.close(panel)
    assert app.preview is None


def test_the_next_plane_is_begun_before_the_canvas_is_redrawn(app):
    app.viewer.add_image(blobs((5, 60, 80)))
    panel, drawn = app.dock(), []
    canvas = panel.native.window().centralWidget().findChild(QOpenGLWidget)
    canvas.aboutToCompose.connect(note := lambda: drawn.append(panel._workspace.index))
    app.viewer.dims.set_current_step(0, 4)
    app.qtbot.waitUntil(lambda: bool(drawn))
    canvas.aboutToCompose.disconnect(note)
    assert drawn[0] == (4,)


def test_two_angles_have_sliders_of_different_names(app):
    axes = [
        ("Thetay", np.arange(40.0), {"units": "deg"}),
        ("Thetax", np.arange(50) / 2, {"units": "deg"}),
    ]
    nc.add_layer(app.viewer, xr.DataArray(blobs((40, 50)), axes))
    panel = app.dock()
    app.choose(panel._method.linked, False)
    assert [row.label for row in panel._method.smoothing_rows] == ["Thetay", "Thetax"]


def test_a_grid_is_cut_along_the_bias_without_warnings(app):
    with notification_manager:
        notification_manager.records.clear()
        app.sample("sts_grid")
        panel, overlays = app.dock(), app.viewer.canvas.overlays
        for number in (1, 2, 0, 1):
            app.choose(panel._source.plane, number)
            assert overlays.scale_bar.visible == (number == 0)
            app.press(panel.call_button)
        assert not [str(record.message) for record in notification_manager.records]


@pytest.mark.parametrize("ending", ["cancel", "delete", "close"])
def test_a_stack_run_shows_progress_and_can_end_early(app, monkeypatch, ending):
    source = app.sample("band_map")
    panel, result_of, done = app.dock(), Job.result_of, []

    def slow(job, image):
        done.append(time.sleep(0.05))
        return result_of(job, image)

    monkeypatch.setattr(Job, "result_of", slow)
    panel.call_button.native.click()
    app.qtbot.waitUntil(lambda: panel._actions.progress.value > 0)
    if ending == "cancel":
        panel._actions.cancel.native.click()
    elif ending == "delete":
        app.viewer.layers.remove(source)
    else:
        app.close(panel)
    app.settle()
    assert len(done) < 41
    assert all(layer in (source, app.preview) for layer in app.viewer.layers)


def test_the_significance_map_is_what_the_gate_uses(app):
    app.sample()
    app.press(app.dock()._options.keep_significance)
    significance = app.viewer.layers.selection.active
    assert significance.name.startswith("Significance")
    assert significance.data[app.preview.data > 0].min() >= 3


def test_a_grid_opens_on_a_plane_with_signal(app, real_data):
    layers = app.viewer.open(real_data / "spm/3ds/sts_grid_lockin.3ds", plugin="napari-curvature")
    app.dock()
    app.select(next(layer for layer in layers if "LockinX" in layer.name))
    assert np.nanmax(app.preview.data.image) > 0
