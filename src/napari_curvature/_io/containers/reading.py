"""Turn a container's variables into arrays, with the axes that are certain or were picked."""

import warnings
from collections.abc import Mapping, Sequence
from math import inf, prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._core.axes import Axis
from ..._core.units import unit_symbol
from ..arrays import check_size, named_axis, spectrum, warn_left_out
from ..channels import Standing, ranked
from ..hdf5.on_disk import plane_of
from .contents import Contents, Variable
from .matching import FEWEST_POINTS, Dimension, Layout, Scale

Picks = Sequence[str | None]
"""For each dimension the name of a variable, which may end in "[unit]", or None for pixels."""
Coords = Picks | Mapping[str, Picks]


class _MisfitError(ValueError):
    """The picked axes are not those of this array."""


def names_in(coords: Any) -> list[str]:
    """Return every name in `coords`, or refuse what is not of that type."""
    names: list[str] = []
    for picks in coords.values() if isinstance(coords, Mapping) else [coords]:
        if not isinstance(picks, list | tuple) or not all(isinstance(p, str | None) for p in picks):
            raise TypeError(f"coords must list a name or None for each dimension, not {picks!r}.")
        names += filter(None, picks)
    return names


def has_axes(contents: Contents) -> bool:
    """Whether it holds an image with axes, and so is more than napari would make of it."""
    layout = Layout(contents)
    images = (data for data in layout.data if len(data.shape) > 1)
    return any(dimension.fitting for data in images for dimension in layout.dimensions(data))


def ambiguities(contents: Contents) -> dict[str, list[Dimension]]:
    """Return the dimensions of each array that has an axis for the user to pick."""
    layout = Layout(contents)
    found = {data.name: layout.dimensions(data) for data in layout.data}
    return {name: own for name, own in found.items() if any(d.is_ambiguous for d in own)}


def arrays_of(path: Path, contents: Contents, coords: Coords | None) -> list[xr.DataArray]:
    layout = Layout(contents)
    if coords is None:
        chosen = _certain_axes(path, contents, layout)
    elif isinstance(coords, Mapping):
        named = {_find(name, contents.variables): picks for name, picks in coords.items()}
        chosen = {data: _picked(contents, layout, data, picks) for data, picks in named.items()}
    else:
        chosen = _wherever_they_fit(path, contents, layout, coords)
    # Arrays that are each small enough to be loaded can be too many.
    eager = [data.source for data in chosen if not getattr(data.source, "is_lazy", False)]
    check_size([sum(prod(source.shape) * source.dtype.itemsize for source in eager) or 1], 1)
    arrays: list[xr.DataArray] = []
    for data, axes in chosen.items():
        values, header = data.values(plane_of(axes)), _header(contents, layout, data)
        array = spectrum(values, axes, data.name, contents.unit_of(data), header)
        arrays.append(ranked(array, Standing.PLAIN if arrays else Standing.DEFAULT))
    return arrays


def _certain_axes(path: Path, contents: Contents, layout: Layout) -> dict[Variable, list[Axis]]:
    if not layout.data and contents.left_out:
        reason, names = next(iter(contents.left_out.items()))
        raise ValueError(f"its arrays ({', '.join(names)}) cannot be read, as {reason}.")
    found = {data: layout.dimensions(data) for data in layout.data}
    used = {s.variable for own in found.values() for dimension in own for s in dimension.fitting}
    unused = (v for v in contents.variables if v not in found and v not in used)
    rest = [variable.name for variable in unused if max(variable.shape) >= FEWEST_POINTS]
    warn_left_out(path, rest, "they are neither images nor their axes")
    for reason, names in contents.left_out.items():
        warn_left_out(path, names, reason)
    if layout.warped:
        warnings.warn(
            f"{path.name}: {', '.join(v.name for v in layout.warped)} may be coordinates that "
            "differ from row to row. Those are no axes; interpolate the data onto a grid first.",
            stacklevel=2,
        )
    if unsure := [data for data, own in found.items() if any(d.is_ambiguous for d in own)]:
        warnings.warn(f"{path.name}: {_question(unsure, found[unsure[0]])}", stacklevel=2)
    return {data: [_axis(contents, d.certain, d.size) for d in own] for data, own in found.items()}


