"""RHK images and spectra (.sm4): a tree of objects, with one page for each channel and direction.

spym imports a plotting library that it does not declare, and sm4file fails on real files.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.axes import Axis, is_length
from ..arrays import even_axis, in_nm, labelled, named_axis, warn_left_out
from ..scan_frames import Frame, scan_maps
from ..streams import bytes_left, read_into, read_values, require_values, take, unpack, wide_text
from .places import Arrangement, arrange

_SIGNATURE = "STiMage 005.".encode("utf-16-le")
_INDEX_HEADER, _INDEX, _PAGE_HEADER, _PAGE_DATA, _PLACES, _STRINGS = 1, 2, 3, 4, 8, 10
_IMAGE, _LINES = 0, 1
_FLOAT_LINES = 1, 6, 9, 10, 11, 13, 18, 19, 21
"""The types of line that hold floats, and not integers."""
_DISCRETE = 22
"""The type of line whose points have no even sweep."""
_DIRECTIONS = {0: "Right", 1: "Left", 2: "Up", 3: "Down"}
_NUMBERS = (
    *("X scale", "Y scale", "Z scale", "XY scale", "X offset", "Y offset", "Z offset"),
    *("Period", "Bias", "Current", "Angle"),
)
_TEXTS = (
    *("Label", "System", "Session", "User text", "Path", "Date", "Time"),
    *("X unit", "Y unit", "Z unit", "X label"),
)


class _Page(NamedTuple):
    header: dict[str, Any]
    objects: dict[int, int]
    shape: tuple[int, int]
    """Rows and columns, or spectra and points."""
    line_type: int
    direction: int


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        (header_size,) = unpack(file, "H")
        if not file.read(36).startswith(_SIGNATURE):
            raise ValueError("it is no RHK SM4 file.")
        (count,) = unpack(file, "4xI")
        file.seek(2 + header_size)
        file.seek(_objects(file, count)[_INDEX_HEADER])
        page_count, count = unpack(file, "II8x")
        file.seek(_objects(file, count)[_INDEX])
        index = []
        for _ in range(page_count):
            kind, count = unpack(file, "16xI4xI4x")
            index.append((kind, _objects(file, count)))
        images, lines = (
            [_page(file, objects) for kind, objects in index if kind == wanted]
            for wanted in (_IMAGE, _LINES)
        )
        frames = [frame for page in images if (frame := _frame(file, page))]
        scan_angle = frames[0].header["Angle"] if frames else 0
        found = (_spectra(file, page, scan_angle) for page in lines)
        spectra = [array for array in found if array is not None]
    if not frames and not spectra:
        raise ValueError("it holds neither an image nor spectra with an even sweep.")
    if others := len(index) - len(frames) - len(spectra):
        warn_left_out(path, [f"{others} page(s)"], "they are neither scans nor even sweeps")
    yield from scan_maps(frames)
    yield from spectra


def _objects(file: IO[bytes], count: int) -> dict[int, int]:
    """Return where each kind of object in a list starts."""
    entries = memoryview(take(file, 12 * count)).cast("I")
    return dict(zip(entries[::3], entries[1::3], strict=True))


def _page(file: IO[bytes], objects: dict[int, int]) -> _Page:
    file.seek(objects[_PAGE_HEADER])
    text_count, line_type, columns, rows, direction, *numbers, count = unpack(
        file, "2xH8xI8xII4xI16x11f12xI64x"
    )
    objects = _objects(file, count) | objects
    file.seek(objects[_STRINGS])
    texts = {key: wide_text(file, "H").strip() for key in _TEXTS[:text_count]}
    header = dict(zip(_NUMBERS, numbers, strict=True)) | texts
    return _Page(header, objects, (rows, columns), line_type, direction)


def _frame(file: IO[bytes], page: _Page) -> Frame | None:
    header = page.header
    units = {letter: header.get(f"{letter} unit") or "m" for letter in "YX"}
    if not all(map(is_length, units.values())):
        return None  # A Fourier transform, or a line that was scanned over time.
    file.seek(page.objects[_PAGE_DATA])
    require_values(bytes_left(file), "<i4", page.shape)
    values = np.empty(page.shape)
    # Lines are stored from the right, and a scan that went up starts at the bottom.
    read_into(file, "<i4", values[:: -1 if header["Y scale"] > 0 else 1, ::-1])
    values *= header["Z scale"]
    values += header["Z offset"]
    dy, dx = (in_nm(header[f"{letter} scale"], unit) for letter, unit in units.items())
    name = header.get("Label") or "Image"
    name += f" [{_DIRECTIONS[page.direction]}]" if page.direction in _DIRECTIONS else ""
    return Frame(values, (dy, dx), name, header.get("Z unit", ""), header)


def _spectra(file: IO[bytes], page: _Page, scan_angle: float) -> xr.DataArray | None:
    """The repeats at each place of a line or a grid are averaged, with both ways of the sweep."""
    header, (count, points) = page.header, page.shape
    if page.line_type == _DISCRETE or not header["X scale"] or not count * points:
        return None
    file.seek(page.objects[_PAGE_DATA])
    stored = read_values(file, "<f4" if page.line_type in _FLOAT_LINES else "<i4", page.shape)
    # A run that was aborted ends with spectra of zeros.
    stored = stored[: count - int(stored[::-1].any(axis=1).argmax())]
    name = f"{header.get('Label') or 'Signal'} (spectra)"
    places = _places(file, page, len(stored))
    arrangement = arrange(places, scan_angle)
    if arrangement is None:
        if len(np.unique(places)) > 1:
            warnings.warn(
                f"{name} were taken neither along a line nor on a grid, so they are only counted.",
                stacklevel=2,
            )
        numbers = np.arange(len(stored))
        arrangement = Arrangement([named_axis("Spectrum", numbers)], (numbers,))
    repeats = np.zeros([axis.size for axis in arrangement.axes])
    values = np.zeros((*repeats.shape, points))
    np.add.at(repeats, arrangement.indices, 1)
    np.add.at(values, arrangement.indices, stored)
    values *= header["Z scale"] / np.where(repeats, repeats, np.nan)[..., None]
    values += header["Z offset"]
    axes, header = [_sweep(header, points), *arrangement.axes], header | {"Repeats": repeats.max()}
    array = labelled(np.moveaxis(values, -1, 0), axes, name, header.get("Z unit", ""), header)
    return array.squeeze(array.dims[-1], drop=True) if repeats.size == 1 else array


def _places(file: IO[bytes], page: _Page, count: int) -> np.ndarray:
    """Return where the tip stood for each spectrum, as x + iy in nm, or zeros if unknown."""
    if not page.objects.get(_PLACES):
        return np.zeros(count, complex)
    file.seek(page.objects[_PLACES])
    _, x, y, *_ = 1e9 * read_values(file, "<f4", (count, 7), float).T
    return np.asarray(x + 1j * y)


def _sweep(header: dict[str, Any], points: int) -> Axis:
    unit, first, step = header.get("X unit", ""), header["X offset"], header["X scale"]
    if unit == "m":
        return even_axis("Z", 1e9 * first, 1e9 * step, points, "nm")
    name = header.get("X label") or "Sweep"
    is_bias = unit == "V" and name in ("Voltage", "Sweep")
    return Axis("Bias" if is_bias else name, even_axis(name, first, step, points).values, unit)
