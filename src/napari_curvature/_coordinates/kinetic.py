"""The kinetic energy of the electrons, which sets the size of their momentum."""

from typing import Any

import numpy as np
import xarray as xr

from .._core import conventions
from .._core.header import header_of, photon_energies
from .._core.planes import Image
from . import header
from .energy import fermi_scale
from .layout import Layout


def energy_keywords(
    data: xr.DataArray, layout: Layout, given: tuple[str, ...] = ()
) -> dict[str, float | None]:
    """Return the keywords that the kinetic energy rests on, with what the file says of them.

    Those that are `given` overrule the level on a kinetic axis.
    """
    scale, work = fermi_scale(data), header.work_function(data)
    if scale is None:
        includes_it = _unaligned_includes_work_function(data, layout)
        if "photon_energy" in given or ("work_function" in given and not includes_it):
            raise ValueError(
                "`photon_energy` and `work_function` place the Fermi level, so align to it first."
            )
        return {"work_function": work} if includes_it else {}
    energy = layout.axes[layout.energy]
    if layout.photon is not None:
        found = scale.get("work_function")
        if found is not None and conventions.is_work_function(found):
            work = found
        elif found is not None and not conventions.is_of_specs(energy.header):
            work = None
        return {"work_function": work}
    if (level := _kinetic_level(data)) is not None:
        includes_work = conventions.level_includes_work_function(level, energy.header)
        if includes_work and "photon_energy" not in given:
            return {"work_function": work}
        if includes_work is False and not {"photon_energy", "work_function"} & set(given):
            return {}
        if includes_work is None:  # The axis includes it, or the photon energy is wrong.
            work = None
    return {"photon_energy": header.photon_energy(data), "work_function": work}


def why_missing(data: xr.DataArray, keyword: str) -> str:
    """Return a sentence on a value that the file contradicts, or nothing if it only lacks it."""
    entries, level = header_of(data), _kinetic_level(data)
    stated = " and ".join(dict.fromkeys(f"{hv:.5g}" for hv in sorted(photon_energies(entries))))
    if keyword == "photon_energy" and stated:
        return f"Its photon energies disagree: {stated} eV."
    if keyword != "work_function":
        return ""
    if level is not None and conventions.level_includes_work_function(level, entries) is None:
        return f"A Fermi level at {level:g} eV does not suit its photon energy of {stated} eV."
    if (found := (fermi_scale(data) or {}).get("work_function")) is not None:
        return f"Its Fermi level lies {found:z.3g} eV below the photon energy."
    return ""


def kinetic_energies(data: xr.DataArray, layout: Layout, keywords: dict[str, Any]) -> Image:
    """Return one for each energy. Those of a photon-energy scan lack the photon's."""
    energy = layout.in_ev(layout.energy).values - keywords.get("work_function", 0)
    if "photon_energy" in keywords:
        energy = energy + keywords["photon_energy"]
    elif layout.photon is None and fermi_scale(data) is None:
        energy = energy + conventions.window_shifts(
            layout.axes[layout.energy], header.photon_energy(data)
        )
    elif layout.photon is None:
        energy = energy + _kinetic_level(data)
    photon = 0 if layout.photon is None else np.min(layout.in_ev(layout.photon).values)
    if energy.min() + photon <= 0:
        raise ValueError(
            f"The kinetic energy would go down to {energy.min() + photon:.3g} eV; check "
            "`photon_energy` and `work_function`, or crop the energies."
        )
    return energy


def _kinetic_level(data: xr.DataArray) -> float | None:
    """Stored results may record a level of 0 as kinetic, which it cannot be."""
    level = (fermi_scale(data) or {}).get("kinetic_energy")
    return level if level is not None and level >= conventions.LOWEST_KINETIC_LEVEL else None


def _unaligned_includes_work_function(data: xr.DataArray, layout: Layout) -> bool:
    energy, photon = layout.axes[layout.energy], header.photon_energy(data)
    if layout.photon is not None:
        raise ValueError("A photon-energy scan must be aligned to the Fermi level first.")
    if not conventions.is_kinetic(energy):
        raise ValueError(
            f"The axis {energy.name!r} is no kinetic energy, so align it to the Fermi level "
            "first, with a level of 0 if it is right as it is."
        )
    if conventions.window_shifts(energy, photon) is None:
        raise ValueError(
            f"The axis {energy.name!r} is that of a scan, and this cut's own photon energy is not "
            "known. Align it to the Fermi level first, and then give `photon_energy`."
        )
    if not conventions.is_surely_kinetic(energy):
        raise ValueError(
            f"Nothing says whether the axis {energy.name!r} is a kinetic energy. If it is, name "
            "it so. Or align it to the Fermi level first, with a level of 0 if that is its zero."
        )
    if (includes_it := conventions.includes_work_function(energy)) is None:
        raise ValueError(
            f"Kinetic energies up to {layout.in_ev(layout.energy).values.max():g} eV do not suit "
            f"the file's photon energy of {photon:g} eV, and may include the work function. Align "
            "them to the Fermi level first, and then give `work_function`."
        )
    return includes_it
