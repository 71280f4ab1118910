"""Redraw the manual's pictures from the samples, by going through its walk-throughs.

Arguments, such as ``cut scan``, choose among them.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import napari
from PIL import Image
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QWidget

import napari_curvature as nc

PLUGIN = "napari-curvature"
FOLDER = Path(__file__).with_name("images")


def store(image: Image.Image, name: str) -> None:
    # A palette makes the files a third of the size.
    image.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(FOLDER / f"{name}.png")


class App:
    def __init__(self, sample: str) -> None:
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1366, 768)
        self.viewer.open_sample(PLUGIN, sample)
        self.workspace: Any = None

    def dock(self, name: str) -> Any:
        widget = self.viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]
        widget.native.parent().raise_()
        self.workspace = widget._workspace
        self.settle()
        return widget

    def press(self, button: Any) -> None:
        button.native.click()
        self.settle()

    def trace(self, quantity: str, plot: str = "points", **controls: Any) -> None:
        """Trace, and select the first line that has this quantity."""
        tracer = self.dock("Trace bands and ridges")
        for name, value in controls.items():
            getattr(tracer, name).value = value
        self.press(tracer._run)
        measurements = self.workspace.measurements
        measurements.select([measurements.summary[quantity].first_valid_index()])
        if measurements.plots:
            tracer._results.kind.value = plot

    def settle(self) -> None:
        if self.workspace is not None:
            self.workspace.wait()
        QTest.qWait(700)

    def picture(self, name: str) -> None:
        self.settle()
        store(Image.fromarray(self.viewer.screenshot(canvas_only=False, flash=False)), name)

    def picture_of(self, widget: QWidget, name: str) -> None:
        self.settle()
        with TemporaryDirectory() as folder:
            widget.grab().save(path := f"{folder}/{name}.png")
            store(Image.open(path), name)

    def figure(self, name: str, **options: Any) -> None:
        with TemporaryDirectory() as folder:
            self.workspace.figure.begin()
            self.workspace.figure.edit(**options)
            self.workspace.figure.save(path := Path(folder, f"{name}.png"))
            image = Image.open(path)
            image.thumbnail((1366, 1366))
            store(image, name)


@contextmanager
def window(sample: str) -> Iterator[App]:
    opened = App(sample)
    yield opened
    opened.viewer.close()


def cut() -> None:
    with window("raw_cut") as app:
        converter = app.dock("Fermi level and momentum")
        app.picture("cut-convert")
        app.press(converter._convert)
        app.viewer.window.remove_dock_widget(converter.native)
        panel = app.dock("2D curvature")
        app.press(panel._actions.compare)
        app.picture("cut-compare")
        app.press(panel._actions.compare)
        profiles = app.dock("EDC and MDC profiles")
        app.picture("panel")
        app.viewer.window.remove_dock_widget(profiles.native)
        app.trace("k_F")
        app.picture("cut-trace")
        app.press(panel._export.figure)
        app.picture_of(panel._export.figure_dialog, "cut-export")
        panel._export.figure_dialog.close()
        app.figure("cut-figure", scheme="light", traces="none")


def fermi_surface() -> None:
    with window("raw_map") as app:
        converter = app.dock("Fermi level and momentum")
        app.press(converter._pick)
        app.picture("map-convert")
        app.press(converter._convert)
        panel = app.dock("2D curvature")
        app.press(panel._source.fermi_level)
        panel.average.value = "energy", 0.01
        app.picture("map-fermi-surface")


def scan() -> None:
    with window("afm_map") as app:
        app.picture("afm-open")
        panel = app.dock("2D curvature")
        app.press(panel._actions.compare)
        app.picture("afm-compare")
        app.press(panel._actions.compare)
        app.figure("afm-figure")
        app.trace("length", plot="height along")
        app.picture("afm-trace")


def series() -> None:
    with window("band_map") as app:
        app.trace("k_F", plot="k_F", _every_plane=True)
        app.picture("map-series")


def lattice() -> None:
    with window("stm_lattice") as app:
        app.dock("2D curvature")
        app.trace("a", _target="lattice")
        app.picture("stm-lattice")


def grid() -> None:
    with window("sts_grid") as app:
        panel = app.dock("2D curvature")
        app.press(panel._source.fermi_level)
        app.picture("grid-map")
        panel.axes.value = "Bias", "x"
        app.picture("grid-bias")


def adaptive() -> None:
    data = nc.samples.kinked_bands()
    recipe = nc.Recipe.auto(data)
    images = data, nc.enhance(data, smooth="auto"), recipe.apply(data), recipe.chosen_sigma(data)
    picture = BytesIO()
    nc.figure(*images, titles=["Data", "One σ", "Adaptive", "Chosen σ"]).savefig(picture, dpi=170)
    store(Image.open(picture), "adaptive")


def crossings() -> None:
    data, picture = nc.samples.crossing_bands(), BytesIO()
    nc.figure(data, nc.enhance(data), nc.enhance(data, method="auto")).savefig(picture, dpi=170)
    store(Image.open(picture), "crossings")


if __name__ == "__main__":
    for walk_through in (cut, fermi_surface, series, scan, lattice, grid, adaptive, crossings):
        if walk_through.__name__ in sys.argv[1:] or not sys.argv[1:]:
            walk_through()
