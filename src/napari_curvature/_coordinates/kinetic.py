"""The kinetic energy of the electrons, which sets the size of their momentum."""

import numpy as np
import xarray as xr

from .._core.header import is_kinetic
from .._core.planes import Image
from . import header
from .energy import fermi_scale
from .layout import Layout

_WORK_FUNCTIONS = 2.0, 6.5
"""In eV. Those of all metals lie in between, from caesium to platinum."""


def energy_keywords(data: xr.DataArray, layout: Layout) -> dict[str, float | None]:
    """Return the keywords that the kinetic energy rests on, with what the file says of them."""
    scale, photon = fermi_scale(data), header.photon_energy(data)
    if scale is None:
        _check_unaligned(data, layout, photon)
        return {}
    work = header.work_function(data)
    if "work_function" in scale:
        work = scale["work_function"] if _is_plausible(scale["work_function"]) else None
    if layout.photon is not None:
        return {"work_function": work}
    if "kinetic_energy" in scale:
        if photon is None or _is_plausible(photon - scale["kinetic_energy"]):
            return {}
        work = None  # The axis includes it, or the photon energy is wrong.
    return {"photon_energy": photon, "work_function": work}


def why_unknown(data: xr.DataArray) -> str:
    level, photon = (fermi_scale(data) or {}).get("kinetic_energy"), header.photon_energy(data)
    if level is None or photon is None:
        return "the file gives no value, or several that disagree"
    return f"a Fermi level at {level:g} eV does not suit the file's photon energy of {photon:g} eV"


def kinetic_energies(data: xr.DataArray, layout: Layout, keywords: dict[str, float]) -> Image:
    """Return one for each energy. Those of a photon-energy scan lack the photon's."""
    energy, scale = layout.in_ev(layout.energy).values, fermi_scale(data)
    if layout.photon is not None:
        energy = energy - keywords["work_function"]
    elif "work_function" in keywords:
        energy = energy + keywords["photon_energy"] - keywords["work_function"]
    elif scale is not None:
        energy = energy + scale["kinetic_energy"]
    photon = 0 if layout.photon is None else np.min(layout.in_ev(layout.photon).values)
    if energy.min() + photon <= 0:
        raise ValueError(
            f"The kinetic energy would go down to {energy.min() + photon:.3g} eV; check "
            "`photon_energy` and `work_function`, or crop the energies."
        )
    return energy


def _is_plausible(work_function: float) -> bool:
    return _WORK_FUNCTIONS[0] <= work_function <= _WORK_FUNCTIONS[1]


def _check_unaligned(data: xr.DataArray, layout: Layout, photon: float | None) -> None:
    energy = layout.in_ev(layout.energy)
    if layout.photon is not None:
        raise ValueError("A photon-energy scan must be aligned to the Fermi level first.")
    if not is_kinetic(data.attrs, energy):
        raise ValueError(
            f"The axis {energy.name!r} is no kinetic energy, so align it to the Fermi level "
            "first, with a level of 0 if it is right as it is."
        )
    if photon is not None and energy.values.mean() > photon - _WORK_FUNCTIONS[0]:
        raise ValueError(
            f"Kinetic energies up to {energy.values.max():g} eV do not suit the file's photon "
            f"energy of {photon:g} eV, and may include the work function. Align them to the Fermi "
            "level first, and then give `work_function`."
        )
