"""A dataset together with what its flavour of HDF5 knows about it, and how it becomes an array."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from ..._core.axes import Axis
from ..arrays import labelled, plain, spectrum
from ..channels import Standing, ranked
from ..missing import MASKS
from .on_disk import Key, OnDisk, plane_of


@dataclass
class Signal:
    name: str
    address: str
    """The path to it from the root. Behind a link, a dataset's own name may lead elsewhere."""
    dataset: h5py.Dataset
    axes: list[Axis]
    header: Mapping[str, Any] = field(default_factory=dict)
    standing: Standing = Standing.PLAIN
    scaling: tuple[Any, Any] | None = None
    """What is added to the stored values, and by what the sum is multiplied."""
    exposure: str | None = None
    """The address of the times for which the values were counted, and by which they are divided."""
    order: tuple[int, ...] | None = None
    """The dimensions as (scan, energy, angle), where their names cannot tell."""
    is_stack_of_maps: bool = False
    """Whether it holds maps at constant energies, which are not to be turned into cuts."""

    @property
    def is_curve(self) -> bool:
        return sum(size > 1 for size in self.dataset.shape) < 2

    def array(self, file: Path) -> xr.DataArray:
        dataset, axes = self.dataset, self.axes
        if dataset.dtype.kind not in "biuf":
            raise ValueError(f"{self.address} does not hold real numbers.")
        is_stored = self.scaling is None and self.exposure is None
        dtype = dataset.dtype if is_stored or dataset.dtype.kind == "f" else np.dtype(float)
        read = partial(fetch, self.address, self.scaling, self.exposure)
        source = OnDisk(file, read, dataset.shape, dtype)
        plane = (dataset.ndim - 2, dataset.ndim - 1) if self.is_stack_of_maps else plane_of(axes)
        values = source.values(self.order[-2:] if self.order else plane)
        if self.order:
            values, axes = values.transpose(self.order), [axes[n] for n in self.order]
        header = dict(dataset.attrs) | dict(self.header)
        unit = str(plain(header.get("units", "")))
        build = labelled if self.is_stack_of_maps else spectrum
        return ranked(build(values, axes, self.name, unit, header), self.standing)


def fetch(
    name: str, scaling: tuple[Any, Any] | None, exposure: str | None, path: Path, key: Key
) -> Any:
    with h5py.File(path, "r") as file:
        values = file[name][key]
        if values.dtype.kind == "f" and values.dtype.itemsize > 2:
            values = np.where(np.isin(values, np.array(MASKS, values.dtype)), np.nan, values)
        if scaling:
            offset, factor = (np.broadcast_to(term, file[name].shape)[key] for term in scaling)
            values = (values + offset) * factor
        if exposure:
            seconds = file[exposure][key]
            values = values / np.where(seconds > 0, seconds, np.nan)
        return values


def without_curves(signals: list[Signal]) -> list[Signal]:
    """Instruments add monitors and sums, which are of no use beside the images."""
    return [signal for signal in signals if not signal.is_curve] or signals


def attributes_below(group: h5py.Group) -> dict[str, Any]:
    """Collect the attributes of the groups in a group, as "group.attribute"."""
    members = {name: group.get(name) for name in group}
    return {
        f"{name}.{key}": value
        for name, member in members.items()
        if isinstance(member, h5py.Group)
        for key, value in member.attrs.items()
    }