def _question(unsure: list[Variable], dimensions: list[Dimension]) -> str:
    """Spell out the choice for the first of the arrays."""
    options = (
        f"dimension {n} ({d.size} points) may be {' or '.join(s.variable.name for s in d.fitting)}"
        for n, d in enumerate(dimensions)
        if d.is_ambiguous
    )
    more = f" and of {len(unsure) - 1} more array(s)" * (len(unsure) > 1)
    return (
        f"the axes of {unsure[0].name}{more} are ambiguous, and stay in pixels until you pick "
        f"them: {'; '.join(options)}. Name one for each of its {len(dimensions)} dimension(s) "
        "with coords=[...] in nc.read, or with --coords."
    )


def _wherever_they_fit(
    path: Path, contents: Contents, layout: Layout, picks: Picks
) -> dict[Variable, list[Axis]]:
    chosen, misfits = {}, {}
    for data in layout.data:
        try:
            chosen[data] = _picked(contents, layout, data, picks)
        except _MisfitError as error:
            misfits[data.name] = error
    if misfits and not chosen:
        raise next(iter(misfits.values()))
    warn_left_out(path, list(misfits), "the given axes do not fit them")
    return chosen


def _picked(contents: Contents, layout: Layout, data: Variable, picks: Picks) -> list[Axis]:
    if len(picks) != len(data.shape):
        raise _MisfitError(
            f"{data.name} has the shape {data.shape}, but {len(picks)} axes are given."
        )
    # A short name means the variable of that name that is nearest to the data.
    distances = {v: layout.distance(v.group, data) for v in contents.variables}
    axes = []
    for n, (pick, size) in enumerate(zip(picks, data.shape, strict=True)):
        name, unit = _name_and_unit(pick or "", contents.variables)
        scale = None
        if name:
            variable = _find(name, contents.variables, distances)
            if (scale := layout.scales.get(variable.name)) is None:
                raise _MisfitError(
                    f"{variable.name} cannot be an axis, since it does not rise or fall steadily "
                    "along one dimension alone."
                )
            is_across = variable.shape == data.shape and scale.along not in (None, n)
            if len(scale.values) - size not in (0, 1) or is_across:
                raise _MisfitError(
                    f"{variable.name} ({len(scale.values)} points) does not run along dimension "
                    f"{n} of {data.name}, whose shape is {data.shape}."
                )
        axes.append(_axis(contents, scale, size, unit))
    return axes


def _name_and_unit(pick: str, variables: list[Variable]) -> tuple[str, str]:
    if not pick.endswith("]") or any(pick in (v.name, v.own_name) for v in variables):
        return pick, ""
    name, _, unit = pick[:-1].rpartition("[")
    return name.strip() or pick, unit


def _find(
    name: str, variables: list[Variable], distances: Mapping[Variable, float] | None = None
) -> Variable:
    found = [v for v in variables if v.name == name] or [v for v in variables if v.own_name == name]
    if not found:
        listing = ", ".join(f"{variable.name} {variable.shape}" for variable in variables)
        raise ValueError(f"it has no array {name!r}, only {listing}.")
    if distances:
        found = [v for v in found if distances[v] == min(distances[other] for other in found)]
    if len(found) > 1:
        raise _MisfitError(f"{name!r} may be {' or '.join(v.name for v in found)}; say which.")
    return found[0]


def _axis(contents: Contents, scale: Scale | None, size: int, unit: str = "") -> Axis:
    if scale is None:
        return Axis("", np.arange(size, dtype=float))
    values = scale.values
    centres = values if len(values) == size else (values[1:] + values[:-1]) / 2
    axis = named_axis(scale.variable.own_name, centres)
    unit = unit_symbol(unit or contents.unit_of(scale.variable)) or axis.unit
    return Axis(axis.name, axis.values, unit)


def _header(contents: Contents, layout: Layout, data: Variable) -> dict[str, Any]:
    """Collect the settings of this measurement. Of two with one name, the nearer wins."""
    distances = {group: layout.distance(group, data) for group in contents.settings}
    header: dict[str, Any] = {}
    for group in sorted(distances, key=distances.__getitem__, reverse=True):
        if distances[group] < inf:
            below = [name for n, name in enumerate(group, 1) if group[:n] != data.group[:n]]
            header |= {".".join([*below, k]): v for k, v in contents.settings[group].items()}
    return header | dict(data.attrs)
