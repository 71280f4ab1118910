"""One image to trace."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..._core.axes import Axis, is_cut, unit_ratio
from ..._core.planes import Image
from ..noise.model import Noise
from ..ridges.field import HESSIAN, Field
from .sampling import concavity, nearest_pixels, sample


@dataclass(frozen=True, eq=False)
class Plane:
    image: Image
    """Before smoothing, with NaN for missing pixels."""
    noise: Noise
    """Of the image. The field may be that of its square root, with another noise."""
    field: Field
    axes: tuple[Axis, Axis]
    is_aligned: bool
    """Whether its energy is known to be E − E_F."""

    @property
    def energy_axis(self) -> int | None:
        """None unless the plane is a cut, on which lines are bands."""
        return int(self.axes[1].kind == "energy") if is_cut(self.axes) else None

    @property
    def is_surface(self) -> bool:
        """Whether it may show things that lie on a substrate."""
        return all(axis.kind in ("length", None) for axis in self.axes)

    @cached_property
    def extent(self) -> Image:
        """How many rows and how many columns hold data."""
        return np.array([self.field.surface.valid.any(axis=axis).sum() for axis in (1, 0)])

    @cached_property
    def clearance(self) -> Image:
        """How many pixels each is from the border or a gap. A dead pixel is no gap."""
        is_known = np.pad(np.isfinite(self.field.surface.centred), 1)
        return ndimage.distance_transform_edt(is_known)[1:-1, 1:-1]

    def in_shared_unit(self, widths: Image, normals: Image) -> Image:
        """Convert from pixels to the unit that the axes share, if they share one."""
        y, x = self.axes
        ratio = unit_ratio(y, x)
        return widths / np.hypot(*(normals / (y.step, x.step * ratio)).T) if ratio else widths

    @cached_property
    def _spline(self) -> tuple[Image, Image]:
        surface, scale = self.field.surface, self.field.sign * self.field.noise.scale
        image = self.image.astype(float) - surface.offset
        if self.noise is self.field.noise:
            image = np.where(surface.valid, image, surface.centred)
        is_gap = np.isnan(image)
        if is_gap.any():  # The spline's filter would spread NaN over the whole image.
            image = image[tuple(ndimage.distance_transform_edt(is_gap, None, False, True))]
        return ndimage.spline_filter(image / scale, mode="mirror"), is_gap

    def unsmoothed(self, points: Image) -> Image:
        """Like `sampling.level`, but by cubic interpolation, which keeps a ridge's height."""
        (spline, is_gap), at = self._spline, np.moveaxis(points, -1, 0)
        values = ndimage.map_coordinates(spline, at, cval=np.nan, prefilter=False)
        return np.where(is_gap[nearest_pixels(points, is_gap.shape)], np.nan, values)

    @cached_property
    def _concavity_errors(self) -> list[Image]:
        return [self.field.error(*orders) for orders in HESSIAN]

    def significance_across(self, points: Image, normals: Image) -> Image:
        """Return the downward curvature in standard errors, along these unit vectors."""
        y, x = np.moveaxis(normals, -1, 0)
        yy, xx, xy = (sample(error, points) for error in self._concavity_errors)
        # The covariance of the two pure derivatives is the variance of the mixed one.
        error = np.sqrt((y * y * yy) ** 2 + (x * x * xx) ** 2 + 6 * (y * x * xy) ** 2)
        return concavity(self.field, points, normals) / error

    @cached_property
    def _slope_errors(self) -> list[Image]:
        return [self.field.error(1, 0), self.field.error(0, 1)]

    def slope_error(self, points: Image, directions: Image) -> Image:
        errors = np.column_stack([sample(error, points) for error in self._slope_errors])
        return np.hypot(*(directions * errors).T)

    @cached_property
    def _level_error(self) -> Image:
        return self.field.error(0, 0)

    def level_error(self, points: Image) -> Image:
        return self._level_error[nearest_pixels(points, self.image.shape)]
