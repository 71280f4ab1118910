"""The four sides of an image, each seen as rows that run inwards from it."""

import numpy as np
from scipy import ndimage

from ..._analysis.regression import robust_fit
from ..._core.planes import Image


def sides(image: Image) -> tuple[Image, Image, Image, Image]:
    """Return views that have the top, the bottom, the left and the right side at column 0."""
    return image.T, image[::-1].T, image, image[:, ::-1]


def leading(mask: Image) -> Image:
    """Count the True pixels at the start of each row."""
    counts = np.zeros(len(mask), np.intp)
    rows = np.flatnonzero(mask[:, 0])
    first_false = mask[rows].argmin(axis=1)
    counts[rows] = np.where(first_false > 0, first_false, mask.shape[1])
    return counts


def border(is_missing: Image) -> Image:
    """Return the column at which the measured area begins in each row.

    The conversion to momentum leaves it inside wedges of missing pixels. Its border is continued
    smoothly round corners and behind what a user has masked.
    """
    height, width = is_missing.shape
    starts = leading(is_missing)
    if height < 3 or not starts.any():
        return starts
    slopes = np.gradient(ndimage.uniform_filter1d(starts / width, height // 32 | 1)) * height
    # What slants by more than 45° in a square picture belongs to the next side.
    faces_side = (np.abs(slopes) < 1) & (starts < width)
    if not starts[faces_side].any():
        return np.zeros_like(starts)
    powers = np.vander(np.linspace(-1, 1, height), 3)
    parabola = powers @ robust_fit(powers[faces_side], starts[faces_side].astype(float))
    return np.minimum(starts, parabola.round().astype(np.intp))


def windows(rows: Image, starts: Image, length: int) -> Image:
    """Return `length` pixels of each row from its own start. The ends of a row are repeated."""
    columns = (starts[:, None] + np.arange(length)).clip(0, rows.shape[1] - 1)
    return np.take_along_axis(rows, columns, axis=1)


def mark_leading(mask: Image, counts: Image) -> None:
    """Set this many pixels at the start of each row."""
    outer = mask[:, : max(counts.max(), 0)]
    outer |= np.arange(outer.shape[1]) < counts[:, None]
