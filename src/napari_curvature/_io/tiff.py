"""Floating-point TIFF, calibrated as ImageJ does it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
import xarray as xr

from .._core.axes import axes_of
from .._core.planes import float_type
from .._core.units import find_unit
from .arrays import check_size, even_axis, labelled
from .signature import find_signature, signature, signed

_SIGNATURE_TAG = 65_000
_BEST_COMPRESSION = 2000


def _stored(file: tifffile.TiffFile) -> dict[str, Any] | None:
    return find_signature(str(file.pages.first.tags.valueof(_SIGNATURE_TAG, "")))


def recognises(path: Path) -> bool:
    with tifffile.TiffFile(path) as file:
        return _stored(file) is not None


def check_page(page: tifffile.TiffPage) -> None:
    """tifffile would allocate whatever a page claims, and fill what is missing with zeros."""
    size = page.parent.filehandle.size
    if page.nbytes > _BEST_COMPRESSION * size:
        raise ValueError(f"it claims {page.shape} pixels, far more than it holds.")
    if max(np.add(page.dataoffsets, page.databytecounts)) > size:
        raise ValueError("it is cut short.")


def read(path: Path) -> Iterator[xr.DataArray]:
    with tifffile.TiffFile(path) as file:
        series, size = file.series[0], path.stat().st_size
        if check_size(series.shape, series.dtype.itemsize) > _BEST_COMPRESSION * size:
            raise ValueError(f"it claims {series.shape} pixels, far more than it holds.")
        if "S" in series.axes:
            raise ValueError("it is a colour image; open it with napari's own reader.")
        check_page(page := file.pages.first)
        values = series.asarray()
        if stored := _stored(file):
            yield signed(values.reshape([len(axis[2]) for axis in stored["axes"]]), [], stored)
            return
        imagej = file.imagej_metadata or {}
        x_unit = imagej.get("unit", "").replace("\\u00B5", "µ")
        axes = [even_axis("", 0, 1, count) for count in values.shape]
        if x_unit:
            units, resolution = (imagej.get("yunit", x_unit), x_unit), page.resolution[::-1]
            lateral = zip("yx", resolution, values.shape[-2:], units, strict=True)
            axes[-2:] = [even_axis(dim, 0, 1 / per, n, unit) for dim, per, n, unit in lateral]
        yield labelled(values, axes, path.stem)


def write(path: Path, array: xr.DataArray) -> None:
    if array.ndim < 2:
        raise ValueError("A TIFF cannot hold a single curve; use .nc.")
    values = array.to_numpy().astype(float_type(array), copy=False)
    y, x = axes_of(array)[-2:]
    calibration: dict[str, Any] = {
        "xorigin": -x.values[0] / x.step,
        "yorigin": -y.values[0] / y.step,
    }
    for key, axis in (("unit", x), ("yunit", y)):
        unit = find_unit(axis.unit)
        calibration[key] = (unit.pint_name if unit else None) or "unit"
    resolution = 1 / abs(x.step), 1 / abs(y.step)
    fits_a_rational = all(1e-6 < per_unit < 1e9 for per_unit in resolution)
    tifffile.imwrite(
        path,
        values,
        imagej=values.dtype == np.float32 and values.ndim <= 3,  # ImageJ knows no float64.
        photometric="minisblack",
        resolution=resolution if fits_a_rational else None,
        metadata=(calibration if fits_a_rational else {})
        | ({"axes": "ZYX"} if values.ndim == 3 else {}),
        extratags=[(_SIGNATURE_TAG, "s", 0, signature(array, with_axes=True), True)],
    )
