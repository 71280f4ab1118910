import re
import threading
from itertools import combinations

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from magicgui.widgets import Label, Widget
from qtpy.QtCore import QPoint
from qtpy.QtWidgets import QAbstractSlider, QApplication, QLabel, QPushButton, QScrollArea, QWidget
from superqt import QCollapsible

import napari_curvature as nc
from benchmarks.probe_scenes import Scan
from napari_curvature._plugin.layers.geometry import aspect_of, lies_on
from napari_curvature._plugin.layers.results import recipe_of
from napari_curvature._plugin.widgets.panel import compare
from napari_curvature.corrections import DeadMargins, FermiDivision, HotPixels, Scars
from tests.layers import assert_is_result_of, blobs


@pytest.mark.parametrize(
    ("name", "method", "shown"),
    [
        ("2D curvature", "curvature_2d", {"a0", "weight", "output"}),
        ("Oriented curvature", "oriented_curvature", {"a0", "output"}),
        ("1D curvature", "curvature_1d", {"a0", "axis", "output"}),
        ("Laplacian", "laplacian", {"weight", "output"}),
        ("Second derivative", "second_derivative", {"axis", "output"}),
        ("Minimum gradient", "minimum_gradient", set()),
    ],
)
def test_each_method_opens_by_name_with_its_own_controls(app, name, method, shown):
    source = app.sample()
    panel = app.dock(name)
    assert recipe_of(app.preview).method == method
    assert_is_result_of(app.preview, source)
    controls = {"a0", "weight", "axis", "output"}
    assert {c for c in controls if getattr(panel, c).visible} == shown
    assert app.viewer.layers.selection.active is app.preview


def test_automatic_numbers_appear_and_a_slider_updates_the_one_preview(app):
    source = app.sample()
    panel = app.dock()
    chosen, preview, limits = recipe_of(app.preview), app.preview, app.preview.contrast_limits
    assert panel._method.a0.field.number == chosen.a0
    assert "meV" in panel._method.widths[0].value
    assert "no common unit" in app.status
    assert "Fermi edge" in app.status
    assert chosen == nc.Recipe.auto(nc.from_layer(source))

    app.choose(panel._method.a0.slider, 0)
    assert recipe_of(preview) == chosen.replace(a0=1e-4)
    assert preview.contrast_limits == limits
    app.type(panel._method.smoothing[1].field, "7,5")
    assert recipe_of(preview).smooth[1] == 7.5
    assert list(app.viewer.layers) == [source, preview]
    assert_is_result_of(preview, source)
    app.press(panel._actions.auto)
    assert recipe_of(preview) == chosen


def test_every_control_reaches_the_recipe_and_has_a_tooltip(app):
    source = app.sample("kinked_bands")
    panel = app.dock("1D curvature")
    main, cleaning, options = panel._method, panel._cleaning, panel._options
    assert main.direction.current_choice == "MDC (momentum)"
    for control, value in [
        (main.adaptive, False),
        (main.direction, -2),
        (main.output, "signed"),
        (main.significance, 5),
        (cleaning.switches[DeadMargins], False),
        (cleaning.switches[FermiDivision], True),
        (cleaning.switches[HotPixels], True),
        (cleaning.normalize, 0),
        (options.per_curve, True),
        (options.kind, "Boxcar"),
        (options.passes, 4),
    ]:
        app.choose(control, value)
    assert cleaning.fermi_level.number == pytest.approx(0, abs=0.005)
    app.type(cleaning.fermi_level, "0.002")
    recipe = recipe_of(app.preview)
    assert (recipe.axis, recipe.output, recipe.min_significance) == (-2, "signed", 5)
    assert recipe.per_curve
    assert [type(s).__name__ for s in recipe.corrections] == [
        "HotPixels",
        "Normalize",
        "FermiDivision",
    ]
    assert recipe.corrections[-1].fermi_level == 0.002
    assert np.ravel(recipe.smooth)[0].passes == 4
    assert app.preview.name == "EDC curvature preview"
    assert_is_result_of(app.preview, source)

    for method in ("minimum_gradient", "curvature_1d"):
        app.choose(main.method, method)
    assert recipe_of(app.preview).replace(a0=recipe.a0) == recipe
    for section in panel._sections:
        for name, control in vars(section).items():
            is_control = isinstance(control, Widget) and not isinstance(control, Label)
            if is_control and name[0] != "_" and name != "widget":
                assert control.tooltip, name


