"""Lines in a plane. A line maps the names of axes to the coordinates of its points."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree
from skimage.measure import find_contours

from .._core.axes import Axis
from .._core.planes import Image

Line = dict[str, Image]


def zero_lines(field: Image, y: Axis, x: Axis) -> list[Line]:
    """Return the lines on which a smooth field, given on the grid of `y` and `x`, is zero."""
    return [
        {y.name: y.at(path[:, 0]), x.name: x.at(path[:, 1])} for path in find_contours(field, 0)
    ]


def resampled(line: Line, step: float) -> Line:
    """Return evenly spaced points along a polyline, at most `step` apart."""
    segments = np.linalg.norm(np.diff(list(line.values())), axis=0)
    travelled = np.concatenate([[0], np.cumsum(segments)])
    stops = np.linspace(0, travelled[-1], int(np.ceil(travelled[-1] / step)) + 1)
    return {name: np.interp(stops, travelled, values) for name, values in line.items()}


def ridges(lines: Iterable[Line], y: Axis, x: Axis, sigma: float) -> Image:
    """Draw lines with a Gaussian cross-section of height 1, no higher where they cross."""
    dense = [resampled(line, sigma / 20) for line in lines]
    points = np.concatenate([np.column_stack([line[y.name], line[x.name]]) for line in dense])
    pixels = np.stack(np.meshgrid(y.values, x.values, indexing="ij"), axis=-1)
    # For points along lines, a tree that is split at midpoints is searched much faster.
    tree = KDTree(points, leafsize=32, compact_nodes=False, balanced_tree=False)
    distance, _ = tree.query(pixels, distance_upper_bound=6 * sigma)
    return np.exp(-0.5 * (distance / sigma) ** 2)
