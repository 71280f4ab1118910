"""Everything automatic: turn each "auto" of a recipe, and each open fit, into numbers."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._analysis.features import depth_of_dips, roundness
from .._analysis.morphology import eroded
from .._analysis.noise.model import Noise
from .._analysis.provenance import (
    is_counted,
    is_densely_structured,
    is_rough_across_rows,
    is_signed,
)
from .._analysis.ridges.evening import EVEN_A0
from .._analysis.scale.parameters import (
    choose_for_field,
    choose_parameters,
    has_plain_ridges,
    is_faint,
)
from .._analysis.scale.scale_space import THRESHOLD
from .._core.axes import is_cut, is_spectral
from .._core.methods import ORIENTED, ORIENTED_A0
from .._core.planes import Image
from .._core.smoothers import smoother_pair
from ..corrections import DeadMargins, LevelRows, Mesh
from ..corrections._base import Correction, Doubt, Found
from ..corrections._evidence import Evidence
from .fields import applies
from .job import Job
from .smoothing import Smoothing

_SMALLEST_ADAPTIVE = 32
"""Pixels on a side. A smaller image has no room for a choice of widths."""
_FEW, _POINTS_PER_SPECTRUM = 50, 10
"""Spectra are few if they are under the first, and each has the second times as many points."""
_WEIGHT_ACROSS_FEW = 0.01
"""They lie so far apart that the curvature is taken almost only along them."""
_DEEP_DIPS = 2.0
"""Features are dips if they sink this many times as far as they rise. Between close grains the
grooves are deeper than the grains are high too, but by less."""
_SPOTS = 0.35
"""The `roundness` above which peaks are spots. Crossings and ends give lines about 0.2."""


class Chosen(NamedTuple):
    job: Job
    has_ridges: bool
    plane: Image
    """The one that was judged."""
    corrected: Image
    smoothing: Smoothing | None = None
    """Of `corrected`, with the noise that the choice has measured."""


def choose(job: Job, plane: Image, evidence: Evidence) -> Chosen:
    """Judge by one plane, as it was loaded. `evidence` is about the same one."""
    is_noise_open = "noise" in job.automatic
    job, corrected = (_detected if "corrections" in job.automatic else _fitted)(job, evidence)
    job = _with_technique(job, evidence)
    del evidence  # It holds a copy of the plane.
    corrected = corrected if job.steps else plane  # Wide integers are not rounded before smoothing.
    noise = cache(partial(job.noise, corrected))
    if is_noise_open and job.noise_model == "pattern" and not noise().has_pattern:
        job = job.with_fields(noise="counts")  # Which measures the same.
    job = _with_kind_of_smoothing(job, noise)
    job = _with_settled_numbers(_with_method(job, corrected))
    if not job.automatic:
        return Chosen(job, True, plane, corrected)
    if job.adaptive:
        smoothing = job.smooth(corrected, noise)
        job, has_ridges = _for_adaptive(job, smoothing)
        return Chosen(job, has_ridges, plane, corrected, smoothing)
    job, has_ridges = _for_one_sigma(job, corrected, noise)
    return Chosen(job, has_ridges, plane, corrected, job.smooth(corrected, noise))


def _with_technique(job: Job, evidence: Evidence) -> Job:
    """Settle the technique, and the fields that follow from it."""
    y, x = job.axes
    noise = job.technique.noise or "pattern"
    is_open = job.technique.noise is None and {"noise", "from_lowest"} & job.automatic
    if is_open and (doubt := _unlabelled_scan(evidence, job.steps)):
        noise = "scan"
        if "noise" in job.automatic:
            others = (other for other in job.recipe.doubts if other != doubt)
            job = job.with_fields(doubts=(*others, doubt))
    is_plain = not any(axis.kind or axis.unit for axis in job.axes)
    fields: dict[str, Any] = {
        "technique": job.technique.name,
        "equivalent": True if is_plain and abs(y.step) == abs(x.step) else None,
        "from_lowest": noise == "scan",
        "noise": noise,
    }
    return job.with_fields(**{name: fields[name] for name in job.automatic & set(fields)})


def _unlabelled_scan(evidence: Evidence, steps: tuple[Correction, ...]) -> Doubt | None:
    """Return what to tell the user if the image seems to be a scan that has lost its labels."""
    image, kinds = evidence.image, {axis.kind for axis in evidence.axes}
    if kinds - {"length", None} or not np.isfinite(image).any() or is_counted(image):
        return None
    if not is_signed(image) and any(isinstance(step, DeadMargins | Mesh) for step in steps):
        return None  # A detector has left its traces.
    # A few sharp lines along the rows of a spectrum can pass for offsets too.
    may_have_offsets = is_signed(image) or is_rough_across_rows(image)
    if may_have_offsets and isinstance(rows := LevelRows._detect(evidence), Found):
        sentence = "The rows may be offset, as in a scan. If it is one, set the technique."
        return Doubt(sentence, rows.step, LevelRows)
    if (kinds == {"length"} and is_signed(image)) or is_densely_structured(image):
        return Doubt("The noise was taken for a scan's. If that is wrong, set the technique.")
    return None


def _detected(job: Job, evidence: Evidence) -> tuple[Job, Image]:
    """Apply each of the technique's corrections whose artefact is clear, and note the doubts."""
    steps: list[Correction] = []
    doubts: list[Doubt] = []
    for kind in job.technique.corrections:
        finding = kind._detect(evidence) if np.isfinite(evidence.image).any() else None
        if isinstance(finding, Found):
            correct = partial(finding.step._correct_copy, axes=job.axes)
            after = evidence.after(correct, finding.corrected)
            if _has_room_for_derivatives(after.image):
                steps.append(finding.step)
                evidence = after
        elif finding:
            doubts.append(finding._replace(kind=kind))
    return job.with_fields(corrections=steps, doubts=tuple(doubts)), evidence.image


