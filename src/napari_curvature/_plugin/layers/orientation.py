"""Keep each plane the right way up, and in a usable shape, whichever axes are in view."""

from dataclasses import replace
from functools import partial

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..._core.axes import Axis, axes_of
from .conversion import outline_of
from .geometry import (
    AxisPair,
    axes_in_view,
    bring_into_view,
    display_affine,
    faces_the_viewer,
    lies_on,
    move_sliders,
    set_affine,
)
from .marks import ORIENTATION_KEY, image_layers


def upright(axes: tuple[Axis, ...], plane: AxisPair) -> AxisPair:
    """Return the plane's vertical and horizontal axis, with any energy or bias upwards."""
    first, second = (axes[number].kind in ("energy", "voltage") for number in plane)
    return (plane[1], plane[0]) if second and not first and len(axes) > 2 else plane


def orient_all(viewer: ViewerModel) -> None:
    turned = [
        layer
        for layer in sorted(image_layers(viewer), key=lambda layer: layer.visible)
        if faces_the_viewer(viewer, layer) and _is_turned(viewer, layer)
    ]
    if turned:  # The sliders and the camera stay with the last, which is the image on top.
        position = turned[-1].world_to_data(viewer.dims.point)
        for layer in filter(partial(_is_turned, viewer), turned):
            _orient(viewer, layer)
        move_sliders(viewer, turned[-1], dict(enumerate(position)))
        bring_into_view(viewer, turned[-1:])


def _is_turned(viewer: ViewerModel, layer: Image) -> bool:
    return layer.metadata.get(ORIENTATION_KEY) not in (None, axes_in_view(viewer, layer))


def orient_foreign(viewer: ViewerModel, layer: Image) -> None:
    """Make a cut that someone else loaded fill the canvas, unless they chose its affine."""
    is_plain = np.array_equal(layer.affine.affine_matrix, np.eye(layer.ndim + 1))
    if is_plain and ORIENTATION_KEY not in layer.metadata:
        _orient(viewer, layer)


def _orient(viewer: ViewerModel, layer: Image) -> None:
    # The names and units decide, but it is the layer's own scale that has to be made up for.
    placed = zip(axes_of(outline_of(layer)), layer.translate, layer.scale, strict=True)
    axes = [replace(a, values=first + step * np.arange(a.size)) for a, first, step in placed]
    shown = axes_in_view(viewer, layer)
    for image in image_layers(viewer):
        if image is layer or (ORIENTATION_KEY in image.metadata and lies_on(image, layer)):
            image.metadata[ORIENTATION_KEY] = shown
    affine = display_affine(axes, shown)
    if not np.allclose(affine, layer.affine.affine_matrix, atol=0):
        set_affine(viewer, layer, affine)
