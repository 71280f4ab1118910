"""What a detector adds to a spectrum: hot pixels, and curves of unequal brightness."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import checks
from .._core.axes import Axis, curve_name
from .._core.planes import Image
from ._base import Correction, Found, Switch
from ._evidence import Evidence

_REACH = 2
"""A pixel's neighbours are those up to this many rows and columns away."""
_SECOND_HIGHEST = 1.5
"""Where that of 24 values of normal noise lies, in standard deviations."""
_FEWEST_NEIGHBOURS = 8
"""As many as a corner has."""
_FEWEST_STEPS = 50
"""With fewer changes from pixel to pixel, an image has no noise."""
_SAMPLED_ROWS = 128
_CLEAR = 1.5
"""Auto needs a spike this many times the threshold, which even rare counts do not reach."""


@dataclass(frozen=True)
class HotPixels(Correction):
    """Replace spikes of one or two pixels, bright or dark, by the median of their neighbours.

    The scatter of the neighbours is taken from the second highest of them. So a line stays,
    however thin, and so does a peak that lifts the pixels next to it by a fifth of its height.

    Parameters
    ----------
    threshold : float
        By how many times the scatter of its neighbours a pixel must stand out.
    """

    threshold: float = 8.0

    _switch = Switch("Remove hot pixels", "One spike can set the meaning of a0 for the image.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", checks.positive(self.threshold, "threshold"))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        step = cls()
        spikes = _find_spikes(evidence.image, step.threshold)
        if not np.any(spikes.heights > _CLEAR * step.threshold):
            return None
        after = evidence.image.copy()
        after[spikes.at] = spikes.medians
        return Found(step, after)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        spikes = _find_spikes(image, self.threshold)
        image[spikes.at] = spikes.medians
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return f"hot pixels (over {self.threshold:g} times the local scatter) were removed"


class _Spikes(NamedTuple):
    at: tuple[Image, Image]
    medians: Image
    heights: Image
    """Over the scatter of the neighbours."""


def _find_spikes(image: Image, threshold: float) -> _Spikes:
    least_scatter = _least_scatter(image)
    padded = np.pad(image, _REACH, constant_values=np.nan)
    rows, columns = _suspects(padded, threshold, least_scatter)
    size = 2 * _REACH + 1
    around = sliding_window_view(padded, (size, size))[rows, columns].reshape(-1, size**2)
    around[:, size**2 // 2] = np.nan
    around = np.sort(around).astype(float)  # NaN comes last.
    each, known = np.arange(len(around)), np.isfinite(around).sum(axis=1)
    medians = (around[each, known // 2] + around[each, (known - 1) // 2]) / 2
    excess = image[rows, columns] - medians
    runner_up = around[each, np.where(excess > 0, known - 2, 1)]
    scatter = np.maximum(np.abs(runner_up - medians) / _SECOND_HIGHEST, least_scatter)
    with np.errstate(divide="ignore", invalid="ignore"):
        heights = np.abs(excess) / scatter
    is_hot = (heights > threshold) & (known >= _FEWEST_NEIGHBOURS)
    return _Spikes((rows[is_hot], columns[is_hot]), medians[is_hot], heights[is_hot])


def _least_scatter(image: Image) -> float:
    """Return a typical step between pixels that differ. Among zeros, that is one count."""
    steps = np.abs(np.diff(image[:: len(image) // _SAMPLED_ROWS + 1]))
    steps = steps[steps > 0]
    return float(np.median(steps)) if steps.size > _FEWEST_STEPS else 0.0


def _suspects(padded: Image, threshold: float, least_scatter: float) -> tuple[Image, ...]:
    """Find the few pixels that are worth a closer look, by their four farthest neighbours alone."""
    ends = np.s_[: -2 * _REACH], np.s_[2 * _REACH :]
    corners = [padded[rows, columns] for rows in ends for columns in ends]
    highest, lowest = reduce(np.fmax, corners), reduce(np.fmin, corners)
    image = padded[_REACH:-_REACH, _REACH:-_REACH]
    # Four values of normal noise seldom span over three times its scatter.
    margin = threshold / 2 * np.maximum((highest - lowest) / 3, least_scatter)
    return np.nonzero((image > highest + margin) | (image < lowest - margin))


@dataclass(frozen=True)
class Normalize(Correction):
    """Give every curve the same mean. For EDCs, this removes the stripes of detector channels.

    Parameters
    ----------
    along : "EDC", "MDC", int or str
        The axis that the curves run along: by kind, by its number in the plane, or by name.
    """

    along: int | str = "EDC"

    def __post_init__(self) -> None:
        if not isinstance(self.along, str):
            object.__setattr__(
                self, "along", checks.one_of(self.along, "along", (0, 1, -2, -1)) % 2
            )

    @classmethod
    def _detect(cls, evidence: Evidence) -> None:
        """It removes real differences too, so only the user may choose it."""

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        names = [(n, axes[n].name, curve_name(axes[n], axes[1 - n])) for n in (0, 1)]
        along = next((n for n in (0, 1) if self.along in names[n]), None)
        if along is None:
            raise ValueError(
                f"along: the plane of {axes[0].name} and {axes[1].name} has no {self.along}."
            )
        valid = np.isfinite(image)
        # Each curve is compared with the mean curve over its own pixels, so a gap biases nothing.
        counts = np.maximum(valid.sum(axis=1 - along, keepdims=True), 1)
        typical = np.nansum(image, axis=1 - along, keepdims=True, dtype=float) / counts
        own = np.nansum(image, axis=along, keepdims=True, dtype=float)
        due = (typical * valid).sum(axis=along, keepdims=True)
        if (own < 0).any() and (own <= 0).mean() > 0.25:
            raise ValueError("Normalising needs curves of positive intensity; these are negative.")
        image *= np.divide(due, own, out=np.full_like(own, np.nan), where=own > 0)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        curve = {0: "column", 1: "row", "EDC": "EDC", "MDC": "MDC"}.get(self.along)
        return f"each {curve or f'curve along {self.along}'} was normalised to its mean"