def _has_room_for_derivatives(image: Image) -> bool:
    """Whether 3 × 3 known pixels are left. Without them, the whole result would be missing."""
    return bool(eroded(np.isfinite(image))[1:-1, 1:-1].any())


def _fitted(job: Job, evidence: Evidence) -> tuple[Job, Image]:
    """Give numbers to the steps that the recipe names."""
    steps = []
    for step in job.steps:
        steps.append(step._fitted(evidence) if step._needs_fit or step._follows_the_data else step)
        evidence = evidence.after(partial(steps[-1]._correct_copy, axes=job.axes))
    return job.with_fields(corrections=steps), evidence.image


def _with_kind_of_smoothing(job: Job, noise: Callable[[], Noise]) -> Job:
    """Adaptive smoothing wins on a detector's bands. A surface has real structure at every scale,
    of which it would draw the finest, and an image without noise needs none."""
    if job.recipe.smooth == "best":
        weight = _weight_of_series(job)
        suits = applies("output", job.recipe.method) and job.noise_model != "scan"
        suits = suits and (weight != 1 or min(a.size for a in job.axes) >= _SMALLEST_ADAPTIVE)
        job = job.with_fields(smooth="adaptive" if suits and not is_faint(noise()) else "auto")
    return job


def _with_method(job: Job, corrected: Image) -> Job:
    """The oriented curvature wins on a detector's lines. It would draw a dash through each spot,
    and in a series of spectra it would draw their differences in brightness."""
    if "output" in job.automatic:
        has_dips = not job.technique.has_only_peaks and depth_of_dips(corrected) > _DEEP_DIPS
        job = job.with_fields(output="valleys" if has_dips else "peaks")
    if "method" not in job.automatic:
        return job
    recipe = job.recipe
    asks_for_2d = recipe.contrast == "plain" or recipe.weight not in ("auto", 1) or recipe.spacing
    suits = job.adaptive and not asks_for_2d and _weight_of_series(job) == 1
    if suits and not is_cut(job.axes):
        suits = roundness(-1.0 * corrected if job.output == "valleys" else corrected) < _SPOTS
    method = ORIENTED if suits else "curvature_2d"
    return job.with_fields(method=method)


def _with_settled_numbers(job: Job) -> Job:
    """Fill in those that follow from the method and the kind of smoothing alone."""
    if "contrast" in job.automatic:
        job = job.with_fields(contrast="even" if job.adaptive else "plain")
    settled: dict[str, float] = {"a0": EVEN_A0} if job.recipe.contrast == "even" else {}
    if job.is_oriented:
        settled = {"a0": ORIENTED_A0, "min_significance": THRESHOLD}
    settled |= {"weight": _weight_of_series(job)} if job.adaptive else {}
    return job.with_fields(**{name: settled[name] for name in job.automatic & set(settled)})


def _weight_of_series(job: Job) -> float:
    """In a series of spectra, the lines are peaks along each one. Per pixel, their differences in
    brightness would outweigh those, and draw upright lines. Any other image has a weight of 1."""
    y, x = job.axes[::-1] if job.is_swapped else job.axes
    for along, across, power in (y, x, 1), (x, y, -1):
        if not is_spectral(along) or across.size < 3:
            continue
        if across.size < min(_FEW, along.size / _POINTS_PER_SPECTRUM):
            return _WEIGHT_ACROSS_FEW**power
        is_parameter = across.kind in ("voltage", "temperature", "time") and job.pixel is None
        if is_parameter and "bias" not in along.name.lower():
            return job.technique.weight_across_series**power
    return 1.0


def _for_one_sigma(job: Job, corrected: Image, noise: Callable[[], Noise]) -> tuple[Job, bool]:
    given = None if "smooth" in job.automatic else smoother_pair(job.recipe.smooth)
    choice = choose_parameters(corrected, job.geometry, job.output, given, noise)
    numbers = choice._asdict() | ({"weight": 1 / choice.weight} if job.is_swapped else {})
    return job.with_fields(**{name: numbers[name] for name in job.automatic}), choice.has_ridges


def _for_adaptive(job: Job, smoothing: Smoothing) -> tuple[Job, bool]:
    output = job.output
    if "a0" not in job.automatic and has_plain_ridges(smoothing.significance(job.along, output)):
        return job.with_fields(min_significance=THRESHOLD), True
    choice = choose_for_field(smoothing.field(output), job.along)
    numbers = {name: getattr(choice, name) for name in job.automatic}
    return job.with_fields(**numbers), choice.has_ridges
