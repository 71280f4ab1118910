"""Choose smoothing, a0 and weight from the image's own noise and feature widths.

The image is smoothed on a ladder of widths. On each rung its crests are found, with their scatter
from noise and their shift from smoothing. The choice is the first rung that shows most of the
ridges and beyond which their positions get no better.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.axes import Axis
from .._core.methods import Output
from .._core.planes import Image
from .._core.smoothers import Smoother
from .._core.surface import smooth_plane
from .crests import Crests, find_crests
from .field import Field
from .noise import measure_noise, normalised

_LADDER = 0.8 * 1.25 ** np.arange(16)
_THRESHOLD = 4.5
_CLEAR = 7.5
"""Below this typical significance, much of a band is still lost in the noise."""
_PLAIN = 25
_GRID_SHIFT = 0.03
"""The shift, in pixels, that finite differences feign for a straight ridge."""
_SAMPLED_PIXELS = 120_000
_CLEAN = 1000
"""A typical crest this significant without any smoothing marks data that has no noise."""


class Choice(NamedTuple):
    smooth: tuple[float, float]
    a0: float
    weight: float


class _Rung(NamedTuple):
    sigma: float
    length: float
    """Of all crests, in pixels."""
    height: float
    """Of a typical ridge at this scale, as a share of the image's range."""
    significance: float
    error: float


class _Survey:
    def __init__(self, image: Image, axes: tuple[Axis, Axis], output: Output) -> None:
        self.image, self.axes = normalised(image)[0].astype(np.float32), axes
        self.noise = measure_noise(self.image)
        self.sign = -1 if output == "valleys" else 1
        self.stride = max(round(math.sqrt(image.size / _SAMPLED_PIXELS)), 1)
        # A single curve can be differentiated only along itself.
        self.along = None if min(image.shape) >= 3 else int(np.argmax(image.shape))

    def look(self, smoothers: tuple[Smoother, Smoother]) -> tuple[Field, Crests]:
        surface = smooth_plane(self.image, self.axes, smoothers)
        field = Field(surface, self.noise, self.sign, self.stride)
        significance = field.significance(self.along)
        if self.along is None and all(axis.kind == "length" for axis in self.axes):
            # In a scan, a ridge exactly along a row is more likely an offset of that row.
            is_streak = np.hypot(field.s.xx, field.s.xy) < 0.4 * np.abs(field.s.yy)
            significance[is_streak] = 0
        return field, find_crests(field, self.along, significance, _THRESHOLD)

    def rung(self, sigma: float, stretch: float) -> _Rung:
        _, crests = self.look((sigma / stretch, sigma * stretch))
        length = len(crests.rows) * self.stride
        if length < (max(10, 4 * sigma) if self.along is None else 1):
            return _Rung(sigma, 0, 0, 0, math.inf)
        # Noise alone makes the squared shift this many times the squared scatter.
        from_noise = 1.5 * (sigma**2 / (sigma**2 + sum(b * b for b in self.noise.blur) / 2)) ** 2
        scatter, shift = (_typical(np.square(values)) for values in (crests.scatter, crests.shift))
        error = math.sqrt(scatter + max(shift - from_noise * scatter - _GRID_SHIFT**2, 0))
        height = math.sqrt(_typical(np.square(crests.bend * sigma**2)))
        return _Rung(sigma, length, height, float(np.median(crests.significance)), error)

    def stretch(self) -> float:
        """Return √(σ_x / σ_y): smooth more along the axis on which the features are wider."""
        if self.along is not None:
            return 1.0
        for sigma in (3.0, 6.0):
            _, crests = self.look((sigma, sigma))
            if len(crests.rows) * self.stride > 50:
                across_y, across_x = (
                    float(np.sum(crests.bend * n**2)) + 1e-30 for n in crests.normal
                )
                return float(np.clip((across_y / across_x) ** 0.125, 0.75, 1 / 0.75))
        return 1.0


def _typical(squares: Image) -> float:
    """A mean that crossings and the ends of lines do not rule."""
    return float(np.minimum(squares, np.percentile(squares, 90)).mean(dtype=float))


