"""Splitting the work among threads and strips must not show in the result."""

import os
import subprocess
import sys
import threading
import tracemalloc

import numba
import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._analysis.adaptive import blending, streamlines
from napari_curvature._core import jit
from napari_curvature._recipe.job import Job

GATED = nc.Recipe(smooth=3, corrections=[nc.corrections.DeadMargins()], min_significance=4)


@pytest.fixture
def four_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)


def cut(shape, seed=0):
    image = nc.samples.raw_cut(shape=shape, seed=seed).to_numpy().astype(np.float32) + 20
    rows, columns = np.indices(shape)
    return np.where(columns < 20 + rows / 10, 0, image)


def test_planes_in_threads_stand_alone(four_threads):
    stack = np.array([(1 + seed) * cut((190, 200), seed) for seed in range(5)])
    np.testing.assert_array_equal(GATED.apply(stack), [GATED.apply(plane) for plane in stack])


def test_planes_share_the_threads_and_an_error_spares_the_rest(four_threads):
    together, bands = threading.Barrier(2, timeout=30), []

    def work(_):
        together.wait()
        bands.append(len(jit.in_bands(lambda *_: None, (2000, 2000))))

    jit.for_each_plane(work, range(2), 2**20)
    assert bands == [2, 2]

    def fail(plane):
        bands.append(plane)
        threading.Event().wait(0.01)
        raise ValueError("no")

    with pytest.raises(ValueError, match="no"):
        jit.for_each_plane(fail, range(1000), 2**20)
    assert len(bands) < 500


@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system does not fork.")
def test_a_forked_process_gets_threads_of_its_own():
    code = """
import multiprocessing
from napari_curvature._core.jit import in_bands

def bands():
    return len(in_bands(range, (2000, 2000)))

bands()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(bands).get(20))
"""
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"2"


@pytest.mark.parametrize("method", ["curvature_2d", "curvature_1d"])
def test_the_gate_in_strips_is_that_of_the_whole_field(four_threads, method):
    image, recipe = GATED.prepare(cut((900, 700))), nc.Recipe(method, smooth=3)
    assert np.isnan(image[:, 0]).all()
    job = Job.of(recipe, image)
    whole = job.smooth(image).field().significance(job.along)
    np.testing.assert_allclose(recipe.significance(image), whole, atol=1e-5)


def test_adaptive_smoothing_in_strips_is_that_of_the_whole(four_threads, monkeypatch):
    image = GATED.prepare(cut((400, 700)))
    rows, columns = np.indices(image.shape)
    image += 200 * np.exp(-((np.hypot(rows - 200, columns - 400) - 150) ** 2) / 8)
    image[np.random.default_rng(0).random(image.shape) < 0.002] = np.nan
    recipe = nc.Recipe(smooth="adaptive")
    monkeypatch.setattr(streamlines, "_PIXELS_AT_ONCE", 1)
    monkeypatch.setattr(blending, "_FEW", 2)
    in_strips = recipe.significance(image)
    monkeypatch.setattr(streamlines, "_PIXELS_AT_ONCE", image.size)
    monkeypatch.setattr(blending, "_FEW", 0)
    assert np.nanmin(recipe.chosen_sigma(image)) < 2, "The finest grid must have a part in it."
    np.testing.assert_allclose(in_strips, recipe.significance(image), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("run", [GATED.apply, nc.enhance], ids=["gated", "auto"])
def test_the_default_path_needs_less_than_twelve_planes_of_memory(run, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)  # Each adds 2 MB of strips.
    image = cut((1000, 1000))
    run(image)
    tracemalloc.start()
    run(image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * image.nbytes
