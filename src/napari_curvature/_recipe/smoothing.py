"""One plane under fixed or adaptive smoothing, and what follows from that and from its noise.

The imports wait until they are needed, because the bare formulas need none of the analysis.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._core.axes import Axis
from .._core.lazy import lazy
from .._core.methods import Evening, Output
from .._core.planes import Image
from .._core.smoothers import Adaptive, Smoother
from .._core.surface import Surface, smooth_plane

if TYPE_CHECKING:
    from .._analysis.adaptive.surface import AdaptiveSurface
    from .._analysis.noise.model import Noise
    from .._analysis.ridges.field import Field


class Smoothing:
    _WIDEST = 1 / 16
    """The largest adaptive σ, as a share of the image's side."""

    def __init__(
        self,
        image: Image,
        axes: tuple[Axis, Axis],
        smoothers: tuple[Smoother, Smoother] | Adaptive,
        noise: Callable[[], "Noise"],
    ) -> None:
        self._noise = cache(noise)
        self._significances: dict[tuple[int | None, Output], Image] = {}
        self.surface: Surface | AdaptiveSurface
        if isinstance(smoothers, Adaptive):
            from .._analysis.adaptive import surface

            self.surface = surface.AdaptiveSurface(
                image, axes, self._noise(), smoothers.scale, self._WIDEST
            )
        else:
            self.surface = smooth_plane(image, axes, smoothers)

    def field(self, output: Output = "peaks") -> "Field":
        from .._analysis.adaptive.field import AdaptiveField
        from .._analysis.ridges.field import Field

        sign = -1 if output == "valleys" else 1
        if isinstance(self.surface, Surface):
            return Field(self.surface, self._noise(), sign)
        return AdaptiveField(self.surface, self._noise(), sign)

    def significance(self, along: int | None, output: Output) -> Image:
        if (along, output) not in self._significances:
            self._significances[along, output] = self._significance(along, output)
        return self._significances[along, output]

    def _significance(self, along: int | None, output: Output) -> Image:
        from .._analysis.ridges.errors import StandardErrors
        from .._analysis.ridges.significance import significance

        if not isinstance(self.surface, Surface):
            return self.surface.significance(along, output)
        errors = StandardErrors(self.surface, self._noise())
        return significance(self.surface, errors, self._noise().scale, along, output)

    @lazy
    def evening(self) -> Evening:
        from .._analysis.ridges.evening import evening_of

        if isinstance(self.surface, Surface):
            return evening_of(self.field())
        return self.surface.evening()

    def sigma(self) -> Image:
        assert not isinstance(self.surface, Surface)
        return np.where(self.surface.valid, self.surface.sigma(), np.nan).astype(self.surface.dtype)
