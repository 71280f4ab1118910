"""Raw image, second derivative and curvature side by side in napari's grid."""

from typing import TYPE_CHECKING, Any

from magicgui.widgets import PushButton

from ..geometry import bring_into_view
from ..layers import layer_with_role
from ..results import COUNTERPART, PREVIEW, recipe_of, remove_live

if TYPE_CHECKING:
    from .panel import Panel


class Comparison:
    def __init__(self, panel: "Panel") -> None:
        self.panel = panel
        self.button = PushButton(
            text="Compare",
            tooltip="Show the image, its second derivative or Laplacian, and its curvature side by "
            "side. Press again to go back.",
        )
        self.button.native.setCheckable(True)
        self.button.native.toggled.connect(self._on_toggled)
        self._shown: list[Any] = []
        self._was_visible: list[Any] = []
        self._grid_before: dict[str, Any] = {}

    @property
    def is_on(self) -> bool:
        return bool(self.button.native.isChecked())

    def set_on(self, is_on: bool) -> None:
        self.button.native.setChecked(is_on)

    def _on_toggled(self, is_on: bool) -> None:
        if is_on:
            self.panel.refresh()
        elif self._shown:
            self._leave()

    def arrange(self) -> None:
        """Lay out the three layers, once they exist."""
        viewer = self.panel.viewer
        results = [layer_with_role(viewer, role) for role in (COUNTERPART, PREVIEW)]
        results.sort(
            key=lambda layer: recipe_of(layer).method not in ("laplacian", "second_derivative")
        )
        three, grid = [self.panel.source, *results], viewer.canvas.grid
        if three == self._shown:
            return
        if not self._shown:
            self._was_visible = [layer for layer in viewer.layers if layer.visible]
            self._grid_before = {
                name: getattr(grid, name) for name in ("enabled", "shape", "stride")
            }
        self._shown = three
        for layer in list(viewer.layers):
            layer.name_overlay.font_size = 9
            layer.visible = layer.name_overlay.visible = layer in three
        for layer in results:
            viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
        grid.update({"shape": (1, 3), "stride": 1, "enabled": True})
        bring_into_view(viewer, three)

    def _leave(self) -> None:
        viewer = self.panel.viewer
        with self.panel.editing_layers():
            remove_live(viewer, COUNTERPART)
        for layer in viewer.layers:
            layer.name_overlay.visible = False
            layer.visible = layer.visible or layer in self._was_visible
        viewer.canvas.grid.update(self._grid_before)
        shown = [layer for layer in viewer.layers if layer in self._shown]
        self._shown, self._was_visible = [], []
        bring_into_view(viewer, shown)
