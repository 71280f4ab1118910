"""The sign of a tunnelling current, which follows the bias and says nothing of the surface."""

import re
from dataclasses import dataclass

import numpy as np

from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._evidence import Evidence

_CURRENT_UNITS = r"[fpnuµμm]?A|amperes?"


@dataclass(frozen=True)
class PositiveCurrent(Correction):
    """Reverse the sign of each plane whose current is negative, so that more current is a peak."""

    _switch = Switch(
        "Make a negative current positive", "Then more current is a peak at either bias."
    )

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        if not re.fullmatch(_CURRENT_UNITS, str(evidence.header.get("units", ""))):
            return None
        # The sign follows the bias, so one plane of a sweep says nothing of the others.
        return Found(cls()) if evidence.is_stack else super()._detect(evidence)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        # Over a bare insulator, or far from the surface, the current is noise about zero.
        negative, positive = (np.nansum(np.maximum(way * image, 0), dtype=float) for way in (-1, 1))
        # Or it is the amplifier's offset, over more of the image than the molecules cover.
        lowest, highest = np.nanquantile(image, (0.003, 0.997)) if negative else (0, 0)
        return -image if negative > 3 * positive or -lowest > 3 * abs(highest) else image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "the sign of a negative current was reversed"
