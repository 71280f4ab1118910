import gc
import threading

import napari
import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

from napari_curvature._plugin import warm_up
from napari_curvature._plugin.layers.marks import layer_with_role
from napari_curvature._plugin.widgets import dialogs

PLUGIN = "napari-curvature"


class App:
    """A real viewer, and the few things that a user does with it."""

    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot, self.docks = viewer, qtbot, []

    def dock(self, name="2D curvature"):
        self.docks.append(self.viewer.window.add_plugin_dock_widget(PLUGIN, name)[1])
        self.settle()
        return self.docks[-1]

    def close(self, dock):
        self.viewer.window.remove_dock_widget(dock.native)

    def clear(self):
        # Under Mesa, napari 0.9 itself can crash if a layer is added before it has redrawn.
        self.viewer.layers.clear()
        self.qtbot.wait(300)

    def sample(self, key="arpes_noisy"):
        layer = self.viewer.open_sample(PLUGIN, key)[0]
        self.settle()
        return layer

    def settle(self):
        self.qtbot.wait(5)
        self.qtbot.waitUntil(
            lambda: not any(dock._workspace.is_busy for dock in self.docks), timeout=120_000
        )

    def press(self, button):
        button.native.click()
        self.settle()

    def type(self, field, text):
        field.native.setText(str(text))
        field.native.editingFinished.emit()
        self.settle()

    def choose(self, control, value):
        control.value = value
        self.settle()

    def select(self, layer):
        self.viewer.layers.selection.active = layer
        self.settle()

    @property
    def status(self):
        """As the newest dock shows it."""
        return self.docks[-1]._status.label.text()

    @property
    def preview(self):
        return layer_with_role(self.viewer, "preview")


@pytest.fixture
def app(qtbot, caplog, recwarn, monkeypatch, shared_samples):
    # It would outlive the test that began it.
    monkeypatch.setattr(warm_up, "_begun", {np.dtype("f4"), np.dtype("f8")})
    viewer = napari.Viewer()
    yield App(viewer, qtbot)
    viewer.close()
    qtbot.wait(5)
    gc.collect()
    assert not [thread for thread in threading.enumerate() if thread.name == PLUGIN]
    assert not [str(w.message) for w in recwarn if "_plugin" in w.filename]
    assert not [r for r in caplog.get_records("call") if r.name.startswith("napari_curvature")]


@pytest.fixture
def answer_dialog(monkeypatch, tmp_path):
    monkeypatch.setattr(dialogs, "update_save_history", lambda _: None)

    def answer(name):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(tmp_path / name), ""))
        return tmp_path / name

    return answer
