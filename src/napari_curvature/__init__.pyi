from . import corrections, samples
from ._coordinates import align_fermi, crop, cut_along, to_momentum
from ._core.smoothers import Adaptive, Boxcar, SavitzkyGolay
from ._figures import figure, methods_text, save_figure
from ._functions import (
    curvature_1d,
    curvature_2d,
    enhance,
    laplacian,
    minimum_gradient,
    oriented_curvature,
    second_derivative,
)
from ._io import ReadError, read, write
from ._measure import measure_lines
from ._measure.lattice import Lattice, lattice
from ._plugin.layers.adding import add_layer
from ._plugin.layers.conversion import from_layer
from ._recipe import Recipe
from ._tracing import find_maxima, trace

__all__ = [
    "Adaptive",
    "Boxcar",
    "Lattice",
    "ReadError",
    "Recipe",
    "SavitzkyGolay",
    "add_layer",
    "align_fermi",
    "corrections",
    "crop",
    "curvature_1d",
    "curvature_2d",
    "cut_along",
    "enhance",
    "figure",
    "find_maxima",
    "from_layer",
    "laplacian",
    "lattice",
    "measure_lines",
    "methods_text",
    "minimum_gradient",
    "oriented_curvature",
    "read",
    "samples",
    "save_figure",
    "second_derivative",
    "to_momentum",
    "trace",
    "write",
]
