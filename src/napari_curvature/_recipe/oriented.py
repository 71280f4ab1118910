"""One plane as the oriented curvature smooths it."""

from collections.abc import Callable

import numpy as np

from .._analysis.noise.model import Noise
from .._analysis.oriented.compression import compressed
from .._analysis.oriented.field import OrientedField
from .._analysis.oriented.picture import Picture
from .._analysis.provenance import is_signed
from .._analysis.tracing.plane import Plane
from .._core.axes import Axis, unit_ratio
from .._core.methods import Output
from .._core.planes import Image, float_image, float_type
from .._core.smoothers import Adaptive, Smoother
from .smoothing import Smoothing

_LONGEST_WINDOW = 4.0
"""How many times as many pixels the smoothing may span along one axis as along the other."""


class OrientedSmoothing(Smoothing):
    _WIDEST = 1 / 22
    """Under a wider σ, any slowly bending ground is a ridge."""

    def __init__(
        self,
        image: Image,
        axes: tuple[Axis, Axis],
        smoothers: tuple[Smoother, Smoother] | Adaptive,
        noise: Callable[[], Noise],
        is_counted: bool,
    ) -> None:
        self._image, self._axes, self._own_noise = float_image(image), axes, noise()
        self._dtype, self._aspect = float_type(image), _aspect(axes)
        self._pictures: dict[Output, Picture] = {}
        values, its_noise = image, self._own_noise
        has_values = bool(np.isfinite(self._image).any())
        self._is_root = is_counted and has_values and not is_signed(self._image)
        if self._is_root:
            values, its_noise = compressed(self._image, self._own_noise)
        if isinstance(smoothers, Adaptive):
            aspect = np.clip(self._aspect, 1 / _LONGEST_WINDOW, _LONGEST_WINDOW)
            axes = _frame(axes, self._aspect if unit_ratio(*axes) else aspect)
        super().__init__(values, axes, smoothers, lambda: its_noise)

    def field(self, output: Output = "peaks") -> OrientedField:
        return OrientedField(super().field(output), self._aspect, self._is_root)

    def _picture(self, output: Output) -> Picture:
        if output not in self._pictures:
            field = self.field(output)
            plane = Plane(self._image, self._own_noise, field, self._axes, False)
            self._pictures[output] = Picture(plane, field)
        return self._pictures[output]

    def significance(self, along: int | None, output: Output) -> Image:
        if output == "signed":
            return np.maximum(self.significance(None, "peaks"), self.significance(None, "valleys"))
        return self._with_gaps(self._picture(output).significance())

    def curvature(self, output: Output, a0: float, gate: float) -> Image:
        if output == "signed":
            return self.curvature("valleys", a0, gate) - self.curvature("peaks", a0, gate)
        return self._with_gaps(self._picture(output).curvature(a0, gate))

    def _with_gaps(self, values: Image) -> Image:
        values[~self.surface.valid] = np.nan
        return values.astype(self._dtype, copy=False)


def _aspect(axes: tuple[Axis, Axis]) -> float:
    """Return how many columns are as long as a row: in the unit that the axes share, or else on a
    square picture, because that is where the bands were framed."""
    y, x = axes
    ratio = unit_ratio(y, x)
    return abs(y.step / x.step) / ratio if ratio else x.size / y.size


def _frame(axes: tuple[Axis, Axis], aspect: float) -> tuple[Axis, Axis]:
    """Return axes of one unit with this aspect, in which adaptive smoothing is round."""
    y, x = axes
    return Axis(y.name, aspect * y.positions, "nm"), Axis(x.name, x.positions, "nm")
