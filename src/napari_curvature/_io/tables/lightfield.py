"""Princeton Instruments' LightField CSV: a matrix for each frame and region, or a row a pixel."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.axes import Axis
from .. import text
from ..arrays import check_size, named_axis, spectrum, split_label, warn_left_out

_MARK = re.compile(r'[\s",;]*(begin|end) +(frame|region|metadata) *(\d*)(.*)', re.IGNORECASE)
_PLACES = "roi", "frame", "row", "column", "wavelength"
_OPTICAL_NM = 100, 3000
"""What its cameras see. The file names no unit, and numbers outside this range are not in nm."""
_LONGEST_PREAMBLE = 20


class _Region(NamedTuple):
    values: np.ndarray
    rows: np.ndarray
    spectral: Axis


def recognises(path: Path) -> bool:
    lines = text.first_lines(path)[:_LONGEST_PREAMBLE]
    return _has_blocks(lines) or _heading(lines) is not None


def read(path: Path) -> Iterator[xr.DataArray]:
    lines = text.first_lines(path)[:_LONGEST_PREAMBLE]
    heading = None if _has_blocks(lines) else _heading(lines)
    regions = _from_blocks(text.each_line(path)) if heading is None else _from_table(path, heading)
    for number, frames in regions.items():
        _, rows, spectral = first = next(iter(frames.values()))
        for other in frames.values():
            is_alike = np.array_equal(other.spectral.values, spectral.values)
            if not is_alike or other.values.shape != first.values.shape:
                raise ValueError(
                    f"the frames of region {number} differ in their size or their wavelengths; "
                    "the file may be cut short."
                )
        values = np.stack([frame.values.T for frame in frames.values()])
        axes = [named_axis("Frame", list(frames)), spectral, named_axis("Row", rows)]
        if len(rows) == 1:  # A series of spectra is an image too.
            values, axes = values.T, axes[::-1]
        yield spectrum(values, axes, f"Region {number}" * (len(regions) > 1))


def _has_blocks(lines: list[str]) -> bool:
    return any((mark := _MARK.match(line)) and mark[2].lower() == "region" for line in lines)


def _separator(line: str) -> str:
    return next((mark for mark in ";\t" if mark in line), ",")


def _heading(lines: list[str]) -> int | None:
    """Find the line that names the columns. Rows, columns and intensities alone are any table."""
    for n, line in enumerate(lines):
        names = {_name(cell) for cell in text.split_cells(line, _separator(line))}
        if {"intensity", "row"} <= names and len(names & set(_PLACES)) > 2:
            return n if names & {"column", "wavelength"} else None
    return None


def _name(label: str) -> str:
    return split_label(label)[0].lower()


def _spectral_axis(label: str, values: np.ndarray) -> Axis:
    axis, (low, high) = named_axis(label, values), _OPTICAL_NM
    is_in_nm = axis.name.lower() == "wavelength" and low < values.min() and values.max() < high
    return Axis(axis.name, axis.values, axis.unit or "nm" * bool(is_in_nm))


def _from_blocks(lines: Iterable[str]) -> dict[int, dict[int, _Region]]:
    regions: dict[int, dict[int, _Region]] = defaultdict(dict)
    frame, begun, body = 1, None, []
    for line in lines:
        if not (mark := _MARK.match(line)):
            body += [line] * bool(begun and line.strip(' \t,;"'))
            continue
        word = f"{mark[1]} {mark[2]}".lower()
        if begun and word != "end region":
            break
        if word == "begin frame":
            frame = int(mark[3])
        elif word == "begin region":
            begun, body = mark, []
        elif word == "end region":
            if not begun or frame in regions[int(begun[3])]:
                raise ValueError(f"it is damaged: frame {frame} has a region twice, or in part.")
            regions[int(begun[3])][frame], begun = _region(begun[4], body), None
    if begun:
        raise ValueError(f"region {begun[3]} of frame {frame} has no end; it may be cut short.")
    return regions


def _region(layout: str, lines: list[str]) -> _Region:
    """`layout` counts the rows of axes above the values, and the columns of them to their left."""
    counts = (re.search(rf"{letter} Ax[ei]s *= *(\d+)", layout, re.IGNORECASE) for letter in "XY")
    above, left = (int(count[1]) if count else 0 for count in counts)
    separator = text.find_separator(lines[-10:])
    cells = [text.split_cells(line, separator) for line in lines[:above]]
    labels = [next((cell for cell in row if not text.is_number(cell)), "") for row in cells]
    ticks = text.to_numbers([[c for c in row if c and text.is_number(c)] for row in cells])
    matrix = text.as_matrix(
        text.parse_rows([_trimmed(line) for line in lines[above:]], separator), "a region"
    )
    values = matrix[:, left:]
    if any(len(row) != values.shape[1] for row in ticks):
        raise ValueError(f"a region has {values.shape[1]} columns, which its axes do not match.")
    spectral = named_axis("Column", np.arange(values.shape[1]))
    # Of the axes, the calibrated one has fractions where the pixels' numbers have none.
    for label, row in sorted(
        zip(labels, ticks, strict=True), key=lambda axis: _is_calibrated(*axis)
    ):
        spectral = _spectral_axis(
            label or ("Spectrum" if _is_calibrated(label, row) else "Column"), row
        )
    return _Region(values, matrix[:, 0] if left else np.arange(len(values)), spectral)


def _trimmed(line: str) -> str:
    """A row has an empty cell under the labels of the axes, and may end with a separator."""
    return re.sub(r'^(?:""|[\s,;])+', "", line).rstrip(" \t,;")


def _is_calibrated(label: str, ticks: np.ndarray) -> bool:
    return _name(label) != "column" if label else bool((ticks % 1).any())


def _from_table(path: Path, heading: int) -> dict[int, dict[int, _Region]]:
    lines, sink = text.each_line(path), text.NumberSink()
    line = next(line for n, line in enumerate(lines) if n == heading)
    separator = _separator(line)
    cells = text.split_cells(line, separator)
    wanted = [n for n, cell in enumerate(cells) if _name(cell) in (*_PLACES, "intensity")]
    labels = [cells[n] for n in wanted]
    others = [cell for cell in cells if cell and cell not in labels]
    warn_left_out(path, others, "only the intensity is read")
    for line in lines:
        row = text.split_cells(line, separator) if others else []
        sink.add(";".join(row[n] for n in wanted if n < len(row)) if others else line)
    matrix = text.without_empty_ends(sink.matrix("the table"))
    if matrix.shape[1] != len(labels):
        raise ValueError(f"it names {len(labels)} columns of numbers, and has {matrix.shape[1]}.")
    columns = {_name(label): column for label, column in zip(labels, matrix.T, strict=True)}
    if not all(np.isfinite(columns[name]).all() for name in _PLACES if name in columns):
        raise ValueError("some of its pixels have an empty cell where their place is due.")
    spectral = "wavelength" if "wavelength" in columns else "column"
    label = next(label for label in labels if _name(label) == spectral)
    rois, frames = (columns.get(name, np.ones(len(matrix))) for name in ("roi", "frame"))
    order = np.lexsort((frames, rois))
    starts = np.flatnonzero((np.diff(rois[order]) != 0) | (np.diff(frames[order]) != 0)) + 1
    regions: dict[int, dict[int, _Region]] = defaultdict(dict)
    for own in np.split(order, starts):
        rows, ys = np.unique(columns["row"][own], return_inverse=True)
        ticks, xs = np.unique(columns[spectral][own], return_inverse=True)
        size = check_size((len(rows), len(ticks)), 1)
        if size != len(own) or len(np.unique(ys * len(ticks) + xs)) != size:
            raise ValueError("a frame lacks pixels or has some twice; the file may be cut short.")
        values = np.empty((len(rows), len(ticks)))
        values[ys, xs] = columns["intensity"][own]
        region = _Region(values, rows, _spectral_axis(label, ticks))
        regions[int(rois[own[0]])][int(frames[own[0]])] = region
    return regions
