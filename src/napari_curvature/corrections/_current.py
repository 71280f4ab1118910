"""The sign of a tunnelling current, which follows the bias and says nothing of the surface."""

import re
from dataclasses import dataclass

import numpy as np

from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence

_CURRENT_UNITS = r"[fpnuµμm]?A|amperes?"
_PREVAILS = 3.0
"""One sign prevails if it has this many times the sum, or the peak, of the other."""
_PEAK_SHARE = 0.003
"""The share of the pixels that make a peak. Fewer may be spikes."""


def is_current(evidence: Evidence) -> bool:
    return bool(re.fullmatch(_CURRENT_UNITS, str(evidence.header.get("units", ""))))


@dataclass(frozen=True)
class PositiveCurrent(Correction):
    """Reverse the sign of each plane whose current is negative, so that more current is a peak."""

    _switch = Switch(
        "Make a negative current positive", "Then more current is a peak at either bias."
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        if not is_current(evidence):
            return None
        # The sign follows the bias, so one plane of a sweep says nothing of the others.
        return Found(cls()) if evidence.is_stack else super()._detect(evidence)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        negative, positive = (np.nansum(np.maximum(way * image, 0), dtype=float) for way in (-1, 1))
        if not negative:
            return image
        # An amplifier's offset may outweigh a few molecules in the sum, but not in the peak.
        lowest, highest = np.nanquantile(image, (_PEAK_SHARE, 1 - _PEAK_SHARE))
        is_negative = negative > _PREVAILS * positive or -lowest > _PREVAILS * abs(highest)
        return -image if is_negative else image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "the sign of a negative current was reversed"
