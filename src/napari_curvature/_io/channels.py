"""Choose the channel to show first."""

import re
from enum import IntEnum

import numpy as np
import xarray as xr

_BY_USE = (
    r"^z\b|height|topo|zsensor|z-axis\b",
    r"freq|\bdf\b",
    r"^(?!lia ).*current",
    r"lock|demod|\bli",
)
_HEIGHT, _CURRENT = _BY_USE[0], _BY_USE[2]
_LEAST_SHARED = 0.1
"""Neighbouring rows that correlate less than this show no picture."""
_STANDING = "napari_curvature_standing"


class Standing(IntEnum):
    """What the file itself says of a channel."""

    DEFAULT = 0
    PLAIN = 1
    SIDE = 2
    """Such as raw detector data."""


def ranked(array: xr.DataArray, standing: Standing) -> xr.DataArray:
    array.encoding[_STANDING] = standing  # Unlike attrs, it does not pass on to results.
    return array


def main_channel(arrays: dict[str, xr.DataArray]) -> str:
    """Follow the file. Else prefer a picture to a curve, what varies, and then topography."""

    def rank(name: str) -> tuple[int, bool, bool, bool, int]:
        array = arrays[name]
        is_constant = array.chunks is None and not (
            np.fmax.reduce(array.data, axis=None) > np.fmin.reduce(array.data, axis=None)
        )
        standing = array.encoding.get(_STANDING, Standing.PLAIN)
        standing = max(standing, Standing.PLAIN) if is_constant else standing
        uses = (n for n, pattern in enumerate(_BY_USE) if re.search(pattern, name, re.IGNORECASE))
        # In a grid of spectra, a swept Z is a ramp and no topography.
        use = next(uses, len(_BY_USE))
        return standing, array.ndim < 2, is_constant, use == 0 and array.ndim > 2, use

    def is_scan_of(pattern: str, name: str) -> bool:
        is_loaded_map = arrays[name].ndim == 2 and arrays[name].chunks is None
        return is_loaded_map and bool(re.search(pattern, name, re.IGNORECASE))

    best, *others = sorted(arrays, key=rank)
    current = next((name for name in others if is_scan_of(_CURRENT, name)), None)
    # With a slow feedback, the height only wanders and the picture is in the current.
    if current and is_scan_of(_HEIGHT, best) and rank(current)[:3] == rank(best)[:3]:
        in_height, in_current = (_shared_by_rows(arrays[name].data) for name in (best, current))
        if in_current > max(2 * in_height, _LEAST_SHARED):
            return current
    return best


def _shared_by_rows(scan: np.ndarray) -> float:
    """Return the correlation of neighbouring rows, each without its offset and slope.

    Rows are measured one after another, so what they share is the sample and not noise.
    """
    rows = scan[np.isfinite(scan).all(axis=1)].astype(float)
    rows -= rows.mean(axis=1, keepdims=True)
    ramp = np.linspace(-1, 1, rows.shape[1])
    rows -= np.outer(rows @ ramp / (ramp @ ramp), ramp)
    return float(np.vdot(rows[1:], rows[:-1]) / (np.vdot(rows, rows) or 1))
