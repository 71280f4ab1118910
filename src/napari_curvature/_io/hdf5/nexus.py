"""NXdata groups: the standard's, NXmpes's, and the older kinds, as Diamond I05 writes them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from ..arrays import listed, of_technique, plain, warn_left_out
from ..channels import Standing
from .guard import check_dataset
from .nexus_axes import Fields, axes_for, axis_names, scaling_of
from .nexus_scans import photon_scan
from .signals import Signal, without_curves
from .tree import Tree

_DEFINITIONS = {
    "arpes": r"NX(arpes|mpes)",
    "probe": r"NX(spm|stm|sts|afm)",
    "spectra": r"NX(spe|sqom|tas|tof|direct|indirect|raman|optical|fluo|xas)",
}
"""How the names of each technique's application definitions begin."""


def _class_of(member: Any) -> Any:
    return plain(member.attrs.get("NX_class")) if isinstance(member, h5py.Group) else None


def is_nxdata(member: Any) -> bool:
    return str(_class_of(member)) == "NXdata"


def read(file: Path, tree: Tree) -> list[xr.DataArray]:
    """Read the groups that can be read, and warn of the others."""
    arrays, faults = [], {}
    paths = [path for path, member in tree.members.items() if is_nxdata(member)]
    default = _default_below(tree.members[""])
    for entry, own_paths in groupby(paths, key=lambda path: path.partition("/")[0]):
        own_default = _default_below(tree.members[entry])
        default = own_default if default is None else default
        header = single_values(tree.members[entry])
        found: list[Signal] = []
        for path in own_paths:
            group = tree.members[path]
            standing = Standing.DEFAULT if group == default else _standing(tree, path, own_default)
            try:
                for signal in _signals(path, group, header, standing):
                    found.append(signal)
            except (ValueError, OSError) as error:
                is_in_part = any(signal.name == path for signal in found)
                faults[f"Part of {path}" if is_in_part else path] = error
        useful = _of_use(found, tree, own_default)
        measured = {signal.name for signal in found if signal.standing != Standing.SIDE}
        curves = sorted(measured - {signal.name for signal in useful})
        warn_left_out(file, curves, "curves beside images are not read")
        for signal in useful:
            try:
                arrays.append(of_technique(signal.array(file), _technique(header)))
            except (ValueError, OSError) as error:
                faults[signal.name] = error
    for path, target in tree.dead_links.items():
        if path.count("/") < 2 and not is_nxdata(tree.members[path.rpartition("/")[0]]):
            faults[path] = ValueError(f"{path} is a link to {target}, which is missing.")
    if faults and not arrays and paths:
        raise next(iter(faults.values()))
    for path, fault in faults.items() if arrays else ():
        warnings.warn(f"{path} is left out: {fault}", stacklevel=2)
    return arrays


def _technique(header: dict[str, Any]) -> str | None:
    definition = str(plain(header.get("definition")))
    return next((t for t, names in _DEFINITIONS.items() if re.match(names, definition)), None)


def _default_below(group: h5py.Group) -> h5py.Group | None:
    """Follow the `default` attributes to the NXdata group that is to be plotted."""
    seen: list[h5py.Group] = []
    while isinstance(group, h5py.Group) and group not in seen:
        seen.append(group)
        group = group.get(str(plain(group.attrs.get("default", "."))) or ".")
    return next(filter(is_nxdata, reversed(seen)), None)


def _standing(tree: Tree, path: str, default: h5py.Group | None) -> Standing:
    """What an instrument keeps of its own, or calls raw, stands behind the entry's data."""
    parts = path.split("/")
    parents = (tree.members["/".join(parts[:n])] for n in range(len(parts)))
    is_raw = re.search(r"/instrument/|[/_]raw[^/]*$", path, re.IGNORECASE) or any(
        str(_class_of(parent)) in ("NXinstrument", "NXdetector") for parent in parents
    )
    return Standing.SIDE if is_raw and tree.members[path] != default else Standing.PLAIN


def _of_use(signals: list[Signal], tree: Tree, default: h5py.Group | None) -> list[Signal]:
    """Keep the images of an entry, and its curves if they are its main data."""
    main = [signal for signal in signals if signal.standing != Standing.SIDE] or signals
    kept = {signal.name for signal in without_curves(main)}
    groups = {s.name: tree.members[s.name] for s in main if is_nxdata(tree.members.get(s.name))}
    kept |= {path for path, group in groups.items() if group == default or path.endswith("/data")}
    useful = (signal for signal in signals if signal.name in kept or not signal.is_curve)
    return sorted(useful, key=lambda signal: signal.standing)


def _fields(group: h5py.Group) -> Fields:
    return {name: field for name in group if isinstance(field := group.get(name), h5py.Dataset)}


def _signal_names(group: h5py.Group, fields: Fields) -> list[str]:
    others = listed(group.attrs.get("auxiliary_signals", []))
    named = listed(group.attrs.get("signal", []))
    if named and (named[0] in fields or not named[0].isdigit()):
        return named + others
    marks = {name: listed(field.attrs.get("signal", 0))[0] for name, field in fields.items()}
    if marked := [name for name in fields if re.fullmatch(r"[1-9]\d*(\.0)?", marks[name])]:
        return sorted(marked, key=lambda name: float(marks[name])) + others
    # The oldest files mark none. It is then the biggest field that is no axis and no error.
    unmarked = [
        name
        for name, field in fields.items()
        if field.ndim
        and field.dtype.kind in "biuf"
        and "axis" not in field.attrs
        and name not in axis_names(group, field)
        and not name.endswith("errors")
    ]
    if "data" in unmarked or ("data" not in fields and group.get("data", getlink=True)):
        return ["data"]
    most = max((fields[name].size for name in unmarked), default=0)
    return [name for name in unmarked if fields[name].size == most]


def _signals(
    path: str, group: h5py.Group, header: dict[str, Any], standing: Standing
) -> Iterator[Signal]:
    fields = _fields(group)
    names = _signal_names(group, fields)
    for name in names:
        if name not in fields:
            raise ValueError(f"the signal {name!r} of {path} is missing, or in a missing file.")
        signal, is_first = fields[name], name == names[0]
        if not (signal.size and signal.ndim):
            continue
        check_dataset(signal)
        # The bare names are the older spelling, unless an axis or a signal is called so.
        taken = {*names, *axis_names(group, signal)} - {name}
        terms = {n: f for n, f in fields.items() if n not in taken and "axis" not in f.attrs}
        has_bare = is_first and name not in ("offset", "scaling_factor")
        axes, own = photon_scan(group, signal, header) or (axes_for(group, fields, signal), header)
        yield Signal(
            path if is_first else f"{path}/{name}",
            f"{path}/{name}",
            signal,
            axes,
            own | dict(signal.attrs),
            standing if is_first else max(standing, Standing.PLAIN),
            scaling_of(terms | {name: signal}, name, [f"{name}_", *[""] * has_bare]),
        )


def single_values(entry: h5py.Group) -> dict[str, Any]:
    header: dict[str, Any] = {}

    def collect(name: str, member: Any) -> None:
        if isinstance(member, h5py.Dataset) and member.size == 1 and not member.external:
            with suppress(OSError, TypeError):  # A setting is not worth the data.
                header[name.replace("/", ".")] = member[()]

    entry.visititems(collect)
    return header
