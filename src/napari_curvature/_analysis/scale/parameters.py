"""Choose smoothing, a0 and weight from the image's own noise and feature widths.

The crests are found at each level of the image's scale space. `for_counts` picks the level for a
detector's data, and `for_scans` that for a probe's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..._core.axes import Axis, unit_ratio
from ..._core.methods import NoiseModel, Output
from ..._core.planes import Image
from ..._core.smoothers import Smoother
from ..._core.surface import smooth_plane
from ..binning import binned_by
from ..means import gaussian_mean
from ..noise.model import Noise, measure_noise
from ..ridges.crests import Crests, find_crests
from ..ridges.field import Field
from .for_counts import SIGMAS, choose_sigma
from .for_scans import WIDEST, off_the_rows, ridge_concavities, scan_sigma
from .scale_space import THRESHOLD, ScaleSpace, exceed_chance

_OVERVIEW_PIXELS = 300_000
_WINDOW_PIXELS = 1100**2
_FEW_PIXELS = 128**2
_WITHOUT_RIDGES = 3.0
_WIDEST_SHARE = 1 / 6
"""Of an axis. A Gaussian any wider reaches beyond both of its ends."""
_MOST_STRETCH = 4.0
"""No σ is more than this factor from the mean of the two, however oblong the pixels are."""
_RESOLVED_SIGMA = 2.2
"""In binned pixels. A narrower choice may be owed to features that the binning has blurred."""


class Geometry(NamedTuple):
    """How a plane was measured, and how it is to be differentiated."""

    axes: tuple[Axis, Axis]
    along: int | None
    pixel: tuple[float, float] | None
    """Its physical size, where that counts."""
    noise: NoiseModel
    fast_axis: int


class Choice(NamedTuple):
    smooth: tuple[float, float]
    a0: float
    weight: float
    min_significance: float
    has_ridges: bool


def choose_parameters(
    image: Image,
    geometry: Geometry,
    output: Output,
    given: tuple[Smoother, Smoother] | None,
    noise: Callable[[], Noise],
) -> Choice:
    """`given` is smoothing that the user chose. `noise` gives that of the whole image."""
    axes, along, pixel, model, fast_axis = geometry
    sign, factor = -1 if output == "valleys" else 1, _bin_factor(image.shape)
    is_scan = model == "scan" and min(image.shape) >= 3

    def scale_space(part: Image, where: tuple[slice, ...]) -> ScaleSpace:
        y, x = (
            Axis(axis.name, axis.values[lines][:size], axis.unit)
            for axis, lines, size in zip(axes, where, part.shape, strict=True)
        )
        own = noise() if part.shape == image.shape else measure_noise(part, model, fast_axis)
        return ScaleSpace(part, (y, x), sign, own)

    small = binned_by(image, (factor, factor)) if factor > 1 else image
    window = _busiest_window(small, factor, image.shape)
    close_up = overview = scale_space(image[window], window)
    if factor > 1 and not is_scan:
        overview = scale_space(small, np.s_[::factor, ::factor])

    is_round = along is None and pixel is not None
    if is_scan and unit_ratio(*axes) is None and "length" in (axes[0].kind, axes[1].kind):
        # In a line of spectra, the sweep and the line were each chosen to hold the features.
        stretch = math.sqrt(np.clip(image.shape[1] / image.shape[0], 1 / 8, 8))
    elif pixel and (is_round or is_scan):
        stretch = float(np.clip(math.sqrt(pixel[0] / pixel[1]), 1 / _MOST_STRETCH, _MOST_STRETCH))
    else:
        stretch = overview.stretch()
    sigma: float | None = 0.0
    if not given and not _is_clean(close_up):
        if is_scan:
            sigma = scan_sigma(close_up, stretch, fast_axis)
            if factor > 1 and (sigma is None or sigma > WIDEST / 1.5):
                coarse = scan_sigma(
                    scale_space(small, np.s_[::factor, ::factor]), stretch, fast_axis
                )
                sigma = max(factor * coarse, sigma or 0) if coarse else sigma
        else:
            sigma = _cut_sigma(overview, close_up, factor, stretch)
    is_found = sigma is not None
    if sigma is None:
        sigma = min(
            _WITHOUT_RIDGES * (1 if is_scan else factor), max(math.sqrt(image.size) / 12, 1)
        )
    widest = [max(_WIDEST_SHARE * size, 1) for size in image.shape]
    y, x = min(sigma / stretch, widest[0]), min(sigma * stretch, widest[1])
    smooth = _rounded(y, digits=3), _rounded(x, digits=3)

    field, crests = close_up.ridges(given or smooth)
    is_cropped = close_up.image.size < image.size
    whole = smooth_plane(image, axes, given or smooth) if is_cropped else field.surface
    terms = (1.0, stretch**4) if along is None else (1.0 - along, float(along))
    steepest = float(np.max(np.sqrt(terms) * whole.steepest())) / field.noise.scale
    # On a surface, the ridges count by their height, and steps not at all.
    weights = ridge_concavities(field, crests, field.sigmas) if is_scan else None
    # The ground's slope would otherwise hide the ridges, and shift them.
    ground = 3 * _slope_of_the_ground(field) if is_scan and len(crests.rows) else 0.0
    a0 = _choose_a0(field, crests, weights, terms, steepest, ground)
    trust = off_the_rows(crests, fast_axis) if is_scan else 1
    has_ridges = is_found and exceed_chance(crests, field, trust)
    gate = (
        THRESHOLD
        if has_ridges
        else _gate_over_noise(Field(field.surface, field.noise, sign), along)
    )
    weight = 1.0 if is_round else _rounded(stretch**4)
    return Choice(smooth, a0, weight, gate, has_ridges)


class ForField(NamedTuple):
    a0: float
    min_significance: float
    has_ridges: bool


def choose_for_field(field: Field, along: int | None) -> ForField:
    """Choose what is left to choose under adaptive smoothing."""
    crests = find_crests(field, along, field.significance(along), THRESHOLD)
    terms = (1.0, 1.0) if along is None else (1.0 - along, float(along))
    steepest = float(np.max(np.sqrt(terms) * field.surface.steepest())) / field.noise.scale
    has_ridges = exceed_chance(crests, field)
    gate = THRESHOLD if has_ridges else _gate_over_noise(field, along)
    # The broad ridges are too dim on the plain scale to set a0, which would fray the sharp ones.
    return ForField(_choose_a0(field, crests, crests.concavity, terms, steepest), gate, has_ridges)


def has_plain_ridges(significance: Image) -> bool:
    """Whether so much stands out so far that there is no need to count crests."""
    return bool(np.count_nonzero(significance > 2 * THRESHOLD) > significance.size / 1000)


def is_faint(noise: Noise) -> bool:
    """Whether it is next to none, beside the image's range."""
    return sum(component.variance for component in noise.components[:2]) <= 1e-8


