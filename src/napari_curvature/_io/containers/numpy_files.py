"""NumPy's .npy and .npz. Arrays of objects are pickles, and are never loaded."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..arrays import check_size
from ..hdf5.on_disk import Key, OnDisk
from .contents import Contents, Variable
from .reading import has_axes

_FILE_AND_UNIT = re.compile(r"(.*\.npy)\s*(\[.*\])?")
_PICKLED = "they are pickled objects, and loading those could run code"


def recognises(path: Path) -> bool:
    """napari shows an .npy file, and the first array of an .npz file, but knows of no axes."""
    if path.suffix.lower() == ".npy":
        return False
    with zipfile.ZipFile(path) as archive:
        dimensions = [len(_shape_and_type(archive.open(name))[0]) for name in archive.namelist()]
    starts_with_no_image = dimensions[0] < 2 <= max(dimensions)
    return starts_with_no_image or (len(dimensions) > 1 and has_axes(contents(path)))


def contents(path: Path) -> Contents:
    found = Contents()
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            shape, dtype = _shape_and_type(file)
        if dtype.hasobject:
            found.left_out[_PICKLED].append(path.stem)
        else:
            found.add(Variable(path.stem, (), path.stem, OnDisk(path, _fetch, shape, dtype)))
        return found
    if not zipfile.is_zipfile(path):
        raise ValueError("it is no .npz archive, or is cut short.")
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name == member.filename:
                found.left_out["they are no NumPy arrays"].append(name)
                continue
            shape, dtype = _shape_and_type(archive.open(member))
            if dtype.hasobject:
                found.left_out[_PICKLED].append(name)
            elif 0 not in shape:
                check_size(shape or (1,), dtype.itemsize)
                values = npy.read_array(archive.open(member), allow_pickle=False)
                *group, own_name = name.split("/")
                found.add(Variable(name, tuple(group), own_name, values))
    return found


def axis_files(folder: Path, picked: list[str]) -> list[Variable]:
    """An .npy file holds one array, so its axes are in files of their own."""
    names = {match[1] for pick in picked if (match := _FILE_AND_UNIT.fullmatch(pick))}
    return [replace(v, name=name) for name in names for v in contents(folder / name).variables]


def _shape_and_type(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def _fetch(path: Path, key: Key) -> np.ndarray:
    try:
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False)[key])
    except ValueError as error:
        raise ValueError(f"it is cut short or damaged ({error}).") from error
