"""Plain tables: a matrix with or without axes, columns x, y, value, or Gwyddion's export."""

import re
from collections.abc import Iterator
from itertools import compress, pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from ..._core.axes import Axis, is_length
from .. import text
from ..arrays import in_nm, labelled, named_axis, probe_map
from ..missing import no_data_marks
from ..signature import find_signature, signed
from .columns import map_of_spectra, maps_of_columns
from .sections import (
    EMPTY,
    SEVERAL_MATRICES,
    Section,
    refuse_repeated_headings,
    sections_of,
)
from .text_columns import NAME_WITH_UNIT, without_text_columns
from .writing import CORNER_MARK, unguarded, write

__all__ = ["read", "recognises", "write"]


_TICKS = "\0"
"""Stands in the line above the numbers for the axis row, which has joined the matrix."""
_LONGEST_FOOTER = 3
_OTHER_LENGTHS = r"step|pixel|spacing|resol|offset|origin|posit|cent|start|wave|laser|^d?[xy]$"


class _OtherTableError(ValueError):
    """Text that was never meant as a map."""


class _LayerTableError(_OtherTableError):
    """napari's points and shapes, or our own traces."""


def recognises(path: Path) -> bool:
    sections = sections_of(text.first_lines(path))
    try:
        _split(sections)
    except _OtherTableError as error:
        try:
            return bool(_beside_text_columns(sections, error))
        except ValueError:
            return False
    except ValueError:  # It was meant as a map, and the user should hear what is wrong with it.
        pass
    return True


def _is_prose(line: str) -> bool:
    """A row with a bad cell is not, and must not be dropped in silence."""
    words = re.findall(r'[^\s,;"]+', line)
    return not text.starts_with_number(line) and 2 * sum(map(text.is_number, words)) < len(words)


