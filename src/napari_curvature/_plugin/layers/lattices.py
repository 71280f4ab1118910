"""A lattice's two vectors and a patch of its net, drawn over the image."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from napari.layers import Image as ImageLayer
from napari.layers import Layer, Shapes

from ..._core.appearance import SELECTED_COLOR
from ..._core.planes import Image
from .geometry import AxisPair, full_index, shape_of, stack_axes
from .regions import drawing_on

if TYPE_CHECKING:
    from ..._measure.lattice import Lattice

LATTICE_KEY = "curvature_lattice"
_PATCH = 0.22
"""How far the net reaches from the middle, as a share of the image."""
_MOST_CELLS = 8


def is_lattice(layer: Layer | None) -> TypeGuard[Shapes]:
    return isinstance(layer, Shapes) and LATTICE_KEY in layer.metadata


def lattice_layer(
    source: ImageLayer, lattice: Lattice, plane: AxisPair, index: tuple[int, ...]
) -> Shapes:
    """The net shows how well the cell holds away from the vectors."""

    def on_canvas(pixels: Image) -> complex:
        world = np.array(source.data_to_world(full_index(plane, index, *pixels)))
        return complex(*world[list(plane)])

    origin = on_canvas(lattice.origin)
    a, b = (on_canvas(lattice.origin + vector) - origin for vector in lattice.pixel_vectors)
    side = np.abs(source.extent.step * shape_of(source))[list(plane)].min()
    reach = int(np.clip(_PATCH * side / max(abs(a), abs(b)), 1, _MOST_CELLS))
    net = [
        n * one + reach * other * np.array([-1, 1])
        for one, other in ((a, b), (b, a))
        for n in range(-reach, reach + 1)
    ]
    arrows = [vector * np.array([0, 1, 0.75 + 0.12j, 1, 0.75 - 0.12j]) for vector in (a, b)]
    # napari centres a text on its shape, so each letter gets a short one beyond the tip.
    letters = [v + v / abs(v) * side / 40 * np.array([0.9, 1.1]) for v in (a, b)]
    paths = [
        np.column_stack(np.broadcast_arrays(*full_index(plane, index, path.real, path.imag)))
        for path in (origin + part for part in (*net, *arrows, *letters))
    ]
    # Not in the pixels of the plane: oblong ones would distort its lines.
    options = drawing_on(source, stack_axes(plane, source.ndim))
    options["metadata"][LATTICE_KEY] = lattice
    layer = Shapes(
        paths,
        shape_type="path",
        name=f"Lattice · {source.name}",
        edge_color=["cyan"] * len(net) + [SELECTED_COLOR] * 2 + ["transparent"] * 2,
        edge_width=[side / 700] * len(net) + [min(side / 180, abs(a) / 8)] * 4,
        features={"vector": [""] * (len(net) + 2) + ["a", "b"]},
        text={"string": "{vector}", "color": SELECTED_COLOR, "size": 13},
        opacity=1,
        **options,
    )
    layer.editable = False  # Its numbers would not follow.
    return layer