def choose_parameters(
    image: Image,
    axes: tuple[Axis, Axis],
    along: int | None,
    pixel: tuple[float, float] | None,
    output: Output,
    given: tuple[Smoother, Smoother] | None,
) -> Choice:
    """`pixel` is its physical size where that counts; `given` is smoothing that the user chose."""
    survey, is_round = _Survey(image, axes, output), along is None and pixel is not None
    stretch = math.sqrt(pixel[0] / pixel[1]) if is_round and pixel else survey.stretch()
    sigma = 0.0 if given else _choose_sigma(survey, stretch)
    smooth = _rounded(sigma / stretch), _rounded(sigma * stretch)
    weight = 1.0 if is_round else _rounded(stretch**4)
    terms = (1.0, stretch**4) if along is None else (1.0 - along, float(along))
    return Choice(smooth, _choose_a0(*survey.look(given or smooth), terms), weight)


def _choose_sigma(survey: _Survey, stretch: float) -> float:
    _, unsmoothed = survey.look((0.0, 0.0))
    if len(unsmoothed.rows) and np.median(unsmoothed.significance) > _CLEAN:
        return 0.0
    widest = (
        max(math.sqrt(survey.image.size) if survey.along is None else survey.image.size, 12) / 12
    )
    rungs = [survey.rung(float(sigma), stretch) for sigma in _LADDER if sigma <= widest]
    return _best_rung(_past_texture(rungs, int(np.isfinite(survey.image).sum())))


def _past_texture(rungs: list[_Rung], area: int) -> list[_Rung]:
    """Skip the rungs that show hum or a detector's mesh: fine, faint, and all over the image."""
    fine = [rung for rung in rungs if rung.sigma < 3.5]
    dense = max(fine[:3], key=lambda rung: rung.length)
    gone = [n for n, rung in enumerate(fine) if rung > dense and rung.length < 0.7 * dense.length]
    if dense.length < 0.015 * area or not gone or max(r.height for r in fine[: gone[0]]) > 0.03:
        return rungs
    at = gone[0]
    while (
        at + 1 < len(rungs) and 0 < rungs[at + 1].length < 0.9 * rungs[at].length and at < len(fine)
    ):
        at += 1
    return rungs[at:] if rungs[at].length else rungs


def _best_rung(rungs: list[_Rung]) -> float:
    if not any(rung.length for rung in rungs):
        return min(3.0, rungs[-1].sigma)
    # Once the bands are plain to see, wider smoothing adds only crests of the background.
    plain = next((n for n, rung in enumerate(rungs) if rung.significance > _PLAIN), len(rungs))
    longest = max(rung.length for rung in rungs[: plain + 1])
    at = next(n for n, rung in enumerate(rungs) if rung.length >= 0.75 * longest)
    while at + 1 < len(rungs) and rungs[at + 1].length:
        here, beyond = rungs[at], rungs[at + 1]
        is_clearer = here.significance < min(_CLEAR, beyond.significance / 1.05)
        tolerated = 1.4 if is_clearer else 0.95
        if beyond.error > tolerated * here.error or beyond.length < 0.75 * longest:
            break
        at += 1
    return rungs[at].sigma


def _choose_a0(field: Field, crests: Crests, terms: tuple[float, float]) -> float:
    """Sharpen a typical ridge until its half width nears what noise and pixels allow.

    The curvature falls off where the slope reaches √C0, which is √C0 / bend from the crest.
    """
    steepest = max(
        math.sqrt(term) * slope for term, slope in zip(terms, field.surface.steepest(), strict=True)
    )
    if not len(crests.rows) or not steepest:
        return 1.0
    share = np.sqrt(terms[0] * crests.normal[0] ** 2 + terms[1] * crests.normal[1] ** 2)
    half_width = np.maximum(5 * crests.scatter, max(2.0, 0.6 * max(field.sigmas)))
    slope = float(np.percentile(share * crests.bend * half_width, 75))
    return _rounded(float(np.clip((slope / steepest) ** 2, 1e-4, 10)))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
