"""NXSPE: neutron counts by detector and energy transfer, as Mantid and DAVE save them."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from ..._core.axes import Axis
from ..arrays import axis_from, of_technique, plain
from ..channels import Standing
from .guard import check_dataset
from .nexus import single_values
from .signals import Signal
from .tree import Tree


def read(file: Path, tree: Tree) -> Iterator[xr.DataArray]:
    for name, entry in tree.members.items():
        if isinstance(entry, h5py.Group) and "NXSPE_info" in entry:
            group, header = entry["data"], single_values(entry)
            check_dataset(group["data"])
            detectors, bins = group["data"].shape
            axes = [_detectors(file, group, detectors), _axis(group, "energy", "meV", bins)]
            for field, standing in ("data", Standing.PLAIN), ("error", Standing.SIDE):
                if field in group:
                    check_dataset(group[field])
                    address = f"{name}/data/{field}"
                    signal = Signal(
                        f"{name}/{field}", address, group[field], axes, header, standing
                    )
                    yield of_technique(signal.array(file), "spectra")


def _axis(group: h5py.Group, name: str, unit: str, size: int) -> Axis:
    """Most files leave out the units, which the standard fixes."""
    check_dataset(group[name])
    values = np.ravel(group[name][()]).astype(float)
    centres = (values[1:] + values[:-1]) / 2 if len(values) == size + 1 else values
    return axis_from(name, centres, str(plain(group[name].attrs.get("units", ""))) or unit)


def _detectors(file: Path, group: h5py.Group, size: int) -> Axis:
    polar = _axis(group, "polar", "deg", size)
    steps = np.diff(polar.values)
    if (steps > 0).all() or (steps < 0).all():
        return polar
    warnings.warn(
        f"{file.name}: its detectors are not in the order of their scattering angles, so that axis "
        "counts them. Group them into rings to get an axis of angles.",
        stacklevel=2,
    )
    return axis_from("detector", np.arange(size))
