"""Turn the numbers that stand for "not measured" into NaN."""

import numpy as np
import xarray as xr

MASKS = (-1e20, -1e30)
"""What neutron software writes into the pixels that no detector covers."""

_NINES = (-999, -9999, -99999, -999999, -999.9, -9999.9, -999.99, -9999.99)
_NINES_GAP = 10
"""They are marks only if this many times as low as any other value."""
_HUGE = 1e20
_HUGE_GAP = 1e6
"""A huge number is a mark only if this many times as large as any other, since a density is not."""


def no_data_marks(values: np.ndarray) -> np.ndarray:
    """Find the pixels of a table that hold a mark such as -1e20 or -9999, far from all the rest."""
    finite = values[np.isfinite(values)]
    for mark in (finite.min(initial=0), finite.max(initial=0)):
        if abs(mark) < _HUGE and mark not in _NINES:
            continue
        rest = finite[finite != mark]
        if mark in _NINES:
            is_apart = rest.min(initial=0) > mark / _NINES_GAP
        else:
            is_apart = np.abs(rest).max(initial=0) < abs(mark) / _HUGE_GAP
        if rest.size and is_apart:
            return np.asarray(values == mark)
    return np.zeros(values.shape, bool)


def without_unmeasured_cuts(cuts: xr.DataArray) -> xr.DataArray:
    """An aborted map has counts in the cut at one end, and only zeros in that at the other."""
    first, last = (bool(cuts.data[(end,) * (cuts.ndim - 2)].any()) for end in (0, -1))
    if first == last:
        return cuts
    is_measured = cuts.data.any(axis=(-2, -1), keepdims=True)
    values = cuts.data.astype(np.result_type(cuts.dtype, np.float32), copy=False)
    if cuts.chunks is None:
        values = np.require(values, requirements="W")
        np.copyto(values, np.nan, where=~is_measured)  # In place, since a map can fill the memory.
        return cuts.copy(deep=False, data=values)
    return cuts.copy(deep=False, data=np.where(is_measured, values, np.nan))
