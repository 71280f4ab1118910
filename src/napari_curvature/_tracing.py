"""Bands, contours, ridges and atoms as tables of sub-pixel positions with errors."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ._analysis.tracing.lines import Search, find_lines
from ._analysis.tracing.plane import Plane
from ._analysis.tracing.series import renumbered
from ._analysis.tracing.table import column_of, in_units
from ._analysis.tracing.tops import find_tops
from ._core import checks
from ._core.axes import direction_number, unit_ratio
from ._core.history import counts_from_fermi_level
from ._core.masks import aligned_mask
from ._core.methods import ORIENTED, NoiseModel, TracingMethod
from ._core.planes import Image, as_array, float_image, plane_numbers
from ._recipe.job import Job
from ._recipe.recipe import Recipe
from ._recipe.running import resolved_job

Feature = Literal["peaks", "valleys"]
Noise = NoiseModel | Literal["auto"] | None
AxisPair = tuple[int | str, int | str]


def trace(
    data: Any,
    *,
    smooth: Any = "auto",
    along: int | str | None = None,
    min_significance: float = 4.0,
    min_length: int = 10,
    output: Feature = "peaks",
    mask: Any = None,
    noise: Noise = None,
    join: bool = True,
    texture: bool = False,
    path: Any = None,
    axes: AxisPair = (-2, -1),
    method: TracingMethod = "curvature_2d",
) -> pd.DataFrame:
    """Follow the crests of the smoothed image, where the curvature peaks as a0 tends to zero.

    On an axis that is known to be E − E_F, bands run up to E_F and no further. Trace a cut as
    `Recipe.prepare` returns it, for an undivided Fermi edge bends the bands.

    Parameters
    ----------
    data : ndarray, dask array or DataArray
        A stack is traced plane by plane, with one choice of smoothing.
    smooth, mask, axes
        As for `curvature_2d`.
    along : int or str, optional
        By default lines run in any direction. Give an axis, "EDC" or "MDC" for the maxima of the
        curves along it, one point a curve.
    min_significance : float
        A line ends where its curvature stands out of the noise by fewer standard errors.
    min_length : int
        Lines of fewer points, which are about a pixel apart, are dropped.
    output : {"peaks", "valleys"}
    noise : str, optional
        As in a `Recipe`. Give "scan" for a probe map that has no units.
    join : bool
        Join the pieces of a line across short weak stretches and through crossings.
    texture : bool
        Keep blobs, and ridges that do not stand out of the roughness of a substrate.
    path : (n, 2) array, optional
        A rough polyline of (row, col) pixels. The result is the one line on the ridge near it.
    method : {"curvature_2d", "oriented_curvature"}
        Whose picture to follow. The oriented curvature also finds lines on a slope, which have no
        maximum. It takes no `along`.

    Returns
    -------
    pandas.DataFrame
        One row a point, in order along each line. Units are in ``attrs["units"]``.

        - `line` numbers the lines, longest first. In a stack, a line keeps its number.
        - `row` and `col` are fractional pixels along the earlier and the later axis of the plane.
        - `error` is one standard error across the line (or `along` the curve), in pixels. `bias`
          is the part of it that smoothing, background and neighbours cause, and `common_bias` the
          part of that which lies to one side all along the line. The rest is noise, which points
          share over the `correlation_length`, in pixels along the line.
          `smoothing` is the σ along the line, by which its bends were rounded.
          `end_error` is the error along the line of its first and last point, and elsewhere 0.
        - `significance`, `closed`, and `bridged` for points at which the line was not seen.
          `at_border` marks those whose ridge touches the border or a gap.
        - `height` above the local background, and the full `width` at half of that, in the unit
          that the axes share or else in pixels.
        - ``<name>`` and ``<name>_error`` for each axis of the plane that has coordinates.
        - On a binding energy, `energy_sign` is −1 if that is positive below E_F, and else 1.
        - For a stack, `plane` counts the planes in C order, and each other axis has a column.

    See Also
    --------
    measure_lines, find_maxima
    """
    data = as_array(data)
    job = _job(data, smooth, output, mask, noise, axes)
    if checks.one_of(method, "method", ("curvature_2d", ORIENTED)) == ORIENTED:
        if along is not None:
            raise ValueError(
                "along does not apply to oriented_curvature, which takes any direction."
            )
        job = job.with_fields(method=ORIENTED, smooth="best" if smooth == "auto" else smooth)
    direction = None if along is None else direction_number(data, along, "along")
    if direction is not None and direction not in job.plane:
        raise ValueError(f"along must be an axis of the plane, not {along!r}.")
    search = Search(
        along=None if direction is None else job.plane.index(direction),
        threshold=checks.positive(min_significance, "min_significance"),
        min_length=checks.whole(min_length, "min_length", 1),
        joins=checks.one_of(join, "join", (True, False)),
        keeps_texture=checks.one_of(texture, "texture", (True, False)),
        path=None if path is None else _checked_path(path, job),
        asks_the_image=job.is_oriented,
    )
    return _table(data, job, lambda plane: find_lines(plane, search), search.path is not None)


def find_maxima(
    data: Any,
    *,
    smooth: Any = "auto",
    min_significance: float = 4.0,
    output: Feature = "peaks",
    mask: Any = None,
    noise: Noise = None,
    axes: AxisPair = (-2, -1),
) -> pd.DataFrame:
    """Find point maxima, such as atoms: tops that curve down significantly in every direction.

    Parameters are those of `trace`, and so are the columns, but for those that describe a ridge.
    Each point is a `line` of its own, and its `error` is that from noise, in the direction in which
    it is largest. `height` is that of the unsmoothed top above the ground around it.
    """
    threshold = checks.positive(min_significance, "min_significance")
    data = as_array(data)
    job = _job(data, smooth, output, mask, noise, axes)
    return _table(data, job, lambda plane: find_tops(plane, threshold))


def _job(data: Any, smooth: Any, output: Feature, mask: Any, noise: Noise, axes: AxisPair) -> Job:
    checks.one_of(output, "output", ("peaks", "valleys"))
    if data.ndim < 2 or min(data.shape[n] for n in plane_numbers(data, axes)) < 3:
        raise ValueError(
            f"data must hold images of at least 3 × 3 pixels, and has the shape {data.shape}."
        )
    mask = None if mask is None else aligned_mask(mask, data)
    return Job.of(Recipe(axes=axes, smooth=smooth, output=output, mask=mask, noise=noise), data)


def _checked_path(path: Any, job: Job) -> Image:
    try:
        points = np.array(path, float)
    except (TypeError, ValueError):
        raise TypeError(f"path must be an array of (row, col) pixels, not {path!r}.") from None
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise ValueError(f"path must be finite and of shape (n, 2); it has shape {points.shape}.")
    if len(np.unique(points, axis=0)) < 2:
        raise ValueError("path must have at least two different points.")
    shape = tuple(axis.size for axis in job.axes)
    if (points.max(axis=0) < 0).any() or (points.min(axis=0) > shape).any():
        raise ValueError(f"path lies outside the image of {shape[0]} × {shape[1]} pixels.")
    return points


def _planes(data: Any, job: Job) -> Iterator[Plane]:
    job, attrs = resolved_job(job, data), getattr(data, "attrs", {})
    is_aligned = any(counts_from_fermi_level(axis, attrs) for axis in job.axes)
    for index in np.ndindex(job.stack_shape):
        image = job.load(data, index)
        noise = cache(partial(job.noise, image))
        field = job.smooth(image, noise).field(job.output)
        yield Plane(float_image(image), noise(), field, job.axes, is_aligned)


def _table(
    data: Any, job: Job, find: Callable[[Plane], pd.DataFrame], is_one_line: bool = False
) -> pd.DataFrame:
    found = map(find, _planes(data, job))
    tables = list(renumbered(found) if job.stack_shape and not is_one_line else found)
    table = pd.concat(tables, ignore_index=True).drop(columns="reach")
    table = in_units(table, job.axes, getattr(data, "coords", ()))
    units = table.attrs["units"]
    if "width" in table:
        units["width"] = job.axes[0].unit if unit_ratio(*job.axes) else "px"
    units |= {name: job.unit for name in ("height", "height_error") if name in table}
    if job.stack_shape:
        table["plane"] = np.repeat(np.arange(len(tables)), [len(one) for one in tables])
        stack_axes = [axis for n, axis in enumerate(job.all_axes) if n not in job.plane]
        indices = np.unravel_index(table["plane"], job.stack_shape)
        for axis, index in zip(stack_axes, indices, strict=True):
            table[column_of(axis)], units[column_of(axis)] = axis.values[index], axis.unit
    table.attrs["units"] = units
    return table
