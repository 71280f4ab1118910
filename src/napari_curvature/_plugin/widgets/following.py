"""A dock that looks at the plane in view with the panel's settings."""

from typing import Any

from ..._recipe import Recipe
from ..._recipe.preview import Previewer
from ..geometry import plane_in_view
from ..layers import SOURCE_KEY, from_layer, layer_with_role
from ..results import PREVIEW, recipe_of
from ..tuning import Tuning
from .dock import NO_IMAGE, Dock


class FollowingDock(Dock):
    _previewer: Previewer | None = None

    def set_source(self, layer: Any) -> None:
        self._previewer = None
        super().set_source(layer)

    def preview_layer(self) -> Any:
        """Return the panel's preview, if it is of our image."""
        preview = layer_with_role(self.viewer, PREVIEW)
        is_ours = preview is not None and self.source is not None
        return (
            preview
            if is_ours and preview.metadata[SOURCE_KEY] == str(self.source.unique_id)
            else None
        )

    def request(self) -> tuple[Previewer, Recipe, tuple[int, ...]]:
        """Return what a task needs. Without a panel, the recipe is the panel's starting point."""
        if self.source is None:
            raise ValueError(NO_IMAGE)
        self._previewer = self._previewer or Previewer(from_layer(self.source))
        plane, index = plane_in_view(self.viewer, self.source)
        tuning, preview = Tuning("curvature_2d"), self.preview_layer()
        if preview is not None:
            tuning.load(recipe_of(preview))
        tuning.turn_to(plane, self._previewer.data)
        return self._previewer, tuning.recipe, index
