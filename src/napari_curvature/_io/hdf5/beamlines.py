"""The HDF5 layouts that beamlines and programs have made for themselves."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._core.appearance import TECHNIQUE_KEY
from ..._core.axes import Axis
from ..._core.conventions import FIRST_CUT, is_photon_energy
from ..arpes.photon_scans import moving_window
from ..arrays import axis_from, even_axis, plain
from ..channels import Standing
from ..text import key_values, number, read_lines, split_lines
from .guard import check_dataset
from .nexus import single_values
from .signals import Signal, attributes_below, without_curves


def is_known(member: Any) -> bool:
    return isinstance(member, h5py.Dataset) and _reader_of(member) is not None


def signals(datasets: dict[str, h5py.Dataset]) -> list[Signal]:
    found = []
    for address, dataset in datasets.items():
        if reader := _reader_of(dataset):
            check_dataset(dataset)
            found += reader(address, dataset)
    return without_curves(found)


def _reader_of(dataset: h5py.Dataset) -> Any:
    if not dataset.size or not dataset.ndim:
        return None
    if "IGORWaveScaling" in dataset.attrs:
        return _igor
    if "Axis0.Scale" in dataset.attrs:
        return _sls_sis
    if "AxisScaling" in dataset.attrs:
        return _als_merlin
    if dataset.name == "/data" and "axis_1_range" in dataset.parent:
        return _kmap
    is_ssrl = _name(dataset) in ("Count", "counts") and "axes0" in map(str.lower, dataset.parent)
    return _ssrl if is_ssrl else None


def _name(dataset: h5py.Dataset) -> str:
    return str(dataset.name.rpartition("/")[2])


def _igor(address: str, dataset: h5py.Dataset) -> Iterator[Signal]:
    units, axes = np.ravel(dataset.attrs.get("IGORWaveUnits", [""] * 5)), []
    for n, size in enumerate(dataset.shape, 1):  # Row 0 is for the values.
        step, first = dataset.attrs["IGORWaveScaling"][n]
        axes.append(even_axis(plain(units[n]), first, step, size))
    note = key_values(split_lines(plain(dataset.attrs.get("IGORWaveNote", ""))))
    yield Signal(_name(dataset), address, dataset, axes, note | {"IGORWaveNote": None})


def _sls_sis(address: str, dataset: h5py.Dataset) -> Iterator[Signal]:
    attrs, axes = dataset.attrs, []
    for n, size in enumerate(dataset.shape):
        name, unit = (plain(attrs.get(f"Axis{n}.{key}", "")) for key in ("Description", "Units"))
        first, step = attrs.get(f"Axis{n}.Scale", (0, 1))
        axes.append(even_axis(name.strip(), first, step, size, unit))
    header = {}
    instruments = dataset.file.get("Other Instruments", {})
    is_aborted = dataset.ndim == 3 and not dataset[..., -1].any()
    for name in instruments:
        if (readings := _numbers(instruments.get(name))).size:
            if is_aborted and readings.any():  # The cuts that were not measured have zeros.
                readings = np.trim_zeros(readings, "b")
            header[name] = float(np.median(readings))
            header[f"{name}.Units"] = instruments[name].attrs.get("Units")
            if np.ptp(readings):  # A map has one reading for each cut.
                header |= {f"{name}.First": readings[0], f"{name}.Last": readings[-1]}
    yield Signal(_name(dataset), address, dataset, axes, header)


def _numbers(member: Any) -> np.ndarray:
    """Return the finite numbers that a member holds, if any."""
    if not isinstance(member, h5py.Dataset) or member.dtype.kind not in "iuf" or not member.size:
        return np.empty(0)
    check_dataset(member)
    values = np.ravel(member[()]).astype(float)
    return values[np.isfinite(values)]


def _kmap(address: str, dataset: h5py.Dataset) -> Iterator[Signal]:
    """kMap takes each range to run from the first pixel to the last."""
    header, axes = single_values(dataset.parent), []
    for n, size in enumerate(dataset.shape, 1):
        first, last = _numbers(dataset.parent[f"axis_{n}_range"])
        name, unit = (plain(header.get(f"axis_{n}_{key}", "")) for key in ("label", "units"))
        axes.append(axis_from(name, np.linspace(first, last, size), unit))
    header[TECHNIQUE_KEY] = "arpes"
    yield Signal(_name(dataset), address, dataset, axes, header, is_stack_of_maps=True)


def _als_merlin(address: str, dataset: h5py.Dataset) -> Iterator[Signal]:
    """The attributes go (energy, angle, scan), and the array (angle, energy, scan)."""
    names, units = (
        [*str(plain(dataset.attrs.get(key, ""))).split(","), "", "", ""]
        for key in ("AxisNames", "AxisUnits")
    )
    header = attributes_below(dataset.file) | attributes_below(dataset.parent)
    if names[0] == "Energy":  # Binding energies count downwards.
        names[0] = f"{plain(header.get('Detector.Energy Scale', ''))} Energy"
    scaling = [*dataset.attrs["AxisScaling"], (1, 0)]
    rows = {1: [0], 2: [1, 0], 3: [1, 0, 2]}[dataset.ndim]
    axes = [
        even_axis(names[row].strip(), scaling[row][1], scaling[row][0] or 1, size, units[row])
        for row, size in zip(rows, dataset.shape, strict=True)
    ]
    if dataset.ndim == 3:
        axes[2] = _motor_positions(Path(dataset.file.filename), axes[2])
    yield Signal(
        _name(dataset), address, dataset, axes, header, order=tuple(range(dataset.ndim))[::-1]
    )


def _motor_positions(path: Path, own: Axis) -> Axis:
    """A file beside a map lists where its cuts were taken, under the name of the motor."""
    listing = path.with_name(f"{path.stem}_Motor_Pos.txt")
    if not listing.exists():
        return own
    name, *places = (line.strip() for line in read_lines(listing) if line.strip())
    if len(places) < own.size:
        raise ValueError(f"{listing.name} has {len(places)} positions for {own.size} cuts.")
    return axis_from(name, [number(place) for place in places[: own.size]])


def _ssrl(address: str, counts: h5py.Dataset) -> Iterator[Signal]:
    """Sweeps and the lens expose the pixels unevenly, so the rate is what is to be looked at."""
    file, members = counts.file, {name.lower(): name for name in counts.parent}
    axes = [
        _ssrl_axis(counts.parent[members[f"axes{n}"]], size) for n, size in enumerate(counts.shape)
    ]
    header = dict(file.attrs) | attributes_below(file)
    if axes[0].name == FIRST_CUT and is_photon_energy(axes[-1]):
        starts = _numbers(file.get("MapInfo/Data:Axes0:Offset"))
        if starts.size == axes[-1].size:
            moved = [replace(axes[0], values=axes[0].values + s - starts[0]) for s in starts]
            axes[0], header = moving_window(axes[-1], moved, header)
    if time := next((members[name] for name in ("time", "exposure") if name in members), None):
        if counts.parent[time].shape != counts.shape:
            raise ValueError(f"its {time!r} does not have the shape of its counts.")
        check_dataset(counts.parent[time])
        exposure, per_second = f"{address.rpartition('/')[0]}/{time}", header | {"units": "cps"}
        yield Signal(
            "Count rate", address, counts, axes, per_second, Standing.DEFAULT, exposure=exposure
        )
    yield Signal(_name(counts), address, counts, axes, header | {"units": "counts"})


def _ssrl_axis(group: h5py.Group, size: int) -> Axis:
    """A setting that changes during a map is the name of a dataset: "MapInfo:" and its own."""
    given = {key.lower(): plain(value) for key, value in group.attrs.items()}
    label, unit = str(given.get("label", "")), str(given.get("unit", ""))
    first, step = given["offset"], given["delta"]
    if not isinstance(first, str) and not isinstance(step, str):
        return even_axis(label, first, step, size, unit)
    firsts, steps = (
        _numbers(group.file.get(v.replace(":", "/", 1))) if isinstance(v, str) else np.array([v])
        for v in (first, step)
    )
    if label == "Kinetic Energy" and firsts.size and steps.size:  # It follows the photon energy.
        return even_axis(FIRST_CUT, firsts[0], steps[0], size, unit)
    for places in (_numbers(group.file.get(f"MapInfo/Beamline:{label}")), firsts):
        if places.size == size:
            return axis_from("Photon energy" if label == "energy" else label, places, unit)
    warnings.warn(f"The file has no positions for {label!r}, so that axis counts.", stacklevel=2)
    return axis_from(f"{label} step", np.arange(size))
