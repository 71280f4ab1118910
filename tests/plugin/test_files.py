import npe2
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from astropy.io import fits
from napari.components import ViewerModel
from napari.layers import Points, Shapes
from napari.settings import get_settings
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication, QCheckBox, QDialogButtonBox, QFileDialog, QRadioButton

import napari_curvature as nc
from napari_curvature import _io
from napari_curvature._plugin.axes_dialog import AxesDialog
from napari_curvature._plugin.files import get_reader
from tests.io import container_files, files

PLUGIN = "napari-curvature"


def contributions():
    return npe2.PluginManifest.from_distribution(PLUGIN).contributions


def test_the_manifest_matches_the_table_of_formats():
    assert set(contributions().readers[0].filename_patterns) == set(_io.READ_PATTERNS)
    written = {
        suffix for writer in contributions().writers for suffix in writer.filename_extensions
    }
    assert written == set(_io.WRITE_SUFFIXES)


def test_hundreds_of_curves_do_not_bury_an_image(tmp_path):
    image = files.wave(files.VALUES, (1, 1), (0, 0), (b"eV", b"deg"), b"cut")
    files.pack(path := tmp_path / "a.pxp", (3, image), *[(3, files.old_curve(2))] * 200)
    assert [state["name"] for _, state, _ in get_reader(path)(path)] == ["cut · a"]


def test_every_sample_opens_and_draws(app):
    for sample in contributions().sample_data:
        app.clear()
        app.sample(sample.key)
        picture = app.viewer.screenshot(flash=False)[..., 0]
        assert np.mean(picture > 10) > 0.15, sample.key


@pytest.mark.parametrize("suffix", [".nc", ".ibw", ".itx", ".tif", ".csv"])
def test_a_saved_result_opens_with_its_axes(app, tmp_path, suffix):
    app.sample()
    app.press(app.dock().call_button)
    kept, path = app.viewer.layers.selection.active, str(tmp_path / f"result{suffix}")
    app.viewer.layers.save(path, selected=True, plugin=PLUGIN)
    (layer,) = app.viewer.open(path, plugin=PLUGIN)
    before, after = nc.from_layer(kept), nc.from_layer(layer)
    xr.testing.assert_allclose(after, before)
    assert after["momentum"].attrs["units"] == "π/a"
    if suffix != ".csv":
        assert layer.metadata["curvature_recipe"] == kept.metadata["curvature_recipe"]


def test_uneven_axes_and_metres_survive_a_layer(app):
    uneven = xr.DataArray(np.eye(4), [("T", [1.0, 2, 4, 8], {"units": "K"}), ("E", [3.0, 2, 1, 0])])
    xr.testing.assert_equal(nc.from_layer(nc.add_layer(app.viewer, uneven)), uneven)
    metres = [(name, np.arange(4) * 2e-11, {"units": "m"}) for name in "yx"]
    np.testing.assert_allclose(
        nc.add_layer(app.viewer, xr.DataArray(np.eye(4), metres)).scale, 0.02
    )


def test_afmreader_layers_get_their_pixel_size(app):
    scan = nc.from_layer(app.viewer.add_image(np.eye(4), metadata={"px2nm": 2.5}))
    assert list(scan["x"]) == list(scan["y"]) == [0, 2.5, 5, 7.5]
    assert scan["x"].attrs["units"] == "nm"


def test_a_map_opens_on_a_measured_plane(app, tmp_path):
    aborted = nc.samples.band_map()
    aborted[8:] = 0
    nc.write(tmp_path / "map.nc", aborted)
    app.viewer.open(tmp_path / "map.nc", plugin=PLUGIN)
    assert app.viewer.dims.current_step[0] == 7