def test_each_chosen_correction_is_named_and_can_be_switched_off(app):
    source = nc.add_layer(app.viewer, Scan("fibrils", 5, row_noise=1, scars=3, tilt=50).image)
    panel = app.dock()
    cleaning, chosen = panel._cleaning, recipe_of(app.preview)
    assert chosen == nc.Recipe.auto(nc.from_layer(source))
    for control, off, words in [
        (cleaning.switches[Scars], False, "streaks were treated as missing."),
        (cleaning.align_rows, "no", "Scan rows were aligned in offset, slope and bow."),
        (cleaning.level, 0, "was subtracted."),
    ]:
        assert words in app.status
        app.choose(control, off)
        assert words not in app.status
    assert recipe_of(app.preview).corrections == ()
    app.choose(cleaning.align_rows, "median")
    app.choose(panel._options.noise, "counts")
    assert recipe_of(app.preview).corrections == (nc.corrections.AlignRows(),)
    assert_is_result_of(app.preview, source)
    app.press(panel._actions.auto)
    assert recipe_of(app.preview) == chosen


def test_the_canvas_says_so_while_only_noise_is_on_top(app):
    app.viewer.add_image(np.random.default_rng(0).poisson(50, (90, 90)))
    panel = app.dock()
    notice = app.viewer.canvas.overlays["curvature_notice"]
    assert notice.visible
    assert notice.text.startswith("Only noise")
    app.preview.visible = False
    assert not notice.visible
    app.type(panel._method.a0.field, "2")
    assert notice.visible
    app.choose(panel._method.gate, False)
    assert not notice.visible


def test_a_bad_number_is_refused_and_changes_nothing(app):
    app.sample()
    panel = app.dock()
    before = recipe_of(app.preview)
    app.type(panel._method.a0.field, "-1")
    assert "a0 must be greater than 0" in app.status
    app.type(panel._method.weight.field, "heavy")
    assert panel._workspace.settings.recipe == recipe_of(app.preview) == before


def test_keep_adds_a_layer_that_is_not_taken_as_the_next_source(app):
    source = app.sample()
    panel = app.dock()
    app.type(panel._method.a0.field, "0.05")
    app.press(panel.call_button)
    kept = app.viewer.layers.selection.active
    assert kept.name == "2D curvature a0=0.05 · Noisy ARPES simulation"
    assert kept.metadata["curvature_recipe"]["a0"] == 0.05
    app.select(app.preview)
    assert panel.data.value is source
    app.type(panel._method.a0.field, "2")
    assert app.viewer.layers[-1] is app.preview
    assert app.preview.visible
    assert_is_result_of(kept, source)

    app.select(kept)
    app.press(panel._export.restore)
    assert panel._method.a0.field.number == 0.05
    app.choose(panel._source.image, kept)
    assert panel.data.value is kept


@pytest.mark.parametrize(
    "make",
    [
        lambda: {"data": blobs().astype(np.uint8)},
        lambda: {"data": blobs() > 60},
        lambda: {"data": np.stack([blobs()] * 3, -1).astype(np.uint8), "rgb": True},
        lambda: {"data": [blobs(), blobs()[::2, ::2]], "multiscale": True},
        lambda: {"data": da.from_array(blobs(), chunks=17)},
        lambda: {"data": xr.DataArray(blobs(), dims=("u", "v"))},
        lambda: {"data": nc.samples.arpes(counts=99)},
        lambda: {
            "data": blobs(),
            "scale": (2, 3),
            "translate": (5, -7),
            "rotate": 30,
            "units": "um",
        },
    ],
    ids=["uint8", "bool", "rgb", "multiscale", "dask", "named", "calibrated", "rotated"],
)
def test_any_image_layer_works(app, make):
    source = app.viewer.add_image(**make())
    app.dock()
    assert_is_result_of(app.preview, source)


def test_what_cannot_work_gets_one_sentence(app):
    panel = app.dock()
    assert app.status.startswith("Open an image")
    for data, words in [
        (np.full((9, 9), np.nan), "no valid pixel"),
        (np.ones((2, 9)), "too small"),
    ]:
        app.viewer.add_image(data, contrast_limits=(0, 1))
        app.settle()
        assert words in app.status
        assert app.preview is None
    app.clear()
    source = app.sample()
    panel.smooth.value = 9
    app.viewer.layers.remove(source)
    app.settle()
    assert "was deleted" in app.status
    assert len(app.viewer.layers) == 0