def _cut_sigma(
    overview: ScaleSpace, close_up: ScaleSpace, factor: int, stretch: float
) -> float | None:
    coarse = choose_sigma(overview, stretch)
    if factor > 1 and coarse is not None and coarse < _RESOLVED_SIGMA:
        sigma = factor * coarse
        return choose_sigma(close_up, stretch, sigma - factor * SIGMAS[0], 2 * sigma) or sigma
    return coarse and factor * coarse


def _bin_factor(shape: tuple[int, ...]) -> int:
    factor = math.ceil(math.sqrt(math.prod(shape) / _OVERVIEW_PIXELS))
    return max(min(factor, min(shape) // 32), 1)


def _busiest_window(small: Image, factor: int, shape: tuple[int, ...]) -> tuple[slice, ...]:
    """Return the part of a large image that has the most detail, judged on the binned one."""
    side = max(math.isqrt(_WINDOW_PIXELS), _WINDOW_PIXELS // min(shape))
    if max(shape) <= side:
        return slice(None), slice(None)
    detail = np.nan_to_num(np.abs(gaussian_mean(small, (1, 1)) - gaussian_mean(small, (2, 2))))
    detail *= np.isfinite(small) / (detail.max() or 1)
    busy = ndimage.uniform_filter(detail**2, side // factor // 2, mode="constant")
    centre = factor * np.array(np.unravel_index(np.argmax(busy), busy.shape))
    starts = np.minimum(centre - side // 2, np.subtract(shape, side)).clip(0)
    return tuple(slice(start, start + side) for start in starts)


def _is_clean(space: ScaleSpace) -> bool:
    """Whether there is next to no noise, beside the range and beside the unsmoothed crests."""
    if not is_faint(space.noise):
        return False
    significance = space.ridges((0.0, 0.0))[1].significance
    return bool(significance.size and np.median(significance) > 50)


def _choose_a0(
    field: Field,
    crests: Crests,
    weights: Image | None,
    terms: tuple[float, float],
    steepest: float,
    least_slope: float = 0.0,
) -> float:
    """Sharpen a typical ridge until its half width nears what noise and pixels allow.

    The curvature falls off where the slope reaches √C0, which is √C0 / concavity from the crest.
    """
    if not len(crests.rows) or not steepest:
        return 1.0
    share = np.sqrt(terms[0] * crests.normal[0] ** 2 + terms[1] * crests.normal[1] ** 2)
    sigma = field.sigmas_at((crests.rows, crests.columns)).min(axis=0)
    half_width = np.maximum(np.maximum(5 * crests.scatter, 0.6 * sigma), 2)
    slope = max(_upper_quartile(share * crests.concavity * half_width, weights), least_slope)
    return _rounded(float(np.clip((slope / steepest) ** 2, 1e-6, 10)))


def _gate_over_noise(field: Field, along: int | None) -> float:
    """Return the significance that noise does not reach anywhere in the image.

    The tail of real noise is heavier than the normal one, but only by so much.
    """
    normal = max(float(-special.ndtri(0.01 / field.surface.valid.size)), THRESHOLD)
    highest = np.fmax.reduce(field.significance(along), axis=None, initial=0)
    return math.ceil(10 * np.clip(highest + 0.05, normal, normal + 1.5)) / 10


def _slope_of_the_ground(field: Field) -> float:
    """Return the typical slope of the coarser topography on which the ridges of a surface ride."""
    sigmas = [3 * max(sigma, 1) / field.stride for sigma in field.sigmas]
    # So wide a mean needs few of the slopes, as long as they resolve their own smoothing.
    step = max(int(min(sigmas) / 2.5), 1) if field.s.y.size > _FEW_PIXELS else 1
    slopes = [slope[::step, ::step] for slope in field.s[:2]]
    y, x = (gaussian_mean(slope, tuple(sigma / step for sigma in sigmas)) for slope in slopes)
    squares = (y**2 + x**2)[np.isfinite(slopes[0])]
    return math.sqrt(np.median(squares)) if squares.size else 0.0


def _upper_quartile(values: Image, weights: Image | None) -> float:
    if weights is None or not weights.any():
        return float(np.quantile(values, 0.75))
    return float(np.quantile(values, 0.75, weights=weights, method="inverted_cdf"))


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
