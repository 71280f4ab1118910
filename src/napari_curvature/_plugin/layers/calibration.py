"""Change the axes of a layer that is already in the viewer."""

from collections.abc import Mapping
from dataclasses import replace

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._core.axes import Axis, axes_of
from .conversion import calibration, drawable, known_axes, outline_of
from .geometry import axes_in_view, display_affine, lies_on, move_sliders
from .marks import AXES_KEY, ORIENTATION_KEY, ORIGIN_KEY, comes_from
from .presentation import look_at


def calibrate(viewer: ViewerModel, layer: Image, typed: Mapping[int, Axis]) -> None:
    """Give a layer new axes, by number, and keep what lies on it in place."""
    axes = list(axes_of(outline_of(layer)))
    for number, axis in typed.items():
        axes[number] = replace(drawable(axis), header=outline_of(layer).attrs)
    if len({axis.name for axis in axes}) < len(axes):
        raise ValueError("The axes need different names.")
    shown, position = axes_in_view(viewer, layer), layer.world_to_data(viewer.dims.point)
    state = calibration(axes) | {"affine": display_affine(axes, shown)}
    for member in [other for other in viewer.layers if _is_family(other, layer)]:
        member.metadata[AXES_KEY] = known_axes(axes, state)
        member.metadata.pop(ORIGIN_KEY, None)
        for name, value in state.items():
            setattr(member, name, value)
    layer.metadata[ORIENTATION_KEY] = shown
    move_sliders(viewer, layer, dict(enumerate(position)))
    look_at(viewer, layer)


def _is_family(other: Layer, layer: Image) -> bool:
    """All bare images lie on each other, so only results and drawings go along with one."""
    goes_along = other is layer or not isinstance(other, Image) or comes_from(other, layer)
    return goes_along and lies_on(other, layer)
