"""The cross-section of a ridge at each point of a line: its flanks, width and height."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.planes import Image
from ..ridges.field import Field
from .curves import Curve, averaged, filled
from .plane import Plane
from .sampling import concavity, smoothing

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
_FOOT = 1.25, 2.0
"""Where the background is read, in widths of the smoothed ridge from its crest."""
_NEIGHBOUR = 0.1
"""A flank that rises again by this share of the height has a neighbour on it."""


def inflections(field: Field, points: Image, normals: Image) -> Image:
    """Return how far from each crest the smoothed ridge is steepest, against and along its normal.

    A background that is a plane does not move those two places. A flank that ends at a border or
    a gap gives NaN.
    """
    starts, directions = np.vstack([points, points]), np.vstack([-normals, normals])
    distances, last = np.full(len(starts), np.nan), concavity(field, starts, directions)
    walking, distance = np.flatnonzero(last > 0), 0.0
    while walking.size:
        step = max(0.5, distance / 8)
        distance += step
        at = starts[walking] + distance * directions[walking]
        here = concavity(field, at, directions[walking])
        done = here <= 0
        beyond = here[done] / (here[done] - last[walking[done]])
        distances[walking[done]] = distance - step * beyond
        last[walking] = here
        walking = walking[here > 0]
    return distances.reshape(2, -1)


def smoothed_widths(flanks: Image) -> Image:
    """Return the FWHM of the Gaussian ridge that has these inflections."""
    return FWHM_PER_SIGMA * np.where(np.isnan(flanks), flanks[::-1], flanks).mean(axis=0)


def steadied(widths: Image, closed: bool = False) -> Image:
    """Take out of the widths along a line what crossings and noise put in."""
    widths = filled(widths, 2.0).clip(2.0)
    typical = np.median(widths)
    if len(widths) <= (size := int(4 * typical) | 1) / 2:
        return np.full(len(widths), typical)
    size = min(size, len(widths) | 1)
    widths = ndimage.median_filter(widths, size, mode="wrap" if closed else "mirror")
    return averaged(widths, size / 8, closed)


def peak_offsets(
    plane: Plane, points: Image, directions: Image, sigma: float, along: float
) -> Image:
    """Take one Newton step to the peak of profiles that are smoothed along themselves alone.

    The concavity is a mean over `along` points, for that of one profile is too noisy to divide by.
    """
    steps = np.arange(-np.ceil(3.5 * sigma), np.ceil(3.5 * sigma) + 1)
    profiles = plane.unsmoothed(points[:, None] + steps[:, None] * directions[..., None, :])
    window = np.exp(-((steps / sigma) ** 2) / 2)
    bend = (sigma**2 - steps**2) * window
    concavities = averaged(profiles @ (bend - bend.mean()), along, False)
    return sigma**2 * (profiles @ (steps * window)) / np.where(concavities > 0, concavities, np.nan)


class Section(NamedTuple):
    """Of the unsmoothed ridge."""

    width: Image
    """The full width at half height, in pixels."""
    height: Image
    """Above the local background, in the unit of the field."""


def cross_sections(plane: Plane, curve: Curve, normals: Image, scale: Image) -> Section:
    """`scale` is the width of the smoothed ridge. Noise is averaged along the line, not across."""
    typical = float(np.median(scale))
    straight = profiles_through(plane, curve.points, normals, scale)
    along = max(typical / 2, float(np.median(smoothing(plane.field, curve.points, normals))))
    profiles = averaged(straight, along, curve.closed, ~curve.bridged[:, None])
    width, height = (np.where(curve.bridged, np.nan, size) for size in sections(profiles, scale))
    return Section(filled(width, typical), filled(height, 0.0))


def profiles_through(plane: Plane, points: Image, directions: Image, scale: Image) -> Image:
    """Sample the unsmoothed image from foot to foot of a peak that is `scale` wide."""
    half = int(np.clip(4 * _FOOT[1] * np.median(scale), 24, 80))
    offsets = np.linspace(-_FOOT[1], _FOOT[1], 2 * half + 1)
    reach = offsets[:, None] * (scale[:, None] * directions)[:, None]
    return plane.unsmoothed(points[:, None] + reach)


def sections(profiles: Image, scale: Image) -> Section:
    """Measure the peak in the middle of each of these profiles."""
    half = profiles.shape[1] // 2
    # Twicing takes out the noise of single pixels, and leaves the peak its height and width.
    sigma = 0.08 * half / _FOOT[1]
    once = averaged(profiles.T, sigma, False)
    profiles = np.where(np.isnan(profiles), np.nan, (2 * once - averaged(once, sigma, False)).T)
    sides = np.array([profiles[:, half::-1], profiles[:, half:]])
    distances = np.linspace(0, _FOOT[1], half + 1)
    above = sides - _background(sides, distances)
    height = above[0, :, 0]
    half_widths = first_fall(above - height[:, None] / 2) * distances[1] * scale
    width = 2 * np.where(np.isnan(half_widths), half_widths[::-1], half_widths).mean(axis=0)
    return Section(width, height)


def _background(sides: Image, distances: Image) -> Image:
    """Return a straight line between the two feet. A side with a neighbour, or cut short, is taken
    to be level with the other; between two such, the lowest place counts."""
    valleys = np.fmin.reduce(sides, axis=2)
    feet = sides[..., distances >= _FOOT[0]].mean(axis=2)
    lowest = np.fmin(*valleys)
    # Noise alone makes the lowest place lower than the foot, so judge by means as long as that.
    span = int(np.sum(distances >= _FOOT[0]))
    floors = np.fmin.reduce(ndimage.uniform_filter1d(np.nan_to_num(sides), span // 2), axis=2)
    feet[~(feet - floors <= _NEIGHBOUR * (sides[0, :, 0] - lowest))] = np.nan
    feet = np.where(np.isnan(feet), feet[::-1], feet)
    feet = np.where(np.isnan(feet), lowest, feet)
    rise = (feet - feet[::-1]) / 2 / np.mean(_FOOT)
    return feet.mean(axis=0)[:, None] + rise[..., None] * distances


def first_fall(values: Image) -> Image:
    """Return the fractional index along the last axis at which values first are negative."""
    after = np.argmax(values < 0, axis=-1)[..., None]
    low, high = (np.take_along_axis(values, index, -1) for index in (after, after - 1))
    share = np.divide(low, low - high, out=np.full(low.shape, np.nan), where=after > 0)
    return (after - share)[..., 0]
