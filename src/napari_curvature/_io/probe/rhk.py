"""RHK images (.sm4): a tree of objects, with one page for each channel and direction.

spym imports a plotting library that it does not declare, and sm4file fails on real files.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr

from ..._core.axes import is_length
from ..arrays import in_nm, warn_left_out
from ..scan_frames import Frame, scan_maps
from ..streams import bytes_left, read_into, require_values, take, unpack, wide_text

_SIGNATURE = "STiMage 005.".encode("utf-16-le")
_INDEX_HEADER, _INDEX, _PAGE_HEADER, _PAGE_DATA, _STRINGS = 1, 2, 3, 4, 10
_IMAGE = 0
_DIRECTIONS = {0: "Right", 1: "Left", 2: "Up", 3: "Down"}
_NUMBERS = (
    *("X scale", "Y scale", "Z scale", "XY scale", "X offset", "Y offset", "Z offset"),
    *("Period", "Bias", "Current", "Angle"),
)
_TEXTS = (
    *("Label", "System", "Session", "User text", "Path", "Date", "Time"),
    *("X unit", "Y unit", "Z unit"),
)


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
        pages = []
        for _ in range(page_count):
            kind, count = unpack(file, "16xI4xI4x")
            pages.append((kind, _objects(file, count)))
        frames = [f for kind, objects in pages if kind == _IMAGE and (f := _frame(file, objects))]
    if not frames:
        raise ValueError("it holds spectra, but no image.")
    if others := len(pages) - len(frames):
        warn_left_out(path, [f"{others} page(s) of spectra or other data"], "only images are read")
    return scan_maps(frames)


def _objects(file: IO[bytes], count: int) -> dict[int, int]:
    """Return where each kind of object in a list starts."""
    entries = memoryview(take(file, 12 * count)).cast("I")
    return dict(zip(entries[::3], entries[1::3], strict=True))


def _frame(file: IO[bytes], objects: dict[int, int]) -> Frame | None:
    file.seek(objects[_PAGE_HEADER])
    text_count, columns, rows, direction, *numbers, count = unpack(file, "2xH20xII4xI16x11f12xI64x")
    file.seek(_objects(file, count)[_STRINGS])
    texts = {key: wide_text(file, "H").strip() for key in _TEXTS[:text_count]}
    header = dict(zip(_NUMBERS, numbers, strict=True))
    units = {letter: texts.get(f"{letter} unit") or "m" for letter in "YX"}
    if not all(map(is_length, units.values())):
        return None  # A Fourier transform, or a line that was scanned over time.
    file.seek(objects[_PAGE_DATA])
    require_values(bytes_left(file), "<i4", (rows, columns))
    values = np.empty((rows, columns))
    # Lines are stored from the right, and a scan that went up starts at the bottom.
    read_into(file, "<i4", values[:: -1 if header["Y scale"] > 0 else 1, ::-1])
    values *= header["Z scale"]
    values += header["Z offset"]
    dy, dx = (in_nm(header[f"{letter} scale"], unit) for letter, unit in units.items())
    name = texts.get("Label") or "Image"
    name += f" [{_DIRECTIONS[direction]}]" if direction in _DIRECTIONS else ""
    return Frame(values, (dy, dx), name, texts.get("Z unit", ""), header | texts)
