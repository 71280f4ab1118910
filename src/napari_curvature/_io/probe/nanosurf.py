"""Nanosurf images (.nid): sections of settings, then "#!", then one block of integers a channel.

SurfaceTopography reads only the channels that are lengths, and fails on files that hold spectra.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr

from ..._core.axes import is_length
from ..arrays import in_nm, warn_left_out
from ..scan_frames import Frame, scan_maps
from ..streams import read_until, read_values
from ..text import decode, key_values, number, split_lines

_CHANNEL_KEY = re.compile(r"Gr(\d+)-Ch(\d+)")


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        return scan_maps(_frames(file, path))


def _frames(file: BinaryIO, path: Path) -> list[Frame]:
    content = read_until(file, rb"\n#!")
    if content is None or not content.startswith(b"[DataSet]"):
        raise ValueError("it is no Nanosurf file, or is cut short within its header.")
    text = "\n".join(split_lines(decode(content)))
    _, *parts = re.split(r"^\[(.+)\]$", text, flags=re.MULTILINE)
    sections = {
        name: key_values(body.split("\n"))
        for name, body in zip(parts[::2], parts[1::2], strict=True)
    }
    listed = sorted(
        (int(match[1]), int(match[2]), name)
        for key, name in sections["DataSet"].items()
        if (match := _CHANNEL_KEY.fullmatch(key))
    )
    frames, spectra = [], []
    for channel in (sections[name] for *_, name in listed):
        if channel["SaveMode"] != "Binary":
            raise ValueError(f"it is saved as {channel['SaveMode']}, not as Binary.")
        bits, is_signed = int(channel["SaveBits"]), channel["SaveSign"] == "Signed"
        dtype = f"{'<' if channel['SaveOrder'] == 'Intel' else '>'}{'ui'[is_signed]}{bits // 8}"
        rows, columns = int(channel["Lines"]), int(channel["Points"])
        values = read_values(file, dtype, (rows, columns), np.float64)[::-1]
        if not all(is_length(channel.get(f"Dim{n}Unit", "")) for n in (0, 1)):
            spectra.append(f"spectra of {channel['Dim2Name']}")
            continue
        span = number(channel["Dim2Range"])
        values *= span / 2**bits
        values += number(channel["Dim2Min"]) + span / 2 * is_signed
        dx, dy = (
            in_nm(number(channel[f"Dim{n}Range"]) / count, channel[f"Dim{n}Unit"])
            for n, count in enumerate((columns, rows))
        )
        name = f"{channel['Dim2Name']} {channel['Frame'].removeprefix('Scan ')}"
        unit = "deg" if channel["Dim2Unit"] == "°" else channel["Dim2Unit"]
        header = sections.get("DataSet-Info", {}) | channel
        frames.append(Frame(values, (dy, dx), name, unit, header))
    if not frames:
        raise ValueError("it holds spectra, but no image.")
    warn_left_out(path, spectra, "only images are read")
    return frames
