"""What a correction may look at before it acts, and what it may conclude."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Self

from .._core.averaging import mean_of_planes
from .._core.axes import Axis, axes_of
from .._core.planes import Image, float_image, spread_over

_AVERAGED_PIXELS = 2**24
"""Of a larger stack, only this much is read for its mean, so that a map on disk opens quickly."""
_FEWEST_AVERAGED = 9

Loader = Callable[[tuple[int, ...]], Image]
"""Gives the plane at an index of the stack."""


@dataclass(frozen=True)
class Evidence:
    """One plane of a measurement, with all else that is known of it."""

    image: Image
    """Floats, with NaN where they are missing. It must not be changed."""
    axes: tuple[Axis, Axis]
    header: Mapping[Any, Any] = field(default_factory=dict)
    """The array's attrs, and this plane's coordinate on each of the other axes."""
    stack_axes: tuple[Axis, ...] = ()
    _load_mean: Callable[[], Image] | None = None

    @classmethod
    def of(
        cls, data: Any, plane: tuple[int, int], index: tuple[int, ...], image: Image, load: Loader
    ) -> Self:
        """`image` is the plane at `index`, and `plane` holds the numbers of its two axes."""
        axes = axes_of(data)
        stack_axes = tuple(axis for number, axis in enumerate(axes) if number not in plane)
        coords = getattr(data, "coords", {})
        header = dict(getattr(data, "attrs", {}))
        header |= {name: at.item() for name, at in coords.items() if at.ndim == 0}
        for axis, at in zip(stack_axes, index, strict=True):
            if axis.name in coords:
                header[axis.name] = float(axis.values[at])
        shape = tuple(axis.size for axis in stack_axes)
        count = max(_AVERAGED_PIXELS // image.size, _FEWEST_AVERAGED)
        load_mean = cache(partial(_mean, load, shape, count)) if math.prod(shape) > 1 else None
        return cls(
            float_image(image), (axes[plane[0]], axes[plane[1]]), header, stack_axes, load_mean
        )

    @property
    def is_stack(self) -> bool:
        return self._load_mean is not None

    @property
    def shares_one_detector(self) -> bool:
        """Whether this is a stack whose planes all fell on the same pixels of the detector.

        Planes of constant energy did not, nor did those of a map that is converted to momentum.
        """
        in_plane = {axis.kind for axis in self.axes}
        stacked = {axis.kind for axis in self.stack_axes if axis.size > 1}
        is_labelled = any(axis.kind or axis.unit for axis in (*self.axes, *self.stack_axes))
        if not (self.is_stack and is_labelled):  # Without labels, any axis may be the energy.
            return False
        if "momentum" in in_plane:
            return not stacked & {"energy", "momentum", "angle"}
        return "energy" in in_plane or "energy" not in stacked

    @property
    def is_line_of_spectra(self) -> bool:
        """Whether just one axis is a position, and the other a bias or the like."""
        positions = [axis.kind == "length" for axis in self.axes]
        swept = [axis.kind != "length" and bool(axis.kind or axis.unit) for axis in self.axes]
        return any(positions) and any(swept)

    @property
    def mean(self) -> Image:
        """That of the stack's planes, read when first asked for. It must not be changed."""
        return self._load_mean() if self._load_mean else self.image

    def after(self, correct: Callable[[Image], Image], corrected: Image | None = None) -> Self:
        """Return what the next step sees. `corrected` is the image, if that is done already."""
        image = correct(self.image) if corrected is None else corrected
        load_mean = self._load_mean
        return replace(
            self, image=image, _load_mean=load_mean and cache(lambda: correct(load_mean()))
        )


def _mean(load: Loader, shape: tuple[int, ...], count: int) -> Image:
    planes = (float_image(load(index)) for index in spread_over(shape, count))
    return mean_of_planes(planes)