@pytest.fixture
def ordinary_files(tmp_path):
    """Files that napari opens by itself, under names that bring up its reader chooser."""
    image = np.arange(48, dtype="u1").reshape(6, 8)
    (tmp_path / "folder").mkdir()
    for n, name in enumerate(["a.tif", "b.tif", "c.TIFF", "folder/1.tif", "folder/2.tif"]):
        tifffile.imwrite(tmp_path / name, image + n)
    tifffile.imwrite(tmp_path / "colour.tif", np.dstack([image] * 3))
    for name in "stars.fits", "stars.fit":
        fits.writeto(tmp_path / name, image)
    np.save(tmp_path / "a.npy", image)
    np.savez(tmp_path / "a.npz", image=image, mask=image > 9, labels=[3, 1, 2, 1, 3, 1])
    zarr.save_array(tmp_path / "a.zarr", image)
    grid = np.indices((3, 4)).reshape(2, -1).T
    features = {"size": np.arange(12.0), "kind": ["cell"] * 12}
    Points(grid).save(str(tmp_path / "points.csv"), plugin="napari")
    Points(grid, features=features).save(str(tmp_path / "cells.csv"), plugin="napari")
    Shapes([grid[[0, 3, 11]]], shape_type="path").save(str(tmp_path / "path.csv"), plugin="napari")
    return tmp_path


@pytest.fixture
def open_and_press_ok(app, monkeypatch):
    """Open files from the File menu, and return the readers that the chooser had preselected."""
    monkeypatch.setattr(get_settings().plugins, "extension2reader", {})

    def open_files(paths, remember=False, menu_entry="Open File(s)..."):
        preselected = []

        def press_ok():
            if chooser := QApplication.activeModalWidget():
                buttons = chooser.findChildren(QRadioButton)
                preselected.extend(button.text() for button in buttons if button.isChecked())
                chooser.findChild(QCheckBox).setChecked(remember)
                chooser.findChild(QDialogButtonBox).button(QDialogButtonBox.Ok).click()

        names = [str(path) for path in paths]
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: (names, ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, **__: names[0])
        menu_entry = "Open Folder..." if paths[0].is_dir() else menu_entry
        (action,) = (a for a in app.viewer.window.file_menu.actions() if a.text() == menu_entry)
        timer = QTimer(interval=10, timeout=press_ok)
        timer.start()
        action.trigger()
        timer.stop()
        return preselected

    return open_files


def assert_as_napari_opens(layer, paths, stack=False):
    (expected,) = ViewerModel().open(paths, stack=stack, plugin="napari")
    assert (type(layer), layer.name) == (type(expected), expected.name)
    assert type(layer.data) is type(expected.data)
    np.testing.assert_array_equal(layer.data, expected.data)
    assert layer.metadata == expected.metadata
    if isinstance(expected, Points):
        assert layer.features.equals(expected.features)


def test_ok_in_the_chooser_opens_ordinary_files_as_napari_does(
    app, ordinary_files, open_and_press_ok
):
    for path in sorted(ordinary_files.iterdir()):
        assert open_and_press_ok([path]) == ["Curvature"], path.name
        assert_as_napari_opens(*app.viewer.layers, [path])
        app.clear()
    paths = [ordinary_files / "a.tif", ordinary_files / "b.tif"]
    assert open_and_press_ok(paths, menu_entry="Open Files as Stack...") == ["Curvature"]
    assert_as_napari_opens(*app.viewer.layers, paths, stack=True)


def test_a_remembered_choice_opens_ordinary_files_and_ours(app, ordinary_files, open_and_press_ok):
    for names in ("a.tif", "b.tif"), ("points.csv", "cells.csv"), ("folder",) * 2, ("a.zarr",) * 2:
        first, second = (ordinary_files / name for name in names)
        assert open_and_press_ok([first], remember=True) == ["Curvature"]
        app.clear()
        assert open_and_press_ok([second]) == []
        assert_as_napari_opens(*app.viewer.layers, [second])
        app.clear()
    files.ours(ordinary_files / "cut.tif")
    assert open_and_press_ok([ordinary_files / "cut.tif"]) == []
    assert nc.from_layer(*app.viewer.layers).dims == files.CUT.dims


