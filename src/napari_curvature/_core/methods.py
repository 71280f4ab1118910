"""The methods, evaluated on a smoothed plane, and the one table that lists them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final, Literal, NamedTuple

import numpy as np

from . import derivative_kernels
from .jit import cached_rows, in_bands
from .planes import Image
from .surface import Derivatives, Smoothed, Surface

Output = Literal["peaks", "valleys", "signed"]
OUTPUTS: tuple[Output, ...] = ("peaks", "valleys", "signed")
TracingMethod = Literal["curvature_2d", "oriented_curvature"]
NoiseModel = Literal["counts", "pattern", "scan"]
NOISE_MODELS: tuple[NoiseModel, ...] = ("counts", "pattern", "scan")
Contrast = Literal["plain", "even"]
CONTRASTS: tuple[Contrast, ...] = ("plain", "even")

_ROUNDINGS = 32
"""A gradient of fewer rounding errors than this counts as flat."""


class Evening(NamedTuple):
    """Factors for each pixel, on derivatives that were divided by `unit`."""

    unit: float
    slope_gain: Image
    """One over the slope of the ridges nearby, which takes the place of the image's steepest."""
    brightness: Image
    stretch: float
    """√(σ_x / σ_y)"""

    @property
    def steepest(self) -> tuple[float, float]:
        return self.stretch, 1 / self.stretch


@dataclass(frozen=True)
class Settings:
    """What a method needs beside the smoothed plane."""

    terms: tuple[float, float]
    """The factors of s_yy and s_xx per pixel², which hold the weight and the pixel size. A 1D
    method has a zero for the other axis."""
    a0: float
    per_curve: bool
    output: Output
    from_lowest: bool
    shown: Image | None
    """The pixels that pass the noise gate, if there is one."""
    evening: Evening | None = None


def _second_derivatives(surface: Smoothed, settings: Settings) -> Image:
    return _evaluate(surface, settings, twist=0.0, y_gain=0.0, x_gain=0.0)


def _curvature(surface: Smoothed, settings: Settings) -> Image:
    root_y, root_x = (math.sqrt(term) for term in settings.terms)
    evening = settings.evening
    if settings.per_curve:
        slopes = surface.derivatives()
        slope, along = (slopes.y, 0) if root_y else (slopes.x, 1)
        slope = slope / evening.unit * evening.slope_gain if evening else slope
        steepest = np.fmax.reduce(np.abs(slope), axis=along, initial=0) * np.float64(
            root_y + root_x
        )
    else:
        steepest_y, steepest_x = evening.steepest if evening else surface.steepest()
        steepest = np.float64(max(root_y * steepest_y, root_x * steepest_x))
    # Where nothing slopes, any gain will do.
    gain = 1 / (math.sqrt(settings.a0) * np.where(steepest > 1e-200, steepest, np.inf))
    y_gain, x_gain = (root * gain if root else 0.0 for root in (root_y, root_x))
    return _evaluate(surface, settings, 2 * root_y * root_x, y_gain, x_gain)


def _evaluate(
    surface: Smoothed,
    settings: Settings,
    twist: float,
    y_gain: Image | float,
    x_gain: Image | float,
) -> Image:
    dtype, (rows, columns), evening = surface.dtype, surface.valid.shape, settings.evening
    factors = np.array([*settings.terms, twist]) * (-1 if settings.output == "peaks" else 1)
    if evening:  # The result then has no unit.
        factors /= max(np.multiply(settings.terms, np.square(evening.steepest)))
    factors = factors.astype(dtype)
    y_gains, x_gains = (
        np.full(curves, np.minimum(gain, np.finfo(dtype).max), dtype)
        for gain, curves in ((y_gain, columns), (x_gain, rows))
    )
    floor = -math.inf if settings.output == "signed" else 0.0
    out = np.empty((rows, columns), dtype)
    shown = surface.valid if settings.shown is None else settings.shown
    if isinstance(surface, Surface) and not evening:
        kernel = partial(surface.run, derivative_kernels.curvature)
        in_bands(kernel, out.shape, factors, y_gains, x_gains, floor, shown, out)
        return out

    def fill(start: int, stop: int) -> None:
        for lines in cached_rows(start, stop, columns):
            s = surface.derivatives_of_rows(lines)
            for derivative, term in zip(s, (0, 1, 0, 1, 2), strict=True):
                if not factors[term]:  # It may be NaN where the others are known.
                    np.copyto(derivative, 0, where=surface.valid[lines])
                elif evening:
                    derivative /= evening.unit
            if evening:
                for slope in s[:2]:
                    slope *= evening.slope_gain[lines]
            with np.errstate(over="ignore"):
                value = derivative_kernels.formula(s, y_gains, x_gains[lines, None], factors, 1)
            if evening:
                value *= evening.brightness[lines]
            np.multiply(np.maximum(value, floor, out=value), shown[lines], out=out[lines])

    in_bands(fill, out.shape)
    return out


