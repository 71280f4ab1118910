"""Tell a scan from a detector's image where the labels do not, as in a PNG or a bare array."""

import numpy as np

from .._core.axes import axes_of
from .._core.planes import Image
from .._core.surface import smooth_plane
from .binning import binned_by
from .means import gaussian_mean
from .noise.model import measure_noise
from .regression import robust_sigma
from .ridges.errors import StandardErrors
from .ridges.field import Field
from .scale.scale_space import THRESHOLD

_LARGEST_SIDE, _SMALLEST_SIDE = 640, 16
"""Of the part in the middle that is looked at."""
_FEW_PIXELS = 256**2
_SIGNED = 0.25
"""Subtracting a dark frame leaves a smaller share of a counted image below zero."""
_GROWTH = 1.15, 1.7
"""The least variance of counts in the second and in the brightest quarter, over the dimmest's."""
_STRETCH = 8
"""In pixels. Averaging over it quietens the noise, but not the offset of a row."""
_FILLED = 0.2
"""Bands leave more of a spectrum empty than atoms or grains do of a scan."""


def is_signed(image: Image) -> bool:
    """Whether too many values are negative for them to be counts."""
    return bool(np.count_nonzero(image < 0) > _SIGNED * np.count_nonzero(np.isfinite(image)))


def is_counted(image: Image) -> bool:
    """Whether the noise grows with the intensity, in the dim half of the image too."""
    may_be_counts, image = not is_signed(image), _middle(image)
    if (
        min(image.shape) < _SMALLEST_SIDE
        or not (unit := np.nanmax(image) - (low := np.nanmin(image))) > 0
    ):
        return False
    image = (image - low) / unit
    squares = np.diff(np.diff(image, 6, axis=0), 6, axis=1) ** 2
    known = np.isfinite(squares)
    if (squares := squares[known]).size < 100:
        return False
    order = np.argsort(gaussian_mean(image, (2, 2))[3:-3, 3:-3][known])
    dim, middling, _, bright = map(np.median, np.array_split(squares[order], 4))
    is_dark = dim <= 1e-6 * np.quantile(squares, 0.99)  # No scan is free of noise anywhere.
    grows = middling > _GROWTH[0] * dim and bright > _GROWTH[1] * dim
    return bool(is_dark or (may_be_counts and grows))


def is_rough_across_rows(image: Image) -> bool:
    """Whether short stretches of neighbouring rows differ far more than those of columns do."""

    def roughness(lines: Image) -> float:
        return robust_sigma(np.diff(binned_by(lines, (1, _STRETCH)), 2, axis=0))

    image = _middle(image)
    return min(image.shape) >= _SMALLEST_SIDE and roughness(image) > 2 * roughness(image.T)


def is_densely_structured(image: Image) -> bool:
    """Whether ridges fill the image, or rows share most of what a detector's model calls noise."""
    image = _middle(image)
    if min(image.shape) < _SMALLEST_SIDE:
        return False
    y, x = axes_of(image)
    surface = smooth_plane(image, (y, x), (1.5, 1.5))
    stride = 2 if image.size >= _FEW_PIXELS and surface.valid.all() else 1
    if not (valid := surface.valid[::stride, ::stride]).any():
        return False
    scanned = Field(surface, measure_noise(image, "scan"), stride=stride)
    if np.mean(scanned.significance(None)[valid] > THRESHOLD) > _FILLED:
        return True
    counted = StandardErrors(surface, measure_noise(image, "counts"), stride)
    return bool(np.median((counted(2, 0) / scanned.error(2, 0))[valid]) > 2)


def _middle(image: Image) -> Image:
    rows, columns = (np.flatnonzero(np.isfinite(image).any(axis=axis)) for axis in (1, 0))
    rows, columns = (
        at[max(len(at) - _LARGEST_SIDE, 0) // 2 :][:_LARGEST_SIDE] for at in (rows, columns)
    )
    return image[np.ix_(rows, columns)].astype(float)
