"""A Fermi-surface map with two close sheets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.checks import positive
from .._core.planes import Image
from ._assembly import counted_sample, sizes
from ._lines import Line, zero_lines
from ._photoemission import lorentzian

_INNER_RADIUS = 0.28  # 1/Å
_WARPING = 0.06
_BACKGROUND = 0.08  # of a sheet's height


def fermi_surface(
    *,
    shape: tuple[int, int] = (301, 301),
    counts: float | None = 200.0,
    splitting: float = 0.06,
    linewidth: float = 0.05,
    seed: int = 0,
) -> xr.DataArray:
    """Simulate a Fermi-surface map of two concentric, rounded-square sheets that overlap.

    A matrix element varies the brightness around them. The truth is the two closed contours.

    Parameters
    ----------
    shape : (int, int)
        Pixels along ky and kx, which both span ±0.5 1/Å.
    counts : float or None
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    splitting : float
        Radial distance between the sheets, in 1/Å.
    linewidth : float
        Radial full width at half maximum of each sheet, in 1/Å.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("ky", "kx")``.
    """
    rows, columns = sizes(shape)
    ky = Axis("ky", np.linspace(-0.5, 0.5, rows), "1/Å")
    kx = Axis("kx", np.linspace(-0.5, 0.5, columns), "1/Å")
    splitting, linewidth = positive(splitting, "splitting"), positive(linewidth, "linewidth")
    half_width = linewidth / 2
    inner, outer = (lorentzian(offset, half_width) for offset in _offsets(ky, kx, splitting))
    matrix_element = 1 + 1.5 * (kx.values**2 - ky.values[:, None] ** 2)
    intensity = np.pi * half_width * (inner + 0.8 * outer) * matrix_element + _BACKGROUND
    parameters = {"splitting": splitting, "linewidth": linewidth}
    return counted_sample("fermi_surface", intensity, (ky, kx), counts, seed, **parameters)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    ky, kx = axes["ky"], axes["kx"]
    offsets = _offsets(ky, kx, parameters["splitting"])
    return [line for offset in offsets for line in zero_lines(offset, ky, kx)]


def _offsets(ky: Axis, kx: Axis, splitting: float) -> tuple[Image, Image]:
    """Return the radial distance of each pixel from the inner and from the outer sheet."""
    k = kx.values + 1j * ky.values[:, None]
    # The warping fades at the centre, where an angle has no meaning and would draw a cross.
    fade = np.tanh((2 * np.abs(k) / _INNER_RADIUS) ** 4)
    inner = np.abs(k) - _INNER_RADIUS * (1 - _WARPING * fade * np.cos(4 * np.angle(k)))
    return inner, inner - splitting
