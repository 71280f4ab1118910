"""Createc scans (.dat): settings as text, then the converter's steps for one channel after another.

The createc package fails on the files of newer versions, whose header is shorter.
"""

import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr

from ..arrays import check_size, decode_bytes
from ..scan_frames import Frame, scan_maps
from ..streams import check_left, read_into
from ..text import key_values, number, split_lines

_PACKED = b"[Paramco32]"
_STORED_AS = {b"[Parameter]": "<i2", b"[Paramet32]": "<f4", _PACKED: "<f4"}
_HEADER_BYTES = 2**14
_BEST_COMPRESSION = 1100
_CONVERTER_VOLTS = 20


class _Unpacking:
    """A zlib stream that is read as a file is."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._stream = file, zlib.decompressobj()

    def read(self, count: int) -> bytes:
        content = b""
        while len(content) < count and not self._stream.eof:
            packed = self._stream.unconsumed_tail or self._file.read(2**16)
            if not packed:
                raise ValueError("it is cut short within its data.")
            content += self._stream.decompress(packed, count - len(content))
        return content


def recognises(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(2 * _HEADER_BYTES)
    # A table may start with such a line too, but has no binary data.
    return start[: len(_PACKED)] in _STORED_AS and (b"Num.X" in start or b"\0" in start)


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        start = file.read(2 * _HEADER_BYTES)
        version, end = start[: len(_PACKED)], _HEADER_BYTES
        if version == _PACKED and (mark := re.search(rb"DATA(?=x[\x01\x5e\x9c\xda])", start)):
            end = mark.end()
        header, stored = _settings(start[:end]), _STORED_AS[version]
        shape = [int(_setting(header, key)) for key in ("Channels", "Num.Y", "Num.X")]
        size = check_size(shape, np.dtype(stored).itemsize)
        check_size(shape, 8)
        file.seek(end)
        check_left(file, size // _BEST_COMPRESSION if version == _PACKED else size)
        stream = _Unpacking(file) if version == _PACKED else file
        stream.read(np.dtype(stored).itemsize)  # The first value is not a pixel.
        images = np.empty(shape)
        read_into(stream, stored, images)
        while stream.read(2**16):  # The checksum comes last.
            pass
    return scan_maps(list(_frames(images, header)))


def _settings(content: bytes) -> dict[str, str]:
    """Many keys are written as "name / name on the screen"."""
    lines = split_lines(decode_bytes(content).replace("\0", "\n"))
    return {key.partition(" / ")[0]: value for key, value in key_values(lines).items()}


def _setting(header: dict[str, str], key: str) -> float:
    """Versions differ in which letters of a key are capitals."""
    for found, value in header.items():
        if found.lower() == key.lower():
            return number(value)
    raise ValueError(f"its header has no {key!r}; it may be cut short.")


def _frames(images: np.ndarray, header: dict[str, str]) -> Iterator[Frame]:
    volts = _CONVERTER_VOLTS / 2.0 ** int(header.get("DAC-Type", "16").removesuffix("bit"))

    def nm_per_step(axis: str) -> float:
        # "Dacto[A]z" would be shorter, but has two digits and leaves out the gain.
        return volts * _setting(header, f"Gain{axis}") * _setting(header, f"{axis}piezoconst") / 10

    dy, dx = (_setting(header, f"Delta {axis}") * nm_per_step(axis) for axis in "YX")
    mask = (
        int(header.get("Channelselectval", 0)) or 2 ** min(int(header.get("Chan(1,2,4)", 2)), 4) - 1
    )
    signals = [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
    for n, image in enumerate(images):
        sweep, place = divmod(n, len(signals))
        repeat, is_backward = divmod(
            sweep, 2
        )  # Each line can be scanned forth and back many times.
        direction = ("backward" if is_backward else "forward") + f", pass {repeat + 1}" * (
            repeat > 0
        )
        if signals[place] == 0:
            name, unit, factor = "Topography", "m", 1e-9 * nm_per_step("Z")
        elif signals[place] == 1:
            name, unit, factor = "Current", "A", volts / 10 ** _setting(header, "Gainpreamp")
        else:  # The file does not say what was wired to the other inputs.
            name, unit, factor = f"Channel {signals[place] + 1}", "DAC", 1
        image *= factor
        yield Frame(image, (dy, dx), name, unit, header, direction)
