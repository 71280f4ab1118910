"""A table with one row a point: two columns for its place on a grid, and the rest for values."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.units import unit_symbol
from ..arrays import JITTER, labelled, named_axis, split_label
from ..missing import no_data_marks

_MOST_COLUMNS = 12


class _Lines(NamedTuple):
    positions: np.ndarray
    numbers: np.ndarray
    """Of the line that each point lies on."""


def _lines(column: np.ndarray, allow_jitter: bool) -> _Lines | None:
    """Return the grid lines, if the column keeps coming back to a few values."""
    if not np.isfinite(column).all():
        return None
    positions, numbers = np.unique(column, return_inverse=True)
    if allow_jitter and len(gaps := np.diff(positions)):
        numbers = np.cumsum(np.append(0, gaps > JITTER * gaps.max()))[numbers]
        positions = np.bincount(numbers, column) / np.bincount(numbers)
        if np.abs(column - positions[numbers]).max() > JITTER * gaps.max():
            return None
    return _Lines(positions, numbers) if 1 < len(positions) <= len(column) / 1.5 else None


def _filled_share(x: _Lines, y: _Lines) -> float:
    """Return the share of the grid that has a point, or 0 if any point comes twice."""
    cells = y.numbers * len(x.positions) + x.numbers
    is_single = bool(np.diff(np.sort(cells)).all())
    return is_single * len(cells) / (len(x.positions) * len(y.positions))


def _find_grid(matrix: np.ndarray) -> tuple[tuple[int, int], _Lines, _Lines] | None:
    width, best, best_share = matrix.shape[1], None, 0.0
    exact, rounded = ([_lines(column, jitter) for column in matrix.T] for jitter in (False, True))
    for pair in combinations(range(width), 2):
        # Anything but x, y, value must be beyond chance, lest a narrow matrix pass for a grid.
        is_usual = width <= 3 and pair == (0, 1)
        if not is_usual and len(matrix) <= 2 * width:
            continue
        for x in filter(None, (exact[pair[0]], rounded[pair[0]])):
            for y in filter(None, (exact[pair[1]], rounded[pair[1]])):
                share = _filled_share(x, y)
                if share >= (0.25 if is_usual else 0.7) and share > best_share:
                    best, best_share = (pair, x, y), share
    if best:
        return best
    if width == 3 and exact[0] and exact[1]:
        if _filled_share(exact[0], exact[1]):
            raise ValueError("its x and y do not lie on a grid; interpolate them onto one first.")
        raise ValueError(
            "it is ambiguous: as columns x, y, value it gives some points twice, and as a matrix "
            "it is only three pixels wide."
        )
    regular = [x.numbers for x in exact if x and np.ptp(np.bincount(x.numbers)) == 0]
    if len(regular) > 2 and np.unique(regular, axis=1).shape[1] == len(matrix):
        raise ValueError("it has three coordinates a point, and a table may have only two.")
    return None


def maps_of_columns(
    matrix: np.ndarray, names: list[str], header: dict[str, str]
) -> list[xr.DataArray]:
    """Return one map for each column of values, or none if no two columns span a grid."""
    width = matrix.shape[1]
    if not 3 <= width <= _MOST_COLUMNS or not (grid := _find_grid(matrix)):
        return []
    pair, x, y = grid
    others = [n for n in range(width) if n not in pair]
    if len(others) > 1 and (np.diff(np.sort(matrix[:, 0])) == 1).all():
        others.remove(0)  # The row numbers that pandas and R write, often without a name.
        names = ["", *names] if len(names) == width - 1 else names
    if len(names) != width:
        names = [f"column {n + 1}" if len(others) > 1 else "" for n in range(width)]
        names[pair[0]], names[pair[1]] = "x", "y"
    axes = [named_axis(names[pair[1]], y.positions), named_axis(names[pair[0]], x.positions)]
    is_y_first = [axis.name.lower()[-1:] for axis in axes] == ["x", "y"]
    maps = []
    is_marked = np.any([no_data_marks(matrix[:, n]) for n in others], axis=0)
    for n in [n for n in others if (matrix[:, n] != matrix[0, n]).any()] or others:
        values = np.full((len(y.positions), len(x.positions)), np.nan)
        values[y.numbers, x.numbers] = _without_marks(matrix[:, n], is_marked)
        name, unit = split_label(names[n])
        unit = unit_symbol(unit) if len(unit) > 1 and unit.isupper() else unit  # Such as "NM".
        array = labelled(values, axes, name, unit, header)
        maps.append(array.T if is_y_first else array)
    return maps


def _without_marks(column: np.ndarray, is_marked: np.ndarray) -> np.ndarray:
    """Where one column marks points as unmeasured, that of its errors has a filler such as -1."""
    fillers = np.unique(column[is_marked])
    has_filler = len(fillers) == 1 and is_marked.sum() > 1 and fillers[0] not in column[~is_marked]
    return np.where(is_marked if has_filler else no_data_marks(column), np.nan, column)


def map_of_spectra(matrix: np.ndarray, header: dict[str, str]) -> list[xr.DataArray]:
    """Read a Raman map: the spectral axis after two empty cells, then two positions a spectrum."""
    if min(matrix.shape) < 5 or not np.array_equal(np.isnan(matrix[0]).nonzero()[0], [0, 1]):
        return []
    steps = np.diff(matrix[0, 2:])
    if not ((steps > 0).all() or (steps < 0).all()) or not (grid := _find_grid(matrix[1:, :2])):
        return []
    _, first, second = grid
    values = np.full((matrix.shape[1] - 2, len(first.positions), len(second.positions)), np.nan)
    values[:, first.numbers, second.numbers] = matrix[1:, 2:].T
    values[no_data_marks(values)] = np.nan
    coordinates = matrix[0, 2:], first.positions, second.positions
    axes = list(map(named_axis, ("spectrum", "position 1", "position 2"), coordinates))
    return [labelled(values, axes, "", "", header)]
