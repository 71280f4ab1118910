"""Packed Igor experiments (.pxt, .pxp): a run of records, some of which hold a wave.

igor2 parses the other records too, and fails on some.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import xarray as xr

from ..arrays import warn_left_out
from .binary import ComplexWaveError, NoNumbersError, c_string, read_wave

_WAVE, _FOLDER, _FOLDER_END, _LONG_FOLDER = 3, 9, 10, 101


def read(path: Path) -> Iterator[xr.DataArray]:
    folders: list[str] = []
    left_out = []
    with path.open("rb") as file:
        for kind, start, size in _records(file, path.stat().st_size):
            file.seek(start)
            if kind in (_FOLDER, _LONG_FOLDER):  # A long name comes after its length.
                folders.append(c_string(file.read(size)[4 * (kind == _LONG_FOLDER) :]))
            elif kind == _FOLDER_END:
                del folders[-1:]
            elif kind == _WAVE:
                try:
                    for array in read_wave(file, size):
                        yield array.rename(":".join([*folders, str(array.name)]))
                except ComplexWaveError:
                    left_out.append(f"waves in {':'.join(['root', *folders])}")
                except NoNumbersError:
                    pass
    warn_left_out(path, left_out, "complex numbers are not read")


def _records(file: BinaryIO, file_size: int) -> list[tuple[int, int, int]]:
    for order in "<>":  # Only in the right byte order do the records add up to the file.
        at, records = 0, []
        while at + 8 <= file_size:
            file.seek(at)
            kind, _, size = struct.unpack(order + "HhI", file.read(8))
            if kind in (_WAVE, _FOLDER, _FOLDER_END, _LONG_FOLDER):
                records.append((kind, at + 8, size))
            at += 8 + size
        if at == file_size:
            return records
    raise ValueError("it is cut short, or is no packed Igor file.")
