"""GXSM scans: netCDF with one field of raw values, among hundreds of settings."""

from typing import Any

import numpy as np
import xarray as xr

from ..._core.axes import Axis, is_length
from ..._core.units import unit_symbol
from ..arrays import plain, probe_map
from ..scan_frames import Frame, scan_maps

_REAL_FIELDS = "FloatField", "DoubleField", "H", "Intensity", "ByteField"
_OTHER_FIELDS = "ComplexDoubleField", "RGBA_ByteField"
# A file names the unit on the screen, but `dz` is in GXSM's own unit for that quantity.
_OWN_UNITS = {"Amp": "nA", "A": "nA", "pA": "nA", "mV": "V", "mHz": "Hz"}


def field_of(file: xr.Dataset) -> xr.DataArray | None:
    """Return the raw scan, if this is a GXSM file."""
    if not ({"dimx", "dimy"} <= set(file.dims) and {"dz", "rangex", "rangey"} <= set(file)):
        return None
    if any(name in file for name in _OTHER_FIELDS):
        raise ValueError("it is a complex or coloured GXSM image, not a scan.")
    return next((file[name] for name in _REAL_FIELDS if name in file), None)


def calibration(file: xr.Dataset, field: xr.DataArray) -> tuple[float, str]:
    """Return what one raw step is, and its unit."""
    named = field.attrs.get("ZSrcUnit"), file["dz"].attrs.get("unit"), field.attrs.get("unit")
    unit = str(plain(next(filter(None, named), "AA")))
    if unit == "AA" or (unit != "A" and is_length(unit)):
        return 1e-10 * float(file["dz"]), "m"
    # That name is GXSM's key for the unit, such as "mV1". Newer files give its symbol too.
    symbol = str(plain(field.attrs.get("var_unit", unit)))
    return float(file["dz"]), _OWN_UNITS.get(unit, unit_symbol(symbol))


def scan(file: xr.Dataset, field: xr.DataArray, values: np.ndarray, unit: str) -> xr.DataArray:
    """Label the calibrated values of the field."""
    header: dict[Any, Any] = file.attrs | {
        name: plain(setting.to_numpy()) for name, setting in file.items() if setting.ndim == 0
    }
    dy, dx = (float(file[f"range{dim}"]) / 10 / file.sizes[f"dim{dim}"] for dim in "yx")
    label = field.attrs.get("ZLabel") or file["dz"].attrs.get("label")
    name = str(plain(label or ("Topography" if unit == "m" else "Signal")))
    leading = [_stack_axis(file[dim]) for dim in field.dims[:-2] if file.sizes[dim] > 1]
    values = values.reshape(*(axis.size for axis in leading), *field.shape[-2:])
    if file["dimx"][0] > file["dimx"][-1]:  # A backward scan, stored in the order of measuring.
        values = values[..., ::-1]
    if leading:
        return probe_map(values, (dy, dx), name, unit, header, leading)
    return next(scan_maps([Frame(values, (dy, dx), name, unit, header)]))


def _stack_axis(coordinate: xr.DataArray) -> Axis:
    name, values = str(coordinate.name), coordinate.to_numpy().astype(float)
    if len(np.unique(values)) < len(values):
        return Axis(name, np.arange(len(values), dtype=float))
    return Axis(name, values, unit_symbol(str(coordinate.attrs.get("unit", ""))))
