"""Choose the channel to show first."""

import re

import numpy as np
import xarray as xr

_BY_USE = r"^z\b|height|topo|zsensor|z-axis\b", r"freq|\bdf\b", r"current", r"lock|demod|\bli"


def main_channel(arrays: dict[str, xr.DataArray]) -> str:
    """Prefer a picture to a curve, something that varies to a constant, and then topography."""

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        array = arrays[name]
        is_constant = array.chunks is None and not (
            np.fmax.reduce(array.data, axis=None) > np.fmin.reduce(array.data, axis=None)
        )
        uses = (n for n, pattern in enumerate(_BY_USE) if re.search(pattern, name, re.IGNORECASE))
        # In a grid of spectra, a swept Z is a ramp and no topography.
        use = next(uses, len(_BY_USE))
        return array.ndim < 2, is_constant, use == 0 and array.ndim > 2, use

    return min(arrays, key=rank)
