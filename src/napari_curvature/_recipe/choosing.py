"""Everything automatic: turn each "auto" of a recipe, and each open fit, into numbers."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._analysis.means import gaussian_mean
from .._analysis.morphology import dilated
from .._analysis.noise.model import Noise
from .._analysis.ridges.evening import EVEN_A0
from .._analysis.scale.binning import in_float32
from .._analysis.scale.parameters import (
    Yardstick,
    choose_for_field,
    choose_parameters,
    has_plain_ridges,
    is_faint,
)
from .._analysis.scale.scale_space import THRESHOLD, ScaleSpace
from .._core.averaging import mean_of_valid
from .._core.jit import cached_rows
from .._core.planes import Image, float_image
from .._core.smoothers import smoother_pair
from ..corrections import DeadMargins, FermiDivision, HotPixels, PositiveCurrent, Scars, Stripes
from ..corrections._base import Correction
from .fields import applies
from .instrument import Instrument, candidates, instrument_of
from .job import Job
from .smoothing import Smoothing

_IN_SOME_PLANES = DeadMargins, PositiveCurrent
"""One plane of a stack does not tell whether the others need these."""
_IN_TRACES = HotPixels, Scars, Stripes
"""Nearly every real file has a trace of these. They are kept only if the picture would show it."""
_VISIBLE_ANYWHERE, _VISIBLE_EVERYWHERE = 0.6, 0.025
"""As shares of a typical ridge's concavity."""
_NARROW = 2.0
_SMALLEST_ADAPTIVE = 32
"""Pixels on a side. A smaller image has no room for a choice of widths."""


class Chosen(NamedTuple):
    job: Job
    has_ridges: bool
    plane: Image
    """The one that was judged."""
    corrected: Image
    smoothing: Smoothing | None = None
    """Of `corrected`, with the noise that the choice has measured."""


class _Doubt(NamedTuple):
    step: Correction
    removed: Image


def choose(job: Job, plane: Image, others: Sequence[Image] = ()) -> Chosen:
    """Judge by one plane. `others` are a few more from all over its stack."""
    automatic = job.automatic
    job, corrected, doubtful = _with_corrections(job, plane, others)
    noise = cache(partial(job.noise, corrected if job.steps else plane))
    if "noise" in automatic and job.noise_model == "pattern" and not noise().has_pattern:
        job = job.with_fields(noise="counts")  # Which measures the same.
    job = _with_kind_of_smoothing(job, noise)
    if not (job.automatic or doubtful):
        return Chosen(job, True, plane, corrected)

    if job.adaptive:
        steps = _needed_if_adaptive(job, doubtful, corrected, noise()) if doubtful else job.steps
        has_ridges = True
    else:
        given = None if "smooth" in automatic else smoother_pair(job.recipe.smooth)
        choice = choose_parameters(corrected, job.geometry, job.recipe.output, given, noise)
        numbers = choice._asdict() | ({"weight": 1 / choice.weight} if job.is_swapped else {})
        job = job.with_fields(**{name: numbers[name] for name in job.automatic})
        steps = _needed(job, doubtful, choice.yardstick, choice.weight)
        has_ridges = choice.has_ridges
    del doubtful
    if steps != job.steps:
        job = job.with_fields(corrections=steps)
        noise = cache(partial(job.noise, corrected := job.correct(plane)))
    corrected = corrected if steps else plane  # Wide integers are not rounded before smoothing.
    smoothing = job.smooth(corrected, noise)
    if job.automatic:
        job, has_ridges = _for_adaptive(job, smoothing)
    return Chosen(job, has_ridges, plane, corrected, smoothing)


def _with_corrections(
    job: Job, plane: Image, others: Sequence[Image]
) -> tuple[Job, Image, list[_Doubt]]:
    """Settle the instrument and the steps, and return the corrected plane too."""
    image = float_image(plane)
    instrument: Instrument = "detector"
    if {"corrections", "noise", "from_lowest"} & job.automatic and np.isfinite(image).any():
        instrument = instrument_of(image, job.axes, job.unit)
    steps: list[Correction] = []
    doubtful: list[_Doubt] = []
    if "corrections" in job.automatic:
        others = [other for other in map(float_image, others) if np.isfinite(other).any()]
        for kind in candidates(instrument, job.axes, job.unit):
            if np.isfinite(image).any() and (tried := _tried(job, kind, image, others, steps)):
                if isinstance(tried[0], _IN_TRACES):
                    doubtful.append(_Doubt(tried[0], _removed(image, tried[1])))
                steps.append(tried[0])
                image = tried[1]
    else:
        for step in job.steps:
            steps.append(_fitted(job, step, image))
            image = steps[-1]._correct(image, job.axes)
    return job.with_fields(corrections=steps, **_by_instrument(job, instrument)), image, doubtful


def _needed(
    job: Job, doubtful: list[_Doubt], yardstick: Yardstick, weight: float
) -> tuple[Correction, ...]:
    idle = [doubt.step for doubt in doubtful if not _shows(job, yardstick, weight, doubt)]
    return tuple(step for step in job.steps if step not in idle)


