"""The line shapes that the Fermi edge and its rivals are made of."""

from functools import cache

import numpy as np
from scipy import ndimage, special

from ..._core.planes import Image

FWHM_IN_KT = 3.5255
"""Of the slope of the Fermi function."""
GAUSSIAN_SHARE = 0.35
"""Below this thermal share the resolution hides the Fermi function, and the slope is Gaussian."""
USUAL_THERMAL_SHARE = 0.7
"""Heat and resolution then add equally to the width."""
FWHM_IN_SIGMA = 2.3548
_TABLE = np.linspace(-8, 8, 3201)
"""The energies at which the Fermi function is tabulated, in widths of the edge."""
_SHARES = 40
"""It is tabulated in this many steps of the thermal share."""
_WING_LENGTH = 2.5
"""In widths of the edge. The wings fade by 1/e over this distance."""


def occupation(above: Image, thermal_share: float) -> Image:
    """The Fermi function convolved with a Gaussian, of the energy above the edge in widths."""
    kt, sigma = _kt_and_sigma(thermal_share)
    if thermal_share < GAUSSIAN_SHARE:
        return special.ndtr(-above / np.hypot(sigma, kt * np.pi / np.sqrt(3)))
    place = thermal_share * _SHARES
    row = min(int(place), _SHARES - 1)
    colder, warmer = _tabulated(row), _tabulated(row + 1)
    return np.interp(above, _TABLE, colder + (place - row) * (warmer - colder))


def _kt_and_sigma(thermal_share: float) -> tuple[float, float]:
    return thermal_share / FWHM_IN_KT, np.sqrt(max(1 - thermal_share**2, 0)) / FWHM_IN_SIGMA


@cache
def _tabulated(row: int) -> Image:
    kt, sigma = _kt_and_sigma(row / _SHARES)
    fermi, step = special.expit(-_TABLE / kt), _TABLE[1] - _TABLE[0]
    return ndimage.gaussian_filter1d(fermi, sigma / step, mode="nearest") if sigma else fermi


def peak(offset: Image, lorentzian_share: Image) -> Image:
    """A pseudo-Voigt profile of height 1, of the distance from its centre in FWHM."""
    square = 4 * offset**2
    return lorentzian_share / (1 + square) + (1 - lorentzian_share) * np.exp2(-square)


def loss_step(offset: Image) -> Image:
    """Shirley's background: the electrons of a peak that lost energy, and so lie below it."""
    return special.expit(-FWHM_IN_KT * offset)


def wing(above: Image) -> Image:
    """The shape of the sag that the wings of a real resolution function give below the edge."""
    return np.exp(np.minimum(above, 0) / _WING_LENGTH)
