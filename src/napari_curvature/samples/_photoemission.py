"""What a photoemission experiment makes of a band."""

import math
from collections.abc import Callable

import numpy as np
from scipy import constants, sparse, special

from .._core.axes import Axis
from .._core.planes import Image
from ._lines import Line, zero_lines

_BOLTZMANN = constants.k / constants.e  # eV/K
_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
_REACH_IN_SIGMAS = 7


def lorentzian(detuning: Image, half_width: Image | float) -> Image:
    """Return the spectral function, where `detuning` is ω − ε − Σ′ and `half_width` is −Σ″."""
    return half_width / np.pi / (detuning**2 + half_width**2)


def measured(
    spectrum: Callable[[Image], Image],
    energy: Image,
    temperature: float,
    resolution: float,
    narrowest_peak: float,
) -> Image:
    """Multiply a spectrum by the Fermi function, and convolve it with the energy resolution.

    `spectrum` maps a column of energies to one row each. The integral has nodes of its own, which
    reach beyond the window, so the result depends neither on the window nor on its pixels.
    """
    thermal = _BOLTZMANN * temperature

    def occupied(omega: Image) -> Image:
        fermi = special.expit(-omega / thermal) if thermal else np.heaviside(-omega, 0.5)
        return fermi[:, None] * spectrum(omega[:, None])

    if not resolution:
        return occupied(energy)
    sigma = resolution / _FWHM_PER_SIGMA
    step_for_edge = float(np.clip(thermal, sigma / 10, sigma / 2))
    step = min(step_for_edge, max(narrowest_peak / 3, sigma / 200))
    reach = math.ceil(_REACH_IN_SIGMAS * sigma / step)
    # Half steps put the Fermi level between two nodes, which keeps even a sharp edge in place.
    nodes = np.floor(energy / step)[:, None] + np.arange(-reach, reach + 1) + 0.5
    weights = np.exp(-0.5 * ((nodes * step - energy[:, None]) / sigma) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    shared_nodes, columns = np.unique(nodes.ravel(), return_inverse=True)
    rows = np.repeat(np.arange(energy.size), nodes.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, columns))) @ occupied(shared_nodes * step)


def occupied_lines(detuning: Image, energy: Axis, momentum: Axis) -> list[Line]:
    """Return the band on which ω − ε − Σ′ is zero, up to the Fermi level."""
    empty = energy.values[:, None] > 1e-9  # a row at the Fermi level stays, however it was rounded
    return zero_lines(np.where(empty, np.nan, detuning), energy, momentum)
