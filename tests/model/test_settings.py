import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from napari_curvature._plugin.layers.results import recipe_of
from napari_curvature._plugin.model.tracing import TraceOptions
from napari_curvature._recipe.job import Job
from napari_curvature._recipe.smoothing import Smoothing
from napari_curvature.corrections import FermiDivision
from tests.layers import assert_is_result_of, blobs


def test_the_model_needs_no_qt():
    code = """
import sys
sys.modules.update(dict.fromkeys(["PyQt5", "PyQt6", "PySide6"]))
from napari.components import ViewerModel
import napari_curvature as nc
from napari_curvature._plugin.model.workspace import Workspace
workspace = Workspace(viewer := ViewerModel())
nc.add_layer(viewer, nc.samples.arpes(counts=50, shape=(80, 80)))
workspace.acquire()
print(workspace.runs.keep_now().data.shape)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "(80, 80)"


def test_undo_and_redo_go_through_every_edit_and_auto(model):
    source = model.add(nc.samples.arpes(counts=200, shape=(150, 150)))
    assert not model.history.can_undo
    seen = [recipe_of(model.preview.layer)]
    for action in (
        lambda: model.edit(a0=3),
        lambda: model.corrections.switch(FermiDivision, False),
        lambda: model.edit(method="second_derivative", smooth=(2, 5)),
        model.make_automatic,
    ):
        action()
        model.wait()
        seen.append(recipe_of(model.preview.layer))
    assert len(set(map(repr, seen))) == 5
    for step, expected in [(model.undo, seen[-2::-1]), (model.redo, seen[1:])]:
        for recipe in expected:
            step()
            model.wait()
            assert recipe_of(model.preview.layer) == recipe
            assert_is_result_of(model.preview.layer, source)
    model.undo()
    model.change(output="signed")
    assert not model.history.can_redo


def test_a_drag_is_one_step_and_what_changes_nothing_is_none(model):
    model.add(blobs())
    first = model.settings
    model.make_automatic()
    model.wait()
    model.change(method="curvature_2d")
    assert not model.history.can_undo
    model.history.set_dragging(True)
    for a0 in (1, 2, 3):
        model.change(a0=a0)
    model.history.set_dragging(False)
    model.undo()
    assert model.settings == first
    model.redo()
    assert model.settings.values["a0"] == 3


def test_each_image_has_its_own_history(model):
    first = model.add(blobs())
    model.change(a0=7)
    model.add(blobs()[::-1])
    assert not model.history.can_undo
    model.click(first)
    assert recipe_of(model.preview.layer).a0 == 7
    assert model.history.can_undo


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"a0": -1}, "a0 must be greater than 0"),
        ({"per_curve": True}, "does not apply"),
        ({"mask": np.eye(3, dtype=bool)}, "does not fit"),
        ({"axes": ("kx", "ky")}, "has no axis"),
        ({"average": (0, 1)}, "stack axis"),
    ],
)
def test_what_does_not_fit_is_refused_and_changes_nothing(model, changes, words):
    model.add(blobs())
    before = model.settings
    with pytest.raises(ValueError, match=words):
        model.edit(**changes)
    assert model.settings is before


def test_work_is_off_the_main_thread_reuses_smoothing_and_ends_on_the_newest(model, monkeypatch):
    model.add(blobs())
    model.change(a0=5)
    threads, shown, evaluate, preview = [], [], Job.evaluate, model.preview.layer

    def slow(job, *arguments):
        threads.append(threading.current_thread())
        time.sleep(0.2 if job.recipe.a0 == 1 else 0)
        return evaluate(job, *arguments)

    monkeypatch.setattr(Job, "evaluate", slow)
    for stage in ("smooth", "noise", "correct"):
        monkeypatch.delattr(Job, stage)
    monkeypatch.delattr(Smoothing, "_significance")
    preview.events.data.connect(lambda: shown.append(recipe_of(preview).a0))
    for a0 in (1, 2, 3):
        model.edit(a0=a0, weight=a0)
    model.wait()
    assert shown == [1, 3]
    assert threading.main_thread() not in threads


def test_whatever_is_asked_for_while_busy_uses_the_newest_settings(model, tmp_path):
    cut = nc.from_layer(model.add(blobs()))
    model.edit(smooth=1)
    model.edit(smooth=6)
    model.tracing.trace(TraceOptions())
    model.runs.save(tmp_path / "result.nc")
    assert "smooth=6.0" in model.export.python(model.export.layer())
    model.wait()
    expected = nc.trace(cut, smooth=6, min_length=20)
    np.testing.assert_allclose(model.viewer.layers[-1].data[0], expected[["row", "col"]])
    (saved,) = nc.read(tmp_path / "result.nc").values()
    assert nc.Recipe.from_json(saved.attrs["curvature_recipe"]).smooth == 6


def test_one_amount_of_smoothing_is_physically_round_until_it_is_unlinked(model):
    model.add(nc.samples.stm_lattice(shape=(96, 192)))
    smoothing = model.smoothing
    assert smoothing.is_linked
    smoothing.set_size(1, 4)
    assert smoothing.pair == (2, 4)
    smoothing.set_kind("Boxcar")
    assert smoothing.is_linked
    smoothing.set_kind("Gaussian")
    smoothing.set_linked(False)
    smoothing.set_size(1, 1)
    smoothing.set_size(0, 0.5)
    assert not smoothing.is_linked
    smoothing.set_size(0, 8)
    assert smoothing.pair == (8, 1)
    smoothing.set_linked(True)
    assert smoothing.pair == (2, 4)
    model.change(smooth=(3, 3))
    assert not smoothing.is_linked
    model.add(nc.samples.arpes(counts=50, shape=(60, 60)))
    assert smoothing.ratio is None


def test_a_mask_adds_to_what_is_left_out(model):
    cut = Cut().image
    model.add(cut)

    def left_out():
        share = float(model.status.text.partition("left out: ")[2].partition("%")[0])
        assert share == pytest.approx(100 * np.isnan(model.preview.layer.data).mean(), abs=0.05)
        return share

    before, mask = left_out(), np.zeros(cut.shape, bool)
    mask[:, :30] = True
    model.change(mask=mask)
    assert left_out() > before + 5


def test_a_loaded_recipe_shows_the_edge_of_the_image_that_it_is_on(model):
    model.add(Cut(level=-0.1).image)
    model.load(nc.Recipe.auto(Cut().image))
    model.wait()
    edge = model.corrections.find(FermiDivision)
    assert edge.fermi_level == pytest.approx(-0.1, abs=0.001)
    model.corrections.set_edge(0.5, edge.width)
    model.wait()
    assert "lies above all of the image" in model.status.text
    assert model.preview.layer is None
    model.undo()
    model.wait()
    assert recipe_of(model.preview.layer).corrections[-1] == edge


def test_fixed_smoothing_is_one_step_away_and_stays_chosen(model):
    cut = nc.samples.arpes(shape=(60, 80), counts=10_000)
    source = model.add(cut)
    assert model.job.recipe == nc.Recipe.auto(cut)
    assert model.smoothing.adaptive == nc.Adaptive()
    model.smoothing.set_adaptive(False)
    model.wait()
    fixed = nc.Recipe.auto(cut, smooth="auto")
    assert (model.job.recipe.a0, model.job.recipe.contrast) == (pytest.approx(fixed.a0), "plain")
    model.change(method="laplacian")
    assert model.smoothing.adaptive is None
    model.smoothing.set_scale(0.7)
    model.wait()
    assert (model.job.recipe.smooth, model.job.recipe.contrast) == (nc.Adaptive(0.7), "even")
    assert_is_result_of(model.preview.layer, source)


def test_the_chosen_sigma_becomes_a_layer_that_python_makes_again(model):
    cut = nc.samples.arpes(shape=(60, 80), counts=100)
    model.add(cut)
    model.runs.keep("sigma")
    model.wait()
    (layer,) = model.selected
    assert layer.name.startswith("Chosen σ")
    np.testing.assert_array_equal(layer.data, recipe_of(layer).chosen_sigma(cut))
    assert model.export.python(layer).endswith("recipe.chosen_sigma(data)\n")
