"""One axis of an array: its name, coordinates and unit, and how it relates to another."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .header import Header, header_of
from .units import Kind, find_unit, unit_symbol

# Instruments round the coordinates they print, by up to 1.6% of a step in files we have seen.
_ROUNDING_TOLERANCE = 0.025
_SLIVER = 10
"""A rectangle this many times as long as it is wide."""

# For axes without a unit, as ERLabPy, PyARPES and SPECS save them. The first match wins.
_KIND_BY_NAME: dict[Kind, str] = {
    "angle": r"nonenergy.*|.*angle.*|theta.?.?|alpha|beta|phi|psi|polar|tilt|scienta|y-scale",
    "energy": r".*energ.*|ev|e|e_?(b|bind?|k|kin)|e ?[-−–] ?e_?f|omega|ω",
    "momentum": r"[kq]_?[xyzp]?|.*momentum.*",
    "length": r"[xy]",
}
_PROBE_UNITS = r"[fpnuµμmkMG]?(m|A|V|Hz|N|Pa|S)|Å|amperes?|volts?|deg|°|rad"


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: NDArray[np.float64]
    unit: str = ""
    header: Header = field(default_factory=dict, repr=False)
    """For an energy, that of its array, from which `conventions` tells how the axis counts."""

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def step(self) -> float:
        """The mean step, negative on a descending axis. 1 where there is none."""
        span = float(self.values[-1] - self.values[0]) if self.size else 0.0
        return span / (self.size - 1) if span and math.isfinite(span) else 1.0

    @cached_property
    def is_uniform(self) -> bool:
        line = self.values[:1] + self.step * np.arange(self.size)
        return bool(np.all(np.abs(self.values - line) <= _ROUNDING_TOLERANCE * abs(self.step)))

    @cached_property
    def kind(self) -> Kind | None:
        if self.unit:
            unit = find_unit(self.unit)
            return unit.kind if unit else None
        name = self.name.lower()
        return next((kind for kind, p in _KIND_BY_NAME.items() if re.fullmatch(p, name)), None)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """Ascending coordinates in mean steps: 0, 1, 2, ... unless the steps are uneven."""
        if self.is_uniform:
            return np.arange(self.size, dtype=np.float64)
        positions = (self.values - self.values[0]) / self.step
        if not np.all(np.diff(positions) > 0):
            raise ValueError(
                f"The coordinates of axis {self.name!r} must rise or fall steadily; "
                "sort the data along it and drop repeated or missing coordinates."
            )
        return positions

    def nearest(self, value: float) -> int:
        """Return the index of the coordinate that is closest to this one."""
        return int(np.abs(self.values - value).argmin())

    def at(self, index: Any) -> Any:
        """Return the coordinate at fractional pixel indices, continued beyond the ends."""
        inside = np.clip(index, 0, self.size - 1)
        return np.interp(inside, np.arange(self.size), self.values) + (index - inside) * self.step


def axes_of(data: Any) -> tuple[Axis, ...]:
    """Describe every axis of an array. Axes without numeric coordinates count pixels."""
    labelled = isinstance(data, xr.DataArray)
    axes = []
    for number, size in enumerate(data.shape):
        name = data.dims[number] if labelled else f"axis {number}"
        if labelled and name in data.coords and data[name].dtype.kind in "iuf":
            unit = unit_symbol(str(data[name].attrs.get("units", "")))
            axis = Axis(str(name), data[name].to_numpy().astype(np.float64), unit)
            axes.append(replace(axis, header=header_of(data)) if axis.kind == "energy" else axis)
        else:
            axes.append(Axis(str(name), np.arange(size, dtype=np.float64)))
    return tuple(axes)


def axis_number(data: Any, axis: int | str, argument: str) -> int:
    """Return the non-negative number of an axis given by number or by name."""
    if isinstance(axis, str):
        names = [str(name) for name in getattr(data, "dims", ())]
        if axis not in names:
            known = f"its axes are {names}" if names else "only a DataArray has named axes"
            raise ValueError(f"{argument}: the data has no axis {axis!r}; {known}.")
        return names.index(axis)
    if isinstance(axis, bool) or not isinstance(axis, Integral):
        raise TypeError(f"{argument} must be an axis number or name, not {axis!r}.")
    if not -data.ndim <= axis < data.ndim:
        raise ValueError(f"{argument}: {axis} is out of range for {data.ndim}-dimensional data.")
    return int(axis) % data.ndim


def direction_number(data: Any, axis: int | str, argument: str) -> int:
    """Like `axis_number`, but "EDC" and "MDC" stand for the energy and the momentum axis."""
    kinds = {"EDC": ("energy",), "MDC": ("momentum", "angle")}.get(str(axis))
    if kinds is None or axis in getattr(data, "dims", ()):
        return axis_number(data, axis, argument)
    numbers = [number for number, found in enumerate(axes_of(data)) if found.kind in kinds]
    if not numbers:
        raise ValueError(
            f"{argument}: {axis}s need an axis of {' or '.join(kinds)}; none is known."
        )
    return numbers[-1]


def unit_ratio(y: Axis, x: Axis) -> float | None:
    """Return the size of x's unit in y's, or None if the two axes are not of one kind."""
    if y.unit == x.unit:
        return 1.0 if y.unit or (y.kind and y.kind == x.kind and _are_alike(y, x)) else None
    y_unit, x_unit = find_unit(y.unit), find_unit(x.unit)
    if y_unit and x_unit and y_unit.kind == x_unit.kind:
        ratio = x_unit.size / y_unit.size
        return None if math.isnan(ratio) else ratio
    return None


def _are_alike(y: Axis, x: Axis) -> bool:
    """Any table may call its columns x and y. In one unit, its pixels or its frame would be of an
    ordinary shape."""
    pixel = abs(y.step / x.step)
    return any(1 / _SLIVER < ratio < _SLIVER for ratio in (pixel, pixel * y.size / x.size))


def is_probe_unit(unit: str) -> bool:
    """Whether values in this unit are heights, currents or the like, rather than counts."""
    return bool(re.fullmatch(_PROBE_UNITS, unit))


def is_length(unit: str) -> bool:
    return Axis("", np.empty(0), unit).kind == "length"


def is_spectral(axis: Axis) -> bool:
    """Whether the curves along this axis are spectra."""
    name = axis.name.lower()
    return axis.kind == "energy" or bool(re.search("wavel|waven|lambda|raman|bias", name))


def is_cut(axes: tuple[Axis, Axis]) -> bool:
    return sum(axis.kind == "energy" for axis in axes) == 1


def fast_axis(y: Axis, x: Axis) -> int:
    """A probe runs along the rows of a map, unless that is stored as (x, y), and along each
    spectrum of a line of them."""
    if x.kind == "length" and y.kind != "length":
        return 0
    return int((y.name.lower(), x.name.lower()) != ("x", "y"))


def curve_name(along: Axis, other: Axis) -> str | None:
    """Return "EDC" or "MDC" for the curves along an axis, if just one of the two is energy."""
    if (along.kind == "energy") == (other.kind == "energy"):
        return None
    return "EDC" if along.kind == "energy" else "MDC"
