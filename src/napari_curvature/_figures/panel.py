"""One image of a figure, with all that can be chosen for it alone."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.appearance import DEFAULT_ASPECT, RECIPE_KEY, Look, keeps_its_shape, look_of
from .._core.axes import Axis, axes_of, unit_ratio
from .._core.methods import METHODS
from .._core.planes import Image, float_image, values_of
from .._recipe.job import map_with_unit
from .._recipe.techniques import TECHNIQUES, technique_of
from .labels import Window

Span = tuple[float, float]
Limits = Mapping[str, tuple[float | None, float | None]]
"""By the name of an axis. None stands for the end of the data."""


class Traces(NamedTuple):
    table: pd.DataFrame
    coordinates: dict[str, Image]
    """Of the table's points, by the name of the axis."""


@dataclass(frozen=True, eq=False)
class Panel:
    image: xr.DataArray
    """Its first axis is drawn vertically."""
    title: str = ""
    states_plane: bool = True
    window: Window | None = None
    colormap: Any = None
    gamma: float = 1.0
    contrast: Span | None = None
    limits: Limits = field(default_factory=dict)
    aspect: float | None = None
    traces: Traces | None = None

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return axes_of(self.image)

    @cached_property
    def values(self) -> Image:
        return float_image(values_of(self.image))

    @cached_property
    def look(self) -> Look:
        """What suits the part that is shown."""
        edges = [np.sort([edges_of(axis)[:-1], edges_of(axis)[1:]], axis=0) for axis in self.axes]
        rows, columns = (
            (stops > low) & (starts < high)
            for (starts, stops), (low, high) in zip(edges, self.spans, strict=True)
        )
        return look_of(self.values[np.ix_(rows, columns)], self.image.attrs)

    @property
    def is_scan(self) -> bool:
        return all(axis.kind == "length" and axis.unit for axis in self.axes)

    @cached_property
    def spans(self) -> list[Span]:
        """What is shown of the vertical and of the horizontal axis, each from low to high."""
        spans = []
        for number, axis in enumerate(self.axes):
            edges = edges_of(axis)
            lines = np.flatnonzero(np.isfinite(self.values).any(axis=1 - number))
            # The rest of a scan that was stopped early would pass for a plateau.
            ends = edges[[lines[0], lines[-1] + 1] if self.is_scan and lines.size else [0, -1]]
            spans.append(_span(axis, ends, *self.limits.get(axis.name, (None, None))))
        return spans

    @property
    def true_aspect(self) -> float | None:
        """Height over width when drawn to scale, if the axes can be compared."""
        if not keeps_its_shape(*self.axes):
            return None
        height, width = (high - low for low, high in self.spans)
        return height / (width * (unit_ratio(*self.axes) or 1))

    @property
    def box_aspect(self) -> float:
        return self.aspect or self.true_aspect or DEFAULT_ASPECT


def edges_of(axis: Axis) -> Image:
    return axis.at(np.arange(axis.size + 1) - 0.5)


def method_title(image: xr.DataArray, along: str | None = None) -> str:
    """`along` names the axis of a 1D method, which a recipe may know only by its number."""
    if RECIPE_KEY not in image.attrs:
        return ""
    if kind := map_with_unit(image.attrs.get("units")):
        return kind.title
    recipe = json.loads(image.attrs[RECIPE_KEY])
    method, along, (y, x) = METHODS[recipe["method"]], along or recipe.get("axis"), axes_of(image)
    technique = TECHNIQUES.get(recipe.get("technique")) or technique_of((y, x), image.attrs)
    curves = {
        "EDC": "EDC",
        "MDC": "MDC",
        y.name: technique.curve_name(y, x),
        x.name: technique.curve_name(x, y),
    }
    curve = method.is_1d and curves.get(along)
    return f"{curve} {method.title.removeprefix('1D ').lower()}" if curve else method.title


def traces_by_pixel(table: pd.DataFrame, image: xr.DataArray) -> Traces:
    pairs = zip(axes_of(image), ("row", "col"), strict=True)
    return Traces(table, {axis.name: axis.at(table[column].to_numpy()) for axis, column in pairs})


def check_limits(limits: Limits, images: Sequence[xr.DataArray]) -> None:
    if not isinstance(limits, Mapping):
        raise TypeError(f"limits must map the names of axes to (low, high), not {limits!r}.")
    axes = [axis for image in images for axis in axes_of(image)]
    for name, ends in limits.items():
        units = sorted({axis.unit for axis in axes if axis.name == name})
        if not units:
            names = list(dict.fromkeys(axis.name for axis in axes))
            raise ValueError(f"limits: no image has an axis {name!r}; their axes are {names}.")
        if len(units) > 1:
            raise ValueError(f"limits: the images have {name!r} in different units, {units}.")
        if np.shape(np.array(ends, object)) != (2,):
            raise ValueError(f"limits of {name!r} must be (low, high), not {ends!r}.")
        for end in ends:
            if end is not None:
                checks.finite(end, f"limits of {name!r}")


def _span(axis: Axis, ends: Image, start: float | None, stop: float | None) -> Span:
    first, last = sorted(map(float, ends))
    low, high = first if start is None else start, last if stop is None else stop
    if start is not None and stop is not None:
        low, high = sorted((low, high))
    if max(low, first) >= min(high, last):
        raise ValueError(
            f"The limits leave nothing of axis {axis.name!r}, which runs from "
            f"{first:.5g} to {f'{last:.5g} {axis.unit}'.strip()}."
        )
    return low, high
