"""Run recipe after recipe on one plane, redoing only the stages that a change touches."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from dask import is_dask_collection

from .._core.planes import Image, values_of
from ..corrections._base import Correction
from .choosing import Chosen, choose
from .fields import RecipeFields
from .job import Job
from .running import chosen_for
from .smoothing import Smoothing

Value = TypeVar("Value")

_LARGEST_PLANE = 2**28


class Prepared(NamedTuple):
    job: Job
    """With numbers for all that was automatic."""
    image: Image
    """Masked, averaged and corrected."""
    missing: float
    """The share of its pixels that were not measured, are masked, or that a correction left out."""


class Previewer:
    """Remembers the last outcome of each stage. It serves one thread at a time."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self._stages: dict[str, tuple[Any, Any]] = {}
        self._ahead: tuple[Any, Future[Previewer]] | None = None

    def prepare(self, recipe: RecipeFields, index: tuple[int, ...]) -> Prepared:
        """Get the plane at this index of the stack ready for smoothing."""
        job = Job.of(recipe, self.data)
        if job.axes[0].size * job.axes[1].size > _LARGEST_PLANE:
            raise ValueError("This image has over 268 million pixels; crop or bin it first.")
        key = _plane_key(job, index)
        self._catch_up(job, index)
        raw, _ = self._stage("load", key, lambda: _counted(job.load(self.data, index)))
        if not job.is_resolved:
            choice = self._stage("choose", (key, recipe), partial(self._chosen, job, index, raw))
            job = choice.job
            if choice.smoothing and choice.plane is raw:
                source = key, job.recipe.corrections
                self._stage("correct", source, lambda: _counted(choice.corrected))
                self._stages["smooth"] = _smoothing_key(source, job), choice.smoothing
        elif job.follows_the_data:
            fitted = self._stage("fit", _fit_key(job), partial(self._fitted, job, index, raw))
            job = job.with_fields(corrections=fitted)
        self._keep_fit(job)
        corrected, left = self._stage(
            "correct", (key, job.recipe.corrections), lambda: _counted(job.correct(raw))
        )
        return Prepared(job, corrected, 1 - left / raw.size)

    def look_ahead(self, job: Job, index: tuple[int, ...]) -> None:
        """Run a resolved job on a plane that may be asked for next. Any thread may call this."""
        future, other, key = Future[Previewer](), Previewer(self.data), _plane_key(job, index)
        self._ahead = key, future
        other._keep_fit(job)
        try:
            other._stage("load", key, lambda: _counted(job.load(self.data, index).copy()))
            other.result(other.prepare(job.recipe, index).job)
        finally:  # Whatever has failed will fail again, once it is asked for.
            future.set_result(other)

    def _catch_up(self, job: Job, index: tuple[int, ...]) -> None:
        """Take over the stages from `look_ahead`, unless a script has since written to the data."""
        if (ahead := self._ahead) is not None and ahead[0] == _plane_key(job, index):
            self._ahead, stages = None, ahead[1].result()._stages
            seen = stages["load"][1][0] if stages else None
            if seen is not None and seen.tobytes() == job.load(self.data, index).tobytes():
                self._stages = stages

    def _chosen(self, job: Job, index: tuple[int, ...], raw: Image) -> Chosen:
        """Judge by the plane in view, unless another holds the signal that it lacks."""
        if job.stack_shape and is_dask_collection(values_of(self.data)):  # They are slow to come.
            in_view = choose(job, raw, job.evidence(self.data, index, raw))
            if in_view.has_ridges:
                return in_view
        return chosen_for(job, self.data, (index, raw))

    def _keep_fit(self, job: Job) -> None:
        """One fit of the steps serves all planes of a stack."""
        self._stages["fit"] = _fit_key(job), job.steps

    def _fitted(self, job: Job, index: tuple[int, ...], raw: Image) -> tuple[Correction, ...]:
        return chosen_for(job, self.data, (index, raw)).job.steps

    def result(self, job: Job) -> Image:
        """Run a resolved job on the plane that was prepared last."""
        return job.evaluate(self.smoothing(job))

    def smoothing(self, job: Job) -> Smoothing:
        source, (corrected, _) = self._stages["correct"]
        key = source, job.noise_model
        noise = self._stage("noise", key, lambda: cache(partial(job.noise, corrected)))
        return self._stage(
            "smooth", _smoothing_key(source, job), lambda: job.smooth(corrected, noise)
        )

    def _stage(self, name: str, key: Any, compute: Callable[[], Value]) -> Value:
        if name not in self._stages or self._stages[name][0] != key:
            self._stages[name] = key, compute()
        return self._stages[name][1]


def _plane_key(job: Job, index: tuple[int, ...]) -> Any:
    return job.plane, index, job.recipe.mask, job.recipe.average


def _fit_key(job: Job) -> Any:
    return _plane_key(job, ()), job.steps


def _smoothing_key(source: Any, job: Job) -> Any:
    return source, job.noise_model, job.recipe.smooth, job.wide_stripes, job.is_oriented


def _counted(image: Image) -> tuple[Image, int]:
    valid = int(np.count_nonzero(np.isfinite(image)))
    if not valid:
        raise ValueError("This image has no valid pixel: all are NaN, infinite or masked.")
    return image, valid
