import time

import dask.array as da
import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from napari_curvature._plugin.layers.geometry import aspect_of, axes_in_view, lies_on
from napari_curvature._plugin.layers.results import recipe_of
from napari_curvature._plugin.model.navigation import plane_names
from napari_curvature._recipe.job import Job
from napari_curvature.corrections import DeadMargins, FermiDivision

CUTS, CONSTANT_ENERGY, OTHER_CUTS = (-2, -1), (-3, -1), (-3, -2)


def band_map():
    return nc.samples.band_map(shape=(31, 61, 81))


def grid():
    return nc.samples.sts_grid(shape=(31, 48, 48))


def test_planes_have_the_fields_own_names():
    assert list(plane_names(axes_of(band_map())).values()) == [
        "Cuts: energy × kx",
        "Constant energy: ky × kx",
        "Cuts: energy × ky",
    ]
    assert list(plane_names(axes_of(grid())).values()) == [
        "Maps: y × x",
        "Along the bias: Bias × x",
        "Along the bias: Bias × y",
    ]


def test_the_preview_follows_the_slider_and_the_plane_whoever_turns_it(model):
    source = model.add(data := band_map())
    model.navigation.go_to(-3, -0.101)
    model.wait()
    assert model.index == (10,)
    preview = model.preview.layer
    np.testing.assert_array_equal(preview.data[10], recipe_of(preview).apply(data[10]))
    assert np.isnan(np.asarray(preview.data)[9]).all()

    model.viewer.dims.order = (1, 0, 2)
    model.wait()
    model.navigation.go_to(-2, -0.1)
    model.change(average=("energy", 0.01))
    recipe = recipe_of(model.preview.layer)
    assert (recipe.axes, model.index) == (CONSTANT_ENERGY, (40,))
    expected = recipe.apply(nc.from_layer(source))
    np.testing.assert_array_equal(model.preview.layer.data[:, 40], expected[:, 40])
    kept = model.runs.keep_now()
    np.testing.assert_array_equal(kept.data, expected)

    model.change(axes=CUTS)
    assert (model.viewer.dims.displayed, model.index) == ((1, 2), (10,))
    assert recipe_of(model.preview.layer).average is None
    assert lies_on(kept, source)
    model.click(kept)
    model.export.restore()
    model.wait()
    assert recipe_of(model.preview.layer) == recipe
    model.undo()
    assert model.viewer.dims.displayed == (1, 2)
    with pytest.raises(ValueError, match=r"outside the data, which runs from ky = -0.30 1/Å"):
        model.navigation.go_to(-3, 0.5)


def test_smoothing_stays_with_its_axis_and_corrections_with_their_plane(model):
    model.add(band_map())
    steps = DeadMargins(), FermiDivision(0.0, 0.02, 0.5)
    model.change(smooth=(5, 2), corrections=steps)
    model.change(axes=OTHER_CUTS)
    along_ky, along_energy = recipe_of(model.preview.layer).smooth
    assert along_energy == 5 != along_ky
    model.change(axes=CONSTANT_ENERGY)
    recipe = recipe_of(model.preview.layer)
    assert recipe.smooth == (pytest.approx(2 * 0.0125 / 0.02), 2)
    assert recipe.corrections == steps[:1]
    model.change(axes=CUTS)
    recipe = recipe_of(model.preview.layer)
    assert (recipe.smooth, recipe.corrections) == ((5, 2), steps)


def test_a_1d_method_and_the_plane_follow_each_other(model):
    model.add(band_map())
    model.change(method="curvature_1d", axis="EDC")
    for order, axis in (((2, 0, 1), "EDC"), ((1, 0, 2), -1), ((0, 1, 2), -1)):
        model.viewer.dims.order = order
        model.wait()
        assert (model.job.plane, recipe_of(model.preview.layer).axis) == (order[1:], axis)
    model.change(axis="ky")
    assert model.viewer.dims.displayed == (0, 2)


