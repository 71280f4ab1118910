"""The axes of an NXdata signal, which three generations of the standard mark in three ways.

nexusformat fails on the axes of Diamond I05 files.
"""

import re
import warnings
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..._core.axes import Axis
from ..._core.units import unit_symbol
from ..arrays import JITTER, axis_from, check_size, listed, plain
from .guard import check_dataset

Fields = dict[str, h5py.Dataset]


class _Place(NamedTuple):
    name: str
    dimension: int
    """Of the signal, for which the field is to give the coordinates."""


def _integers(attribute: Any) -> list[int]:
    return [int(float(item)) for item in listed(attribute) if re.fullmatch(r"\d+(\.0*)?", item)]


def axis_names(group: h5py.Group, signal: h5py.Dataset) -> list[str]:
    return listed(group.attrs.get("axes", signal.attrs.get("axes", [])))


def scaling_of(fields: Fields, name: str, prefixes: list[str]) -> tuple[Any, Any] | None:
    """Return the offset and the factor of a field, under the first prefix that has each."""
    terms = []
    for word, neutral in ("offset", 0.0), ("scaling_factor", 1.0):
        term = next((fields[p + word] for p in prefixes if p + word in fields), None)
        values = np.array(neutral) if term is None else _floats(term)
        terms.append(values.reshape(()) if values.size == 1 else values)
        if np.broadcast_shapes(terms[-1].shape, fields[name].shape) != fields[name].shape:
            raise ValueError(f"the {word} of {fields[name].name} does not have its shape.")
    offset, factor = terms
    return (offset, factor) if offset.any() or (factor != 1).any() else None


def _floats(field: h5py.Dataset) -> np.ndarray:
    check_dataset(field)
    check_size([field.size or 0], 8)
    return np.array(field[()], float)


def axes_for(group: h5py.Group, fields: Fields, signal: h5py.Dataset) -> list[Axis]:
    def own_dimension(place: _Place) -> int | None:
        spanned = _integers(group.attrs.get(f"{place.name}_indices", []))
        return _own_dimension(fields[place.name].shape, spanned, place.dimension, signal.shape)

    def fits(places: list[_Place]) -> bool:
        return all(own_dimension(place) is not None for place in places)

    def turned(places: list[_Place]) -> list[_Place]:
        """Programs in Fortran's tradition count the dimensions from the last."""
        other = [_Place(name, signal.ndim - 1 - n) for name, n in places]
        return other if fits(other) and not fits(places) else places

    numeric = {n: f for n, f in fields.items() if f.dtype.kind in "iuf" and f.size and f != signal}
    by_order, by_indices, by_mark, others = _marked_places(group, numeric, signal)
    # Where the order and the indices both fit and disagree, real files have the order right.
    readings = [by_order, by_indices, turned(by_order), turned(by_mark)]
    readings = sorted(filter(None, readings), key=lambda places: not fits(places))
    axes: dict[int, Axis] = {}
    for place in (place for places in [*readings, others] for place in places):
        is_free = place.dimension not in axes and all(a.name != place.name for a in axes.values())
        if is_free and (own := own_dimension(place)) is not None:
            size = signal.shape[place.dimension]
            if axis := _axis(fields, place.name, own, size):
                axes[place.dimension] = axis
    used = {axis.name for axis in axes.values()}
    for place in readings[0] if readings else []:
        if place.dimension not in axes and place.name not in used and not fits([place]):
            field = fields[place.name]
            raise ValueError(f"axis {field.name} has shape {field.shape}, its data {signal.shape}.")
    wanted = {*axis_names(group, signal), *(place.name for place in by_mark)} - {".", ""}
    lost = [name for name in sorted(wanted - used) if name in numeric or name not in fields]
    if lost and any(size > 1 and n not in axes for n, size in enumerate(signal.shape)):
        warnings.warn(
            f"{group.name} has an axis in pixels, because {', '.join(lost)} is missing or does "
            "not give one position for each of them.",
            stacklevel=2,
        )
    return [axes.get(n) or axis_from("", np.arange(size)) for n, size in enumerate(signal.shape)]


def _marked_places(group: h5py.Group, fields: Fields, signal: h5py.Dataset) -> list[list[_Place]]:
    """Go by the order in `axes`, by its indices, by `axis`, and by the other fields' indices."""
    names = axis_names(group, signal)
    indices = {name: _integers(group.attrs.get(f"{name}_indices", [])) for name in fields}
    in_order = [_Place(name, n) for n, name in enumerate(names) if name in fields]
    by_primacy = sorted(fields, key=lambda name: listed(fields[name].attrs.get("primary")) != ["1"])
    readings = [
        in_order if len(names) == signal.ndim else [],
        [_Place(name, n) for name, at in in_order for n in indices[name] or [at]],
        [_Place(f, n - 1) for f in by_primacy for n in _integers(fields[f].attrs.get("axis", []))],
        [_Place(name, n) for name in fields if name not in names for n in indices[name]],
    ]
    return [[p for p in places if 0 <= p.dimension < signal.ndim] for places in readings]


def _own_dimension(
    shape: tuple[int, ...], spanned: list[int], dimension: int, signal_shape: tuple[int, ...]
) -> int | None:
    """Return which dimension of a field runs along this one of the signal, if any can."""
    shape = shape or (1,)
    if len(shape) == len(spanned) and dimension in spanned:
        candidates = [spanned.index(dimension)]
    elif len(shape) == len(signal_shape) and np.prod(shape) > max(shape):
        candidates = [dimension]
    else:  # It is a row or a column, or is repeated for every point of a scan.
        candidates = [n for n in reversed(range(len(shape))) if shape[n] > 1] or [0]
        candidates.sort(key=lambda n: n != dimension)
    return next((n for n in candidates if shape[n] - signal_shape[dimension] in (0, 1)), None)


def _axis(fields: Fields, name: str, own_dimension: int, size: int) -> Axis | None:
    offset, factor = scaling_of(fields, name, [f"{name}_"]) or (0, 1)
    stored = np.atleast_1d((_floats(fields[name]) + offset) * factor)
    if not np.isfinite(stored).all():
        return None
    lines = np.moveaxis(stored, own_dimension, -1).reshape(-1, stored.shape[own_dimension])
    if lines.shape[1] > size:  # The edges of bins.
        lines = (lines[:, 1:] + lines[:, :-1]) / 2
    spread, step = np.abs(lines - lines[0]).max(), np.ptp(lines[0]) / max(size - 1, 1)
    if spread > JITTER * step:
        return None
    return Axis(name, lines[0], unit_symbol(str(plain(fields[name].attrs.get("units", "")))))
