"""netCDF, as xarray, ERLabPy, PyARPES and GXSM save it."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from ..._core.appearance import RECIPE_KEY
from ..._core.axes import Axis, axes_of
from ..arrays import flat_header, labelled, spectrum, warn_left_out
from ..probe import gxsm
from .on_disk import Key, OnDisk, plane_of
from .packing import CF_KEYS, Packing

_OURS = "napari_curvature_name"


def read(path: Path, is_classic: bool) -> list[xr.DataArray]:
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    if is_classic:
        groups = {"/": xr.open_dataset(path, engine="scipy", mmap=True, **options)}
    else:
        groups = xr.open_groups(path.resolve(), engine="h5netcdf", phony_dims="sort", **options)

    def on_disk(group: str, variable: xr.DataArray, factor: float | None = None) -> OnDisk:
        # The first release let results inherit the valid range of their source.
        packing = Packing.of(variable, _OURS not in variable.attrs, factor)
        name = f"{group}/{variable.name}".lstrip("/")
        fetch = partial(_fetch_classic if is_classic else _fetch, name, packing)
        return OnDisk(path, fetch, variable.shape, packing.dtype)

    try:
        if (field := gxsm.field_of(groups["/"])) is not None:
            factor, unit = gxsm.calibration(groups["/"], field)
            return [gxsm.scan(groups["/"], field, on_disk("/", field, factor).load(), unit)]
        variables = [(name, v) for name, group in groups.items() for v in group.values()]
        variables = [(name, v) for name, v in variables if v.dtype.kind in "biuf" and v.size]
        least = 2 if any(variable.ndim > 1 for _, variable in variables) else 1
        curves = [str(v.name) for _, v in variables if 0 < v.ndim < least]
        warn_left_out(path, curves, "curves beside images are not read")
        return [
            _array(name, groups[name], variable, on_disk(name, variable))
            for name, variable in variables
            if variable.ndim >= least
        ]
    finally:
        for group in groups.values():
            group.close()


def _fetch(name: str, packing: Packing, path: Path, key: Key) -> np.ndarray:
    with h5netcdf.File(path, "r", phony_dims="sort") as file:
        return packing.undo(np.asarray(file[name][key]))


def _fetch_classic(name: str, packing: Packing, path: Path, key: Key) -> np.ndarray:
    from scipy.io import netcdf_file

    with netcdf_file(path, mmap=True) as file:
        stored = np.array(file.variables[name].data[key])
    return packing.undo(stored)


def _array(
    group_name: str, group: xr.Dataset, variable: xr.DataArray, source: OnDisk
) -> xr.DataArray:
    axes = axes_of(variable)
    values = source.values(plane_of(axes))
    header: dict[Any, Any] = {name: c.item() for name, c in variable.coords.items() if c.ndim == 0}
    header |= group.attrs | variable.attrs
    unit = str(header.get("units", ""))
    if RECIPE_KEY in header and not isinstance(json.loads(header[RECIPE_KEY]), dict):
        raise ValueError("its recipe is damaged.")
    if _OURS in header:
        names = [
            variable[d].attrs.get("long_name", d) if d in variable.coords else d
            for d in variable.dims
        ]
        axes = tuple(Axis(str(name), a.values, a.unit) for name, a in zip(names, axes, strict=True))
        return labelled(values, axes, str(header.pop(_OURS)), unit, header)
    header = {key: value for key, value in header.items() if key not in CF_KEYS}
    name = str(variable.name)
    name = group_name.strip("/") if name.startswith("__xarray") else name
    return spectrum(values, axes, name, unit, header)


def write(path: Path, array: xr.DataArray) -> None:
    def legal(name: object) -> str:
        return (
            "".join(c if c.isprintable() and c != "/" else "_" for c in str(name)).strip(". ")
            or "_"
        )

    coords = {
        legal(a.name): (legal(a.name), a.values, {"units": a.unit, "long_name": a.name})
        for a in axes_of(array)
    }
    scalars = {name: c.item() for name, c in array.coords.items() if c.ndim == 0}
    attrs = flat_header(scalars | array.attrs) | {_OURS: str(array.name)}
    for key in (*CF_KEYS, "coordinates"):
        attrs.pop(key, None)  # They would change the values when the file is read.
    name = legal(array.name) + "_" * (legal(array.name) in coords)
    xr.DataArray(array.data, coords, list(coords), name, attrs).to_netcdf(path, engine="h5netcdf")
