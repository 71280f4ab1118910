"""The settings that a conversion takes from an array's header. None stands for nothing."""

import xarray as xr

from .._core import header


def photon_energy(data: xr.DataArray) -> float | None:
    return header.photon_energy(header.header_of(data))


def work_function(data: xr.DataArray) -> float | None:
    return header.work_function(header.scalars(data)) or header.work_function(data.attrs)


def configuration(data: xr.DataArray) -> int | None:
    return header.configuration(header.header_of(data))
