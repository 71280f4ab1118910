"""What the canvas adds to the lines in the table: their numbers, and picking them with a click."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Points, Shapes

from ..._core.planes import Image
from ..layers.geometry import axes_in_view, lies_on, stack_axes
from ..layers.line_labels import ROLE, empty_labels, show_labels
from ..layers.marks import active_layer, layer_with_role
from ..layers.results import remove_live
from ..layers.traces import trace_of
from .state import State

_REACH = 8
"""Of a click, in screen pixels. napari's own selection needs a hit on the thin line itself."""


class LineOverlay:
    def __init__(self, state: State, select: Callable[[Collection[int]], None]) -> None:
        self._state, self._select = state, select
        self._lines: Shapes | None = None

    def show(self, lines: Shapes | None, points: pd.DataFrame, selected: Collection[int]) -> None:
        state, viewer = self._state, self._state.viewer
        lines = lines if lines in list(viewer.layers) else None
        is_other = lines is not self._lines
        if is_other:
            self._attach(lines)
        labels = layer_with_role(viewer, ROLE)
        if labels is not None and (lines is None or not lies_on(labels, lines)):
            with state.editing_layers():
                remove_live(viewer, ROLE)
            labels = None
        if lines is None:
            return
        if not isinstance(labels, Points):
            with state.editing_layers():
                viewer.layers.insert(viewer.layers.index(lines), labels := empty_labels(lines))
        show_labels(labels, lines, points, selected)
        if is_other:
            self._on_visibility()

    def _attach(self, lines: Shapes | None) -> None:
        callbacks = self._state.viewer.mouse_drag_callbacks
        if self._lines is not None:
            self._state.ignore(self._lines.events.visible, self._on_visibility)
            callbacks.remove(self._on_press)
        if lines is not None:
            self._state.listen(lines.events.visible, self._on_visibility)
            callbacks.append(self._on_press)
        self._lines = lines

    def _on_visibility(self) -> None:
        labels = layer_with_role(self._state.viewer, ROLE)
        if labels is not None and self._lines is not None:
            labels.visible = self._lines.visible

    def _on_press(self, _: object, event: Any) -> Iterator[None]:
        start, position, adds = np.array(event.pos), event.position, "Shift" in event.modifiers
        active, lines = active_layer(self._state.viewer), self._lines
        if lines is None or event.button != 1 or (active and active.mode != "pan_zoom"):
            return
        yield
        while event.type == "mouse_move":
            if np.hypot(*(event.pos - start)) > _REACH / 2:
                return
            yield
        picked = self.line_at(position)
        self._select(picked ^ set(lines.selected_data) if adds else picked)

    def line_at(self, position: Sequence[float]) -> set[int]:
        """Return the line within reach of this place on the canvas, if there is one."""
        lines, viewer = self._lines, self._state.viewer
        if lines is None or not lines.visible or not lines.nshapes:
            return set()
        plane = trace_of(lines).plane
        if viewer.dims.ndisplay == 3 or set(axes_in_view(viewer, lines)) != set(plane):
            return set()
        here, others = np.array(lines.world_to_data(position)), stack_axes(plane, lines.ndim)
        on_screen = (np.abs(lines.extent.step) * viewer.scene.camera.zoom)[list(plane)]
        distances = [
            _distance((path - here)[:, list(plane)] * on_screen)
            if np.abs(path[0] - here)[others].max(initial=0) < 0.5
            else np.inf
            for path in lines.data
        ]
        return {int(np.argmin(distances))} if min(distances) < _REACH else set()


def _distance(path: Image) -> float:
    """Return how close a polyline comes to the origin."""
    starts, moves = path[:-1], np.diff(path, axis=0)
    share = -np.vecdot(starts, moves) / np.maximum(np.vecdot(moves, moves), 1e-12)
    return float(np.hypot(*(starts + share.clip(0, 1)[:, None] * moves).T).min())
