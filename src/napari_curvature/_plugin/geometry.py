"""Where layers lie on the canvas.

napari has no aspect ratio. So a layer's scale, translate and units stay physical, and its affine
holds the stretch and the flip that make a cut fill the canvas with energy upwards.
"""

from typing import Any

import numpy as np

from .._core.appearance import DEFAULT_ASPECT, keeps_its_shape, points_up
from .._core.axes import Axis
from .._core.planes import Image


def display_affine(axes: tuple[Axis, ...]) -> Image:
    """Fit every axis that cannot be compared with the last one to its length."""
    affine, x = np.eye(len(axes) + 1), axes[-1]
    for number, axis in enumerate(axes[:-1]):
        is_vertical = number == len(axes) - 2
        sign = -1 if (is_vertical or axis.kind == "energy") and points_up(axis) else 1
        if keeps_its_shape(axis, x):
            affine[number, number] = sign
        else:
            stretch = sign * DEFAULT_ASPECT * abs(x.step * x.size / (axis.step * axis.size))
            affine[number, number] = stretch
            # Cuts taken at different photon energies then share one place on the canvas.
            affine[number, -1] = -np.min(stretch * axis.values)
    return affine


def placement_of(layer: Any) -> dict[str, Any]:
    """Return the keyword arguments that lay a new layer exactly on this one."""
    names = "scale", "translate", "rotate", "shear", "units", "axis_labels"
    return {name: getattr(layer, name) for name in names} | {
        "affine": layer.affine.affine_matrix.copy()
    }


def lies_on(layer: Any, other: Any) -> bool:
    mine, theirs = placement_of(layer), placement_of(other)
    return layer.ndim == other.ndim and all(np.array_equal(mine[k], theirs[k]) for k in mine)


def plane_in_view(viewer: Any, layer: Any) -> tuple[tuple[int, int], tuple[int, ...]]:
    """Return the layer's two displayed axes, counted from the end, and its index on the others."""
    order = [axis - viewer.dims.ndim for axis in viewer.dims.order]
    y, x = sorted([axis for axis in order if axis >= -layer.ndim][-2:])
    position, shape = layer.world_to_data(viewer.dims.point), layer.level_shapes[0]
    stack_axes = [axis for axis in range(-layer.ndim, 0) if axis not in (y, x)]
    return (y, x), tuple(int(np.clip(round(position[n]), 0, shape[n] - 1)) for n in stack_axes)


def full_index(plane: tuple[int, int], index: tuple[int, ...], y: Any, x: Any) -> tuple[Any, ...]:
    """Put a position in the plane between the indices of the other axes."""
    position: list[Any] = list(index)
    ndim = len(index) + 2
    for axis, value in zip(plane, (y, x), strict=True):
        position.insert(axis % ndim, value)
    return tuple(position)


def show_plane(viewer: Any, plane: tuple[int, int]) -> None:
    shown = [axis % viewer.dims.ndim for axis in plane]
    viewer.dims.order = (*(n for n in range(viewer.dims.ndim) if n not in shown), *shown)


def aspect_of(layer: Any, plane: tuple[int, int]) -> float:
    """Return height over width on the canvas."""
    height, width = np.abs(layer.extent.step * layer.level_shapes[0][: layer.ndim])[list(plane)]
    return float(height / width)


def set_aspect(viewer: Any, layer: Any, plane: tuple[int, int], aspect: float) -> None:
    stretch = np.eye(layer.ndim + 1)
    stretch[plane[0] % layer.ndim] *= aspect / aspect_of(layer, plane)
    set_affine(viewer, layer, stretch @ layer.affine.affine_matrix)


def set_affine(viewer: Any, layer: Any, affine: Image) -> None:
    """Change a layer's affine, and that of the results, channels and drawings that lie on it."""
    position = layer.world_to_data(viewer.dims.point)
    for other in [other for other in viewer.layers if lies_on(other, layer)]:
        other.affine = affine.copy()
    viewer.dims.set_point(range(-layer.ndim, 0), layer.data_to_world(position))
    bring_into_view(viewer, [layer])


def bring_into_view(viewer: Any, layers: list[Any]) -> None:
    # napari fails on layers that have fewer axes than the viewer.
    can_choose = any(layer.ndim == viewer.dims.ndim for layer in layers)
    viewer.fit_to_view(layers=layers if can_choose else None)
