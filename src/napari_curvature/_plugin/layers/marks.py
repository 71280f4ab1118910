"""What we note in a layer's metadata, and the layers that are found by it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._core.appearance import RECIPE_KEY

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from napari.layers import Image, Layer

AXES_KEY = "curvature_axes"
ORIGIN_KEY = "curvature_origin"
"""Python that gives this layer's data without napari, for as long as that is true."""
FILE_KEY = "curvature_file"
"""The same for all the channels that were opened together from one file."""
SOURCE_KEY = "curvature_source"
"""The `unique_id` of the layer that this one was derived from, as a string."""
PREPARATION_KEY = "curvature_preparation"
"""The recipe of a prepared image. Only a result has its own under `RECIPE_KEY`."""
ROLE_KEY = "curvature_role"
"""Marks the layers that are kept up to date, such as the preview."""
BLANK_KEY = "curvature_is_blank"
"""Marks a result of which the noise gate has left nothing."""
ORIENTATION_KEY = "curvature_orientation"
"""The vertical and the horizontal axis that we made the affine for. Others' affines stay."""
LIMITS_KEY = "curvature_limits"
"""The contrast limits as we chose them. Any others are the user's adjustment."""
SIGNAL_KEY = "curvature_signal"
"""The index of the plane that a new stack was judged by, until the view has gone there."""
OWN_CONTRAST_KEY = "curvature_own_contrast"
"""The pairs of axes in which each plane of a stack gets a contrast of its own."""


def is_result(layer: Layer) -> bool:
    return RECIPE_KEY in layer.metadata


def has_recipe(layer: Layer) -> bool:
    return is_result(layer) or PREPARATION_KEY in layer.metadata


def is_live(layer: Layer) -> bool:
    # A duplicate inherits the metadata, but is the user's own.
    return ROLE_KEY in layer.metadata and layer.source.parent is None


def comes_from(layer: Layer, source: Layer | None) -> bool:
    return source is not None and layer.metadata.get(SOURCE_KEY) == str(source.unique_id)


def origin_of(layer: Layer) -> str:
    """Return the Python that follows ``data =`` in a script which starts from this layer."""
    return layer.metadata.get(ORIGIN_KEY) or f"nc.from_layer(viewer.layers[{layer.name!r}])"


def image_layers(viewer: ViewerModel) -> list[Image]:
    from napari.layers import Image

    return [layer for layer in viewer.layers if isinstance(layer, Image)]


def selected_layers(viewer: ViewerModel) -> list[Layer]:
    """Return the layers themselves, not the proxies that napari hands to widgets."""
    selection = viewer.layers.selection
    return [layer for layer in viewer.layers if layer in selection]


def active_layer(viewer: ViewerModel) -> Layer | None:
    selected = selected_layers(viewer)
    return selected[0] if len(selected) == 1 else None


def source_of(viewer: ViewerModel, layer: Layer) -> Image | None:
    """Return the image that a layer was derived from, if that is still open."""
    return next((image for image in image_layers(viewer) if comes_from(layer, image)), None)


def layer_with_role(viewer: ViewerModel, role: str) -> Layer | None:
    marked = (layer for layer in viewer.layers if layer.metadata.get(ROLE_KEY) == role)
    return next(filter(is_live, marked), None)