def test_each_image_keeps_its_settings_and_new_data_is_followed(app):
    first = app.viewer.add_image(blobs())
    panel = app.dock()
    app.type(panel._method.a0.field, "7")
    second = app.sample("stm_lattice")
    assert "round stays round" in app.status
    assert_is_result_of(app.preview, second)
    app.choose(panel._options.equivalent, False)
    assert "no common unit" in app.status
    app.select(first)
    first.data = blobs()[::-1, :70]
    app.settle()
    assert recipe_of(app.preview).a0 == 7
    assert_is_result_of(app.preview, first)


def test_a_foreign_cut_fills_the_canvas_with_energy_up_and_a_physical_readout(app):
    options = {"scale": (0.001, 0.075), "translate": (16, -3), "units": ("eV", "deg")}
    source = app.viewer.add_image(blobs(), axis_labels=("E", "angle"), **options)
    panel = app.dock()
    assert aspect_of(source, (-2, -1)) == pytest.approx(0.9)
    assert source.data_to_world((59, 0))[0] < source.data_to_world((0, 0))[0]
    np.testing.assert_allclose(source.scale, options["scale"])
    app.type(panel._calibration.aspect.field, "2")
    assert aspect_of(app.preview, (-2, -1)) == pytest.approx(2)
    assert lies_on(app.preview, source)
    app.viewer.cursor.position = source.data_to_world((10, 20))
    readout = app.viewer.canvas.overlays["curvature_cursor"].text
    assert readout.split() == "E = 16.010 eV angle = -1.50 deg".split()


def test_a_typed_calibration(app):
    other = app.viewer.add_image(blobs())
    source = app.viewer.add_image(blobs())
    panel = app.dock("1D curvature")
    section = panel._calibration
    for axis, entries in (
        (section.axes[0], ("E", 0.1, -0.49, "eV")),
        (section.axes[1], ("k", -1, 1, "pi/a")),
    ):
        for field, text in zip((axis.name, axis.first, axis.last, axis.unit), entries, strict=True):
            app.type(field, text)
    app.press(section.apply)
    cut = nc.from_layer(source)
    np.testing.assert_allclose(cut["E"], np.linspace(0.1, -0.49, 60))
    assert cut["k"].attrs["units"] == "π/a"
    assert panel._method.direction.current_choice == "MDC (k)"
    assert_is_result_of(app.preview, source)
    assert list(other.scale) == [1, 1]


def test_masks_follow_labels_and_shapes(app):
    source = app.sample()
    panel = app.dock()
    app.choose(panel._cleaning.switches[FermiDivision], False)
    place = {"scale": source.scale, "translate": source.translate, "affine": source.affine}
    labels = app.viewer.add_labels(np.zeros(source.data.shape, int), units=source.units, **place)
    app.settle()
    app.choose(panel._cleaning.mask, labels)
    labels.paint((200, 100), 1)
    app.settle()
    np.testing.assert_array_equal(np.isnan(app.preview.data), labels.data > 0)

    corners = [source.data_to_world(corner) for corner in ((50, 60), (300, 200))]
    shapes = app.viewer.add_shapes([corners], shape_type="rectangle", units=source.units)
    app.settle()
    app.choose(panel._cleaning.mask, shapes)
    app.choose(panel._cleaning.mask_use, True)
    rows, columns = np.nonzero(np.isfinite(app.preview.data))
    np.testing.assert_allclose(
        [rows.min(), columns.min(), rows.max(), columns.max()], [50, 60, 300, 200], atol=1
    )
    app.viewer.layers.remove(shapes)
    app.settle()
    assert panel._cleaning.mask.current_choice == "As stored in the recipe"
    assert_is_result_of(app.preview, source)


@pytest.mark.parametrize("origin", ["sample", "file", "array"])
def test_copied_python_and_saved_recipes_reproduce_the_layer(app, answer_dialog, tmp_path, origin):
    if origin == "sample":
        app.sample()
    elif origin == "file":
        nc.write(tmp_path / "it's.nc", nc.samples.stm_lattice())
        app.viewer.open(tmp_path / "it's.nc", plugin="napari-curvature")
    else:
        app.viewer.add_image(blobs())
    panel = app.dock()
    app.choose(panel._options.kind, "Savitzky-Golay")
    app.press(panel._export.copy_python)
    names = {"viewer": app.viewer} if origin == "array" else {}
    exec(QApplication.clipboard().text(), names)
    np.testing.assert_array_equal(names["result"], app.preview.data)

    answer_dialog("recipe.json")
    app.press(panel._export.save)
    app.choose(panel._method.method, "second_derivative")
    app.press(panel._export.load)
    assert panel._method.method.value == "curvature_2d"
    np.testing.assert_array_equal(names["result"], app.preview.data)


