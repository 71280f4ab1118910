import subprocess
import sys
import threading

import numpy as np
from napari.utils import progress

from napari_curvature._plugin import WORKER_NAME, warm_up


def test_opening_a_sample_begins_it_once_and_shows_progress(app, monkeypatch):
    may_end, asked = threading.Event(), []

    def steps(dtype, is_spectrum):
        asked.append((dtype, is_spectrum))
        return {"this": int, "that": lambda: may_end.wait(60)}

    def bars():
        return [bar for bar in progress._all_instances if bar.total == 2]

    monkeypatch.setattr(warm_up, "_begun", set())
    monkeypatch.setattr(warm_up, "_steps", steps)
    monkeypatch.setattr(warm_up, "_UNNOTICED_SECONDS", 0)
    layer = app.sample()
    app.qtbot.waitUntil(lambda: [bar.n for bar in bars()] == [1])
    assert "that" in bars()[0].desc
    app.dock("Crop and cut")
    may_end.set()
    app.qtbot.waitUntil(lambda: not bars())
    assert asked == [(np.dtype(layer.data.dtype), True)]


def test_it_knows_a_scan_and_gives_way_to_what_the_user_waits_for(app, monkeypatch):
    computed, compiled = threading.Event(), []
    worker = threading.Thread(target=computed.wait, args=(60,), name=WORKER_NAME)
    worker.start()
    monkeypatch.setattr(warm_up, "_begun", set())
    monkeypatch.setattr(warm_up, "_steps", lambda _, kind: {"this": lambda: compiled.append(kind)})
    app.sample("stm_lattice")
    app.qtbot.waitUntil(lambda: "curvature warm-up" in [t.name for t in threading.enumerate()])
    app.qtbot.wait(300)
    assert not compiled
    computed.set()
    app.qtbot.waitUntil(lambda: compiled == [False])


def test_it_leaves_the_first_picture_nothing_to_compile_or_load():
    code = """
import gc, numba, numpy as np, napari_curvature as nc
from napari_curvature._plugin.warm_up import _steps

def signatures():
    kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]
    return sum(len(k.signatures) for k in kernels if k.__module__.startswith("napari_curvature"))

for step in _steps(np.dtype("f4"), True).values():
    step()
before = signatures()
for image in (nc.samples.raw_cut().astype("u2"), nc.samples.stm_lattice().astype("f4")):
    nc.enhance(image)
print(before, signatures())
"""
    before, after = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert before == after != "0"
