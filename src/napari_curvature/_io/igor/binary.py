"""Igor binary waves (.ibw).

igor2 reads these too, but garbles labels that have leftovers after their end, and trusts the sizes
in a header.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import xarray as xr

from ..._core.planes import float_type
from ..arrays import decode_bytes
from ..streams import read_values, require_values
from .limits import dimension_label, unit_text, wave_name
from .wave import arrays_of_wave, wave_axis, wave_of

Order = Literal["<", ">"]


def _layout(size: int, **fields: tuple[int, str]) -> np.dtype[np.void]:
    offsets, formats = zip(*fields.values(), strict=True)
    layout = np.dtype(
        {"names": [*fields], "offsets": offsets, "formats": formats, "itemsize": size}
    )
    return layout.newbyteorder("<")


# Of versions 5 and 7.
_HEADER = _layout(
    384,
    version=(0, "i2"),
    checksum=(2, "i2"),
    wave_size=(4, "i4"),
    # Of what follows the data: formula, note, data unit, four axis units, four sets of labels, the
    # index of a text wave, and a long name.
    text_sizes=(8, "13i4"),
    points=(76, "i4"),
    type=(80, "i2"),
    wave_version=(90, "i2"),
    name=(92, "S32"),
    shape=(132, "4i4"),
    steps=(148, "4f8"),
    starts=(180, "4f8"),
    short_units=(212, "5S4"),
)
# Versions 1 to 3 hold a single curve. Its header starts at another place in each.
_CURVE_STARTS = {1: 8, 2: 16, 3: 20}
_CURVE_HEADER = _layout(
    110,
    type=(0, "i2"),
    name=(6, "S20"),
    short_units=(34, "2S4"),
    points=(42, "i4"),
    step=(48, "f8"),
    start=(56, "f8"),
)
_TYPES = {2: "f4", 4: "f8", 8: "i1", 16: "i2", 32: "i4", 128: "i8", 72: "u1", 80: "u2", 96: "u4"}
_COMPLEX = 1
_LABEL_BYTES = 32
_ONLY_A_FORMULA = "its wave holds a formula, but no values."


class NoNumbersError(ValueError):
    """A sound wave of a kind that we have no use for."""


class ComplexWaveError(NoNumbersError):
    """Unlike text or an empty wave, it may be a measurement."""


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        return read_wave(file, path.stat().st_size)


def c_string(content: bytes) -> str:
    return decode_bytes(content.partition(b"\0")[0])


class _Record:
    """One wave's part of a file."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.start, self.size = file, file.tell(), size
        self.head = self.part(0, _HEADER.itemsize)

    def part(self, start: int, end: int) -> bytes:
        self.file.seek(self.start + start)
        return self.file.read(max(min(end, self.size) - start, 0))

    def values(self, start: int, dtype: str, shape: list[int]) -> np.ndarray:
        require_values(self.size - start, dtype, shape)
        self.file.seek(self.start + start)
        return read_values(self.file, dtype, shape)


def read_wave(file: BinaryIO, size: int) -> Iterator[xr.DataArray]:
    """Read the wave in the next `size` bytes."""
    record = _Record(file, size)
    content = record.head
    order: Order = ">" if content[:1] == b"\0" else "<"
    version = int.from_bytes(content[:2], "big" if order == ">" else "little")
    if version in _CURVE_STARTS:
        return _read_curve(record, order, _CURVE_STARTS[version])
    if version not in (5, 7):
        raise ValueError("it is no Igor wave of version 1, 2, 3, 5 or 7.")
    return _read_array(record, order, has_long_name=version == 7)


