"""The ways to smooth along one axis. Each is a local polynomial fit under a window."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import checks
from .axes import Axis
from .axis_filters import AxisFilter, distinct_pixels

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Boxcar:
    """A running mean, repeated, as in the first author's Igor macro.

    Parameters
    ----------
    width : int
        Width of the box in pixels. An even box takes half of each end pixel, to stay centred.
    passes : int
        How often it is applied. Many passes approach a Gaussian of
        σ² = passes · (width² − 1) / 12.
    """

    width: int
    passes: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", checks.whole(self.width, "width", 1))
        object.__setattr__(self, "passes", checks.whole(self.passes, "passes", 1))


@dataclass(frozen=True)
class SavitzkyGolay:
    """A least-squares polynomial through a moving window, which keeps the height of peaks.

    Parameters
    ----------
    window : int
        Odd width of the window in pixels. 1 does not smooth.
    order : int
        Degree of the polynomial, less than `window`.
    """

    window: int
    order: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "window", checks.whole(self.window, "window", 1))
        object.__setattr__(self, "order", checks.whole(self.order, "order", 1))
        if self.window % 2 == 0:
            raise ValueError(f"window must be odd, not {self.window}.")
        if self.order >= self.window > 1:
            raise ValueError(f"order must be less than window ({self.window}), not {self.order}.")


@dataclass(frozen=True)
class Adaptive:
    """Smoothing whose width is chosen at each place, and which reaches further along a ridge.

    ``smooth="adaptive"`` is ``Adaptive()``.

    Parameters
    ----------
    scale : float
        Multiplies the chosen widths: from 0.5, which is finer and noisier, to 2.
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", checks.finite(self.scale, "scale"))
        if not 0.5 <= self.scale <= 2:
            raise ValueError(f"scale must be between 0.5 and 2, not {self.scale}.")


def adaptive_of(smooth: Any) -> Adaptive | None:
    """Return the adaptive smoothing that a `smooth` argument names, if it names one."""
    if isinstance(smooth, str):
        return Adaptive() if smooth == "adaptive" else None
    return smooth if isinstance(smooth, Adaptive) else None


Smoother = float | Boxcar | SavitzkyGolay
"""A number is the σ of a Gaussian, in pixels."""


def size_of(smoother: Smoother) -> float:
    """Return the σ, box width or window, in pixels."""
    if isinstance(smoother, Boxcar):
        return smoother.width
    return smoother.window if isinstance(smoother, SavitzkyGolay) else smoother


def resized(smoother: Smoother, size: float) -> Smoother:
    """Return a smoother of the same kind with the nearest size that it can have."""
    if isinstance(smoother, Boxcar):
        return replace(smoother, width=max(round(size), 1))
    if isinstance(smoother, SavitzkyGolay):
        window = max(2 * round((size - 1) / 2) + 1, 1)
        return replace(smoother, window=window if window > smoother.order else 1)
    return size


def sigma_of(smoother: Smoother) -> float:
    """Return the σ of the Gaussian that smooths about as much."""
    if isinstance(smoother, Boxcar):
        return math.sqrt(smoother.passes * (smoother.width**2 - 1) / 12)
    return (smoother.window - 1) / 6 if isinstance(smoother, SavitzkyGolay) else smoother


def smoother_pair(smooth: Any) -> tuple[Smoother, Smoother]:
    """Check a `smooth` argument, and return one smoother for each axis of the plane."""
    if isinstance(smooth, np.ndarray):
        smooth = smooth.tolist()
    if not isinstance(smooth, tuple | list):
        smooth = [smooth]
    if len(smooth) not in (1, 2):
        raise ValueError(f"smooth must have one entry for each axis of the plane, not {smooth!r}.")
    return _smoother(smooth[0]), _smoother(smooth[-1])


def _smoother(smooth: Any) -> Smoother:
    if isinstance(smooth, Boxcar | SavitzkyGolay):
        return smooth
    if smooth is None or isinstance(smooth, Real):
        return checks.not_negative(0 if smooth is None else smooth, "smooth")
    raise (ValueError if isinstance(smooth, str) else TypeError)(
        "smooth must be None, a Gaussian σ in pixels, a Boxcar, a SavitzkyGolay or a pair of "
        f"these, or else 'auto', 'adaptive' or 'best' for both axes, not {smooth!r}."
    )


def axis_filter(smoother: Smoother, axis: Axis) -> AxisFilter:
    return _cached_filter(smoother, axis.positions.tobytes(), axis.is_uniform)


@lru_cache(maxsize=64)
def _cached_filter(smoother: Smoother, position_bytes: bytes, is_uniform: bool) -> AxisFilter:
    positions = np.frombuffer(position_bytes).copy()
    size = len(positions)
    window = _window(smoother, size - 1)
    radius = len(window) // 2
    degree = smoother.order if isinstance(smoother, SavitzkyGolay) else 1

    fitted = distinct_pixels(size, radius, is_uniform)
    neighbours = fitted[:, None] + np.arange(-radius, radius + 1)
    root = np.sqrt(window) * ((neighbours >= 0) & (neighbours < size))
    offsets = positions[neighbours.clip(0, size - 1)] - positions[fitted, None]
    design = root[..., None] * (offsets[..., None] / (radius + 1)) ** np.arange(degree + 1)
    return AxisFilter(fitted, np.linalg.pinv(design)[:, 0] * root, window, positions)


def _window(smoother: Smoother, largest_radius: int) -> Floats:
    if isinstance(smoother, SavitzkyGolay):
        window = np.ones(2 * min(smoother.window // 2, largest_radius) + 1)
    elif isinstance(smoother, Boxcar):
        box = np.full(smoother.width | 1, 1 / smoother.width)
        if smoother.width % 2 == 0:
            box[[0, -1]] /= 2
        window = np.ones(1)
        for _ in range(smoother.passes):
            window = np.convolve(window, box)
            window = window[window > 1e-17]
        excess = max(len(window) // 2 - largest_radius, 0)
        window = window[excess : len(window) - excess]
    else:
        radius = min(int(4 * smoother + 0.5), largest_radius)
        window = np.exp(-0.5 * (np.arange(-radius, radius + 1) / (smoother or 1)) ** 2)
    return window / window.sum()
