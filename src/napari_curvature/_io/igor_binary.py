"""Igor binary waves (.ibw), and packed experiments (.pxt, .pxp), which hold such waves.

igor2 reads these too, but garbles labels that have leftovers after their end, trusts the sizes in
a header, and fails on some packed files. The one header below serves reading and writing.
"""

import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from .._core.planes import float_type
from .arrays import binary_values, decode_bytes, even_axis, join_label
from .igor_wave import arrays_of_wave, wave_name
from .signature import even_axes, signature

_FIELDS = {
    "version": (0, "i2"),
    "checksum": (2, "i2"),
    "wave_size": (4, "i4"),
    # Of formula, note, data unit, four axis units and four sets of labels, which follow the data.
    "text_sizes": (8, "11i4"),
    "points": (76, "i4"),
    "type": (80, "i2"),
    "wave_version": (90, "i2"),
    "name": (92, "S32"),
    "shape": (132, "4i4"),
    "steps": (148, "4f8"),
    "starts": (180, "4f8"),
    "short_units": (212, "5S4"),
}
_HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "offsets": [offset for offset, _ in _FIELDS.values()],
        "formats": ["<" + kind if kind[0] == "i" else kind for _, kind in _FIELDS.values()],
        "itemsize": 384,
    }
)
_TYPES = {2: "f4", 4: "f8", 8: "i1", 16: "i2", 32: "i4", 128: "i8", 72: "u1", 80: "u2", 96: "u4"}
_WAVE_RECORD, _LABEL_BYTES = 3, 32


class _NoImageError(ValueError):
    """A sound wave of a kind that we have no use for."""


def read(path: Path) -> Iterator[xr.DataArray]:
    content = path.read_bytes()
    if path.suffix.lower() == ".ibw":
        yield from _read_wave(content)
        return
    for wave in _wave_records(content):
        try:
            yield from _read_wave(wave)
        except _NoImageError:
            continue


def _wave_records(content: bytes) -> list[bytes]:
    for order in "<>":  # Only in the right byte order do the records add up to the file.
        at, waves = 0, []
        while at + 8 <= len(content):
            kind, _, size = struct.unpack_from(order + "HhI", content, at)
            if kind == _WAVE_RECORD:
                waves.append(slice(at + 8, at + 8 + size))
            at += 8 + size
        if at == len(content):
            return [content[wave] for wave in waves]
    raise ValueError("it is cut short, or is no packed Igor file.")


def _text(content: bytes) -> str:
    return decode_bytes(content.partition(b"\0")[0])


def _read_wave(content: bytes) -> Iterator[xr.DataArray]:
    order = ">" if content[:1] == b"\0" else "<"
    version = int.from_bytes(content[:2], "big" if order == ">" else "little")
    if version in (1, 2, 3):
        raise _NoImageError(f"it is a version {version} wave, which holds only a single curve.")
    if version != 5:
        raise ValueError("it is no Igor wave of version 5; a name over 31 bytes can cause that.")
    if len(content) < _HEADER.itemsize:
        raise ValueError("it is cut short within its header.")
    if np.frombuffer(content, order + "i2", _HEADER.itemsize // 2).sum() % 2**16:
        raise ValueError("its header is damaged: the checksum is wrong.")
    header = np.frombuffer(content, _HEADER.newbyteorder(order), 1)[0]  # type: ignore[arg-type]
    if header["type"] not in _TYPES or not header["points"]:
        raise _NoImageError("its wave is empty, or holds text or complex numbers.")
    shape = [int(size) for size in header["shape"] if size]
    values = binary_values(content, _HEADER.itemsize, order + _TYPES[header["type"]], shape[::-1]).T

    ends = 64 + int(header["wave_size"]) + np.cumsum([0, *header["text_sizes"].tolist()])
    if ends[-1] > len(content):
        raise ValueError("it is cut short: the names and units after the data are missing.")
    _, note, *texts = (content[start:end] for start, end in pairwise(ends))
    units = [
        _text(long or short) for long, short in zip(texts[:5], header["short_units"], strict=True)
    ]
    labels = [
        [_text(text[at : at + _LABEL_BYTES]) for at in range(0, len(text), _LABEL_BYTES)] or [""]
        for text in texts[5:]
    ]
    axes = []
    for n, size in enumerate(shape):
        name, unit = labels[n][0], units[n + 1]
        is_named = name and "[" not in unit
        scale = float(header["starts"][n]), float(header["steps"][n]), size
        axes.append(even_axis(name, *scale, unit) if is_named else even_axis(unit, *scale))
    channels = labels[2][1:] if len(shape) == 3 and any(labels[2][1:]) else []
    channels = (
        [(channels[n : n + 1] or [""])[0] or f"Layer {n}" for n in range(shape[-1])]
        if channels
        else []
    )
    yield from arrays_of_wave(
        _text(header["name"]), values, axes, units[0], decode_bytes(note), channels
    )


def write(path: Path, array: xr.DataArray) -> None:
    axes = even_axes(array, "An Igor wave", range(1, 5))
    dtype = float_type(array) if array.dtype.kind == "f" else np.dtype("f8")
    if array.size * dtype.itemsize > 2**31 - 1024:
        raise ValueError("An .ibw file cannot hold more than 2 GB; use .nc.")
    labels = [join_label(axis) for axis in axes] + [""] * (4 - array.ndim)
    texts = [t.encode() for t in ("", signature(array), str(array.attrs.get("units", "")), *labels)]
    header = np.zeros(1, _HEADER)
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
        file.write(array.to_numpy().astype(dtype.newbyteorder("<")).tobytes("F"))
        file.writelines(texts)
