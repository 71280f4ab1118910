"""The gain of single detector channels, which draws stripes along the energy."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from .._core import checks
from .._core.axes import Axis, is_cut
from .._core.planes import Image
from ._base import Correction, Found, Switch
from ._cuts import energy_axis
from ._evidence import Evidence
from ._gain.flaws import find_flaws
from ._gain.ripple import find_ripple, would_show
from ._gain.slant import UPRIGHT, drawn, find_slant, straightened
from ._gain.stored import packed, unpacked
from ._gain.strips import log_strips

_FEWEST_PIXELS = 24
"""On a side. In a smaller image, stripes cannot be told from bands."""
_FEWEST_IN_MAP = 200
"""In a map of two angles with fewer channels, the contours are as narrow as stripes."""
_DEAD = np.log(0.25)
"""A channel with less gain becomes missing, since a division would mostly raise its noise."""
_PRECISION = 1e-4
"""Of a stored gain's logarithm and slant."""


@dataclass(frozen=True)
class Stripes(Correction):
    """Divide out the narrow stripes that the detector's channels draw along the energy.

    They may be slanted or fan out a little. A stripe is a gain that holds at all energies, and is
    either no stronger than those elsewhere on the detector, or a narrow line that is dark or
    faint. So steep bands and real differences between EDCs stay, which `Normalize` would even out.

    Parameters
    ----------
    remainder : float
        The RMS gain of the wide stripes that stay, which Auto infers from the narrow ones. It
        changes nothing in the image. Adaptive smoothing counts it as noise.
    along : 0 or 1, optional
        The axis of the plane that the stripes run along, if that is not the energy. In a map of
        two angles it is the scanned one.
    gain : str, optional
        The stripes as Auto measured them on the mean of a stack. Every plane is divided by them,
        and they are measured anew for each file. Without it, each plane is measured on its own.
    """

    remainder: float = field(default=0.0, compare=False)
    along: int | None = None
    gain: str | None = None

    _switch = Switch(
        "Remove detector stripes",
        "Divides out the gain of single channels, and leaves real differences between EDCs.",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "remainder", checks.not_negative(self.remainder, "remainder"))
        checks.one_of(self.along, "along", (None, 0, 1))
        if self.gain is not None:
            _Gain.unpacked(self.gain)

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        axes, is_pooled = evidence.axes, evidence.shares_one_detector
        for step in cls._candidates(axes):
            gain = step._measured(evidence.mean if is_pooled else evidence.image, axes)
            if gain is not None and gain.shows:
                stored = gain.packed() if is_pooled else None
                step = replace(step, remainder=float(f"{gain.remainder:.2g}"), gain=stored)
                image = evidence.image.copy()
                return Found(step, None if is_pooled else step._divided(image, axes, gain))
        return None

    @classmethod
    def _candidates(cls, axes: tuple[Axis, Axis]) -> list[Self]:
        """Return a step for each direction in which the channels may have drawn stripes."""
        if all(axis.kind == "angle" for axis in axes):
            return [cls(along=n) for n in (0, 1) if axes[1 - n].size >= _FEWEST_IN_MAP]
        # A cut along a path does not run along the detector.
        has_slit = any(
            axis.kind in ("angle", "momentum", None) and axis.name != "distance" for axis in axes
        )
        return [cls()] if is_cut(axes) and has_slit else []

    @property
    def _follows_the_data(self) -> bool:
        return self.gain is not None

    def _fitted(self, evidence: Evidence) -> Self:
        gain = (
            self._measured(evidence.mean, evidence.axes) if evidence.shares_one_detector else None
        )
        return replace(self, gain=gain.packed() if gain else None)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        gain = _Gain.unpacked(self.gain) if self.gain else self._measured(image, axes)
        return self._divided(image, axes, gain) if gain else image

    def _axis(self, axes: tuple[Axis, Axis]) -> int:
        return energy_axis(axes)[0] if self.along is None else self.along

    def _measured(self, image: Image, axes: tuple[Axis, Axis]) -> "_Gain | None":
        along = self._axis(axes)
        strips = log_strips(np.moveaxis(image, along, 0))
        if min(image.shape) < _FEWEST_PIXELS or not strips.weights.any():
            return None
        is_edc = axes[along].kind == "energy"
        slant = find_slant(strips.values, strips.weights) if is_edc else UPRIGHT
        strips = strips._replace(values=straightened(strips.values, slant))
        # A bright line that slants may be a steep band, and one along an angle a straight contour.
        flaws = find_flaws(strips, may_be_bright=is_edc and not slant.any())
        ripple = find_ripple(strips._replace(values=strips.values - flaws))
        if ripple is None:
            return _Gain(slant, flaws[None]) if flaws.any() else None
        shows = bool(flaws.any()) or would_show(ripple, strips)
        return _Gain(slant, flaws + ripple.profiles, ripple.remainder, shows)

    def _divided(self, image: Image, axes: tuple[Axis, Axis], gain: "_Gain") -> Image:
        upright = np.moveaxis(image, self._axis(axes), 0)
        logs = drawn(gain.profiles, len(upright), gain.slant)
        upright /= np.exp(np.where(logs < _DEAD, np.nan, logs), dtype=np.float32)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "narrow detector stripes were divided out"


class _Gain(NamedTuple):
    slant: Image
    profiles: Image
    """Its logarithm, by block of energies and channel."""
    remainder: float = 0.0
    shows: bool = True
    """Whether it is strong enough to be worth a step."""

    def packed(self) -> str:
        return " ".join(packed(part, _PRECISION) for part in (self.slant, self.profiles))

    @classmethod
    def unpacked(cls, text: str) -> Self:
        slant, _, profiles = str(text).partition(" ")
        return cls(unpacked(slant, _PRECISION), unpacked(profiles, _PRECISION))
