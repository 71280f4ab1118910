"""WSxM images (.stp, .top): sections of settings, then one channel, from its bottom right corner.

SurfaceTopography takes every channel for a height.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..arrays import decode_bytes, in_nm
from ..scan_frames import Frame, scan_maps
from ..streams import read_until, read_values
from ..text import key_values, number, split_lines
from .si_units import without_prefixes

_STORED_AS = {"short": "<i2", "integer": "<i2", "float": "<f4", "double": "<f8"}
_NAME_BY_UNIT = {"m": "Topography", "A": "Current"}
_ROUNDING = 1e-3
"""The header gives the amplitude in only a few digits."""


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        content = read_until(file, rb"\[Header end\]\r?\n")
        if content is None or b"SxM Image file" not in content:
            raise ValueError("it is no WSxM image, or is cut short within its header.")
        header = _settings(content)
        rows, columns = (int(header[f"General Info.Number of {n}"]) for n in ("rows", "columns"))
        stored = np.dtype(_STORED_AS[header.get("General Info.Image Data Type", "short")])
        values = read_values(file, stored, (rows, columns), np.float64)[::-1, ::-1]
    span, given_unit = _quantity(header["General Info.Z Amplitude"])
    factor, unit = without_prefixes(given_unit)
    # The amplitude spans the stored numbers. Floats are mostly in its unit already.
    stored_span = np.ptp(values)
    if stored_span > 0 and (stored.kind == "i" or abs(span / stored_span - 1) > _ROUNDING):
        factor *= span / stored_span
    values *= factor
    width = header["Control.X Amplitude"]
    height = header.get("Control.Y Amplitude", width)
    pixel = in_nm(*_quantity(height)) / rows, in_nm(*_quantity(width)) / columns
    name = header.get("General Info.Acquisition channel", "")
    if name in ("", given_unit):  # A converted file has only the unit in this place.
        name = _NAME_BY_UNIT.get(unit, "Signal")
    return scan_maps([Frame(values, pixel, name, unit, header)])


def _settings(content: bytes) -> dict[str, str]:
    """Return them under "section.key"."""
    text = "\n".join(split_lines(decode_bytes(content)))
    _, *parts = re.split(r"^\[(.+)\]$", text, flags=re.MULTILINE)
    return {
        f"{section}.{key}": value
        for section, body in zip(parts[::2], parts[1::2], strict=True)
        for key, value in key_values(body.split("\n"), ":").items()
    }


def _quantity(text: str) -> tuple[float, str]:
    size, _, unit = text.partition(" ")
    return number(size), unit.strip()
