"""Arrange spectra by where the tip stood: along a line, or on a grid."""

from typing import NamedTuple

import numpy as np

from ..._core.axes import Axis
from ..arrays import JITTER


class Arrangement(NamedTuple):
    axes: list[Axis]
    indices: tuple[np.ndarray, ...]
    """Of each spectrum, along each axis. Repeats share theirs."""


def arrange(places: np.ndarray, scan_angle: float) -> Arrangement | None:
    """Return the line or the grid that the places form in the order of measuring, if any.

    `places` are x + iy in nm, one for each spectrum. A grid is turned like a scan whose x axis
    lies at `scan_angle` degrees, with row 0 at the top.
    """
    distinct = places[np.sort(np.unique(places, return_index=True)[1])]
    if len(distinct) < 2 or not np.isfinite(distinct).all():
        return None
    steps = np.diff(distinct)
    # The first row ends where the tip turns by more than 45 degrees.
    turns = np.flatnonzero(np.abs(np.angle(steps / steps[0])) > np.pi / 4)
    last = turns[0] if turns.size else len(steps)
    step = (distinct[last] - distinct[0]) / last
    direction = step / abs(step)
    if not turns.size:
        along = (places - distinct[0]) / direction
        if np.abs(along.imag).max() > JITTER * abs(step):
            return None
        distances, indices = np.unique(along.real, return_inverse=True)
        is_even = Axis("", distances).is_uniform
        distances = np.linspace(0, distances[-1], len(distances)) if is_even else distances
        return Arrangement([Axis("Distance", distances, "nm")], (indices,))
    row_step = abs(((distinct[last + 1] - distinct[0]) / direction).imag)
    quarters = round((np.radians(scan_angle) - np.angle(direction)) / (np.pi / 2))
    turned = places / (direction * 1j**quarters)
    dy, dx = (abs(step), row_step) if quarters % 2 else (row_step, abs(step))
    y, x = _grid_lines("y", -turned.imag, dy), _grid_lines("x", turned.real, dx)
    # An aborted grid lacks part of one row, and no more.
    if not (y and x) or not 0 <= y[0].size * x[0].size - len(distinct) <= last:
        return None
    return Arrangement([y[0], x[0]], (y[1], x[1]))


def _grid_lines(name: str, positions: np.ndarray, step: float) -> tuple[Axis, np.ndarray] | None:
    positions = positions - positions.min()
    ordered = np.sort(positions)
    count = np.count_nonzero(np.diff(ordered) > step / 2)
    if not count:
        return None
    step = ordered[-1] / count
    indices = np.rint(positions / step).astype(int)
    if np.abs(positions / step - indices).max() > JITTER:
        return None
    return Axis(name, step * np.arange(count + 1.0), "nm"), indices