@pytest.mark.parametrize("start", [CUTS, CONSTANT_ENERGY])
def test_one_step_to_the_fermi_surface(model, start):
    data = band_map().drop_attrs(deep=False)  # Or it is known to count from the Fermi level.
    data = data.assign_coords(energy=data.energy.copy(data=data.energy.data + 16.8))
    model.add(data)
    model.change(axes=start)
    model.navigation.go_to_fermi_level()
    model.wait()
    assert model.settings.plane == CONSTANT_ENERGY
    assert data.energy[model.index] == pytest.approx(16.8, abs=1e-6)
    assert np.nanmax(model.preview.layer.data.image) > 0


def test_no_fermi_level_is_made_up_and_that_of_a_grid_is_zero_bias(model):
    model.add(band_map()[:, :35].drop_attrs(deep=False))
    model.navigation.go_to_fermi_level()
    model.wait()
    assert "No Fermi edge was found" in model.status.text
    model.add(data := grid())
    model.navigation.go_to_fermi_level()
    assert abs(data.Bias[model.index]) < 0.015


@pytest.mark.parametrize("make", [band_map, grid])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 0, 1), (2, 1, 0), (0, 2, 1)])
def test_canvas_and_figure_run_the_same_way(model, make, order):
    source = model.add(data := make())
    model.viewer.dims.order = order
    model.wait()
    model.figure.begin()
    vertical, horizontal = order[1:]
    on_canvas = np.subtract(source.data_to_world((1, 1, 1)), source.data_to_world((0, 0, 0)))
    rises = data.dims[vertical] not in ("x", "y")
    assert (on_canvas[vertical] < 0, on_canvas[horizontal] > 0) == (rises, True)
    assert 0.5 < aspect_of(source, axes_in_view(model.viewer, source)) < 2
    for plot in model.figure.draw().axes:
        assert (plot.yaxis_inverted(), plot.xaxis_inverted()) == (not rises, False)
        assert plot.images[0].get_array().shape == (data.shape[vertical], data.shape[horizontal])


def test_contrast_holds_still_along_a_series_unless_the_user_says_otherwise(model):
    source = model.add(band_map())

    def limits_along_the_stack():
        limits = set()
        for index in (15, 3, 27):
            model.navigation.go_to_index(-3, index)
            model.wait()
            limits |= {tuple(layer.contrast_limits) for layer in (source, model.preview.layer)}
        return limits

    assert len(limits_along_the_stack()) == 2
    model.navigation.set_own_contrast(True)
    assert len(limits_along_the_stack()) > 4


def share_on_the_scale(layer, image):
    low, high = layer.contrast_limits
    return np.ptp(np.clip((image - low) / (high - low), 0, 1))


def test_every_map_of_a_grid_is_visible(model):
    source = model.add(grid())
    kept = model.runs.keep_now()
    notices = []
    for index in range(0, 31, 3):
        model.navigation.go_to_index(-3, index)
        model.wait()
        assert share_on_the_scale(source, source.data[index]) == 1
        notice = model.viewer.canvas.overlays.get("curvature_notice")
        notices.append(bool(notice and notice.visible))
        assert notices[-1] or share_on_the_scale(kept, kept.data[index]) == 1
    assert notices[0]
    assert not any(notices[3:])


def test_every_map_of_a_real_grid_is_visible(model, real_data):
    lockin = model.open_file(real_data / "spm/3ds/sts_grid_lockin.3ds")["LockinY"]
    model.preview.switch_off()
    lockin.visible = True
    model.wait()
    for index in range(200):
        model.navigation.go_to_index(-3, index)
        assert share_on_the_scale(lockin, lockin.data[index]) == 1


def test_a_map_comes_back_in_the_plane_in_which_it_was_left(model):
    stack = model.add(band_map())
    model.change(axes=CONSTANT_ENERGY)
    model.add(nc.samples.arpes(counts=50, shape=(60, 60)))
    model.click(stack)
    assert (model.settings.plane, model.viewer.dims.displayed) == (CONSTANT_ENERGY, (0, 2))


