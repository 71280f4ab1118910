"""What leaves the viewer beside the data: Python, and the text for a methods section."""

from napari.layers import Image

from ..._recipe.job import map_with_unit
from ..layers.conversion import outline_of
from ..layers.marks import active_layer, has_recipe, is_result, origin_of, source_of
from ..layers.results import recipe_of
from .preview import Preview
from .state import State


class Export:
    def __init__(self, state: State, preview: Preview) -> None:
        self._state, self._preview = state, preview

    def layer(self) -> Image:
        """Return the selected result, or else the preview, once that shows the present settings."""
        self._state.wait_for_plane()
        for layer in (active_layer(self._state.viewer), self._preview.layer):
            if isinstance(layer, Image) and has_recipe(layer):
                return layer
        raise ValueError("There is no result yet.")

    def restore(self) -> None:
        """Take the settings from the selected result."""
        layer = active_layer(self._state.viewer)
        if layer is None or not has_recipe(layer):
            raise ValueError("Select a result layer first.")
        self._state.load(recipe_of(layer))

    def python(self, layer: Image) -> str:
        """Return the script that computes a layer from its source's data."""
        source = source_of(self._state.viewer, layer)
        if source is None:
            raise ValueError(f"The source of {layer.name!r} is not open; use From layer on it.")
        unit, source_unit = layer.metadata["units"], source.metadata.get("units", "")
        if is_result(layer):
            call = f"{kind.method}(data)" if (kind := map_with_unit(unit)) else "apply(data)"
        else:
            call = "prepare(data)" + f"  # in {source_unit}, not {unit}" * (unit != source_unit)
        return (
            "import napari_curvature as nc\n\n"
            f"data = {origin_of(source)}\n"
            f"recipe = {recipe_of(layer).to_python()}\n"
            f"result = recipe.{call}\n"
        )

    def methods_text(self, layer: Image) -> str:
        from ..._figures.text import methods_text, preparation_text

        if is_result(layer):
            return methods_text(outline_of(layer))
        return preparation_text(recipe_of(layer), outline_of(layer))
