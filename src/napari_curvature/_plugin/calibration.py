"""Change the axes of a layer that is already in the viewer."""

from typing import Any

import numpy as np

from .._core.axes import Axis, axes_of
from .arrival import present
from .geometry import display_affine, lies_on, set_affine
from .layers import AXES_KEY, ORIGIN_KEY, SOURCE_KEY, calibration, drawable, from_layer, known_axes


def calibrate(viewer: Any, layer: Any, typed: dict[int, Axis]) -> None:
    """Give a layer new axes, by number, and keep what lies on it in place."""
    axes = list(axes_of(from_layer(layer)))
    for number, axis in typed.items():
        axes[number] = drawable(axis)
    if len({axis.name for axis in axes}) < len(axes):
        raise ValueError("The axes need different names.")
    state = calibration(tuple(axes))
    family = [other for other in viewer.layers if _is_family(other, layer)]
    for member in family:
        member.metadata[AXES_KEY] = known_axes(tuple(axes), state)
        member.metadata.pop(ORIGIN_KEY, None)
        for name, value in state.items():
            setattr(member, name, value)
    present(viewer, layer)


def _is_family(other: Any, layer: Any) -> bool:
    """All bare images lie on each other, so only results and drawings go along with one."""
    if other is layer:
        return True
    is_drawing = not hasattr(other, "rgb")
    return lies_on(other, layer) and (is_drawing or _comes_from(other, layer))


def _comes_from(other: Any, layer: Any) -> bool:
    return bool(other.metadata.get(SOURCE_KEY) == str(layer.unique_id))


def stretch_if_sliver(viewer: Any, layer: Any) -> None:
    """Make a cut that someone else loaded fill the canvas, unless they chose its affine."""
    if not np.array_equal(layer.affine.affine_matrix, np.eye(layer.ndim + 1)):
        return
    # The names and units decide, but it is the layer's own scale that has to be made up for.
    shown = zip(axes_of(from_layer(layer)), layer.translate, layer.scale, strict=True)
    axes = [Axis(a.name, first + step * np.arange(a.size), a.unit) for a, first, step in shown]
    affine = display_affine(tuple(axes))
    if not np.array_equal(affine, np.eye(layer.ndim + 1)):
        set_affine(viewer, layer, affine)
