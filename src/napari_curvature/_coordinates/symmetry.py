"""Find normal emission as the centre about which the bands are symmetric.

Time reversal makes E(k) = E(−k), so a cut through k = 0 is its own mirror image, and a map is the
same after half a turn. Matrix elements change only the intensities, which count for little here.
"""

from typing import Any

import numpy as np
import scipy
import xarray as xr
from scipy import ndimage

from .._core.axes import Axis
from .._core.planes import Image, float_image
from ..corrections import DeadMargins, Rims
from .layout import Layout, layout_of
from .regridding import labelled

_POINTS = {1: 256, 2: 96}
_ENERGIES = {1: 32, 2: 8}
"""To how many points each angle and the energy are binned, by the number of angles."""
_MOST_PLANES = 96
_CLEAR, _EXPLAINED = 0.4, 0.25
"""The least share of the detail that must be symmetric: where it meets its mirror image, and in
all. Noise and matrix elements keep it well below 1."""


def suggest_normal(data: xr.DataArray) -> float | tuple[float, float] | None:
    """Return the centre in the form that `normal` takes, or None if there is no clear one.

    The centre of another Brillouin zone, or its boundary, is as symmetric as that of the first.
    """
    layout = layout_of(labelled(data))
    count = len(layout.angles)
    if count not in _POINTS or min(layout.axes[n].size for n in layout.angles) < 8:
        return None
    image, angles = _reduced(data, layout)
    detail = _detail(image)
    if not (total := np.sum(detail**2)):
        return None
    # An array's convolution with itself is its correlation with its mirror image.
    along = list(range(1, count + 1))
    match = scipy.signal.fftconvolve(detail, detail, axes=along).sum(axis=0)
    overlap = scipy.signal.fftconvolve(detail**2, np.isfinite(image) * 1.0, axes=along).sum(axis=0)
    # A single band is symmetric too, so the best centre is the one that explains most.
    best = np.unravel_index(np.argmax(match), match.shape)
    if match[best] < max(_CLEAR * overlap[best], _EXPLAINED * total):
        return None
    centre = [float(axis.at(_summit(match, best, n) / 2)) for n, axis in enumerate(angles)]
    return centre[0] if count == 1 else (centre[0], centre[1])


def _reduced(data: xr.DataArray, layout: Layout) -> tuple[Image, list[Axis]]:
    """Return a small array, by energy and then by angles, and those angles."""
    kept = [layout.energy, *layout.angles]
    others = [n for n in range(data.ndim) if n not in kept]
    values = data.data.transpose(*others, *kept)[tuple(data.shape[n] // 2 for n in others)]
    angles = [layout.axes[n] for n in layout.angles]
    thinning = max(len(values) // _MOST_PLANES, 1) if len(angles) == 2 else 1
    if len(angles) == 2:
        stride = -(-angles[0].size // _MOST_PLANES)
        values = values[::thinning, ::stride]
        angles[0] = Axis("scan", angles[0].values[::stride])
    image = float_image(values)
    cut = image if image.ndim == 2 else np.nan_to_num(image).mean(axis=1)
    energy = layout.axes[layout.energy]
    axes = Axis(energy.name, energy.values[::thinning], "eV"), angles[-1]
    if np.isfinite(cut).any():
        is_dead = np.isnan(Rims()._correct(DeadMargins()._correct_copy(cut, axes), axes))
        np.moveaxis(image, (0, -1), (0, 1))[is_dead] = np.nan
    for number, points in enumerate(
        [_ENERGIES[len(angles)], *[_POINTS[len(angles)]] * len(angles)]
    ):
        image = _binned(image, number, points)
    return image, [Axis("angle", _binned(a.values, 0, _POINTS[len(angles)])) for a in angles]


def _binned(values: Image, number: int, points: int) -> Image:
    lines = np.moveaxis(values, number, 0)
    factor = -(-len(lines) // points)
    means = lines[: len(lines) // factor * factor].reshape(-1, factor, *lines.shape[1:]).mean(1)
    return np.moveaxis(means, 0, number)


def _detail(image: Image) -> Image:
    """Return the bands without their background, all about equally strong, and 0 where missing."""
    valid = np.isfinite(image)
    if not valid.any() or not np.ptp(image[valid]):
        return np.zeros(image.shape)
    roots = np.sqrt(np.where(valid, image - image[valid].min(), 0), dtype=float)

    def mean(values: Image, share: float) -> Image:
        sigmas = [0, *(share * size for size in image.shape[1:])]
        sums, weights = (ndimage.gaussian_filter(v * 1.0, sigmas) for v in (values * valid, valid))
        return sums / np.maximum(weights, 1e-9)

    detail = (mean(roots, 1 / 100) - mean(roots, 1 / 30)) * valid
    strength = np.sqrt(mean(detail**2, 1 / 15))
    return detail / (strength + np.sqrt(np.mean(detail[valid] ** 2)) + 1e-300)


def _summit(values: Image, best: tuple[Any, ...], number: int) -> float:
    line, at = values[(*best[:number], slice(None), *best[number + 1 :])], int(best[number])
    if not 0 < at < len(line) - 1:
        return at
    before, top, after = line[at - 1 : at + 2]
    return float(at + (before - after) / (2 * (before + after - 2 * top) or 1))
