"""A cut that holds both a crossing and a hybridisation gap."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.checks import not_negative
from .._core.planes import Image
from ._assembly import counted_sample, sizes
from ._lines import Line
from ._photoemission import lorentzian, occupied_lines

_HALF_WIDTH = 0.015  # eV
_WEAK = 0.12
_BACKGROUND = 1.0


def crossing_bands(
    *,
    shape: tuple[int, int] = (301, 401),
    counts: float | None = 2000.0,
    gap: float = 0.07,
    seed: int = 0,
) -> xr.DataArray:
    """Simulate an ARPES cut in which a weak, flat band meets two strong, steep ones.

    It crosses the left one, and hybridises with the right one. The window is −1.2 to −0.2 eV by
    −0.6 to 0.6 1/Å, and every band is 30 meV wide. The truth is the three bands.

    Parameters
    ----------
    shape : (int, int)
        Pixels along energy and momentum.
    counts : float or None
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    gap : float
        The least distance between the two hybridised bands, in eV.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("energy", "momentum")``.
    """
    rows, columns = sizes(shape)
    energy = Axis("energy", np.linspace(-1.2, -0.2, rows), "eV")
    k = Axis("momentum", np.linspace(-0.6, 0.6, columns), "1/Å")
    bands = _bands(k.values, gap := not_negative(gap, "gap"))
    peaks = [w * lorentzian(energy.values[:, None] - band, _HALF_WIDTH) for band, w in bands]
    intensity = _BACKGROUND + np.sum(peaks, axis=0)
    return counted_sample("crossing_bands", intensity, (energy, k), counts, seed, gap=gap)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    energy, k = axes["energy"], axes["momentum"]
    detunings = (energy.values[:, None] - band for band, _ in _bands(k.values, parameters["gap"]))
    return [line for detuning in detunings for line in occupied_lines(detuning, energy, k)]


def _bands(k: Image, gap: float) -> list[tuple[Image, Image | float]]:
    """Return the energy and the weight of each band."""
    flat, left, right = -0.72 + 0.2 * k**2, -0.7 + 1.9 * (k + 0.3), -0.7 - 1.9 * (k - 0.3)
    split = np.hypot(right - flat, gap).clip(1e-12)
    bands: list[tuple[Image, Image | float]] = [(left, 1.0)]
    for sign in (-1, 1):
        steep_share = (1 + sign * (right - flat) / split) / 2
        bands.append(((right + flat + sign * split) / 2, _WEAK + (1 - _WEAK) * steep_share))
    return bands
