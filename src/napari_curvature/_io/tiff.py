"""TIFF as ImageJ calibrates it, and the way to the AFM formats that use the same suffix."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
import xarray as xr

from .._core.axes import axes_of
from . import imagej
from .arrays import labelled, warn_left_out
from .probe import jpk, park
from .signature import ascending_singles, find_signature, signed
from .tiff_pages import check_claim, check_page

_SIGNATURE_TAG = 65_000
_VENDORS = park, jpk
_LONGEST_SETTINGS = 4096


def _stored(file: tifffile.TiffFile) -> dict[str, Any] | None:
    return find_signature(str(file.pages.first.tags.valueof(_SIGNATURE_TAG, "")))


def _vendor(page: tifffile.TiffPage) -> Any:
    return next((vendor for vendor in _VENDORS if vendor.wrote(page)), None)


def _hidden_data(page: tifffile.TiffPage) -> int | None:
    """Return an unknown binary tag that is larger than the picture, which is then a preview."""
    for tag in page.tags.values():
        is_unknown = tag.name.isdigit() and tag.dtype != tifffile.DATATYPE.ASCII
        if is_unknown and tag.valuebytecount >= max(page.nbytes, _LONGEST_SETTINGS):
            return tag.code
    return None


def recognises(path: Path) -> bool:
    with tifffile.TiffFile(path) as file:
        return bool(_stored(file) or _vendor(file.pages.first) or _hidden_data(file.pages.first))


def read(path: Path) -> Iterator[xr.DataArray]:
    with tifffile.TiffFile(path) as file:
        if vendor := _vendor(file.pages.first):
            yield from vendor.read(path)
            return
        if code := _hidden_data(file.pages.first):
            raise ValueError(
                f"its picture is only a preview of the data in tag {code}, whose format is "
                "unknown; export the data from the instrument's software or from Gwyddion."
            )
        images = [series for series in file.series if not series.keyframe.is_reduced] or file.series
        coloured = [f"an image of shape {series.shape}" for series in images if "S" in series.axes]
        if not (images := [series for series in images if "S" not in series.axes]):
            raise ValueError("it is a colour image; open it with napari's own reader.")
        warn_left_out(path, coloured, "colours are not read")
        for series in images:
            check_claim(series, file.filehandle.size)
            check_page(series.keyframe)
            if stored := _stored(file):
                shape = [len(axis[2]) for axis in stored["axes"]]
                yield signed(series.asarray().reshape(shape), [], stored)
                return
            settings = file.imagej_metadata or {}
            if settings.get("images", 1) > math.prod(series.shape[:-2]):
                raise ValueError("it is cut short: some planes of its stack are missing.")
            values, unit = imagej.calibrated_values(series.asarray(), settings)
            yield labelled(values, imagej.calibrated_axes(series, settings), path.stem, unit)


def write(path: Path, array: xr.DataArray) -> None:
    if array.ndim < 2:
        raise ValueError("A TIFF cannot hold a single curve; use .nc.")
    shown, line = ascending_singles(array, "A TIFF for ImageJ")
    resolution, settings = imagej.calibration(axes_of(shown), str(array.attrs.get("units", "")))
    values = shown.to_numpy()
    tifffile.imwrite(
        path,
        np.reshape(values, (-1, *values.shape[-3:])) if values.ndim > 4 else values,
        imagej=True,
        photometric="minisblack",
        resolution=resolution,
        metadata=settings,
        extratags=[(_SIGNATURE_TAG, "s", 0, line, True)],
    )
