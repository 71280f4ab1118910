"""Gwyddion's own files (.gwy) and its simple fields (.gsf)."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import gsffile
import xarray as xr

from ..._core.axes import Axis, axes_of, is_length
from ..arrays import decode_bytes, even_axis, in_nm, labelled, warn_left_out
from ..signature import ascending_singles, even_axes, find_signature, signed
from ..streams import bytes_left, read_until, read_values
from ..text import key_values, number
from .gwy_container import GwyParser
from .si_units import without_prefixes

_GSF_MAGIC = b"Gwyddion Simple Field 1.0\n"
_OTHER_DATA = {
    r"/0/graph/graph/\d+": "graphs",
    r"/sps/\d+": "spectra",
    r"/brick/\d+": "volume data",
    r"/(surface|xyz)/\d+": "XYZ data",
    r"/lawn/\d+": "curve maps",
}


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        is_container = path.suffix.lower() == ".gwy"
        yield from _read_container(file, path) if is_container else _read_simple_field(file)


def _axes(
    shape: tuple[int, ...], sizes: Sequence[float], offsets: Sequence[float], unit: str
) -> list[Axis]:
    """An offset is the outer edge of the first pixel. A field without any starts at 0."""
    scale, unit = (in_nm(1, unit), "nm") if is_length(unit) else (1, unit)
    axes = []
    for dim, count, size, offset in zip("yx", shape, sizes, offsets, strict=True):
        step = abs(size) / count * scale
        first = offset * scale + step / 2 if any(offsets) else 0
        has_size = step > 0 and math.isfinite(step)
        axes.append(even_axis(dim, first, step, count, unit) if has_size else _pixels(count))
    return axes


def _pixels(count: int) -> Axis:
    return even_axis("", 0, 1, count)


def _read_container(file: BinaryIO, path: Path) -> Iterator[xr.DataArray]:
    start = file.read(20)
    if start.startswith(b"GWYO"):
        raise ValueError("it is a Gwyddion 1.x file; open it in Gwyddion 2 and save it again.")
    if not start.startswith(b"GWYPGwyContainer\0"):
        raise ValueError("it is no Gwyddion 2 file.")
    file.seek(4)
    container = GwyParser(file).object()
    others = [
        name for key in container for at, name in _OTHER_DATA.items() if re.fullmatch(at, key)
    ]
    warn_left_out(path, others, "only images are read")
    for n in sorted(int(m[1]) for key in container if (m := re.fullmatch(r"/(\d+)/data", key))):
        field = container[f"/{n}/data"]
        xy_unit, unit = (
            field.get(key, {}).get("unitstr", "") for key in ("si_unit_xy", "si_unit_z")
        )
        values = field["data"].reshape(field["yres"], field["xres"])
        sizes = [field.get(key, 1) for key in ("yreal", "xreal")]
        axes = _axes(values.shape, sizes, [field.get(key, 0) for key in ("yoff", "xoff")], xy_unit)
        name = container.get(f"/{n}/data/title", f"Channel {n}")
        yield labelled(values, axes, name, unit, container.get(f"/{n}/meta", {}))


def _read_simple_field(file: BinaryIO) -> Iterator[xr.DataArray]:
    # gsffile refuses an upper-case suffix, and an "=" or Latin-1 in the header.
    content = read_until(file, b"\0")
    if content is None or not content.startswith(_GSF_MAGIC):
        raise ValueError("it is no Gwyddion simple field, or is cut short within its header.")
    text = decode_bytes(content)
    header = key_values(text.split("\n"))
    shape = int(header["YRes"]), int(header["XRes"])
    file.seek(len(content) + 4 - len(content) % 4)
    values = read_values(file, "<f4", shape)
    if bytes_left(file):
        raise ValueError(f"it holds more than the {shape} values that its header gives.")
    if stored := find_signature(text):
        yield signed(values, [], stored)
    else:
        sizes = [number(header.get(key, "1")) for key in ("YReal", "XReal")]
        offsets = [number(header.get(key, "0")) for key in ("YOffset", "XOffset")]
        axes = _axes(shape, sizes, offsets, header.get("XYUnits", ""))
        yield labelled(values, axes, header.get("Title", ""), header.get("ZUnits", ""), header)


def write(path: Path, array: xr.DataArray) -> None:
    format_name = "A Gwyddion simple field"
    (y_size, y_unit), (x_size, x_unit) = (
        without_prefixes(axis.unit) for axis in even_axes(array, format_name, range(2, 3))
    )
    if y_unit != x_unit:  # Gwyddion has one unit for both, so each keeps its bare numbers.
        y_size, x_size, x_unit = 1, 1, ""
    factor, unit = without_prefixes(str(array.attrs.get("units", "")))
    shown, line = ascending_singles(array, format_name, factor)
    fields: dict[str, Any] = {}
    for letter, axis, size in zip("YX", axes_of(shown), (y_size, x_size), strict=True):
        fields[f"{letter}Real"] = axis.step * axis.size * size
        fields[f"{letter}Offset"] = float(axis.values[0] - axis.step / 2) * size
    texts = {"XYUnits": x_unit, "ZUnits": unit, "Title": array.name}
    fields |= {key: re.sub(r"[=\x00-\x1f]", " ", str(text)) for key, text in texts.items() if text}
    gsffile.write_gsf(path, shown.to_numpy(), fields | {"Comment": line})
