"""The settings that a conversion takes from an array's header. None stands for nothing."""

import xarray as xr

from .._core import header

_WORK_FUNCTION = r"(sample_|eff\. )?work[ _]?function"


def photon_energy(data: xr.DataArray) -> float | None:
    # A plane of a scan has its own value, where the header has that of the first.
    return header.photon_energy(scalars(data)) or header.photon_energy(data.attrs)


def work_function(data: xr.DataArray) -> float | None:
    return _agreed(data, _WORK_FUNCTION)


def configuration(data: xr.DataArray) -> int | None:
    """As ERLabPy saves it."""
    number = _agreed(data, "configuration")
    return int(number) if number is not None and number in (1, 2, 3, 4) else None


def scalars(data: xr.DataArray) -> header.Header:
    """Return the coordinates that have a single value."""
    return {name: at.item() for name, at in data.coords.items() if at.ndim == 0}


def _agreed(data: xr.DataArray, pattern: str) -> float | None:
    return header.agreed(scalars(data), pattern) or header.agreed(data.attrs, pattern)
