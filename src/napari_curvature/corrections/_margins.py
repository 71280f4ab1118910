"""Steps that leave out what a detector did not see, so that its outline draws no band."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._core.axes import Axis, is_probe_unit
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence
from ._outline.search import (
    NO_OUTLINE,
    Outline,
    beyond,
    find_margins,
    find_rims,
    is_detector_plane,
    roles_of,
)
from ._outline.unmeasured import unmeasured


@dataclass(frozen=True)
class _OutlineStep(Correction):
    """Finds an outline once for a stack of a detector's images, and else in each plane."""

    outline: Outline | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.outline is None:
            return
        try:
            outline = tuple(tuple(map(float, side)) for side in self.outline)
        except (TypeError, ValueError):
            outline = ()
        if len(outline) != len(NO_OUTLINE) or not all(map(math.isfinite, sum(outline, ()))):
            raise ValueError("outline must be None, or four sequences of finite depths.")
        object.__setattr__(self, "outline", outline)

    @abstractmethod
    def _find(self, image: Image, axes: tuple[Axis, Axis]) -> Outline: ...

    def _left_out(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        return beyond(self.outline or self._find(image, axes), np.isnan(image))

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        np.copyto(image, np.nan, where=self._left_out(image, axes))
        return image

    @property
    def _follows_the_data(self) -> bool:
        return True

    def _fitted(self, evidence: Evidence) -> Self:
        if _is_scan(evidence):
            return replace(self, outline=NO_OUTLINE)
        if _is_pooled(evidence):
            return replace(self, outline=self._find(evidence.mean, evidence.axes))
        return replace(self, outline=None)

    def _found(self, outline: Outline, evidence: Evidence) -> Found | None:
        """Return what Auto applies, unless nothing is left out with this outline."""
        fixed, image = replace(self, outline=outline), evidence.image
        left_out = fixed._left_out(image, evidence.axes)
        if not any(outline) and np.isnan(image[left_out]).all():
            return None
        step = fixed if _is_scan(evidence) or _is_pooled(evidence) else self
        return Found(step, np.where(left_out, np.nan, image))


@dataclass(frozen=True)
class DeadMargins(_OutlineStep):
    """Treat what the detector did not see as missing, with the fall and the glare that line it.

    That is the dim surround beyond the ends of the slit, an aperture or the rim of a round
    detector, and zeros at which the signal stops abruptly: padding, dead channels, or the rest of
    an aborted scan. Zeros into which the signal fades are data, and so is the dark above the Fermi
    level. A probe map loses only zeros.

    Parameters
    ----------
    doubtful : bool
        Also leave out a surround that is not very dark, and one at a single side of an image
        without axes, which could be the dark above a Fermi edge.
    outline : tuple, optional
        Filled in from the mean of a stack, so that all its planes lose the same, and found anew
        for each file. For the first row, the last row, the first column and the last column, it
        holds the depths of the margin at evenly spaced places, as shares of the image.
    """

    doubtful: bool = field(default=False, kw_only=True)

    _switch = Switch(
        "Leave out dead margins",
        "What the instrument did not see counts as missing, so its outline draws no line.",
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        sure, possible = NO_OUTLINE, NO_OUTLINE
        if not _is_scan(evidence):
            sure, possible = find_margins(_view(evidence), evidence.axes)
        found = cls()._found(sure, evidence)
        if found or not any(possible):
            return found
        return Doubt("The dim strip at one side may lie outside the detector.", cls(doubtful=True))

    def _find(self, image: Image, axes: tuple[Axis, Axis]) -> Outline:
        sure, possible = find_margins(image, axes)
        return possible if self.doubtful else sure

    def _left_out(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        y, x = roles_of(axes)
        return super()._left_out(image, axes) | unmeasured(image, (y == "slit", x == "slit"))

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "dead detector margins were treated as missing"


@dataclass(frozen=True)
class Rims(_OutlineStep):
    """Treat a bright or fading rim at either end of the angles or the lowest energy as missing.

    A rim is a shoulder that runs close to the border, or to a dead margin, and beyond which the
    intensity falls away, or a narrow glare there. It may be much fainter than what `DeadMargins`
    finds. Run that first.

    Parameters
    ----------
    outline : tuple, optional
        As for `DeadMargins`.
    """

    _switch = Switch(
        "Leave out bright or fading rims", "Their shoulder would draw a band along the side."
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        roles = set(roles_of(evidence.axes))
        if "slit" not in roles or not roles <= {"slit", "energy"}:
            return None
        return cls()._found(find_rims(_view(evidence), evidence.axes), evidence)

    def _find(self, image: Image, axes: tuple[Axis, Axis]) -> Outline:
        return find_rims(image, axes)

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "bright or fading detector rims were treated as missing"


def _is_scan(evidence: Evidence) -> bool:
    """Whether the unit of the values shows a probe map, where the axes do not."""
    is_unlabelled = roles_of(evidence.axes) == ("unknown", "unknown")
    return is_unlabelled and is_probe_unit(str(evidence.header.get("units", "")))


def _is_pooled(evidence: Evidence) -> bool:
    return evidence.shares_one_detector and is_detector_plane(evidence.axes)


def _view(evidence: Evidence) -> Image:
    """Return the image that shows the outline best."""
    return evidence.mean if _is_pooled(evidence) else evidence.image
