"""A layer for the user to draw in, over the plane in view."""

import numpy as np
from napari.layers import Shapes

from ..layers.geometry import stack_axes
from ..layers.marks import ROLE_KEY
from ..layers.regions import drawing_on
from ..layers.results import remove_live
from .state import State


def start_drawing(state: State, role: str, mode: str) -> Shapes:
    """Replace the layer that has this role by an empty one, and give it the mouse."""
    state.catch_up()
    source = state.ready()[0]
    # Not in the pixels of the plane: oblong ones would distort its lines.
    options = drawing_on(source, stack_axes(state.settings.plane, source.ndim))
    options["metadata"][ROLE_KEY] = role
    layer = Shapes(ndim=source.ndim, name=role.capitalize(), **options)
    layer.current_edge_color, layer.current_face_color = "lime", "transparent"
    layer.current_edge_width = np.ptp(source.extent.world, axis=0)[state.settings.plane[1]] / 250
    with state.editing_layers():
        remove_live(state.viewer, role)
        state.viewer.add_layer(layer)
    state.select(layer)
    layer.mode = mode
    return layer
