"""A stack of cuts through an electron pocket."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.checks import not_negative, positive
from .._core.planes import Image
from ._assembly import counted_sample, sizes
from ._lines import Line
from ._photoemission import lorentzian, measured, occupied_lines

_BACKGROUND = 0.05  # of a peak's height


def band_map(
    *,
    shape: tuple[int, int, int] = (41, 121, 161),
    counts: float | None = 200.0,
    linewidth: float = 0.06,
    temperature: float = 30.0,
    resolution: float = 0.015,
    seed: int = 0,
) -> xr.DataArray:
    """Simulate a three-dimensional ARPES map of an elliptical electron pocket.

    The band is ε = 2.2 kx² + 3.2 ky² − 0.35 eV, and the truth is its line in each cut of fixed ky.

    Parameters
    ----------
    shape : (int, int, int)
        Pixels along ky (±0.3 1/Å), energy (−0.5 to 0.1 eV) and kx (±0.5 1/Å).
    counts : float or None
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    linewidth : float
        Full width at half maximum of the band along energy, in eV.
    temperature : float
        In K.
    resolution : float
        Full width at half maximum of the Gaussian energy resolution, in eV.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("ky", "energy", "kx")``.
    """
    cuts, rows, columns = sizes(shape, ndim=3)
    ky = Axis("ky", np.linspace(-0.3, 0.3, cuts), "1/Å")
    energy = Axis("energy", np.linspace(-0.5, 0.1, rows), "eV")
    kx = Axis("kx", np.linspace(-0.5, 0.5, columns), "1/Å")
    parameters = {
        "linewidth": positive(linewidth, "linewidth"),
        "temperature": not_negative(temperature, "temperature"),
        "resolution": not_negative(resolution, "resolution"),
    }
    band, half_width = _band(ky.values[:, None], kx.values).ravel(), linewidth / 2

    def spectrum(omega: Image) -> Image:
        return np.pi * half_width * lorentzian(omega - band, half_width) + _BACKGROUND

    by_energy = measured(spectrum, energy.values, temperature, resolution, half_width)
    intensity = np.ascontiguousarray(by_energy.reshape(rows, cuts, columns).swapaxes(0, 1))
    return counted_sample("band_map", intensity, (ky, energy, kx), counts, seed, **parameters)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    energy, kx = axes["energy"], axes["kx"]
    return [
        {"ky": np.full_like(line["kx"], ky), **line}
        for ky in axes["ky"].values
        for line in occupied_lines(energy.values[:, None] - _band(ky, kx.values), energy, kx)
    ]


def _band(ky: Image, kx: Image) -> Image:
    return 2.2 * kx**2 + 3.2 * ky**2 - 0.35