def _needed_if_adaptive(
    job: Job, doubtful: list[_Doubt], corrected: Image, noise: Noise
) -> tuple[Correction, ...]:
    """Judge under a narrow smoothing, which is the one that such artefacts would call up."""
    space = ScaleSpace(corrected, job.axes, -1 if job.recipe.output == "valleys" else 1, noise)
    # Adaptive smoothing works in float32 too, which spares compiling its kernels twice.
    single = in_float32(space)
    unit = noise.scale / single.noise.scale
    yardstick = Yardstick(*(unit * size for size in Yardstick.of(*single.ridges((_NARROW,) * 2))))
    return _needed(job.with_fields(smooth=_NARROW), doubtful, yardstick, 1.0)


def _with_kind_of_smoothing(job: Job, noise: Callable[[], Noise]) -> Job:
    """Adaptive smoothing wins on a detector's bands. A surface has real structure at every scale,
    of which it would draw the finest, and an image without noise needs none."""
    if job.recipe.smooth == "best":
        suits = applies("contrast", job.recipe.method) and job.noise_model != "scan"
        suits = suits and min(axis.size for axis in job.axes) >= _SMALLEST_ADAPTIVE
        job = job.with_fields(smooth="adaptive" if suits and not is_faint(noise()) else "auto")
    if "contrast" in job.automatic:
        job = job.with_fields(contrast="even" if job.adaptive else "plain")
    settled = {"a0": EVEN_A0} if job.recipe.contrast == "even" else {}
    settled |= {"weight": 1.0} if job.adaptive else {}
    return job.with_fields(**{name: settled[name] for name in job.automatic & set(settled)})


def _for_adaptive(job: Job, smoothing: Smoothing) -> tuple[Job, bool]:
    output = job.recipe.output
    if "a0" not in job.automatic and has_plain_ridges(smoothing.significance(job.along, output)):
        return job.with_fields(min_significance=THRESHOLD), True
    choice = choose_for_field(smoothing.field(output), job.along)
    numbers = {name: getattr(choice, name) for name in job.automatic}
    return job.with_fields(**numbers), choice.has_ridges


def _by_instrument(job: Job, instrument: Instrument) -> dict[str, Any]:
    y, x = job.axes
    is_plain = not any(axis.kind or axis.unit for axis in job.axes)
    fields: dict[str, Any] = {
        "equivalent": True if is_plain and abs(y.step) == abs(x.step) else None,
        "from_lowest": instrument != "detector",
        "noise": "pattern" if instrument == "detector" else "scan",
    }
    return {name: value for name, value in fields.items() if name in job.automatic}


def _tried(
    job: Job, kind: type[Correction], image: Image, others: list[Image], earlier: list[Correction]
) -> tuple[Correction, Image] | None:
    """Return the step and a corrected copy, if the data shows its artefact."""
    if kind is FermiDivision and others:
        mean = mean_of_valid(np.array(others), 0)[0]
        for step in earlier:
            mean = step._correct(mean, job.axes)
        edge = FermiDivision._for_stack(image, mean, job.axes)
        return (edge, edge._correct_copy(image, job.axes)) if edge else None
    if (tried := kind._tried(image, job.axes)) or kind not in _IN_SOME_PLANES:
        return tried
    elsewhere = next(filter(None, (kind._tried(one, job.axes) for one in others)), None)
    return elsewhere and (elsewhere[0], image)


def _fitted(job: Job, step: Correction, image: Image) -> Correction:
    if step._needs_fit or (step._follows_the_data and not job.stack_shape):
        return step._fitted(image, job.axes)
    return step._checked(image, job.axes) if step._follows_the_data else step


def _shows(job: Job, yardstick: Yardstick, weight: float, doubt: _Doubt) -> bool:
    """Whether what a step took away would show beside the ridges, or through the gate."""
    unit = max(yardstick.concavity, 4 * yardstick.error) or 1
    surface = job.smooth((doubt.removed / unit).astype(np.float32, copy=False)).surface
    highest = total = plain_total = 0.0
    for rows in cached_rows(0, *doubt.removed.shape):
        s = surface.derivatives_of_rows(rows)
        yy, xx = _without_nan(s.yy), _without_nan(s.xx)
        concavities = np.abs(max(1 / weight, 1) * yy + max(weight, 1) * xx)
        highest, total = max(highest, float(concavities.max())), total + float(concavities.sum())
        plain_total += float(np.abs(yy + xx).sum())
    size = doubt.removed.size
    if isinstance(doubt.step, Stripes) and plain_total / size * unit > 1.2 * yardstick.error:
        return True  # They run on for so long that the faintest trace is seen.
    return highest > _VISIBLE_ANYWHERE or total / size > _VISIBLE_EVERYWHERE


def _removed(before: Image, after: Image) -> Image:
    """Return what a step took away. Where it left a gap, that is what stood above the rim."""
    removed, is_gap = _without_nan(before - after), np.isnan(after)
    if (is_new := is_gap & ~np.isnan(before)).any() and not is_gap.all():
        centre = float(after.mean(dtype=float, where=~is_gap))
        # The mean reaches six rows, so the others need none.
        rows = np.flatnonzero(dilated(np.reshape(is_new.any(axis=1), (-1, 1)), 6))
        near = after[rows] - centre
        unit = float(np.fmax.reduce(np.abs(near), axis=None, initial=0)) or 1
        rim = gaussian_mean(near / unit, (1.5, 1.5))[is_new[rows]]
        removed[is_new] = before[is_new] - centre - unit * rim.astype(float)
    return removed


def _without_nan(image: Image) -> Image:
    image[np.isnan(image)] = 0
    return image
