"""Run a recipe over all planes of an array."""

from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from dask import is_dask_collection

from .._core import planes
from .._core.averaging import running_mean
from .._core.axes import direction_number
from .._core.masks import with_gaps
from .._core.methods import METHODS
from .fields import AUTOMATIC_FIELDS, RecipeFields
from .job import Job, Stage

if TYPE_CHECKING:
    from .choosing import Chosen


def resolve(recipe: RecipeFields, data: Any) -> RecipeFields:
    data = planes.as_array(data)
    if data.ndim > 1:
        return resolved_job(Job.of(recipe, data), data).recipe
    row_recipe, image = _as_one_row(recipe, data)
    return _for_curve(resolved_job(Job.of(row_recipe, image), image).recipe, recipe)


def run(recipe: RecipeFields, data: Any, stage: Stage) -> tuple[Any, Job]:
    """Return the result, and the job with numbers for all that was open."""
    data = planes.as_array(data)
    row_recipe, image = _as_one_row(recipe, data) if data.ndim == 1 else (recipe, data)
    job = Job.of(_before_smoothing(row_recipe) if stage == "prepared" else row_recipe, image)
    values, choice = planes.values_of(image), None
    if not job.is_resolved or job.follows_the_data:
        job = (choice := chosen_for(job, image)).job
    compute = plane_function(job, stage)
    if choice and stage == "result" and not (job.stack_shape or is_dask_collection(values)):
        compute = partial(_of_choice, choice)
    was_masked = isinstance(values, np.ma.MaskedArray)
    if (mask := job.mask) is not None:
        values = with_gaps(values, mask)
    if recipe.average and job.averaged is not None:
        if is_dask_collection(values):
            values = planes.in_whole_planes(values, job.plane)
        axis = job.all_axes[job.averaged]
        values = running_mean(values, job.averaged, axis, recipe.average[1])
    values = planes.map_planes(compute, values, job.plane)
    if was_masked:
        values = np.ma.masked_invalid(values, copy=False)
    if data.ndim == 1:
        values, job = values[0], replace(job, recipe=_for_curve(job.recipe, recipe))
    result = planes.like(data, values)
    if isinstance(result, xr.DataArray) and stage != "prepared":
        result.attrs = job.attributes(data.attrs, stage)
    return result, job


def _of_choice(choice: "Chosen", _: planes.Image) -> planes.Image:
    """A single image has been corrected already, and often smoothed too, to choose by."""
    if choice.smoothing:
        return choice.job.evaluate(choice.smoothing)
    return choice.job.result_of_corrected(choice.corrected)


def plane_function(job: Job, stage: Stage) -> planes.PlaneFunction:
    if stage == "sigma" and not job.adaptive:
        raise ValueError(f"Only adaptive smoothing chooses a σ, and smooth is {job.recipe.smooth}.")
    return {
        "result": job.result_of,
        "significance": job.significance_of,
        "sigma": job.sigma_of,
        "prepared": job.prepared_of,
    }[stage]


def resolved_job(job: Job, data: Any, preferred: planes.Plane | None = None) -> Job:
    if job.is_resolved and not job.follows_the_data:
        return job
    return chosen_for(job, data, preferred).job


def chosen_for(job: Job, data: Any, preferred: planes.Plane | None = None) -> "Chosen":
    """Choose and fit what is open, on a plane that holds signal: if it can be, the `preferred`."""
    from .choosing import choose

    index, image = planes.first_with_signal(job.stack_shape, partial(job.load, data), preferred)
    return choose(job, image, job.evidence(data, index, image))


def _before_smoothing(recipe: RecipeFields) -> RecipeFields:
    """Leave nothing to choose that the corrections do not depend on."""
    if recipe.corrections == "auto":
        return recipe
    defaults = {field.name: field.default for field in fields(recipe)}
    return recipe.replace(
        **{name: defaults[name] for name in AUTOMATIC_FIELDS if name != "corrections"}
    )


def _as_one_row(recipe: RecipeFields, curve: Any) -> tuple[RecipeFields, Any]:
    """Restate a run on a single curve as one on an image of one row."""
    if not METHODS[recipe.method].is_1d:
        raise ValueError(f"axes: {recipe.method} needs data of at least two dimensions.")
    for name in ("smooth", "spacing", "axes"):
        if isinstance(getattr(recipe, name), tuple):
            raise ValueError(f"{name} has two entries, but the data has one dimension.")
    direction_number(curve, recipe.axis, "axis")
    image = curve.expand_dims("_row") if isinstance(curve, xr.DataArray) else curve[np.newaxis]
    return recipe.replace(axis=-1), image


def _for_curve(row_recipe: RecipeFields, original: RecipeFields) -> RecipeFields:
    smooth = row_recipe.smooth
    return row_recipe.replace(
        axis=original.axis, smooth=smooth[1] if isinstance(smooth, tuple) else smooth
    )
