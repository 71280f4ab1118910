import npe2
import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature import _io
from napari_curvature._plugin.files import get_reader
from tests.io import files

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


def test_a_csv_of_points_is_left_to_napari(app, tmp_path):
    path = str(tmp_path / "points.csv")
    app.viewer.add_points(np.arange(20.0).reshape(10, 2)).save(path, plugin="napari")
    assert get_reader(path) is None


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
