"""The gain or offset by which each spectrum or sweep of a series differs from its neighbours."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._core import checks
from .._core.axes import Axis, is_spectral
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence
from ._gain.ripple import Ripple, find_ripple, would_show
from ._gain.slant import drawn
from ._gain.strips import Strips, is_intensity, log_strips, plain_strips

_FEWEST_CURVES = 48
"""Among fewer, real differences between neighbours look like chance."""
_LEAST_FLATNESS = 0.2
"""Flicker is random. Fringes and lattices have a less flat spectrum."""
_MOST_SKEW = 1 / 3
"""Flicker goes both ways. The lines of a dense spectrum all point one way."""


@dataclass(frozen=True)
class Flicker(Correction):
    """Even out the random gain or offset that each spectrum or sweep of a series has of its own.

    A flickering source, a restless tip, a drifting sensor and dust on a spectrometer's slit all
    draw such stripes. A straight line that is much stronger than the flicker elsewhere stays.

    Parameters
    ----------
    along : 0 or 1, optional
        The axis of the plane that the curves run along. By default it is the spectral one: an
        energy, a wavelength or a bias. Where the labels name none, the curves are the columns.
    additive : bool
        Subtract an offset from each curve, rather than divide it by a gain.
    remainder : float
        The RMS gain of the wide stripes that stay, as in `Stripes`.
    """

    along: int | None = None
    additive: bool = False
    remainder: float = field(default=0.0, compare=False)

    _switch = Switch(
        "Even out flicker between curves",
        "Removes the random gain or offset of each spectrum or sweep. Strong straight lines stay.",
    )

    def __post_init__(self) -> None:
        checks.one_of(self.along, "along", (None, 0, 1))
        checks.one_of(self.additive, "additive", (False, True))
        object.__setattr__(self, "remainder", checks.not_negative(self.remainder, "remainder"))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        image, axes = evidence.image, evidence.axes
        doubt = None
        for step in cls._candidates(axes, additive=not is_intensity(image)):
            if image.shape[1 - step._axis(axes)] < _FEWEST_CURVES:
                continue
            strips = step._strips(image, axes)
            ripple = find_ripple(strips)
            if ripple is None or not would_show(ripple, strips):
                continue
            is_along_spectrum = step.along is None
            if not is_along_spectrum and ripple.flatness < _LEAST_FLATNESS:
                continue
            if not step.additive:
                step = replace(step, remainder=float(f"{ripple.remainder:.2g}"))
            if is_along_spectrum or abs(ripple.skew) < _MOST_SKEW:
                return Found(step, step._evened(image.copy(), axes, ripple))
            doubt = Doubt(f"The fine, straight lines may be flicker between {step._curve}s.", step)
        return doubt

    @classmethod
    def _candidates(cls, axes: tuple[Axis, Axis], additive: bool) -> list[Self]:
        """Return a step for each direction that may be that of the curves.

        A line at one energy is real, so they never run across a spectral axis.
        """
        spectral = sum(map(is_spectral, axes))
        is_map = all(axis.kind == "length" and axis.unit for axis in axes)
        if spectral or is_map:
            return [cls(additive=additive)] if spectral == 1 else []
        return [cls(0, additive), cls(1, additive)]

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        ripple = find_ripple(self._strips(image, axes))
        return self._evened(image, axes, ripple) if ripple else image

    def _axis(self, axes: tuple[Axis, Axis]) -> int:
        if self.along is not None:
            return self.along
        return int(is_spectral(axes[1]) and not is_spectral(axes[0]))

    def _strips(self, image: Image, axes: tuple[Axis, Axis]) -> Strips:
        upright = np.moveaxis(image, self._axis(axes), 0)
        return plain_strips(upright) if self.additive else log_strips(upright)

    def _evened(self, image: Image, axes: tuple[Axis, Axis], ripple: Ripple) -> Image:
        upright = np.moveaxis(image, self._axis(axes), 0)
        stripes = drawn(ripple.profiles, len(upright))
        if self.additive:
            upright -= stripes
        else:
            upright /= np.exp(stripes)
        return image

    @property
    def _curve(self) -> str:
        return {0: "column", 1: "row", None: "spectrum"}[self.along]

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        if self.additive:
            return f"the random offset of each {self._curve} was subtracted"
        return f"the random gain of each {self._curve} was divided out"
