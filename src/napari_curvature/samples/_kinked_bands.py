"""A cut through several bands that couple to one mode."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.checks import not_negative, positive
from .._core.planes import Image
from ._assembly import counted_sample, sizes
from ._lines import Line
from ._photoemission import lorentzian, measured, occupied_lines

# Hole-like parabolas: the top in eV, the bend in eV Å², the share of the coupling, the brightness.
_BANDS = ((0.42, 2.6, 1.0, 1.0), (0.16, 3.6, 0.7, 0.8), (-0.15, 5.5, 0.0, 0.35))
_IMPURITY_WIDTH = 0.03  # eV
_MODE_DAMPING = 0.01  # eV
_BACKGROUND = 0.6


def kinked_bands(
    *,
    shape: tuple[int, int] = (321, 481),
    counts: float | None = 200.0,
    kink_energy: float = 0.06,
    coupling: float = 0.9,
    temperature: float = 20.0,
    resolution: float = 0.01,
    seed: int = 0,
) -> xr.DataArray:
    """Simulate an ARPES cut of three hole bands, two of which kink and cross the Fermi level.

    The window is −0.4 to 0.08 eV by −0.6 to 0.6 1/Å. The truth is the bands ω = ε + Σ′(ω) below
    the Fermi level.

    Parameters
    ----------
    shape : (int, int)
        Pixels along energy and momentum.
    counts : float or None
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    kink_energy : float
        Energy of the damped Einstein mode, in eV. The kink lies this far below the Fermi level.
    coupling : float
        The constant λ: the mode slows the outer band at the Fermi level by about 1 + λ.
    temperature : float
        In K.
    resolution : float
        Full width at half maximum of the Gaussian energy resolution, in eV.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("energy", "momentum")``.
    """
    rows, columns = sizes(shape)
    energy = Axis("energy", np.linspace(-0.4, 0.08, rows), "eV")
    k = Axis("momentum", np.linspace(-0.6, 0.6, columns), "1/Å")
    parameters = {
        "kink_energy": positive(kink_energy, "kink_energy"),
        "coupling": not_negative(coupling, "coupling"),
        "temperature": not_negative(temperature, "temperature"),
        "resolution": not_negative(resolution, "resolution"),
    }

    def spectrum(omega: Image) -> Image:
        bands = _bands(omega, k.values, parameters)
        peaks = [weight * lorentzian(band.real, band.imag) for band, weight in bands]
        return _BACKGROUND + np.sum(peaks, axis=0)

    narrowest_peak = min(_MODE_DAMPING, _IMPURITY_WIDTH / (1 + coupling))
    intensity = measured(spectrum, energy.values, temperature, resolution, narrowest_peak)
    return counted_sample("kinked_bands", intensity, (energy, k), counts, seed, **parameters)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    energy, k = axes["energy"], axes["momentum"]
    bands = _bands(energy.values[:, None], k.values, parameters)
    return [line for band, _ in bands for line in occupied_lines(band.real, energy, k)]


def _bands(omega: Image, k: Image, parameters: Mapping[str, Any]) -> Iterator[tuple[Image, float]]:
    """Yield the complex ω − ε − Σ of each band, and its brightness."""
    mode, damped = parameters["kink_energy"], omega + 1j * _MODE_DAMPING
    by_mode = parameters["coupling"] * mode / 2 * (np.log(mode - damped) - np.log(mode + damped))
    for top, bend, share, brightness in _BANDS:
        self_energy = share * by_mode - 1j * _IMPURITY_WIDTH
        yield omega - (top - bend * k**2) - self_energy, brightness
