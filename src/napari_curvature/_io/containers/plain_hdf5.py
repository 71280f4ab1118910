"""HDF5 that follows no standard."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..arrays import plain
from ..hdf5.guard import check_dataset, check_structure
from ..hdf5.on_disk import Key, OnDisk
from ..hdf5.packing import CF_KEYS, Packing
from ..hdf5.signals import fetch
from ..hdf5.tree import tree_of
from .contents import NOT_NUMBERS, Contents, Variable
from .reading import has_axes

_HDF4 = b"\x0e\x03\x13\x01"


def recognises(path: Path) -> bool:
    """Bare images are left to the plugins for microscopy, if there are any."""
    return has_axes(contents(path))


def contents(path: Path) -> Contents:
    with path.open("rb") as start:
        if start.read(4) == _HDF4:
            raise ValueError("it is HDF4; convert it to HDF5 with h4toh5.")
    check_structure(path)
    found = Contents()
    with h5py.File(path, "r") as file:
        tree = tree_of(file)
        for address, member in tree.members.items():
            parts = tuple(address.split("/")) if address else ()
            if isinstance(member, h5py.Group):
                found.settings[parts] |= _attributes(member)
            elif isinstance(member, h5py.Dataset) and member.size:
                check_dataset(member)
                is_text = h5py.check_string_dtype(member.dtype)
                if not is_text and member.dtype.kind not in "biufc":
                    found.left_out[NOT_NUMBERS].append(address)
                elif member.size == 1:
                    found.settings[parts[:-1]][parts[-1]] = plain(member[()])
                elif not is_text:
                    attrs = _attributes(member)
                    source = _source(path, address, member, attrs)
                    attrs = {key: value for key, value in attrs.items() if key not in CF_KEYS}
                    found.add(Variable(address, parts[:-1], parts[-1], source, attrs))
    for name, target in tree.dead_links.items():
        if not found.variables:
            raise ValueError(f"{name} is a link to {target}, which is missing.")
        found.left_out["their links lead nowhere"].append(name)
    return found


def _attributes(member: Any) -> dict[str, Any]:
    attrs = {}
    for key in member.attrs:
        try:
            attrs[key] = member.attrs[key]
        except (OSError, TypeError):  # A setting of a type that h5py lacks is not worth the data.
            continue
    return attrs


def _source(path: Path, address: str, dataset: h5py.Dataset, attrs: dict[str, Any]) -> OnDisk:
    packing = Packing.of_dataset(attrs, dataset.dtype)
    return OnDisk(path, partial(_fetch, address, packing), dataset.shape, packing.dtype)


def _fetch(address: str, packing: Packing, path: Path, key: Key) -> np.ndarray:
    return packing.undo(np.asarray(fetch(address, None, None, path, key)))