def test_a_loaded_recipe_can_become_a_1d_one_in_any_plane(model):
    model.add(band_map())
    model.load(nc.Recipe(axes=("ky", "energy"), smooth=2))
    model.change(method="curvature_1d")
    assert model.job.plane == (0, 1)


def test_saving_a_lazy_stack_can_be_cancelled(model, tmp_path):
    is_slow = []

    def read(block):
        if is_slow:
            is_slow.append(time.sleep(0.05))
        return block

    lazy = band_map().chunk(ky=1)
    model.add(lazy.copy(data=lazy.data.map_blocks(read)))
    is_slow.append(True)
    model.runs.save(tmp_path / "map.nc")
    while not model.runs.present.share_done:
        time.sleep(0.01)
    model.runs.cancel()
    model.wait()
    assert len(is_slow) < 31
    assert not list(tmp_path.iterdir())
    model.runs.save(tmp_path / "map.nc")
    model.wait()
    (saved,) = nc.read(tmp_path / "map.nc").values()
    np.testing.assert_array_equal(saved, recipe_of(model.preview.layer).apply(band_map()))


def test_3d_display_asks_for_2d(model):
    model.add(band_map())
    model.viewer.dims.ndisplay = 3
    model.wait()
    assert "2D" in model.status.text
    assert model.preview.layer is None
    model.viewer.dims.ndisplay = 2
    model.wait()
    assert model.preview.layer is not None


def test_a_lazy_stack_stays_lazy(model):
    planes, read = nc.samples.band_map().to_numpy(), set()

    def load(block_id=None):
        read.add(block_id[0])
        return planes[block_id[0]][None]

    chunks = ((1,) * 41, *planes.shape[1:])
    stack = da.map_blocks(load, chunks=chunks, meta=planes[:0])
    model.viewer.add_image(stack, contrast_limits=(0, 200))
    kept = model.runs.keep_now()
    assert isinstance(kept.data, da.Array)
    assert len(read) <= 2
    np.testing.assert_array_equal(kept.data, recipe_of(kept).apply(planes))


def step_to(model, *planes):
    for plane in planes:
        model.viewer.dims.set_current_step(0, plane)
        model.wait()
        model._idle_worker.join()


@pytest.fixture
def smoothed_planes(monkeypatch):
    images, smooth = [], Job.smooth
    monkeypatch.setattr(
        Job, "smooth", lambda job, image, *noise: images.append(image) or smooth(job, image, *noise)
    )
    return images


def test_after_a_step_the_next_plane_is_ready_and_the_same(model, smoothed_planes):
    model.add(data := band_map())
    step_to(model, 27, 28, 29)
    smoothed_planes.clear()
    step_to(model, 30)
    assert not smoothed_planes
    preview = model.preview.layer
    np.testing.assert_array_equal(preview.data[30], recipe_of(preview).apply(data)[30])


@pytest.mark.parametrize("change", ["data", "recipe"])
def test_a_plane_that_was_computed_ahead_never_outlasts_a_change(model, change):
    source = model.add(band_map())
    step_to(model, 10, 11)
    if change == "data":
        source.data[12] = source.data[20].copy()
    else:
        model.change(smooth=2.5, corrections=[])
    step_to(model, 12)
    preview = model.preview.layer
    expected = recipe_of(preview).apply(nc.from_layer(source))[12]
    np.testing.assert_array_equal(preview.data[12], expected)


@pytest.mark.parametrize(("is_lazy", "last"), [(True, 11), (False, 14)], ids=["lazy", "a jump"])
def test_what_is_not_computed_ahead(model, smoothed_planes, is_lazy, last):
    model.add(band_map().chunk() if is_lazy else band_map())
    step_to(model, 10)
    smoothed_planes.clear()
    step_to(model, last)
    assert len(smoothed_planes) == 1
