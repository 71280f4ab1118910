"""What leaves the viewer: recipes, Python, figures and the text for a methods section."""

from typing import TYPE_CHECKING, Any

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QApplication, QFileDialog

from ..._recipe import Recipe
from ..._recipe.job import SIGNIFICANCE_UNIT
from ..layers import active_layer, from_layer, is_result, layer_with_role, source_of
from ..publishing import export_figure
from ..results import PREVIEW, python_for, recipe_of
from .controls import button, column, row
from .section import Section

if TYPE_CHECKING:
    from .panel import Panel

_WHICH = " It takes the selected result, or else the preview."


class ExportSection(Section):
    def __init__(self, panel: "Panel") -> None:
        super().__init__(panel)
        self.save = self._button("Save recipe…", "Store these settings as JSON.", self._save)
        self.load = self._button("Load…", "Take the settings from a recipe file.", self._load)
        self.restore = self._button(
            "From layer", "Take the settings from the selected result layer.", self._restore
        )
        self.copy_python = self._button(
            "Copy Python", "Copy the script that reproduces a result." + _WHICH, self._copy_python
        )
        self.copy_methods = self._button(
            "Copy methods text",
            "Copy the parameters and the citation as a paragraph." + _WHICH,
            self._copy_methods,
        )
        self.figure = self._button(
            "Export figure…",
            "Save as PDF, SVG or PNG, with axes and traces." + _WHICH,
            self._figure,
        )
        self.with_raw = CheckBox(
            value=True, text="With raw image", tooltip="Put the source beside the result."
        )
        self.widget = column(
            row(self.figure, self.with_raw),
            row(self.copy_python, self.copy_methods),
            row(self.save, self.load, self.restore),
        )
        self.widget.labels = False

    def _button(self, text: str, tooltip: str, action: Any) -> Any:
        def guarded() -> None:
            with self.panel.reporting():
                action()

        return button(text, tooltip, guarded)

    def _result(self) -> Any:
        viewer = self.panel.viewer
        for layer in (active_layer(viewer), layer_with_role(viewer, PREVIEW)):
            if layer is not None and is_result(layer):
                return layer
        raise ValueError("There is no result yet.")

    def _save(self) -> None:
        recipe = self.panel.tuning.recipe
        if path := self.panel.ask_where_to_save("Save recipe", "recipe", {".json": "Recipe"}):
            recipe.save(path)
            self.panel.say(f"Saved {path.name}.")

    def _load(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self.panel.native, "Load recipe", "", "Recipe (*.json)"
        )
        if path:
            self.panel.load(Recipe.load(path))

    def _restore(self) -> None:
        layer = active_layer(self.panel.viewer)
        if layer is None or not is_result(layer):
            raise ValueError("Select a result layer first.")
        self.panel.take_selection()
        self.panel.load(recipe_of(layer))

    def _copy(self, text: str, what: str) -> None:
        QApplication.clipboard().setText(text)  # type: ignore[union-attr, unused-ignore]
        self.panel.say(f"Copied {what}.")

    def _copy_python(self) -> None:
        layer = self._result()
        source = source_of(self.panel.viewer, layer)
        if source is None:
            raise ValueError(f"The source of {layer.name!r} is not open; use From layer on it.")
        is_significance = layer.metadata["units"] == SIGNIFICANCE_UNIT
        code = python_for(recipe_of(layer), source, is_significance)
        self._copy(code, f"the Python for {layer.name!r}")

    def _copy_methods(self) -> None:
        from ..._figures import methods_text

        layer = self._result()
        self._copy(methods_text(from_layer(layer)), f"the methods text for {layer.name!r}")

    def _figure(self) -> None:
        layer, kinds = self._result(), {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
        if path := self.panel.ask_where_to_save("Export figure", "figure", kinds):
            export_figure(path, self.panel.viewer, layer, self.with_raw.value)
            self.panel.say(f"Saved {path.name}, and its methods text beside it.")
