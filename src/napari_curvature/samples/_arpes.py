"""The simulated ARPES cut of the paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.checks import not_negative, positive
from .._core.planes import Image
from ._assembly import counted_sample, sizes, window
from ._lines import Line
from ._photoemission import lorentzian, measured, occupied_lines


def arpes(
    *,
    shape: tuple[int, int] = (401, 401),
    counts: float | None = None,
    energy_range: tuple[float, float] = (-0.3, 0.1),
    momentum_range: tuple[float, float] = (-0.3, 0.3),
    alpha: float = 3.0,
    c: float = 0.15,
    temperature: float = 20.0,
    resolution: float = 0.01,
    seed: int = 0,
) -> xr.DataArray:
    """Simulate the ARPES cut of Figure 1 in Zhang et al. [1]_.

    The spectral function of the band ε = 15k² − 0.3 eV is multiplied by the Fermi function and
    convolved along energy with a Gaussian. The truth is the band ω = ε + Σ′(ω) below the Fermi
    level.

    Parameters
    ----------
    shape : (int, int)
        Pixels along energy and momentum.
    counts : float, optional
        Mean counts at the brightest pixel, with Poisson noise. None gives the clean intensity.
    energy_range, momentum_range : (float, float)
        The first and last coordinate, in eV from the Fermi level and in π/a.
    alpha, c : float
        The self-energy is Σ″ = −(αω² + c)/(1 + ω⁴) and Σ′ = −α((1 − c)ω − (1 + c)ω³)/(√2(1 + ω⁴)).
    temperature : float
        In K.
    resolution : float
        Full width at half maximum of the Gaussian, in eV.
    seed : int
        Chooses the noise.

    Returns
    -------
    xarray.DataArray
        With dimensions ``("energy", "momentum")``.

    Notes
    -----
    Σ′ is the one printed in the paper, which gives the published band bottom. It is about 11% off
    the exact Kramers-Kronig partner of Σ″.

    References
    ----------
    .. [1] P. Zhang et al., Rev. Sci. Instrum. 82, 043712 (2011). :DOI:`10.1063/1.3585113`
    """
    rows, columns = sizes(shape)
    energy = Axis("energy", np.linspace(*window(energy_range, "energy_range"), rows), "eV")
    k = Axis("momentum", np.linspace(*window(momentum_range, "momentum_range"), columns), "π/a")
    alpha, c = not_negative(alpha, "alpha"), positive(c, "c")
    temperature = not_negative(temperature, "temperature")
    resolution = not_negative(resolution, "resolution")

    def spectrum(omega: Image) -> Image:
        half_width = (alpha * omega**2 + c) / (1 + omega**4)
        return lorentzian(_detuning(omega, k.values, alpha, c), half_width)

    intensity = measured(spectrum, energy.values, temperature, resolution, c / (1 + alpha))
    parameters = {"alpha": alpha, "c": c, "temperature": temperature, "resolution": resolution}
    return counted_sample("arpes", intensity, (energy, k), counts, seed, **parameters)


def true_lines(axes: Mapping[str, Axis], parameters: Mapping[str, Any]) -> list[Line]:
    energy, k = axes["energy"], axes["momentum"]
    detuning = _detuning(energy.values[:, None], k.values, parameters["alpha"], parameters["c"])
    return occupied_lines(detuning, energy, k)


def _detuning(omega: Image, k: Image, alpha: float, c: float) -> Image:
    real_self_energy = -alpha * ((1 - c) * omega - (1 + c) * omega**3) / (2**0.5 * (1 + omega**4))
    return omega - real_self_energy - (15 * k**2 - 0.3)