def test_ok_in_the_chooser_opens_arrays_with_their_axes(app, tmp_path, open_and_press_ok):
    for name in "a.npz", "plain.hdf":
        container_files.ALL[name](tmp_path / name)
        assert open_and_press_ok([tmp_path / name]) == ["Curvature"]
        assert nc.from_layer(*app.viewer.layers).dims == ("energy", "angle")
        assert not axes_dialogs()
        app.clear()


def test_a_bare_hdf5_image_goes_to_another_reader_if_one_can_open_it(
    app, tmp_path, open_and_press_ok
):
    container_files.plain_hdf5(path := tmp_path / "a.h5", {"image": files.VALUES})
    assert open_and_press_ok([path]) == ["Curvature"]
    np.testing.assert_array_equal(app.viewer.layers[0].data, files.VALUES)
    app.clear()
    with npe2.DynamicPlugin("hdf5-images") as other:

        @other.contribute.reader(filename_patterns=["*.h5"])
        def reader_of_hdf5(path):
            return lambda _: [(np.eye(3), {"name": "theirs"}, "image")]

        assert open_and_press_ok([path]) == ["Curvature"]
    assert [layer.name for layer in app.viewer.layers] == ["theirs"]


def axes_dialogs():
    windows = QApplication.topLevelWidgets()
    return [window for window in windows if isinstance(window, AxesDialog) and window.isVisible()]


@pytest.mark.filterwarnings("ignore:.*ambiguous")
def test_ambiguous_axes_are_picked_in_a_dialog(app, tmp_path):
    arrays = container_files.ARRAYS | {"k": files.ANGLE / 10, "second": 2 * files.VALUES}
    container_files.matlab(tmp_path / "a.mat", arrays)
    app.viewer.open(tmp_path / "a.mat", plugin=PLUGIN)
    assert nc.from_layer(app.viewer.layers["counts · a"]).dims == ("energy", "columns")
    (dialog,) = axes_dialogs()
    for name, choice, unit, axis in ("counts", 2, "1/Å", "k"), ("second", 1, "", "angle"):
        assert (dialog.array.currentText(), dialog.ok.isEnabled()) == (name, False)
        dialog.axes[1].setCurrentIndex(choice)
        dialog.units[1].setText(unit)
        dialog.ok.click()
        app.qtbot.wait(300)
        picked = nc.from_layer(layer := app.viewer.layers[f"{name} · a"])
        assert (picked.dims, picked[axis].units) == (("energy", axis), unit)
        xr.testing.assert_allclose(eval(layer.metadata["curvature_origin"]), picked)
    assert [layer.visible for layer in app.viewer.layers] == [False, True]
    assert not axes_dialogs()


def test_a_file_that_nobody_reads_is_declined(tmp_path):
    (tmp_path / "notes.txt").write_text("cleaved at 20 K\n")
    assert get_reader(str(tmp_path / "notes.txt")) is None


def test_a_scan_opens_on_its_most_useful_channel(app, real_data):
    layers = app.viewer.open(real_data / "spm/sxm/down_aborted_midrow.sxm", plugin=PLUGIN)
    active = app.viewer.layers.selection.active
    assert len(layers) == 10
    assert [layer for layer in layers if layer.visible] == [active]
    assert not active.name.startswith("Z")
    np.testing.assert_allclose(active.scale, 0.03125)
    assert [str(unit) for unit in active.units] == ["nanometer"] * 2
    assert active.metadata["header"]
    assert app.viewer.canvas.overlays.scale_bar.visible


def test_a_grid_opens_with_its_map_beside_its_stacks(app, tmp_path):
    files.grid(tmp_path / "a.3ds")
    layers = app.viewer.open(tmp_path / "a.3ds", plugin=PLUGIN)
    assert [layer.ndim for layer in layers] == [3, 2]
    assert app.dock().data.value is layers[-1]
    assert app.preview.data.shape == (4, 5)
