"""Build the DataArrays that readers return, all to the same conventions."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import xarray as xr

from .._core.appearance import TECHNIQUE_KEY
from .._core.axes import Axis
from .._core.conventions import is_photon_energy, slit_rank
from .._core.units import find_unit, unit_symbol
from .code_pages import code_page_of
from .missing import without_unmeasured_cuts

LARGEST_ARRAY = 16 * 2**30
JITTER = 0.2
"""In steps: how far the positions on one line of a grid may differ, as a motor reports them."""

_MOST_NAMED = 12
"""A longer list of names would not fit into a notification."""
_FULL_WIDTH_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_NO_DETECTOR_AXIS = re.compile(r"delay|time|temp|^hv|photon", re.IGNORECASE)


def check_size(shape: Sequence[int], itemsize: int) -> int:
    """Return the bytes of an array that a header claims, or refuse it before any is allocated."""
    if min(shape, default=0) < 1:
        raise ValueError(f"its header gives the impossible shape {tuple(shape)}.")
    size, limit = (
        math.prod(map(int, shape)) * itemsize,
        min(LARGEST_ARRAY, psutil.virtual_memory().total),
    )
    if size > limit:
        raise ValueError(
            f"it claims {size / 2**30:.3g} GiB, and the limit is {limit / 2**30:.3g} GiB."
        )
    return size


def warn_left_out(path: Path, parts: Sequence[str], reason: str) -> None:
    """Name the parts of a file that hold measurements and are not read, if there are any."""
    if parts:
        parts = list(dict.fromkeys(parts))
        names = ", ".join(parts[:_MOST_NAMED])
        names += f" and {len(parts) - _MOST_NAMED} more" * (len(parts) > _MOST_NAMED)
        warnings.warn(f"{path.name}: left out, as {reason}: {names}.", stacklevel=2)


def split_label(label: str) -> tuple[str, str]:
    """Return name and unit of "Energy [eV]", "Energy (eV)", "eV (Energy)", "eV" or "Energy"."""
    label = label.translate(_FULL_WIDTH_BRACKETS).strip()
    match = _NAME_AND_UNIT.fullmatch(label)
    if not match:
        return ("", label) if find_unit(label) else (label, "")
    name, bracketed, in_parentheses = match.groups()
    if in_parentheses and (find_unit(name) or name == "cps") and not find_unit(in_parentheses):
        return in_parentheses, name
    return name, (in_parentheses if bracketed is None else bracketed).strip()


def join_label(axis: Axis) -> str:
    return f"{axis.name} [{axis.unit}]"


def axis_from(label: str, values: Any, unit: str = "") -> Axis:
    name, own_unit = split_label(label)
    return Axis(
        name or (label if unit else ""), np.array(values, np.float64), unit_symbol(unit or own_unit)
    )


def named_axis(label: str, values: Any) -> Axis:
    """Like `axis_from`, but a bare label is a name, even one such as "K" that spells a unit."""
    axis = axis_from(label, values)
    return axis if axis.name or "[" in label else Axis(label, axis.values)


def even_axis(label: str, first: float, step: float, size: int, unit: str = "") -> Axis:
    if not (math.isfinite(first) and math.isfinite(step * size)) or (step == 0 and size > 1):
        raise ValueError(f"axis {label!r} has the impossible start {first} and step {step}.")
    return axis_from(label, first + step * np.arange(size), unit)


def labelled(
    values: Any,
    axes: Sequence[Axis],
    name: str,
    unit: str = "",
    header: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Put values, axes and header together, as they are."""
    if values.shape != tuple(axis.size for axis in axes):
        raise ValueError(f"{name!r} has shape {values.shape}, which its axes do not match.")
    coords: dict[str, Any] = {}
    for number, axis in enumerate(axes):
        if not np.isfinite(axis.values).all():
            raise ValueError(f"axis {axis.name!r} of {name!r} has coordinates that are not finite.")
        dim = axis.name or (axis.kind and axis.kind.capitalize()) or f"axis {number}"
        dim = f"{dim} {number}" if dim in coords else dim
        coords[dim] = dim, axis.values, {"units": axis.unit}
    return xr.DataArray(
        values, coords, list(coords), name, flat_header(header or {}) | {"units": unit}
    )


def of_technique(array: xr.DataArray, name: str | None) -> xr.DataArray:
    """Say which technique made an array, if the format tells."""
    return array.assign_attrs({TECHNIQUE_KEY: name}) if name else array


