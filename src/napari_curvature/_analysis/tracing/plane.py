"""One image to trace."""

from typing import NamedTuple

import numpy as np

from ..._core.axes import Axis, unit_ratio
from ..._core.planes import Image
from ..ridges.field import Field


class Plane(NamedTuple):
    image: Image
    """Before smoothing, with NaN for missing pixels."""
    field: Field
    axes: tuple[Axis, Axis]
    aligned_axis: int | None
    """The axis that is E − E_F, if one is known to be."""

    def across(self, pixels: Image, normals: Image) -> Image:
        """Convert widths to the unit that the axes share, if they share one."""
        y, x = self.axes
        ratio = unit_ratio(y, x)
        return pixels / np.hypot(*(normals / (y.step, x.step * ratio)).T) if ratio else pixels
