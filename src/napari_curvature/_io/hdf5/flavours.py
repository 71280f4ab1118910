"""HDF5 in the flavours of this field: NeXus, the beamlines' own layouts, and netCDF."""

from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from . import beamlines, netcdf, nexus, nxspe
from .guard import check_dataset, check_structure
from .netcdf import write
from .tree import tree_of

__all__ = ["read", "recognises", "write"]


def _has_dimensions(member: Any) -> bool:
    return isinstance(member, h5py.Dataset) and "DIMENSION_LIST" in member.attrs


def _signature(path: Path) -> bytes:
    with path.open("rb") as start:
        return start.read(4)


def recognises(path: Path) -> bool:
    if path.suffix.lower() not in (".h5", ".hdf5", ".hdf") or _signature(path).startswith(b"CDF"):
        return True
    check_structure(path)
    with h5py.File(path, "r") as file:
        members = tree_of(file).members.values()
        return any(
            nexus.is_nxdata(m) or beamlines.is_known(m) or _has_dimensions(m) for m in members
        )


def read(path: Path) -> list[xr.DataArray]:
    signature = _signature(path)
    if signature == b"CDF\x05":
        raise ValueError("it is netCDF of the kind CDF-5; convert it to netCDF-4 with nccopy.")
    if signature.startswith(b"CDF"):
        return netcdf.read(path, is_classic=True)
    check_structure(path)
    with h5py.File(path, "r") as file:
        tree = tree_of(file)
        datasets = {at: m for at, m in tree.members.items() if isinstance(m, h5py.Dataset)}
        arrays = list(nxspe.read(path, tree)) or nexus.read(path, tree)
        if arrays := arrays or [s.array(path) for s in beamlines.signals(datasets)]:
            return arrays
        for dataset in datasets.values():
            check_dataset(dataset)
        for name, target in tree.dead_links.items():
            raise ValueError(f"{name} is a link to {target}, which is missing.")
        if not any(map(_has_dimensions, datasets.values())):
            raise ValueError(
                "it has no NXdata group, dimension scales, or known beamline's layout."
            )
    return netcdf.read(path, is_classic=False)
