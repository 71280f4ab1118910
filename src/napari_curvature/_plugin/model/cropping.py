"""Crop the source to a rectangle, or cut through it along a path."""

from functools import partial

import numpy as np
from napari.layers import Layer, Shapes
from psygnal import Signal

from ..._coordinates import crop, cut_along
from ..._core.axes import unit_ratio
from ..._core.history import counts_from_fermi_level
from ..._core.planes import Image
from ..layers.geometry import move_sliders
from ..layers.lattices import is_lattice
from ..layers.marks import layer_with_role
from ..layers.readout import coordinate_at
from ..layers.regions import vertices_on
from ..layers.results import remove_live
from ..layers.traces import is_trace
from .drawing import start_drawing
from .resampling import resample
from .state import State
from .status import Status

_ROLE = "outline"
_PATHS = "line", "path", "polygon"


class Cropping:
    changed = Signal()

    def __init__(self, state: State) -> None:
        self._state, self.status = state, Status()
        self.is_on = False
        self.limits: dict[str, list[float | None]] = {}
        """By the name of the axis."""
        self._drawing: Shapes | None = None
        state.source_changed.connect(self._forget)
        state.layer_selected.connect(self._on_layer_selected)

    def switch_off(self) -> None:
        self.is_on = False
        self._forget()

    def set_limit(self, axis: str, end: int, value: float | None) -> None:
        self.limits.setdefault(axis, [None, None])[end] = value

    def draw_rectangle(self) -> None:
        self._follow(start_drawing(self._state, _ROLE, "add_rectangle"))
        self.status.say("Drag a rectangle over the image.")

    def draw_path(self) -> None:
        """A path runs in a plane of two like axes, so this turns to one if need be."""
        state = self._state
        state.catch_up()
        source, data, job = state.ready()
        if data.ndim > 2 and not unit_ratio(*job.axes):
            axes = job.all_axes
            like = [
                (m, n) for n in range(data.ndim) for m in range(n) if unit_ratio(axes[m], axes[n])
            ]
            if not like:
                raise ValueError("A path needs two axes of one kind, such as kx and ky.")
            for number, axis in enumerate(axes):
                if counts_from_fermi_level(axis, data.attrs):
                    move_sliders(state.viewer, source, {number: axis.nearest(0)})
            state.edit(axes=like[-1])
        self._follow(start_drawing(state, _ROLE, "add_polyline"))
        self.status.say("Click at each corner of the path, and twice at its end.")

    def crop(self) -> None:
        self._state.catch_up()
        limits = {
            name: (low, high)
            for name, (low, high) in self.limits.items()
            if (low, high) != (None, None)
        }
        if not limits:
            raise ValueError("Draw a rectangle, or type a limit.")
        resample(self._state, self.status, "Cropped", partial(crop, self._state.ready()[1], limits))

    def cut(self, width: float) -> None:
        self._state.catch_up()
        _, data, job = self._state.ready()
        if (corners := self._last_shape(*_PATHS)) is None:
            raise ValueError("Draw a path in the plane in view first.")
        # The double click at the end leaves a corner twice.
        corners = corners[np.append(True, np.abs(np.diff(corners, axis=0)).max(axis=1) > 0.01)]
        y, x = job.axes
        path = [[coordinate_at(y, row), coordinate_at(x, column)] for row, column in corners]
        resample(
            self._state, self.status, "Cut", partial(cut_along, data, path, width, (y.name, x.name))
        )

    def _follow(self, drawing: Shapes | None) -> None:
        if self._drawing is not None:
            self._state.ignore(self._drawing.events.data, self._on_drawing)
        self._drawing = drawing
        if drawing is not None:
            self._state.listen(drawing.events.data, self._on_drawing)
            self._on_drawing()

    def _on_layer_selected(self, layer: Layer) -> None:
        """The user's own Shapes layer serves as well as ours."""
        is_new = not (is_trace(layer) or is_lattice(layer)) and layer is not self._drawing
        if self.is_on and isinstance(layer, Shapes) and is_new:
            self._follow(layer)

    def _on_drawing(self) -> None:
        self._state.later(self._take_rectangle)

    def _take_rectangle(self) -> None:
        with self.status.reporting():
            if (
                self._state.job is not None
                and (corners := self._last_shape("rectangle")) is not None
            ):
                for axis, pixels in zip(self._state.job.axes, corners.T, strict=True):
                    ends = np.clip([pixels.min(), pixels.max()], 0, axis.size - 1)
                    self.limits[axis.name] = [*sorted(coordinate_at(axis, end) for end in ends)]
                self.changed.emit()

    def _last_shape(self, *kinds: str) -> Image | None:
        """Return the rows and columns of the corners of the newest such shape in this plane."""
        state, drawing = self._state, self._drawing
        if drawing is None or drawing not in list(state.viewer.layers):
            return None
        shapes = zip(
            vertices_on(drawing, state.ready()[0], state.settings.plane),
            drawing.shape_type,
            strict=True,
        )
        for corners, kind in reversed(list(shapes)):
            if kind in kinds and np.ptp(corners, axis=0).any():
                return np.vstack([corners, corners[:1]]) if kind == "polygon" else corners
        return None

    def _forget(self) -> None:
        self._follow(None)
        self.limits = {}
        if layer_with_role(self._state.viewer, _ROLE) is not None:
            with self._state.editing_layers():
                remove_live(self._state.viewer, _ROLE)
        self.changed.emit()