def test_compare_is_a_switch_that_the_menu_works_too(app):
    app.sample()
    button, grid = app.dock()._actions.compare, app.viewer.canvas.grid
    app.press(button)
    assert grid.enabled
    assert sum(layer.visible for layer in app.viewer.layers) == 4
    compare()
    assert not grid.enabled
    assert not button.native.isChecked()


def test_closing_mid_computation_and_reopening(app):
    source = app.sample()
    panel = app.dock()
    app.type(panel._method.a0.field, "3")
    panel.smooth.value = 20
    app.close(panel)
    assert "napari-curvature" not in [thread.name for thread in threading.enumerate()]
    source.data = source.data + 1
    app.settle()
    assert recipe_of(app.preview).smooth != 20
    assert app.dock().a0.value == 3
    app.dock("Laplacian")
    assert len(app.viewer.window.dock_widgets) == 1
    assert [layer.name for layer in app.viewer.layers] == [source.name, "Laplacian preview"]


def test_a_panel_opens_on_an_image_that_its_method_cannot_take(app):
    app.viewer.add_image(blobs()[:2])
    assert not app.dock("1D curvature")._actions.undo.enabled
    app.dock()
    assert "too small" in app.status


def test_every_image_keeps_its_settings_while_the_panel_is_closed(app):
    first = app.viewer.add_image(blobs())
    panel = app.dock()
    panel.a0.value = 7
    app.viewer.add_image(blobs())
    app.close(panel)
    panel = app.dock()
    panel.data.value = first
    assert panel.a0.value == 7


def test_the_source_can_gain_and_lose_an_axis(app):
    source = app.viewer.add_image(blobs())
    panel = app.dock()
    source.data = blobs((5, 60, 80))
    app.settle()
    panel.axes.value = (0, 2)
    source.data = blobs()
    app.settle()
    assert_is_result_of(app.preview, source)


def test_a_drag_is_undone_in_one_step(app):
    app.sample()
    panel = app.dock()
    actions, before = panel._actions, panel.a0.value
    handle = panel._method.a0.slider.native.findChild(QAbstractSlider)
    handle.setSliderDown(True)
    for position in (10, 20, 30):
        app.choose(panel._method.a0.slider, position)
    handle.setSliderDown(False)
    after = panel.a0.value
    app.press(actions.undo)
    assert (panel._method.a0.field.number, actions.undo.enabled) == (before, False)
    app.press(actions.redo)
    assert recipe_of(app.preview).a0 == after != before


@pytest.mark.parametrize("name", ["kept.gsf", "kept"])
def test_save_takes_the_typed_format_and_else_the_one_that_keeps_all(app, answer_dialog, name):
    app.sample("stm_lattice")
    panel, path = app.dock(), answer_dialog(name)
    app.press(panel._actions.save)
    (saved,) = nc.read(path.with_suffix(path.suffix or ".nc")).values()
    assert nc.Recipe.from_json(saved.attrs["curvature_recipe"]) == recipe_of(app.preview)
    np.testing.assert_allclose(saved["x"], nc.from_layer(app.preview)["x"])
    np.testing.assert_allclose(saved, app.preview.data, rtol=1e-6)


def test_the_menu_applies_the_settings_to_the_selected_images(app):
    sources = [app.viewer.add_image(scale * blobs()) for scale in (1, 3)]
    panel = app.dock()
    app.viewer.layers.select_all()
    panel._actions.contrast_menu.actions()[0].trigger()
    app.settle()
    for kept, source in zip(app.viewer.layers[-2:], sources, strict=True):
        assert_is_result_of(kept, source)
    assert "one contrast" in app.status


def test_equivalent_axes_have_one_slider_until_they_are_unlinked(app):
    app.sample("stm_lattice")
    panel = app.dock()
    section = panel._method
    assert [row.label for row in section.smoothing_rows if row.visible] == ["both axes"]
    app.type(section.smoothing[1].field, 4)
    assert panel.smooth.value == 4
    app.choose(section.linked, False)
    assert [row.label for row in section.smoothing_rows if row.visible] == ["y", "x"]
    app.type(section.smoothing[1].field, 2)
    assert panel.smooth.value == (4, 2)


