"""From an analyser's angles to momenta and back, in radians, eV and 1/Å.

The four geometries are those of Y. Ishida and S. Shin, Rev. Sci. Instrum. 89, 043903 (2018),
numbered as ERLabPy does. The photon's momentum is neglected.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import constants
from scipy.spatial.transform import Rotation

from .._core.planes import Image

_K_PER_ROOT_EV = math.sqrt(2 * constants.m_e * constants.e) / constants.hbar * constants.angstrom
_TABLE_POINTS = 2**15
"""Interpolation between so many angles is right to 10⁻⁸ of the momentum."""


def wave_number(kinetic: Any) -> Any:
    return _K_PER_ROOT_EV * np.sqrt(kinetic)


@dataclass(frozen=True)
class CutGeometry:
    """The momentum along the slit, as a share of the whole."""

    normal: float
    turn: float = 0.0
    """Of the sample, about the direction of the slit."""
    deflection: float = 0.0
    """Of the analyser, across the slit and to the same side."""

    def share(self, slit: Image) -> Image:
        angle = np.hypot(slit, self.deflection)
        along, across = (part * np.sinc(angle / np.pi) for part in (slit, self.deflection))
        outwards = np.cos(angle) * math.cos(self.turn) - across * math.sin(self.turn)
        return along * math.cos(self.normal) - outwards * math.sin(self.normal)

    def angle(self, share: Image) -> Image:
        """It is NaN beyond the horizon."""
        angles = self.normal + np.linspace(-np.pi, np.pi, _TABLE_POINTS)
        shares = self.share(angles)
        rising = slice(shares.argmin(), shares.argmax() + 1)
        return np.interp(share, shares[rising], angles[rising], np.nan, np.nan)


@dataclass(frozen=True)
class MapGeometry:
    """The two momenta come in the order of the angles: that of the scan, then that of the slit."""

    configuration: int
    normal: tuple[float, float]
    azimuth: float

    @property
    def names(self) -> tuple[str, str]:
        return ("ky", "kx") if self.configuration % 2 else ("kx", "ky")

    def momenta(self, scan: Image, slit: Image, kinetic: float) -> tuple[Image, Image]:
        x, y, _ = np.tensordot(self._rotation, self._direction(scan, slit), 1)
        size = wave_number(kinetic)
        return (size * y, size * x) if self.configuration % 2 else (size * x, size * y)

    def angles(self, first: Image, second: Image, kinetic: float) -> tuple[Image, Image]:
        """They are NaN beyond the horizon."""
        size = wave_number(kinetic)
        x, y = (k / size for k in ((second, first) if self.configuration % 2 else (first, second)))
        with np.errstate(invalid="ignore", divide="ignore"):
            z = np.sqrt(1 - x**2 - y**2)
            x, y, z = (a * x + b * y + c * z for a, b, c in self._rotation.T)
            if self.configuration == 1:
                return self.normal[0] - np.arctan(y / z), np.arcsin(-x)
            if self.configuration == 2:
                return self.normal[0] + np.arctan(x / z), self.normal[1] + np.arcsin(y)
            sine = np.sqrt(x**2 + y**2) + 1e-300
            stretch = np.arctan2(sine, z) / sine
        if self.configuration == 3:
            return -stretch * y, -stretch * x
        return -stretch * x, stretch * y

    def _direction(self, scan: Any, slit: Any) -> Image:
        """The electron's, before the rotations that stay fixed during the scan."""
        if self.configuration == 1:
            polar = scan - self.normal[0]
            x, y, z = -np.sin(slit), -np.cos(slit) * np.sin(polar), np.cos(slit) * np.cos(polar)
        elif self.configuration == 2:
            tilt, slit = scan - self.normal[0], slit - self.normal[1]
            x, y, z = np.cos(slit) * np.sin(tilt), np.sin(slit), np.cos(slit) * np.cos(tilt)
        else:
            angle = np.hypot(scan, slit)
            x, y = (-slit, -scan) if self.configuration == 3 else (-scan, slit)
            x, y, z = x * np.sinc(angle / np.pi), y * np.sinc(angle / np.pi), np.cos(angle)
        return np.array(np.broadcast_arrays(x, y, z))

    @cached_property
    def _rotation(self) -> Image:
        """It turns the direction of normal emission to z, and then the sample about that."""
        x, y, z = self._direction(*self.normal)
        angles = math.atan2(y, z), -math.asin(x), self.azimuth
        return Rotation.from_euler("xyz", angles).as_matrix()


@dataclass(frozen=True)
class PhotonGeometry:
    """A free-electron final state, whose band bottom is `inner_potential` below the vacuum."""

    normal: float
    off_normal: float
    inner_potential: float
    configuration: int = 2
    """It matters only off normal, where it decides which of the two rotations comes first."""

    @property
    def _turns(self) -> tuple[float, float]:
        """`normal`, as the turn along the slit before and after the one across it."""
        return (0, self.normal) if self.configuration % 2 else (self.normal, 0)

    def momenta(self, kinetic: Image, slit: Image) -> tuple[Image, Image]:
        """Return kz, and the momentum along the slit."""
        before, after = self._turns
        direction = np.cos(slit - before) * math.cos(self.off_normal) + 1j * np.sin(slit - before)
        outside = wave_number(kinetic) * direction * np.exp(-1j * after)
        return np.hypot(outside.real, wave_number(self.inner_potential)), outside.imag

    def kinetic_and_angle(self, kz: Image, k: Image) -> tuple[Image, Image]:
        before, after = self._turns
        with np.errstate(invalid="ignore"):
            outside = np.sqrt(kz**2 - wave_number(self.inner_potential) ** 2) + 1j * k
        turned = outside * np.exp(1j * after)
        along, across = turned.imag, turned.real / math.cos(self.off_normal)
        return (along**2 + across**2) / _K_PER_ROOT_EV**2, before + np.arctan2(along, across)