def _minimum_gradient(surface: Smoothed, settings: Settings) -> Image:
    centred, offset = surface.centred, surface.offset
    if settings.from_lowest:
        offset = -float(np.min(centred, where=surface.valid, initial=np.inf))
    if not isinstance(surface, Surface):
        return _over_gradient(centred + offset, surface.derivatives(), np.abs(centred))
    is_smoothed = any(smoother != 0 for smoother in surface.smoothers)
    resolution = _ROUNDINGS * float(np.finfo(centred.dtype).eps) * is_smoothed
    out = np.empty_like(centred)
    kernel = derivative_kernels.minimum_gradient
    in_bands(kernel, centred.shape, centred, surface.valid, offset, resolution, out)
    return out


def _over_gradient(image: Image, derivatives: Derivatives, size: Image) -> Image:
    """Take the eight neighbours from each pixel's own parabola, which has no seams."""
    y, x, yy, xx, xy = (derivative.astype(float) for derivative in derivatives)
    gradient = np.sqrt(4 * (y**2 + x**2) + (yy**2 + xx**2 + (yy + xx) ** 2) / 2 + 2 * xy**2)
    is_flat = gradient <= _ROUNDINGS * np.finfo(np.float32).eps * size
    return (image / np.where(is_flat, np.inf, gradient)).astype(image.dtype)


@dataclass(frozen=True)
class Method:
    title: str
    evaluate: Callable[[Smoothed, Settings], Image] | None
    """None where the smoothed plane is not enough."""
    parameters: tuple[str, ...]
    """The fields of a recipe that apply, beside those that apply to every method."""
    counterpart: str
    """The method that it is compared with."""
    default_a0: float | None = None

    @property
    def is_1d(self) -> bool:
        return "axis" in self.parameters


ORIENTED: Final = "oriented_curvature"
ORIENTED_A0 = 0.12
"""Draws a broad line about a sixth as wide as it is."""
_CURVED = ("spacing", "output", "min_significance", "contrast")
_1D = ("axis", *_CURVED)
_2D = ("weight", "equivalent", *_CURVED)

METHODS = {
    # A recipe with this method is still open. It has the parameters of all that it may become.
    "auto": Method("Automatic", None, ("a0", *_2D), "laplacian"),
    "curvature_2d": Method("2D curvature", _curvature, ("a0", *_2D), "laplacian", 0.01),
    "curvature_1d": Method(
        "1D curvature", _curvature, ("a0", "per_curve", *_1D), "second_derivative", 0.1
    ),
    "laplacian": Method("Laplacian", _second_derivatives, _2D, "curvature_2d"),
    "second_derivative": Method("Second derivative", _second_derivatives, _1D, "curvature_1d"),
    "minimum_gradient": Method(
        "Minimum gradient", _minimum_gradient, ("from_lowest",), "laplacian"
    ),
    ORIENTED: Method(
        "Oriented curvature",
        None,
        ("a0", "output", "min_significance"),
        "curvature_2d",
        ORIENTED_A0,
    ),
}
