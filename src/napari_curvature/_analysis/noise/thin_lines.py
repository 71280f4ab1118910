"""Lines only a pixel wide, which are as sharp as noise and would be measured as such.

Noise makes dips as well as peaks, and its peaks do not line up. So a long chain of pixels that
stand far higher than the dips around them are deep is signal, however thin it is.
"""

import numpy as np
from scipy import ndimage

from ..._core.planes import Image
from ..means import gaussian_mean
from ..morphology import dilated, eroded

_PEAK_OVER_DIPS = 5.0
"""The dips of normal noise average one standard deviation, and no peak is this much higher."""
_DIP_WINDOW = 3.0
"""The σ, in pixels, over which the dips are averaged."""
_SHORTEST = 10
"""In pixels. Single counts that touch by chance make shorter chains."""
_UNRESOLVED = 0.5
"""A line is thin if it loses this share of its height within one pixel of its crest."""
_DOMINANT = 1.5
"""Lines with this many times the power of all other peaks would spoil the measured noise."""
_FLANK = 3
"""The pixels on each side of a thin line by which its foot is reached."""


def thin_lines(image: Image) -> Image | None:
    """Return the pixels of such lines and of their flanks, if they outweigh the noise."""
    if min(image.shape) <= 2 * _FLANK or not _has_more_peaks_than_dips(image):
        return None
    peaks, dips = _top_hat(image, 1), _top_hat(-image, 1)
    is_peak = peaks > _PEAK_OVER_DIPS * gaussian_mean(dips, (_DIP_WINDOW,) * 2)
    is_peak &= peaks > _UNRESOLVED * _top_hat(image, _FLANK)
    labels, _ = ndimage.label(is_peak, np.ones((3, 3)))
    is_line = (np.bincount(labels[is_peak], minlength=1) >= _SHORTEST)[labels]
    return (
        dilated(is_line) if _power(peaks[is_line]) > _DOMINANT * _power(peaks[~is_line]) else None
    )


def _has_more_peaks_than_dips(image: Image) -> bool:
    """A quick look along some rows and columns, which spares most images the search."""
    peaks = dips = 0.0
    for lines in image[:: _SHORTEST // 2], image.T[:: _SHORTEST // 2]:
        here, before, after = lines[:, 1:-1], lines[:, :-2], lines[:, 2:]
        peaks += _power(here - np.maximum(before, after))
        dips += _power(np.minimum(before, after) - here)
    return peaks > _DOMINANT * dips


def _power(values: Image) -> float:
    """Of the values above zero."""
    return float(np.square(np.fmax(values, 0)).sum(dtype=float))


def _top_hat(image: Image, radius: int) -> Image:
    """Return the height of whatever is too narrow to hold a square of this radius."""
    return image - dilated(eroded(image, radius), radius)
