import numpy as np
import pytest
import xarray as xr
from napari.utils.notifications import notification_manager
from qtpy.QtGui import QOpenGLContext
from qtpy.QtWidgets import QOpenGLWidget

import napari_curvature as nc


def test_from_raw_angles_to_a_cropped_curvature_without_a_warning(app):
    with notification_manager:
        notification_manager.records.clear()
        raw = nc.from_layer(app.sample("raw_cut"))
        converter = app.dock("Fermi level and momentum")
        assert converter._normals[0].number == pytest.approx(2, abs=0.1)
        app.choose(converter._reference, "typed")
        assert "Type the Fermi level" in app.status
        app.type(converter._level, "16.8")
        app.type(converter._normals[0], "2")
        app.qtbot.waitUntil(lambda: bool(converter._plot.figure.axes))
        assert converter._plot.figure.axes[0].get_xlabel() == "k (1/Å)"
        app.press(converter._convert)

        cropper = app.dock("Crop and cut")
        for field, limit in zip(cropper._limits[1].fields, (-0.2, 0.3), strict=True):
            app.type(field, limit)
        app.press(cropper._crop)
        layer = app.dock()()
        app.qtbot.wait(100)
        assert not [str(record.message) for record in notification_manager.records]
    expected = nc.crop(nc.to_momentum(nc.align_fermi(raw, 16.8), 2), k=(-0.2, 0.3))
    np.testing.assert_array_equal(layer.data, nc.enhance(expected))


def test_only_what_a_conversion_needs_is_asked_for(app):
    converter = app.dock("Fermi level and momentum")
    for sample, names, normals in [
        ("raw_map", {"configuration", "azimuth"}, ["polar", "angle"]),
        ("afm_map", set(), []),
    ]:
        app.sample(sample)
        assert {name for name, row in converter._keyword_rows.items() if row.visible} == names
        assert [row.label for row in converter._normal_rows if row.visible] == normals
    app.press(converter._convert)
    assert "energy" in app.status


def test_a_removed_layer_is_freed_in_the_context_of_the_canvas(app):
    source = app.sample()
    canvas = app.dock().native.window().centralWidget().findChild(QOpenGLWidget)
    app.qtbot.wait(100)
    contexts = []
    app.viewer.layers.events.removed.connect(
        lambda: contexts.append(QOpenGLContext.currentContext())
    )
    canvas.doneCurrent()
    app.viewer.layers.remove(source)
    assert contexts == [canvas.context()]


def test_the_dock_asks_in_its_own_words_what_the_file_does_not_tell(app):
    coords = [("eV", np.linspace(0.5, 4, 30)), ("angle", np.linspace(-15, 15, 40))]
    raw = xr.DataArray(np.random.default_rng(0).poisson(9.0, (30, 40)), coords, attrs={"hv": 21.2})
    nc.add_layer(app.viewer, raw)
    converter = app.dock("Fermi level and momentum")
    assert "Choose as “Fermi level” a measurement" in app.status
    app.choose(converter._reference, "typed")
    app.type(converter._level, "0")
    assert "set “Energy axis”" in app.status
    app.choose(converter._sign, -1)
    assert app.status == "The file does not give the work function or the normal emission."
    app.type(converter._numbers["work_function"], "4.4")
    app.type(converter._normals[0], "12")
    assert not converter._keyword_rows["configuration"].visible
    app.type(converter._numbers["off_normal"], "30")
    assert app.status == "The file does not give the geometry."
    app.choose(converter._choices["configuration"], 1)
    app.press(converter._convert)
    aligned = nc.align_fermi(raw, 0, energy_sign=-1)
    expected = nc.to_momentum(aligned, 12, 1, off_normal=30, work_function=4.4)
    np.testing.assert_allclose(app.viewer.layers[-1].data, expected)
