"""Bands, contours, ridges and atoms as tables of sub-pixel positions with errors."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import ndimage

from .._core import checks
from .._core.axes import axes_of, direction_number, unit_ratio
from .._core.masks import aligned_mask, pack_mask, unpack_mask
from .._core.planes import Image, as_array, float_image, values_of
from .._core.smoothers import smoother_pair
from .._core.surface import smooth_plane
from .automatic import choose_parameters
from .crests import describe, find_crests
from .field import Field
from .marching import march
from .noise import measure_noise, normalised

Feature = Literal["peaks", "valleys"]

_LEAST_ERROR = 0.05
"""Pixels. Interpolation and the tails of neighbouring bands move a maximum by about this much."""


def trace(
    data: Any,
    *,
    smooth: Any = "auto",
    along: int | str | None = None,
    min_significance: float = 4.0,
    min_length: int = 10,
    output: Feature = "peaks",
    mask: Any = None,
) -> pd.DataFrame:
    """Follow the crests of the smoothed image, where the curvature peaks as a0 tends to zero.

    Parameters
    ----------
    data : (M, N) ndarray, dask array or DataArray
    smooth, mask
        As for `curvature_2d`.
    along : int or str, optional
        By default lines run in any direction. Give an axis, "EDC" or "MDC" for the maxima of the
        curves along it, one point a curve.
    min_significance : float
        A line ends where its curvature stands out of the noise by fewer standard errors.
    min_length : int
        Lines of fewer points, which are about a pixel apart, are dropped.
    output : {"peaks", "valleys"}

    Returns
    -------
    pandas.DataFrame
        One row a point, in order along each line. `line` numbers the lines, longest first; `row`
        and `col` are fractional pixels; `error` is one standard error across the line (or `along`
        the curve) in pixels, from noise and from the shift that smoothing causes; then come
        `significance` and `closed`. Each axis with coordinates adds ``<name>`` and
        ``<name>_error``, whose units are in ``attrs["units"]``.

    See Also
    --------
    find_maxima
    """
    threshold = checks.positive(min_significance, "min_significance")
    min_length = checks.whole(min_length, "min_length", 1)
    data = as_array(data)
    axis = None if along is None else direction_number(data, along, "along")
    field = _field(data, smooth, output, mask)
    significance = field.significance(axis)
    seeds = find_crests(field, axis, significance, threshold)
    order = np.argsort(-seeds.significance)
    points = np.zeros((4 * len(order) + 16, 5))
    maps = np.array([*field.s, significance], np.float32)
    starts = np.column_stack([seeds.rows[order], seeds.columns[order]])
    points = points[: march(maps, starts, -1 if axis is None else axis, threshold, points)]

    _, lines, lengths = np.unique(points[:, 0], return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-lengths, kind="stable"))[lines]
    closed = (np.bincount(lines, points[:, 4]) > 0)[lines]
    kept = np.lexsort((points[:, 1], ranks))
    kept = kept[lengths[lines[kept]] >= min_length]
    line, (y, x) = ranks[kept], points[kept, 2:4].T
    crests = describe(field, y.round().astype(int), x.round().astype(int), axis, significance)
    error = _total_error(line, crests.scatter, crests.shift, crests.normal, max(field.sigmas))
    at_points = np.maximum(
        ndimage.map_coordinates(np.nan_to_num(significance), (y, x), order=1), threshold
    )
    return _table(data, line, (y, x), error, crests.normal, at_points, closed[kept])


def _total_error(
    line: Image, scatter: Image, shift: Image, normal: tuple[Image, Image], sigma: float
) -> Image:
    """Add to the scatter that part of the shift which outlasts averaging along the line."""
    squares = np.square(scatter, dtype=float) + _LEAST_ERROR**2
    for part in np.split(np.arange(len(line)), np.flatnonzero(np.diff(line)) + 1):
        if len(part):
            mean = [ndimage.gaussian_filter1d((shift * n)[part], 3 * sigma) for n in normal]
            squares[part] += np.maximum(mean[0] ** 2 + mean[1] ** 2 - scatter[part] ** 2, 0)
    return np.sqrt(squares)


def find_maxima(
    data: Any,
    *,
    smooth: Any = "auto",
    min_significance: float = 4.0,
    output: Feature = "peaks",
    mask: Any = None,
) -> pd.DataFrame:
    """Find point maxima, such as atoms: tops that curve down significantly in every direction.

    Parameters and columns are those of `trace`. Each point is a `line` of its own, and its `error`
    is that from noise, in the direction in which it is largest.
    """
    threshold = checks.positive(min_significance, "min_significance")
    data = as_array(data)
    field = _field(data, smooth, output, mask)
    significance = field.significance(None, weaker=True)
    height = np.nan_to_num(field.sign * field.surface.relief, nan=-np.inf)
    # A top on the border may be the flank of one beyond it.
    is_top = height == ndimage.maximum_filter(height, 3, mode="constant", cval=np.inf)
    labels, count = ndimage.label(is_top & (significance >= threshold), np.ones((3, 3)))
    first = np.unique(labels, return_index=True)[1][-count:] if count else np.zeros(0, int)
    at = np.unravel_index(first, labels.shape)
    s_y, s_x, s_yy, s_xx, s_xy = (d[at].astype(float) for d in field.s)
    inverse = np.linalg.pinv(np.moveaxis(np.array([[s_yy, s_xy], [s_xy, s_xx]]), -1, 0))
    y, x = np.array(at) - np.einsum("nij,jn->in", inverse, [s_y, s_x]).clip(-1, 1)
    slope_errors = np.column_stack([field.error(1, 0)[at], field.error(0, 1)[at]])
    spread = np.linalg.svd(inverse * slope_errors[:, None], compute_uv=False)[:, 0]
    error, every_way = np.hypot(spread, _LEAST_ERROR), np.ones(count)
    line, closed = np.arange(count), np.zeros(count, bool)
    return _table(data, line, (y, x), error, (every_way, every_way), significance[at], closed)


def _field(data: Any, smooth: Any, output: Feature, mask: Any) -> Field:
    checks.one_of(output, "output", ("peaks", "valleys"))
    if data.ndim != 2 or min(data.shape) < 3:
        raise ValueError(
            f"data must be one image of at least 3 × 3 pixels, not of shape {data.shape}."
        )
    image, (y, x) = float_image(values_of(data)), axes_of(data)
    if mask is not None:
        image[unpack_mask(pack_mask(aligned_mask(mask, data)), image.shape)] = np.nan
    if isinstance(smooth, str) and smooth == "auto":
        ratio = unit_ratio(y, x)
        pixel = (abs(y.step), abs(x.step) * ratio) if ratio else None
        smooth = choose_parameters(image, (y, x), None, pixel, output, None).smooth
    image = normalised(image)[0]
    surface = smooth_plane(image, (y, x), smoother_pair(smooth))
    return Field(surface, measure_noise(image), -1 if output == "valleys" else 1)


def _table(
    data: Any,
    line: Image,
    position: tuple[Image, Image],
    error: Image,
    normal: tuple[Image, Image],
    significance: Image,
    closed: Image,
) -> pd.DataFrame:
    columns = {"line": line, "row": position[0], "col": position[1], "error": error}
    columns |= {"significance": significance.astype(float), "closed": closed}
    units: dict[str, str] = {}
    for axis, at, share in zip(axes_of(data), position, normal, strict=True):
        if axis.name in getattr(data, "coords", ()):
            name = f"{axis.name}_coordinate" if axis.name in columns else axis.name
            step = np.abs(axis.at(at + 0.5) - axis.at(at - 0.5))
            columns |= {name: axis.at(at), f"{name}_error": error * np.abs(share) * step}
            units |= {name: axis.unit, f"{name}_error": axis.unit}
    table = pd.DataFrame(columns)
    table.attrs["units"] = units
    return table
