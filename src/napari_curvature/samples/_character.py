"""The blurred Chinese character of the paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from .._core.axes import Axis
from .._core.checks import not_negative, positive, whole
from ._assembly import counted_sample
from ._lines import Line, resampled, ridges

# The six strokes in writing order, as (x, y) in hundredths of the image, y downwards.
_STROKES = (
    ((31, 16), (29, 28), (25, 43), (20, 57), (29, 63), (37, 70), (44, 77)),
    ((42, 39), (40, 51), (36, 62), (30, 71), (23, 78), (14, 84)),
    ((12, 39), (30, 38), (47, 36)),
    ((56, 22), (69, 21), (82, 20), (77, 28), (70, 36)),
    ((70, 36), (71, 48), (71, 64), (71, 78), (69, 83), (65, 84), (59, 81)),
    ((52, 53), (70, 52), (89, 51)),
)


def character(
    *,
    size: int = 301,
    sigma: float = 0.04,
    boxcar: float = 0.08,
    counts: float | None = None,
    seed: int = 0,
) -> xr.DataArray:
    """Draw the character 好 (hǎo, "good"), blurred until its strokes run together.

    This is the test image of Figure 3 in Zhang et al., Rev. Sci. Instrum. 82, 043712 (2011). The
    truth is the six strokes.

    Parameters
    ----------
    size : int
        Pixels along each side.
    sigma : float
        Standard deviation of a stroke's Gaussian cross-section, as a fraction of the side.
    boxcar : float
        Width of the boxcar filter that follows, as a fraction of the side.
    counts : float, optional
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("y", "x")`` in pixels, upright when row 0 is at the top.
    """
    size = whole(size, "size", 16)
    sigma, boxcar = positive(sigma, "sigma"), not_negative(boxcar, "boxcar")
    y, x = (Axis(name, np.arange(size, dtype=np.float64), "px") for name in "yx")
    odd_width = 2 * int(boxcar * size / 2) + 1  # an even one would shift the strokes
    blurred = ndimage.uniform_filter(ridges(_strokes(size), y, x, sigma * size), odd_width)
    intensity = blurred.clip(min=0)  # the running sum leaves rounding errors of either sign
    parameters = {"size": size, "sigma": sigma, "boxcar": boxcar}
    return counted_sample("character", intensity, (y, x), counts, seed, **parameters)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    return [resampled(stroke, 1.0) for stroke in _strokes(parameters["size"])]


def _strokes(size: int) -> list[Line]:
    corners = (np.transpose(stroke) * (size - 1) / 100 for stroke in _STROKES)
    return [{"y": y, "x": x} for x, y in corners]
