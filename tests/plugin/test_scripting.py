"""The widgets as a script sees them: public names only, and no event loop."""

import inspect

import numpy as np
import pytest
from napari.layers import Image

import napari_curvature as nc
from tests.layers import assert_is_result_of, blobs

WIDGETS = {
    "2D curvature": nc.curvature_2d,
    "1D curvature": nc.curvature_1d,
    "Laplacian": nc.laplacian,
    "Second derivative": nc.second_derivative,
    "Minimum gradient": nc.minimum_gradient,
}


def dock(app, name="2D curvature"):
    return app.viewer.window.add_plugin_dock_widget("napari-curvature", name)[1]


@pytest.mark.parametrize(("name", "function"), WIDGETS.items())
def test_a_widget_has_the_parameters_of_its_function_and_gives_its_result(app, name, function):
    cut = nc.samples.arpes(counts=100, shape=(120, 150))
    source, widget = nc.add_layer(app.viewer, cut), dock(app, name)
    first = widget()
    assert type(first) is Image
    assert first is app.viewer.layers[first.name]
    np.testing.assert_array_equal(first.data, nc.enhance(cut, function.__name__))

    mask = np.zeros(cut.shape, bool)
    mask[:20, :30] = True
    values = {"a0": 0.3, "smooth": (2, nc.Boxcar(5)), "weight": 2, "axis": "EDC", "mask": mask}
    values |= {"output": "signed", "min_significance": None, "spacing": (1, 2), "axes": (0, 1)}
    values |= {"equivalent": True, "per_curve": True, "from_lowest": True, "data": source}
    given = {name: values[name] for name in inspect.signature(function).parameters}
    widget.corrections.value = []
    for parameter, value in given.items():
        getattr(widget, parameter).value = value
    np.testing.assert_array_equal(widget().data, function(**given | {"data": cut}))

    state = widget.asdict()
    assert set(state) - {"contrast"} == {
        *given,
        "method",
        "technique",
        "corrections",
        "average",
        "noise",
    }
    assert ("contrast" in state) == ("output" in given)
    assert state.pop("data") is source
    np.testing.assert_array_equal(nc.Recipe(**state).apply(cut), function(**given | {"data": cut}))


def test_values_are_autos_numbers_and_the_editors_show_what_is_set(app):
    widget = dock(app)
    source = app.viewer.add_image(blobs())
    assert widget.a0.value == nc.Recipe.auto(nc.from_layer(source)).a0
    chosen, seen, changes = widget.a0.value, [], []
    widget.a0.changed.connect(seen.append)
    widget.changed.connect(changes.append)
    widget["a0"].value = 0.123456
    assert (widget.a0.value, seen, changes) == (0.123456, [0.123456], [widget])
    assert widget._method.a0.field.value == "0.123"
    widget.a0.value = "auto"
    assert widget.a0.value == chosen
    assert widget.output.choices == ("peaks", "valleys", "signed")
    assert widget.data.choices == (source,)
    assert inspect.signature(widget).parameters["a0"].default == chosen
    assert "a0" in repr(widget)


def test_update_is_one_step_and_the_arguments_of_a_call_hold_for_it_alone(app):
    first, second = app.viewer.add_image(blobs()), app.viewer.add_image(blobs()[::-1])
    widget, called = dock(app), []
    widget.called.connect(called.append)
    widget.update({"a0": 2}, data=first, smooth=3)
    with pytest.raises(ValueError, match="a0"):
        widget.update(data=second, a0=-1)
    layer = widget(a0=5, output="valleys")
    assert called == [layer]
    assert_is_result_of(layer, first)
    assert [layer.metadata["curvature_recipe"][name] for name in ("a0", "smooth")] == [5, 3]
    assert (widget.a0.value, widget.output.value) == (2, "peaks")
    np.testing.assert_array_equal(widget(**widget.asdict()).data, widget().data)
    widget._actions.undo.native.click()
    assert widget.a0.value != 2
    assert widget.smooth.value != 3
    assert_is_result_of(widget(second), second)


def test_a_stack_is_run_whole_in_the_planes_that_are_named(app):
    stack = nc.samples.band_map(shape=(21, 41, 51))
    source, widget = nc.add_layer(app.viewer, stack), dock(app)
    widget.axes.value = ("ky", "kx")
    widget.average.value = ("energy", 0.02)
    layer = widget()
    assert app.viewer.dims.displayed == (0, 2)
    assert layer.metadata["curvature_recipe"]["average"] == ["energy", 0.02]
    assert_is_result_of(layer, source)


def test_a_painted_layer_is_a_mask(app):
    app.viewer.add_image(blobs())
    widget = dock(app)
    widget.mask.value = labels = app.viewer.add_labels(np.zeros((60, 80), int))
    labels.paint((30, 40), 1)
    np.testing.assert_array_equal(np.isnan(widget().data), labels.data > 0)


def test_errors_are_raised_to_the_script(app):
    widget = dock(app, "Laplacian")
    with pytest.raises(ValueError, match="Open an image"):
        widget()
    app.viewer.add_image(np.full((9, 9), np.nan), contrast_limits=(0, 1))
    with pytest.raises(ValueError, match="no valid pixel"):
        widget()
    with pytest.raises(ValueError, match="a0 does not apply to laplacian"):
        widget.a0.value = 1
    with pytest.raises(ValueError, match="image layer of this viewer"):
        widget.data.value = blobs()
    with pytest.raises(TypeError, match="no parameter 'sigma'"):
        widget(sigma=2)
    dock(app)
    with pytest.raises(RuntimeError, match="another method's has taken its place"):
        widget()
    assert len(app.viewer.layers) == 1
