"""Which axis of a photoemission measurement is which."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.axes import Axis, axes_of
from .._core.conventions import bare_angle_unit, is_photon_energy, size_of, slit_rank
from .._core.planes import Image


class Layout(NamedTuple):
    axes: tuple[Axis, ...]
    energy: int
    photon: int | None
    angles: tuple[int, ...]
    """The one along the slit comes last."""

    @property
    def photon_energies(self) -> Image:
        """Those of a scan, in eV. Other data has none."""
        return np.zeros(0) if self.photon is None else self.in_ev(self.photon).values

    def in_ev(self, number: int) -> Axis:
        axis = self.axes[number]
        return Axis(axis.name, axis.values * size_of(axis), "eV")

    def degrees_in(self, number: int, bare_unit: str | None = None) -> float:
        """Return the size of an angle's unit. An unknown one is left as it is."""
        axis = self.axes[number]
        bare_unit = (bare_unit or bare_angle_unit(self.axes)) if axis.kind == "angle" else None
        return size_of(Axis(axis.name, axis.values, axis.unit or bare_unit or ""))


def layout_of(data: xr.DataArray, name: str = "The data") -> Layout:
    axes = axes_of(data)
    photons = [n for n, axis in enumerate(axes) if is_photon_energy(axis)]
    energies = [n for n, axis in enumerate(axes) if axis.kind == "energy" and n not in photons]
    if len(energies) != 1 or len(photons) > 1:
        raise ValueError(
            f"{name} needs one axis of the electrons' energy, and may have one more that is named "
            f"'hv'; its axes are {', '.join(axis.label for axis in axes)}."
        )
    for axis in (axes[n] for n in (*energies, *photons)):
        if not axis.unit and np.array_equal(axis.values, np.arange(axis.size)):
            raise ValueError(f"The axis {axis.name!r} counts pixels; calibrate it in eV first.")
    angles = [n for n, axis in enumerate(axes) if axis.kind == "angle"]
    # The readers put the slit last, which decides where the names do not.
    angles.sort(key=lambda n: slit_rank(axes[n], axes))
    return Layout(axes, energies[0], photons[0] if photons else None, tuple(angles))
