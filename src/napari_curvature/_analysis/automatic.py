"""Choose smoothing, a0 and weight from the image's own noise and feature widths.

The image is smoothed on a ladder of widths. On each rung its crests are found, with their scatter
from noise and their shift from smoothing. The choice is the first rung that shows most of the
ridges and beyond which their positions get no better.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.axes import Axis
from .._core.methods import Output
from .._core.planes import Image
from .._core.smoothers import Smoother
from .._core.surface import smooth_plane
from .crests import Crests
from .field import Field
from .ladder import SIGMAS, choose_sigma
from .means import binned, gaussian_mean
from .survey import Survey

_OVERVIEW_PIXELS = 300_000
_WINDOW_PIXELS = 1100**2
_RESOLVED_SIGMA = 2.2
"""In binned pixels. A narrower choice may be owed to features that the binning has blurred."""


class Choice(NamedTuple):
    smooth: tuple[float, float]
    a0: float
    weight: float


def choose_parameters(
    image: Image,
    axes: tuple[Axis, Axis],
    along: int | None,
    pixel: tuple[float, float] | None,
    output: Output,
    given: tuple[Smoother, Smoother] | None,
    is_steady: bool,
) -> Choice:
    """`pixel` is its physical size where that counts; `given` is smoothing that the user chose."""
    sign, factor = -1 if output == "valleys" else 1, _bin_factor(image.shape)
    small = binned(image, factor) if factor > 1 else image
    window = _busiest_window(small, factor, image.shape)
    y, x = (Axis(a.name, a.values[part], a.unit) for a, part in zip(axes, window, strict=True))
    close_up = overview = Survey(image[window], (y, x), sign, is_steady)
    if factor > 1:
        y, x = (
            Axis(axis.name, axis.values[::factor][:size], axis.unit)
            for axis, size in zip(axes, small.shape, strict=True)
        )
        overview = Survey(small, (y, x), sign, is_steady)

    is_round = along is None and pixel is not None
    stretch = math.sqrt(pixel[0] / pixel[1]) if is_round and pixel else overview.stretch()
    sigma = 0.0
    if not given and not _is_clean(close_up):
        sigma = factor * choose_sigma(overview, stretch)
        if factor > 1 and sigma < factor * _RESOLVED_SIGMA:
            sigma = choose_sigma(close_up, stretch, sigma - factor * SIGMAS[0], 2 * sigma)
    smooth = _rounded(sigma / stretch), _rounded(sigma * stretch)

    field, crests = close_up.look(given or smooth)
    is_cropped = close_up.image.size < image.size
    whole = smooth_plane(image, axes, given or smooth) if is_cropped else field.surface
    terms = (1.0, stretch**4) if along is None else (1.0 - along, float(along))
    steepest = float(np.max(np.sqrt(terms) * whole.steepest())) / field.noise.scale
    a0 = _choose_a0(field, crests, terms, steepest)
    return Choice(smooth, a0, 1.0 if is_round else _rounded(stretch**4))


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


def _is_clean(survey: Survey) -> bool:
    """Whether there is next to no noise, beside the range and beside the unsmoothed crests."""
    if sum(grain.variance for grain in survey.noise.grains[:2]) > 1e-8:
        return False
    significance = survey.look((0.0, 0.0))[1].significance
    return bool(significance.size and np.median(significance) > 50)


def _choose_a0(field: Field, crests: Crests, terms: tuple[float, float], steepest: float) -> float:
    """Sharpen a typical ridge until its half width nears what noise and pixels allow.

    The curvature falls off where the slope reaches √C0, which is √C0 / bend from the crest.
    """
    if not len(crests.rows) or not steepest:
        return 1.0
    share = np.sqrt(terms[0] * crests.normal[0] ** 2 + terms[1] * crests.normal[1] ** 2)
    half_width = np.maximum(5 * crests.scatter, max(2.0, 0.6 * min(field.sigmas)))
    slope = float(np.percentile(share * crests.bend * half_width, 75))
    return _rounded(float(np.clip((slope / steepest) ** 2, 1e-4, 10)))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