def flat_header(header: Mapping[Any, Any]) -> dict[str, Any]:
    """Keep the text and the numbers, under names that netCDF allows."""
    flat = {}
    for key, value in header.items():
        key = re.sub(r"[/\x00-\x1f]", "_", str(key)).strip().lstrip("_#")
        value = plain(value)
        if key and key not in ("CLASS", "NAME") and isinstance(value, str | int | float):
            flat[key.strip()] = value.replace("\0", "") if isinstance(value, str) else value + 0
    return flat


def plain(value: Any) -> Any:
    """Unwrap the bytes and one-element arrays in which HDF5 attributes come."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, str):  # h5py smuggles bytes that are not UTF-8 through as surrogates.
        value = value.encode("utf-8", "surrogateescape")
    return decode_bytes(value) if isinstance(value, bytes) else value


def listed(attribute: Any) -> list[str]:
    """Older files join the items of a list into one string."""
    items = [str(plain(item)) for item in np.ravel(attribute)]
    items = re.split("[:,]", items[0].strip("[] ")) if len(items) == 1 else items
    return [item.strip("'\" ") for item in items]


def decode_bytes(content: bytes, warns: bool = True) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode(code_page_of([content], warns), "replace")


def spectrum(
    values: Any,
    axes: Sequence[Axis],
    name: str,
    unit: str = "",
    header: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Like `labelled`, but ending in (energy, angle), without rounding or axes of length 1.

    The cuts that an aborted map did not reach are NaN.
    """
    is_map = sum(axis.kind == "length" and axis.size > 1 for axis in axes) == 2
    axes = [_tidy(axis, is_map) for axis in axes]
    array = labelled(values, axes, name, unit, header)
    long = {dim: axis for dim, axis in zip(array.dims, axes, strict=True) if axis.size > 1}
    if not long:
        return array
    array, dims = array.squeeze(), list(long)
    if (plane := cut_plane(list(long.values()))) is None:
        return array
    energy, angle = (dims[n] for n in plane)
    if is_map and energy != dims[-2]:
        return array.transpose(energy, ...)
    array = array.transpose(..., energy, angle)
    return without_unmeasured_cuts(array) if array.ndim > 2 else array


def cut_plane(axes: Sequence[Axis]) -> tuple[int, int] | None:
    """Return the numbers of the analyser's energy and angle, if the axes are those of cuts."""
    long = [n for n, axis in enumerate(axes) if axis.size > 1]
    energies = [n for n in long if axes[n].kind == "energy" and not is_photon_energy(axes[n])]
    if not energies or len(long) == 1:
        return None
    # Of two unnamed energies, the analyser's has more points than the photon's.
    energy = max(energies, key=lambda n: axes[n].size)
    others = [n for n in long if n != energy]
    # The analyser's angle is stored next to the energy; whatever was scanned lies beyond.
    others.sort(key=lambda n: (n < energy, abs(n - energy)))
    return energy, min(others, key=lambda n: (_is_scanned(axes[n]), -slit_rank(axes[n], axes)))


def _is_scanned(axis: Axis) -> bool:
    """Whether it is a quantity that no detector spreads over its pixels."""
    is_setting = axis.kind in ("time", "temperature", "voltage", "energy")
    return is_setting or bool(_NO_DETECTOR_AXIS.search(axis.name))


def _tidy(axis: Axis, is_map: bool) -> Axis:
    values, unit = axis.values, find_unit(axis.unit)
    if axis.size > 2 and np.isfinite(values).all() and axis.is_uniform:
        values = np.linspace(values[0], values[-1], axis.size)
    if unit and unit.kind == "length" and (is_map or unit.symbol == "m"):
        return Axis(axis.name, values * unit.size, "nm")
    return Axis(axis.name, values, axis.unit)


def probe_map(
    values: Any,
    pixel_nm: tuple[float, float],
    name: str,
    unit: str,
    header: Mapping[str, Any],
    leading: Sequence[Axis] = (),
    origin_nm: tuple[float, float] = (0, 0),
) -> xr.DataArray:
    """Label a map whose row 0 is the top, as Gwyddion shows it."""
    lateral = zip("yx", origin_nm, pixel_nm, values.shape[-2:], strict=True)
    axes = [even_axis(dim, first, abs(step), size, "nm") for dim, first, step, size in lateral]
    return labelled(np.require(values, requirements="W"), [*leading, *axes], name, unit, header)


def in_nm(length: float, unit: str) -> float:
    found = find_unit(unit)
    if found is None or found.kind != "length":
        raise ValueError(f"its size is given in {unit!r}, which is no unit of length.")
    return length * found.size
