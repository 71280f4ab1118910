"""Tell a container's images from its axes, and find the axes that fit each dimension.

An axis is a vector that rises or falls steadily, or a grid of such vectors as `meshgrid` makes.
It is taken without asking only if it is the one axis that fits a dimension, and fits no other.
Names are never used to choose, since "x" is the rows in one program and the columns in the next.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import JITTER, listed
from .contents import Contents, Group, Variable

FEWEST_POINTS = 4
"""Fewer are a range or a few parameters, and are often in order by chance."""
_AUXILIARY = re.compile(r"err|sigma|std|varian|uncert|mask|weight|backg|bkg|dark", re.IGNORECASE)


class Scale(NamedTuple):
    """A variable that can be an axis."""

    variable: Variable
    values: np.ndarray
    along: int | None = None
    """The dimension along which a grid varies."""


class Dimension(NamedTuple):
    size: int
    fitting: list[Scale]
    """The nearest in the file come first."""
    certain: Scale | None

    @property
    def is_ambiguous(self) -> bool:
        return bool(self.fitting) and self.certain is None


class Layout:
    def __init__(self, contents: Contents) -> None:
        variables = contents.variables
        shapes = Counter(variable.shape for variable in variables)
        found = (_scale_of(v) for v in variables if len(v.shape) == 1 or shapes[v.shape] > 1)
        self.scales = {scale.variable.name: scale for scale in found if scale}
        others = [v for v in variables if v.name not in self.scales] or variables
        images = [v for v in others if sum(size >= FEWEST_POINTS for size in v.shape) > 1]
        images = images or [v for v in others if len(v.shape) > 1] or others
        self.warped = [v for v in images if shapes[v.shape] > 1 and _is_warped_grid(v)]
        """Coordinates that differ from row to row, as momenta do before they are regridded."""
        self.warped *= len(self.warped) < len(images)
        self.data = sorted(images, key=lambda v: (v in self.warped, *_prominence(v)))
        """The images, or else the curves. The likeliest to be the measurement comes first."""
        self._groups_with_data = {variable.group for variable in images}
        self._by_size = defaultdict(list)
        for scale in self.scales.values() if others is not variables else ():
            self._by_size[len(scale.values)].append(scale)

    def distance(self, group: Group, data: Variable) -> float:
        """Count the levels up from the data to a group that also holds this one.

        A group with data of its own is another measurement, and so is infinitely far.
        """
        shared = 0
        while shared < min(len(group), len(data.group)) and group[shared] == data.group[shared]:
            shared += 1
        if any(group[:n] in self._groups_with_data for n in range(shared + 1, len(group) + 1)):
            return math.inf
        return len(data.group) - shared + (len(group) > shared) / 2

    def dimensions(self, data: Variable) -> list[Dimension]:
        points, edges = (
            [self._fitting(data, n, size + extra) for n, size in enumerate(data.shape)]
            for extra in (0, 1)
        )
        # A histogram's axes are the edges of its bins, and so are one longer than it.
        is_histogram = sum(map(bool, edges)) > sum(map(bool, points))
        first, second = (edges, points) if is_histogram else (points, edges)
        taken = {scale.variable for scales in first for scale in scales}
        fitting = [
            own or [scale for scale in other if scale.variable not in taken]
            for own, other in zip(first, second, strict=True)
        ]
        nearest = [self._nearest(scales, data) for scales in fitting]
        uses = Counter(scale.variable for scales in nearest for scale in scales)
        dimensions = []
        for size, scales, near, stated in zip(
            data.shape, fitting, nearest, _stated_axes(data), strict=True
        ):
            named = [s for s in scales if stated in (s.variable.name, s.variable.own_name)]
            is_only = len(near) == 1 and uses[near[0].variable] == 1 and size >= FEWEST_POINTS
            dimensions.append(Dimension(size, scales, next(iter(named or near * is_only), None)))
        return dimensions

    def _fitting(self, data: Variable, dimension: int, size: int) -> list[Scale]:
        scales = (
            scale
            for scale in self._by_size[size]
            if scale.variable.shape != data.shape or scale.along in (None, dimension)
        )
        return sorted(scales, key=lambda scale: self.distance(scale.variable.group, data))

    def _nearest(self, scales: list[Scale], data: Variable) -> list[Scale]:
        distances = [self.distance(scale.variable.group, data) for scale in scales]
        return [s for s, d in zip(scales, distances, strict=True) if d == distances[0] < math.inf]


def _prominence(variable: Variable) -> tuple[bool, int]:
    is_auxiliary = variable.source.dtype.kind == "b" or _AUXILIARY.search(variable.own_name)
    return bool(is_auxiliary), -math.prod(variable.shape)


def _stated_axes(data: Variable) -> list[str]:
    """HDF5's labels of the dimensions, or an attribute that lists the axes, settle the matter."""
    for key in ("DIMENSION_LABELS", "axes", "dims"):
        names = listed(data.attrs.get(key, []))
        if len(names) == len(data.shape):
            return names
    return [""] * len(data.shape)


def _is_monotonic(lines: np.ndarray) -> bool:
    rises, falls = lines[1:] > lines[:-1], lines[1:] < lines[:-1]
    return bool((rises.all() or falls.all()) and np.isfinite(lines).all())


def _monotonic_dimensions(variable: Variable) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each dimension along which all lines rise, or all fall, and those lines as columns."""
    for along, size in enumerate(variable.shape if variable.source.dtype.kind != "b" else ()):
        # The first line rules out most images before they are loaded.
        if _is_monotonic(variable.first_line(along)) and variable.loaded is not None:
            lines = np.moveaxis(variable.loaded, along, 0).reshape(size, -1)
            if _is_monotonic(lines):
                yield along, lines


def _is_warped_grid(variable: Variable) -> bool:
    return len(variable.shape) > 1 and any(_monotonic_dimensions(variable))


def _scale_of(variable: Variable) -> Scale | None:
    for along, lines in _monotonic_dimensions(variable):
        mean = lines.mean(axis=1, dtype=float)
        if np.abs(lines.T - mean).max() <= JITTER * np.ptp(mean) / (len(mean) - 1):
            return Scale(variable, mean, along if len(variable.shape) > 1 else None)
    return None
