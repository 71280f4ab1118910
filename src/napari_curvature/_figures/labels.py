"""The words of a figure, in matplotlib's notation: axis labels, and which plane a panel shows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._core.axes import Axis
from .._core.conventions import is_named_from_fermi_level
from .._core.history import counts_from_fermi_level
from .._core.units import Kind, unit_symbol

Window = tuple[str, float]
"""The name of a stack axis, and the half width over which planes were averaged along it."""

_FROM_FERMI_LEVEL = r"$E$ − $E_\mathrm{F}$"
# By the kind of axis, and its name in lower case without spaces and signs. The first match wins.
_QUANTITIES: dict[Kind | None, dict[str, str]] = {
    "energy": {
        r".*kinetic.*|ek|ekin|ke": "Kinetic energy",
        r".*binding.*|eb|be": "Binding energy",
        r".*photon.*|hv|hν|hnu": "$hν$",
        r"energy|energies|ev|e": "Energy",
    },
    "momentum": {
        r"k|kp|kpar|kparallel|momentum": "$k_∥$",
        r"([kq])([xyz])": r"$\1_\2$",
        r"distance": "$k$ along the path",
    },
    "angle": {
        r"yscale|angles?|detangle|scienta|nonenergy.*": "Emission angle",
        r"theta([xy])": r"$θ_\1$",
        r"theta": "$θ$",
        r"phi": "$φ$",
        r"alpha": "$α$",
        r"beta": "$β$",
        r"polar": "Polar angle",
        r"tilt": "Tilt angle",
    },
    "voltage": {r".*bias.*|v": "Bias"},
    "length": {r"[xyz]": r"$\g<0>$"},
    None: {r"temp|temperature": "$T$", r"distance": "Distance"},
}
_MOST_COORDINATES = 2


def literal(text: str) -> str:
    """Keep a "$" in a name from starting a formula."""
    return text.replace("$", r"\$")


def is_from_fermi_level(axis: Axis, attrs: Mapping[Any, Any]) -> bool:
    return is_named_from_fermi_level(axis) or counts_from_fermi_level(axis, attrs)


def axis_label(axis: Axis, attrs: Mapping[Any, Any]) -> str:
    quantity, unit = _quantity(axis, attrs), _unit(axis)
    return f"{quantity} ({unit_label(unit)})" if unit else quantity


def unit_label(unit: str) -> str:
    return literal(re.sub(r"^1/(Å|[nµ]?m)$", r"\1⁻¹", unit))


def _unit(axis: Axis) -> str:
    """ERLabPy and PyARPES name their energy axis after its unit."""
    return axis.unit or "eV" * (axis.name == "eV")


def _quantity(axis: Axis, attrs: Mapping[Any, Any]) -> str:
    if is_from_fermi_level(axis, attrs):
        return _FROM_FERMI_LEVEL
    name = re.sub(r"[\W_]", "", axis.name.lower())
    for pattern, label in (_QUANTITIES.get(axis.kind, {}) | _QUANTITIES[None]).items():
        if match := re.fullmatch(pattern, name):
            return match.expand(label)
    return literal(axis.name)


def fixed_axes(image: xr.DataArray) -> list[Axis]:
    """Return the scalar coordinates, which say where in a stack a plane lies."""
    return [
        Axis(str(name), np.array([float(value)]), unit_symbol(str(value.attrs.get("units", ""))))
        for name, value in image.coords.items()
        if value.ndim == 0 and value.dtype.kind in "iuf" and np.isfinite(value)
    ]


def plane_statements(
    image: xr.DataArray, window: Window | None, beside: Sequence[xr.DataArray]
) -> list[str]:
    """Say where a plane lies, such as "Bias = 50 mV" and "(±10 mV)". A line may end after each."""
    fixed = fixed_axes(image)
    if len(fixed) > _MOST_COORDINATES:  # Some files list every motor of the beamline.
        others = [axis for other in beside for axis in fixed_axes(other)]
        varying = [
            axis
            for axis in fixed
            if any(o.name == axis.name and o.values[0] != axis.values[0] for o in others)
        ]
        fixed = [axis for axis in fixed if axis in varying or axis.kind in ("energy", "voltage")]
    statements = []
    for axis in fixed:
        parts = [f"{_quantity(axis, image.attrs)} =", _amount(axis.values[0], _unit(axis))]
        if window and window[0] == axis.name:
            parts.append(f"(±{_amount(window[1], _unit(axis))})")
        parts[-1] += "," * (axis is not fixed[-1])
        statements += parts
    return statements


def _amount(value: float, unit: str) -> str:
    if unit in ("eV", "V") and abs(value) < 1:
        value, unit = value * 1000, f"m{unit}"
    # A kinetic energy needs its meV, and a coordinate that misses zero by rounding is zero.
    number = f"{round(value, 3):g}" if unit == "eV" else f"{float(f'{round(value, 5):.4g}'):zg}"
    return number.replace("-", "−") + ("°" if unit == "deg" else f" {unit_label(unit)}".rstrip())
