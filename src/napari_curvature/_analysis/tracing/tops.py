"""Point maxima, each with its standard error."""

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from ..._core.planes import Image
from .errors import LEAST_ERROR
from .plane import Plane
from .profiles import inflections, profiles_through, sections, smoothed_widths

_DIAMETERS = 6


def find_tops(plane: Plane, threshold: float) -> pd.DataFrame:
    field = plane.field
    significance = np.subtract(*field.principal_curvatures())
    height = np.nan_to_num(field.sign * field.surface.centred, nan=-np.inf)
    # A top on the border or a rim may be the flank of one beyond it.
    walls = np.where(np.isfinite(height), height, np.inf)
    is_top = height == ndimage.maximum_filter(walls, 3, mode="constant", cval=np.inf)
    labels, count = ndimage.label(is_top & (significance >= threshold), np.ones((3, 3)))
    at = np.unravel_index(np.unique(labels, return_index=True)[1][1:], labels.shape)
    s_y, s_x, s_yy, s_xx, s_xy = (derivative[at].astype(float) for derivative in field.s)
    inverse = np.linalg.pinv(np.moveaxis(np.array([[s_yy, s_xy], [s_xy, s_xx]]), -1, 0))
    y, x = np.array(at) - np.einsum("nij,jn->in", inverse, [s_y, s_x]).clip(-1, 1)
    spread = inverse * np.column_stack([field.error(1, 0)[at], field.error(0, 1)[at]])[:, None]
    error = np.hypot(np.linalg.svd(spread, compute_uv=False)[:, 0], LEAST_ERROR)
    y_error, x_error = np.hypot(np.linalg.norm(spread, axis=2), LEAST_ERROR).T
    columns = {"line": np.arange(count), "row": y, "col": x, "error": error}
    columns |= {"significance": significance[at].astype(float), "closed": np.zeros(count, bool)}
    # A top that has moved by less than half the way to its neighbour is the same one.
    tops = np.column_stack([y, x])
    reach = np.minimum(KDTree(tops).query(tops, [2])[0][:, 0] / 2, min(height.shape) / 4)
    columns["height"], columns["height_error"] = field.noise.scale * _heights(plane, tops)
    return pd.DataFrame(columns | {"row_error": y_error, "col_error": x_error, "reach": reach})


def _heights(plane: Plane, tops: Image) -> Image:
    """Return the median height of each top's sections in several directions, and its error: the
    noise at the top, and how much the ground differs between the directions."""
    if not len(tops):
        return np.empty((2, 0))
    turns = np.pi * np.arange(_DIAMETERS) / _DIAMETERS
    points = np.repeat(tops, _DIAMETERS, axis=0)
    directions = np.tile(np.column_stack([np.sin(turns), np.cos(turns)]), (len(tops), 1))
    widths = np.fmax(smoothed_widths(inflections(plane.field, points, directions)), 2)
    profiles = profiles_through(plane, points, directions, widths)
    heights = pd.DataFrame(sections(profiles, widths).height.reshape(-1, _DIAMETERS))
    return np.array(
        [heights.median(axis=1), np.hypot(heights.std(axis=1), plane.level_error(tops))]
    )
