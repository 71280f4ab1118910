"""Bruker files, through SurfaceTopography (the `afm` extra)."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from ..arrays import check_size, in_nm
from ..scan_frames import Frame, scan_maps
from . import nanoscope


def read(path: Path) -> Iterator[xr.DataArray]:
    with path.open("rb") as file:
        settings = nanoscope.settings(file)
        with warnings.catch_warnings(action="ignore"):
            return scan_maps(list(_frames(file, settings, path.stat().st_size)))


def _frames(file: BinaryIO, settings: dict[str, str], size: int) -> Iterator[Frame]:
    for channel in _channels(file):
        check_size(channel.nb_grid_pts, 8)
        if np.prod(channel.nb_grid_pts) > size:
            raise ValueError(f"it claims {channel.nb_grid_pts} pixels, more than it holds.")
        yield _frame(channel, settings)


def _channels(file: BinaryIO) -> list[Any]:
    try:
        from SurfaceTopography import open_topography
        from SurfaceTopography.Exceptions import UnsupportedFormatFeature
    except ImportError:
        raise ValueError(
            'this format needs an extra: pip install "napari-curvature[afm]"'
        ) from None
    file.seek(0)
    try:  # Naming the format keeps the library from trying all of its others on the file.
        return [c for c in open_topography(file, format="di").channels if c.dim == 2]
    except UnsupportedFormatFeature as error:
        raise ValueError(str(error)) from error


def _frame(channel: Any, settings: dict[str, str]) -> Frame:
    values = np.ma.filled(channel.topography().heights().astype(float, copy=False), np.nan).T
    own = _flattened(channel.info)
    header = settings | own
    if isinstance(channel.unit, tuple):  # It is no height, and comes as raw integers.
        factor, unit = nanoscope.calibration(header)
    else:
        factor, unit = in_nm(1e-9, channel.unit), "m"
    values = np.require(values, requirements="W")
    values *= factor
    direction = header.get("line direction", "").lower()
    return Frame(values, nanoscope.pixel_nm(settings, own), channel.name, unit, header, direction)


def _flattened(info: dict[str, object], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in info.items():
        if isinstance(value, dict):
            flat |= _flattened(value, prefix if key == "raw_metadata" else f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = str(value)
    return flat
