"""MATLAB's .mat: SciPy reads those up to version 7, and version 7.3 is HDF5.

The libraries for 7.3 load a whole file at once, and check no size that it claims.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import matlab

from ..arrays import plain
from ..hdf5.guard import check_dataset, check_structure
from ..hdf5.on_disk import OnDisk
from ..hdf5.signals import fetch
from .contents import COMPLEX, Contents, Group, Variable
from .matlab_tags import check_tags

_OBJECTS = "they are MATLAB objects or sparse matrices"
_NUMBERS = {"double", "single", "logical"} | {
    f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)
}


def contents(path: Path) -> Contents:
    try:
        version, _ = matlab.matfile_version(path, appendmat=False)
    except (ValueError, IndexError, matlab.MatReadError):
        raise ValueError("it is no MATLAB file, or is cut short within its header.") from None
    found = Contents()
    if version == 2:
        check_structure(path)
        with h5py.File(path, "r") as file:
            for name in file:
                if not name.startswith("#"):  # Those hold what the cells and objects refer to.
                    _add_member(found, path, (name,), file[name], set())
        return found
    if version == 1:
        check_tags(path)
    for name, value in matlab.loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            _add_value(found, (name,), value)
    return found


def _variable(parts: Group, source: Any, is_transposed: bool = False) -> Variable:
    return Variable(_name(parts), parts[:-1], _own_name(parts), source, {}, is_transposed)


def _name(parts: Group) -> str:
    return "".join(part if part[0] in "({" else f".{part}" for part in parts)[1:]


def _own_name(parts: Group) -> str:
    """A cell has no name but that of its array, with its number."""
    return _name(parts[max(n for n, part in enumerate(parts) if part[0] not in "({") :])


def _elements(parts: Group, elements: np.ndarray, is_cell: bool) -> Iterator[tuple[Group, Any]]:
    """Number them as MATLAB does. A single struct needs no number."""
    for n, element in enumerate(elements, 1):
        index = (f"{{{n}}}",) if is_cell else (f"({n})",) * (len(elements) > 1)
        yield (*parts, *index), element


def _add_value(found: Contents, parts: Group, value: Any) -> None:
    is_opaque = isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction)
    if is_opaque or not isinstance(value, np.ndarray):
        if value is not None:  # Which is what a struct without fields holds.
            found.left_out[_OBJECTS].append(_name(parts))
    elif value.dtype.names:
        for place, struct in _elements(parts, value.ravel("F"), is_cell=False):
            for name in value.dtype.names:
                _add_value(found, (*place, name), struct[name])
    elif value.dtype.hasobject:
        for place, cell in _elements(parts, value.ravel("F"), is_cell=True):
            _add_value(found, place, cell)
    else:
        found.add(_variable(parts, value))


def _add_member(found: Contents, path: Path, parts: Group, member: Any, above: set[Any]) -> None:
    if member.id in above:
        raise ValueError(f"it is damaged: {_name(parts)} contains itself.")
    add = partial(_add_member, found, path, above=above | {member.id})
    kind = plain(member.attrs.get("MATLAB_class", ""))
    if member.attrs.get("MATLAB_empty") or kind == "string":  # Strings are coded as objects.
        return
    if isinstance(member, h5py.Group):
        if kind != "struct":
            found.left_out[_OBJECTS].append(_name(parts))
            return
        for name, field in member.items():
            # In an array of structs, each field is a list of references without a class.
            if isinstance(field, h5py.Dataset) and "MATLAB_class" not in field.attrs:
                for place, target in _elements(parts, _references(field), is_cell=False):
                    add((*place, name), member.file[target])
            else:
                add((*parts, name), field)
        return
    check_dataset(member)
    if kind == "cell":
        for place, target in _elements(parts, _references(member), is_cell=True):
            add(place, member.file[target])
    elif kind == "char":
        text = member[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        found.settings[parts[:-1]][_own_name(parts)] = text
    elif kind not in _NUMBERS:
        found.left_out[_OBJECTS].append(_name(parts))
    elif member.dtype.names:
        found.left_out[COMPLEX].append(_name(parts))
    else:
        source = OnDisk(path, partial(fetch, member.name, None, None), member.shape, member.dtype)
        found.add(_variable(parts, source, is_transposed=True))


def _references(dataset: h5py.Dataset) -> np.ndarray:
    check_dataset(dataset)
    return np.ravel(dataset[()])
