"""What a field holds between its pixels, and in any direction."""

import numpy as np
from scipy import ndimage

from ..._core.planes import Image
from ..ridges.field import Field


def sample(image: Image, points: Image) -> Image:
    """Interpolate at (..., 2) points. It is NaN outside the image and beside a gap."""
    at = np.moveaxis(points, -1, 0)
    return ndimage.map_coordinates(image, at, float, order=1, cval=np.nan)


def nearest_pixels(points: Image, shape: tuple[int, ...]) -> tuple[Image, Image]:
    rows, columns = np.moveaxis(points.round().astype(int).clip(0, np.subtract(shape, 1)), -1, 0)
    return rows, columns


def smoothing(field: Field, points: Image, directions: Image) -> Image:
    """Return the σ with which the image was smoothed at these points, along these unit vectors."""
    sigmas = np.moveaxis(field.sigmas_at(nearest_pixels(points, field.s.y.shape)), 0, -1)
    return np.hypot(*np.moveaxis(directions * sigmas, -1, 0))


def noise_smoothing(field: Field, points: Image, tangents: Image) -> Image:
    """Return the σ over which noise is shared along a line: by that smoothing, by any that follows
    the line, and by the detector's own blur."""
    following = np.hypot(1, field.length_at(nearest_pixels(points, field.s.y.shape)))
    neighbours = [lags[1] for lags in field.noise.components[0].correlations]
    blurs = np.sqrt(-0.25 / np.log(np.clip(neighbours, 1e-9, 0.95)))
    return np.hypot(smoothing(field, points, tangents) * following, np.hypot(*(tangents * blurs).T))


def concavity(field: Field, points: Image, directions: Image) -> Image:
    """Return the downward second derivative along these unit vectors."""
    y, x = np.moveaxis(directions, -1, 0)
    yy, xx, xy = (sample(derivative, points) for derivative in field.s[2:])
    return -(y * y * yy + x * x * xx + 2 * y * x * xy)


def slope(field: Field, points: Image, directions: Image) -> Image:
    y, x = np.moveaxis(directions, -1, 0)
    return y * sample(field.s.y, points) + x * sample(field.s.x, points)


def level(field: Field, points: Image) -> Image:
    """Return the smoothed image less a constant, in the unit and with the sign of the field."""
    return sample(field.surface.centred, points) / (field.sign * field.noise.scale)


def is_near_rim(field: Field, points: Image, directions: Image, widths: Image) -> Image:
    """Whether the border or a gap lies within half a width ahead of each point."""
    distances = np.linspace(1, np.maximum(widths / 2, 2.5), 6)
    return np.isnan(level(field, points + distances[..., None] * directions).sum(axis=0))
