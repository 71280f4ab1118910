"""NT-MDT (.mdt): a run of frames, each a measurement of its own. No library reads its scans."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.axes import is_length
from ..arrays import in_nm, warn_left_out
from ..scan_frames import Frame, scan_maps
from ..streams import bytes_left, check_left, read_values, require_values, take, unpack
from .si_units import without_prefixes

_SIGNATURE, _FIRST_FRAME, _FRAME_HEADER = b"\x01\xb0\x93\xff", 33, 22
_SCAN, _ARRAY = 0, 106
_NOTES_AND_PALETTES = 3, 107
_UNITS = {
    **dict(enumerate(["m", "cm", "mm", "µm", "nm", "Å", "nA", "V", "", "kHz", "deg", "%"], -5)),
    **dict(enumerate(["°C", "V", "s", "ms", "µs", "ns", "counts"], 7)),
    **dict(enumerate([prefix + base for base in "AVN" for prefix in ("", *"mµnp")], 20)),
    -10: "1/cm",
}
_SI_CODES = {0x101: "m", 0x100001: "A", 0xFFFD010200: "V", 0x1000001: "s"}
_TYPES = {sign * n: f"<{kind}{n}" for sign, kind in ((-1, "i"), (1, "u")) for n in (1, 2, 4, 8)}
_TYPES |= {-5892: "<f4", -13320: "<f8"}


class _Scale(NamedTuple):
    offset: float
    step: float
    unit: str
    name: str = ""
    size: int = 0
    type_code: int = 0


def read(path: Path) -> Iterator[xr.DataArray]:
    frames, others = [], []
    with path.open("rb") as file:
        if file.read(4) != _SIGNATURE:
            raise ValueError("it is no NT-MDT file.")
        size, last = unpack(file, "I4xH")
        file.seek(_FIRST_FRAME)
        check_left(file, size)
        for number in range(1, last + 2):
            size, kind, *date, settings_size = unpack(file, "IH2x6HH")
            if size < _FRAME_HEADER:
                raise ValueError(f"frame {number} is damaged.")
            body = BytesIO(take(file, size - _FRAME_HEADER))
            header = {"Frame": number, "Date": "{}-{:02}-{:02} {:02}:{:02}:{:02}".format(*date)}
            found = _scan(body, settings_size, header) if kind == _SCAN else []
            found = _array(body, header) if kind == _ARRAY else found
            frames += found
            if not found and kind not in _NOTES_AND_PALETTES:
                others.append(f"frame {number}")
    if others and not frames:
        raise ValueError("it holds curves or maps of spectra, but no image.")
    warn_left_out(path, others, "curves and maps of spectra are not read")
    for frame in frames:
        yield from scan_maps([frame])


def _text(file: IO[bytes], size: int) -> str:
    return take(file, size).decode("cp1251", "replace").strip("\0 ")


def _scan(body: IO[bytes], settings_size: int, header: dict[str, Any]) -> list[Frame]:
    """The older kind of frame, which holds 16-bit integers."""
    x, y, z = (
        _Scale(offset, step, _UNITS.get(unit, ""))
        for offset, step, unit in (unpack(body, "ffh") for _ in range(3))
    )
    speed, set_point, bias = unpack(body, "20x3f")
    header = header | {"Speed (Å_s)": speed, "Set point": set_point, "Bias (V)": bias}
    body.seek(settings_size)
    columns, rows, marked_points = unpack(body, "2x3H")
    take(body, 14 + 16 * marked_points if marked_points else 0)
    if min(rows, columns) < 2:
        return []
    stored = read_values(body, "<i2", (rows, columns))
    title = _text(body, unpack(body, "I")[0]) if bytes_left(body) > 4 else ""
    return _frames(stored, x, y, z._replace(step=z.step or 1), title, header)


def _array(body: IO[bytes], header: dict[str, Any]) -> list[Frame]:
    """The newer kind ("MDA"), with any number of dimensions and of values at each point."""
    header_size, title_size, *other_sizes = unpack(body, "I40x5I")
    body.seek(header_size)
    title = _text(body, title_size)
    take(body, sum(other_sizes))
    (size,) = unpack(body, "4xI")
    axis_count, value_count = unpack(BytesIO(take(body, size)), "12xII")
    if axis_count != 2:
        return []
    x, y, *quantities = (_calibration(body) for _ in range(axis_count + value_count))
    if min(x.size, y.size) < 2 or not all(q.type_code in _TYPES for q in quantities):
        return []
    point = np.dtype([(str(n), _TYPES[q.type_code]) for n, q in enumerate(quantities)])
    require_values(bytes_left(body), point, (y.size, x.size))
    stored = np.frombuffer(body.read(), point, y.size * x.size).reshape(y.size, x.size)
    frames = []
    for n, z in enumerate(quantities):
        name = f"{title} {z.name}" if len(quantities) > 1 else title or z.name
        frames += _frames(stored[str(n)], x, y, z, name, header)
    return frames


def _calibration(body: IO[bytes]) -> _Scale:
    start = body.tell()
    whole_size, size = unpack(body, "II")
    *text_sizes, si_code, offset, step, first, last, type_code = unpack(
        BytesIO(take(body, size)), "3IQ16xddQQi"
    )
    name, _, unit = (_text(body, text_size) for text_size in text_sizes)
    body.seek(max(start + whole_size, body.tell()))
    return _Scale(
        offset, step, unit or _SI_CODES.get(si_code, ""), name, last - first + 1, type_code
    )


def _frames(
    stored: np.ndarray, x: _Scale, y: _Scale, z: _Scale, name: str, header: dict[str, Any]
) -> list[Frame]:
    """Return the map, if both of its axes are lengths. Rows are stored from the bottom."""
    if not (is_length(x.unit) and is_length(y.unit)):
        return []
    factor, unit = without_prefixes(z.unit) if z.unit else (1, "")
    values = np.multiply(stored[::-1], z.step * factor, dtype=float)
    values += z.offset * factor
    pixel = in_nm(y.step, y.unit), in_nm(x.step, x.unit)
    return [Frame(values, pixel, name or f"Frame {header['Frame']}", unit, header)]