def _split(sections: list[Section]) -> tuple[list[str], list[str], list[str], np.ndarray]:
    """Return comments, the cells of the line and of the comment above the numbers, and those."""
    comments = [line for section in sections for line in section.comments]
    with_empty = [line for section in sections for line in section.lines]
    places = [n for n, line in enumerate(with_empty) if line.strip(EMPTY)]
    for _ in range(_LONGEST_FOOTER):
        if places and _is_prose(with_empty[places[-1]]):
            places.pop()
    lines = [with_empty[n] for n in places]
    separator = text.find_separator(lines[len(lines) // 2 :][-10:])
    rows = [text.split_cells(line, separator) for line in lines[:100]]
    is_numeric = [all(map(text.is_number, row)) and len(row) > 1 for row in rows]
    if True not in is_numeric or _is_prose(lines[-1]):
        raise _OtherTableError("it holds no table of numbers.")
    first = is_numeric.index(True)
    above = rows[first - 1] if first else []
    if separator is None and first and not text.is_number(above[-1]):
        above = re.findall(NAME_WITH_UNIT, lines[first - 1])
    commented: list[str] = []
    if not above and comments and ":" not in comments[-1]:
        cells = text.split_cells(re.sub("[#%]", "", comments[-1]), separator)
        commented = [cell for cell in cells if cell]
    if {"axis-0", "line", "cut"} & set(rows[0]):
        raise _LayerTableError("it is a table of points or lines, not a map.")
    # Between rows of numbers, a whole row of empty cells is missing data and no blank line.
    body = [
        line
        for line in with_empty[places[first] : places[-1] + 1]
        if line.strip(EMPTY) or (separator and line.count(separator) == len(rows[first]) - 1)
    ]
    numbers = text.parse_rows(body, separator)
    if len(numbers) > 1 and len(numbers[0]) == len(numbers[1]) - 1:  # An axis row with no corner.
        numbers = [np.append(np.nan, numbers[0]), *numbers[1:]]
    matrix = text.as_matrix(numbers, "the table")
    ends_with_separator = not any(row[-1] for row in rows[first:]) and np.isnan(matrix[:, -1]).all()
    matrix, above = _without_spacers(matrix, above)
    width = matrix.shape[1]
    if len(commented) == width > 3 and all(map(text.is_number, commented[1:])):
        above = commented  # An axis row, as numpy.savetxt writes a header.
    if len(above) >= width and all(map(text.is_number, above[1 - width :])) and any(above[1:]):
        ticks = text.to_numbers([above[1 - width :]])[0]
        matrix, above = (
            np.vstack([np.append(np.nan, ticks), matrix]),
            [" ".join(above[: 1 - width]), _TICKS],
        )
    elif len(above) == width and sum(text.is_number(cell) for cell in above if cell) > width / 2:
        text.to_numbers([above])  # No header, but a row with a bad cell, which this names.
    elif first > 1 and len(above) == len(rows[first - 2]) == width and all(rows[first - 2]):
        # Names, and then units.
        pairs = zip(rows[first - 2], above, strict=True)
        above = [f"{name} [{u.strip('[]()')}]" if u.strip("- ") else name for name, u in pairs]
    if ends_with_separator and np.isnan(matrix[:, -1]).all():
        matrix = matrix[:, :-1]
        above = above[:-1] if len(above) == width > 3 else above  # Or a column left empty.
    return comments, above, commented, matrix


def _without_spacers(matrix: np.ndarray, above: list[str]) -> tuple[np.ndarray, list[str]]:
    """Drop the empty columns of a spreadsheet. In a bare matrix, they are missing pixels."""
    is_used = ~np.isnan(matrix).all(axis=0)
    if is_used.all() or not is_used.any():
        return matrix, above
    used = _without_empty_rows(matrix[:, is_used])
    is_aligned = len(above) == len(is_used)
    if is_aligned and sum(map(bool, above)) > 1:  # Headings, and not a title.
        is_used |= np.array(above) != ""
    elif not (_has_corner(used) or _is_axis(used[:, 1:]) or used.shape[1] == 3 < len(used) / 2):
        # There is no axis row, nor x, y, value. Only what lies left of an axis column can go.
        has_column = _is_axis(used[int(np.isnan(used[0, 0])) :].T)
        is_used[is_used.argmax() if has_column else 0 :] = True
    return matrix[:, is_used], list(compress(above, is_used)) if is_aligned else above


def read(path: Path) -> Iterator[xr.DataArray]:
    sections = sections_of(text.read_lines(path))
    starts = [n for n, s in enumerate(sections) if _gwyddion_frame(_header(s.comments))]
    if len(starts) > 1 and not sections[starts[-1]].height:
        raise ValueError("its last header has no image below it; the file may be cut short.")
    # Gwyddion can export all its images into one file, each under a header of its own.
    for start, stop in pairwise([0, *starts[1:], len(sections)]):
        try:
            yield from _from_sections(sections[start:stop])
        except ValueError as error:
            yield from _beside_text_columns(sections[start:stop], error)


def _beside_text_columns(sections: list[Section], error: ValueError) -> list[xr.DataArray]:
    """Read points on a grid from the other columns. Without text columns, `error` stands."""
    found = None if isinstance(error, _LayerTableError) else without_text_columns(sections)
    if found is None:
        raise error
    rest, names = found
    comments, above, _, matrix = _split([rest])
    if maps := maps_of_columns(matrix, [unguarded(c) for c in above if c], _header(comments)):
        return maps
    raise ValueError(
        f"column {' and '.join(names)} holds text, and the other columns are not x, y, value on a "
        f"grid; if they are a matrix, delete the text. As it stands, {error}"
    )


def _header(comments: list[str]) -> dict[str, str]:
    return text.key_values((line.lstrip("#% ") for line in comments), ":")


def _from_sections(sections: list[Section]) -> Iterator[xr.DataArray]:
    comments, above, commented, matrix = _split(sections)
    above = [unguarded(cell) for cell in above if cell]
    header = _header(comments)
    if frame := _gwyddion_frame(header):
        refuse_repeated_headings(sections, comments)
        name, width, height, unit = frame
        yield probe_map(matrix, (height / len(matrix), width / matrix.shape[1]), name, unit, header)
        return
    if above[1:] != [_TICKS]:
        points = _without_empty_rows(matrix)
        maps = map_of_spectra(points, header) or maps_of_columns(points, above or commented, header)
        if maps:
            yield from maps
            return
    refuse_repeated_headings(sections, comments)
    values, axes = _from_matrix(matrix, above)
    if stored := find_signature("".join(comments)):
        yield signed(values, axes, stored)
    else:
        yield labelled(np.where(no_data_marks(values), np.nan, values), axes, "", "", header)


def _gwyddion_frame(header: dict[str, str]) -> tuple[str, float, float, str] | None:
    """Its header is in the user's language, but always runs channel, width, height, unit."""
    texts = [value for key, value in header.items() if not re.search(_OTHER_LENGTHS, key, re.I)]
    for name, *sizes, unit in zip(texts, texts[1:], texts[2:], [*texts[3:], ""], strict=False):
        found = [re.fullmatch(r"([\d.,e+-]+) *(\S+)", size) for size in sizes]
        lengths = [in_nm(text.number(m[1]), m[2]) for m in found if m and is_length(m[2])]
        if len(lengths) == 2:
            return name, lengths[0], lengths[1], unit
    return None


def _without_empty_rows(matrix: np.ndarray) -> np.ndarray:
    is_empty = np.isnan(matrix).all(axis=1)
    return matrix[~is_empty] if 0 < is_empty.sum() < len(matrix) else matrix


def _direction(line: np.ndarray) -> int:
    steps = np.diff(line)
    return int((steps > 0).all()) - int((steps < 0).all())


def _is_axis(lines: np.ndarray) -> bool:
    """Whether the first line holds coordinates: it is monotonic, and unlike the data after it."""
    if len(lines) < 3 or lines.shape[1] < 3 or not _direction(lines[0]):
        return False
    if lines.shape[1] < 8 and not Axis("", lines[0]).is_uniform:
        return False  # So few values can be in order by chance.
    if _direction(lines[1]) != _direction(lines[0]):
        return True
    return bool(np.abs(lines[0] - lines[1]).mean() > 5 * np.abs(lines[1] - lines[2]).mean())


def _an_axis_restarts(matrix: np.ndarray) -> bool:
    if _is_axis(matrix[:, 1:]) and (matrix[1:, 1:] == matrix[0, 1:]).all(axis=1).any():
        return True
    column = matrix[:, 0]
    period = int(np.argmax(column[1:] == column[0])) + 1 if len(column) > 1 else 0
    is_periodic = period > 3 and np.array_equal(column[period:], column[:-period])
    return is_periodic and len(column) % period == 0 and _is_axis(matrix[:period].T)


def _has_corner(matrix: np.ndarray) -> bool:
    """Whether an empty cell lies between a row and a column that can be axes."""
    return bool(np.isnan(matrix[0, 0]) and _direction(matrix[0, 1:]) and _direction(matrix[1:, 0]))


def _from_matrix(matrix: np.ndarray, above: list[str]) -> tuple[np.ndarray, list[Axis]]:
    is_marked, filled = above[1:] == [_TICKS], _without_empty_rows(matrix)
    has_corner = _has_corner(filled)
    has_row = is_marked or has_corner or _is_axis(filled[:, 1:])
    # A long axis column below the first row betrays a damaged axis row; a short one may be chance.
    skips_corner = has_row or np.isnan(filled[0, 0]) or len(filled) > 8
    has_column = is_marked or has_corner or _is_axis(filled[int(bool(skips_corner)) :].T)
    if has_column:  # A row without a coordinate is only a blank line.
        matrix = filled
    elif _an_axis_restarts(filled):
        raise ValueError(SEVERAL_MATRICES.format("an axis starts again further down"))
    has_names = not is_marked and len(above) == matrix.shape[1]
    values = matrix[int(bool(has_row)) :, int(bool(has_column)) :]
    is_point_list = matrix.shape[1] <= 3 and (has_names or (len(matrix) > 30 and not has_row))
    if is_point_list or (has_names and not has_column) or min(values.shape) < 2 - is_marked:
        raise ValueError("it is neither a matrix, nor columns x, y, value on a grid.")
    labels = above[0].split(CORNER_MARK, 1) if is_marked or has_names else []
    y_label, x_label = (label.strip() for label in [*labels, "", ""][:2])
    ys = matrix[-len(values) :, 0] if has_column else np.arange(len(values))
    xs = matrix[0, -values.shape[1] :] if has_row else np.arange(values.shape[1])
    if not (_direction(ys) or len(ys) == 1) or not (_direction(xs) or len(xs) == 1):
        raise ValueError("its first row or column should be an axis, but does not rise or fall.")
    return values, [named_axis(y_label, ys), named_axis(x_label, xs)]
