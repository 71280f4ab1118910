"""Bruker, JPK, WSxM and Nanosurf files, through SurfaceTopography (the `afm` extra)."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from .._core.units import find_unit
from .arrays import check_size, in_nm, probe_map

# Naming the format keeps the library from trying all of its others on the file.
_FORMATS = {".jpk": "jpk", ".jpk-qi-image": "jpk", ".stp": "wsxm", ".top": "wsxm", ".nid": "ezd"}


def read(path: Path) -> Iterator[xr.DataArray]:
    try:
        from SurfaceTopography import open_topography
    except ImportError:
        raise ValueError(
            'this format needs an extra: pip install "napari-curvature[afm]"'
        ) from None

    with path.open("rb") as file:
        reader = open_topography(file, format=_FORMATS.get(path.suffix.lower(), "di"))
        for channel in reader.channels:
            if channel.dim != 2:
                continue
            check_size(channel.nb_grid_pts, 8)
            if np.prod(channel.nb_grid_pts) > 100 * path.stat().st_size:
                raise ValueError(f"it claims {channel.nb_grid_pts} pixels, far more than it holds.")
            # A pair of units marks a channel that is no height.
            lateral, unit = channel.unit if isinstance(channel.unit, tuple) else (channel.unit,) * 2
            with warnings.catch_warnings(action="ignore"):
                heights = np.ma.filled(channel.topography().heights().astype(float), np.nan).T
            if (found := find_unit(unit or "")) and found.kind == "length":
                heights, unit = heights * found.size * 1e-9, "m"
            sizes = zip(channel.physical_sizes, channel.nb_grid_pts, strict=True)
            dx, dy = (in_nm(size / count, lateral) for size, count in sizes)
            name = re.sub(r"^Scan (\w+) \((.*)\)$", r"\2 \1", channel.name)
            header = _flattened(channel.info)
            yield probe_map(
                heights, (dy, dx), "Topography" if name == "Default" else name, unit or "", header
            )


def _flattened(info: dict[str, object], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in info.items():
        if isinstance(value, dict):
            flat |= _flattened(value, prefix if key == "raw_metadata" else f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = str(value)
    return flat