def test_a_level_of_zero_has_no_sign(app):
    app.sample()
    panel = app.dock()
    panel.corrections.value = [FermiDivision(-0.0, 0.02, 0.5)]
    app.settle()
    assert panel._cleaning.fermi_level.value == "0"
    assert "Fermi edge at 0 eV" in app.status


@pytest.mark.parametrize("sample", ["arpes_noisy", "band_map", "sts_grid"])
def test_the_common_controls_fit_a_laptop_and_hold_still(app, sample):
    app.viewer.window.resize(1366, 768)
    app.sample(sample)
    panel = app.dock()
    app.dock("EDC and MDC profiles")
    app.qtbot.wait(200)
    window, area = panel.native.window(), panel.native.findChild(QScrollArea)
    assert window.height() <= 768
    assert area.verticalScrollBar().maximum() == area.horizontalScrollBar().maximum() == 0
    rows = [part for part in panel.native.findChildren(QWidget) if part.isVisible()]
    for label in (part for part in rows if isinstance(part, QLabel) and not part.wordWrap()):
        assert label.fontMetrics().horizontalAdvance(label.text()) <= label.width(), label.text()
    for one, other in combinations(rows, 2):
        if one.parent() is other.parent() and area.widget().isAncestorOf(one):
            assert not one.geometry().intersects(other.geometry())

    buttons = [part for part in window.findChildren(QPushButton) if part.isVisible()]
    places = [button.mapToGlobal(QPoint()) for button in buttons]
    for status in (panel._workspace.status, panel._workspace.probe.status):
        status.say("A long sentence that wraps. " * 20)
    app.qtbot.wait(50)
    assert [button.mapToGlobal(QPoint()) for button in buttons] == places


def test_a_doubt_is_said_and_one_click_acts_on_it(app):
    app.viewer.add_image(Scan("fibrils", 4, row_noise=2, size=(128, 128)).image.to_numpy())
    panel = app.dock()
    (button,) = panel._doubts.buttons
    assert "The rows may be offset" in app.status
    assert button.native.isVisible()
    app.press(button)
    steps = recipe_of(app.preview).corrections
    assert [type(step).__name__ for step in steps] == ["Flicker", "LevelRows"]
    assert "may be offset" not in app.status
    assert not button.native.isVisible()
    app.press(panel._actions.undo)
    assert recipe_of(app.preview).corrections == steps[:1]
    assert button.native.isVisible()


def test_the_technique_can_be_changed_and_outlasts_auto(app):
    scan = Scan("fibrils", 4, row_noise=2, tilt=30, size=(128, 128)).image.to_numpy()
    app.viewer.add_image(scan)
    panel = app.dock()
    assert panel._source.technique.current_choice == "Other spectra or images"
    app.choose(panel._cleaning.switches[HotPixels], True)
    app.choose(panel._source.technique, "probe")
    assert recipe_of(app.preview) == nc.Recipe.auto(scan, technique="probe")
    app.press(panel._actions.auto)
    assert panel.technique.value == "probe"


@pytest.mark.parametrize("sample", ["stm_lattice", "sts_grid"])
def test_a_scan_sees_no_words_of_photoemission(app, sample):
    app.sample(sample)
    docks = [app.dock("1D curvature"), app.dock("Trace bands and ridges")]
    words = []
    for dock in docks:
        for fold in dock.native.findChildren(QCollapsible):
            fold.expand(animate=False)
        for widget in dock.native.findChildren(QWidget):
            if widget.isVisibleTo(dock.native):
                words += [widget.toolTip(), widget.property("text"), widget.property("currentText")]
    assert "Technique" in words
    pattern = r"EDC|MDC|Fermi|E_F|\bbands?\b|[Dd]etector"
    assert [text for text in words if text and re.search(pattern, text)] == []


def test_the_automatic_panel_picks_a_method_for_each_image(app):
    nc.add_layer(app.viewer, nc.samples.crossing_bands(shape=(120, 150)))
    panel = app.dock("Automatic curvature")
    assert panel.method.value == recipe_of(app.preview).method == "oriented_curvature"
    app.viewer.layers.clear()
    nc.add_layer(app.viewer, nc.samples.stm_lattice(shape=(64, 64), size=3, defects=0))
    assert panel.method.value == "curvature_2d"
    panel.method.value = "laplacian"
    app.viewer.layers.clear()
    nc.add_layer(app.viewer, nc.samples.crossing_bands(shape=(120, 150)))
    assert panel.method.value == "laplacian"
