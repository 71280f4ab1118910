"""The model runs on napari's own model of a viewer: no window, and no event loop."""

import threading

import pytest
from napari.components import ViewerModel

import napari_curvature as nc
from napari_curvature._plugin.files import get_reader
from napari_curvature._plugin.layers.marks import selected_layers
from napari_curvature._plugin.model.workspace import Workspace


class Bench(Workspace):
    """A workspace with its preview on, and a user's few actions in the viewer."""

    def add(self, array, **options):
        layer = nc.add_layer(self.viewer, array, **options)
        self.wait()
        return layer

    def open_file(self, path):
        layers = [self.viewer.add_image(data, **state) for data, state, _ in get_reader(path)(path)]
        self.wait()
        return {layer.name.partition(" ")[0]: layer for layer in layers}

    def click(self, layer, *others):
        self.viewer.layers.selection.active = layer
        self.viewer.layers.selection.update(others)
        self.wait()

    def change(self, **changes):
        self.edit(**changes)
        self.wait()

    @property
    def selected(self):
        return selected_layers(self.viewer)

    @property
    def picture_in_view(self):
        return [layer for layer in self.viewer.layers if layer.visible and hasattr(layer, "rgb")][
            -1
        ]


@pytest.fixture
def model(caplog, shared_samples):
    bench = Bench(ViewerModel())
    bench.acquire()
    bench.preview.is_on = True
    yield bench
    bench.release()
    assert "napari-curvature" not in [thread.name for thread in threading.enumerate()]
    assert not [r for r in caplog.get_records("call") if r.name.startswith("napari_curvature")]