def _header(
    content: bytes, layout: np.dtype[np.void], order: Order, start: int, summed: int
) -> Any:
    """The first `summed` bytes add up to zero."""
    if len(content) < summed:
        raise ValueError("it is cut short within its header.")
    if np.frombuffer(content, order + "i2", summed // 2).sum() % 2**16:
        raise ValueError("its header is damaged: the checksum is wrong.")
    header = np.frombuffer(content, layout.newbyteorder(order), 1, start)[0]
    if header["type"] not in _TYPES or not header["points"]:
        error = ComplexWaveError if header["type"] & _COMPLEX else NoNumbersError
        raise error("its wave is empty, or holds text or complex numbers.")
    return header


def _read_curve(record: _Record, order: Order, start: int) -> Iterator[xr.DataArray]:
    end = start + _CURVE_HEADER.itemsize
    header = _header(record.head, _CURVE_HEADER, order, start, end + 16)
    size = int(header["points"])
    if np.frombuffer(record.head, order + "i4", 1, 2)[0] == _CURVE_HEADER.itemsize + 16:
        raise NoNumbersError(_ONLY_A_FORMULA)
    values = record.values(end, order + _TYPES[header["type"]], [size])
    unit, axis_unit = map(c_string, header["short_units"])
    axis = wave_axis(axis_unit, float(header["start"]), float(header["step"]), size)
    note = c_string(record.part(end + values.nbytes + 16, record.size))
    return arrays_of_wave(c_string(header["name"]), values, [axis], unit, note)


def _read_array(record: _Record, order: Order, has_long_name: bool) -> Iterator[xr.DataArray]:
    header = _header(record.head, _HEADER, order, 0, _HEADER.itemsize)
    if header["wave_size"] == _HEADER.itemsize - 64:
        raise NoNumbersError(_ONLY_A_FORMULA)
    shape = [int(size) for size in header["shape"] if size]
    values = record.values(_HEADER.itemsize, order + _TYPES[header["type"]], shape[::-1]).T

    sizes = header["text_sizes"].tolist()
    sizes[-1] *= has_long_name
    ends = 64 + int(header["wave_size"]) + np.cumsum([0, *sizes])
    if ends[-1] > record.size:
        raise ValueError("it is cut short: the names and units after the data are missing.")
    _, note, *texts, _, long_name = (record.part(start, end) for start, end in pairwise(ends))
    units = [
        c_string(long or short)
        for long, short in zip(texts[:5], header["short_units"], strict=True)
    ]
    labels = [
        [c_string(text[at : at + _LABEL_BYTES]) for at in range(0, len(text), _LABEL_BYTES)] or [""]
        for text in texts[5:]
    ]
    axes = []
    for n, size in enumerate(shape):
        name, unit = labels[n][0], units[n + 1]
        is_named = name and "[" not in unit
        scale = float(header["starts"][n]), float(header["steps"][n]), size
        axes.append(wave_axis(name, *scale, unit) if is_named else wave_axis(unit, *scale))
    channels = labels[2][1:] if len(shape) == 3 and any(labels[2][1:]) else []
    channels = (
        [(channels[n : n + 1] or [""])[0] or f"Layer {n}" for n in range(shape[-1])]
        if channels
        else []
    )
    name = c_string(long_name or header["name"])
    return arrays_of_wave(name, values, axes, units[0], decode_bytes(note), channels)


def write(path: Path, array: xr.DataArray) -> None:
    values, axes, note = wave_of(array)
    dtype = float_type(array) if array.dtype.kind == "f" else np.dtype("f8")
    if array.size * dtype.itemsize > 2**31 - 1024:
        raise ValueError("An .ibw file cannot hold more than 2 GB; use .nc.")
    unused = [b""] * (4 - array.ndim)
    units = [str(array.attrs.get("units", "")), *(axis.unit for axis in axes)]
    encoded = [unit_text(unit).encode() for unit in units] + unused
    labels = [dimension_label(axis.name).encode().ljust(_LABEL_BYTES, b"\0") for axis in axes]
    # A unit of up to three bytes lies in the header, and a longer one after the data.
    texts = [b"", note.encode(), *(unit * (len(unit) > 3) for unit in encoded), *labels]
    header = np.zeros(1, _HEADER)
    header["short_units"] = [unit * (len(unit) <= 3) for unit in encoded]
    header["version"], header["wave_version"], header["type"] = 5, 1, dtype.itemsize // 2
    header["wave_size"], header["points"] = 320 + array.size * dtype.itemsize, array.size
    header["name"], header["steps"] = wave_name(array.name), 1
    header["text_sizes"][0, : len(texts)] = [len(text) for text in texts]
    for n, axis in enumerate(axes):
        header["shape"][0, n], header["steps"][0, n] = axis.size, axis.step
        header["starts"][0, n] = axis.values[0]
    header["checksum"] = -np.frombuffer(header.data, "<i2").sum(dtype="<i2", keepdims=True)
    with path.open("wb") as file:
        file.write(header.data)
        file.write(values.astype(dtype.newbyteorder("<"), copy=False).tobytes("F"))
        file.writelines(texts)
