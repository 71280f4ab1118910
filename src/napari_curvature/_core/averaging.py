"""A running mean along a stack axis, over a window in that axis's own unit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from dask import is_dask_collection

from .axes import Axis
from .planes import Image, float_type, unmasked


def window_around(axis: Axis, index: int, half_width: float) -> slice:
    """Return the planes whose coordinate is within `half_width` of this one's."""
    # The slack keeps ±10 meV on a 5 meV grid at five planes despite rounded coordinates.
    reach = half_width / abs(axis.step) + 0.01
    inside = np.flatnonzero(np.abs(axis.positions - axis.positions[index]) <= reach)
    return slice(int(inside[0]), int(inside[-1]) + 1)


def mean_of_valid(values: Any, number: int) -> Image:
    """Average along one axis, which stays with length 1. Missing pixels do not count."""
    mean = mean_of_planes(np.moveaxis(unmasked(values), number, 0))
    return np.expand_dims(mean.astype(float_type(values)), number)


def mean_of_planes(planes: Iterable[Image]) -> Image:
    """Average them one at a time, in float64. Missing pixels do not count."""
    total: Any = 0.0
    count: Any = 0
    for plane in planes:
        valid = np.isfinite(plane)
        total, count = total + np.where(valid, plane, np.float64(0)), count + valid
    return total / np.where(count > 0, count, np.nan)


def running_mean(values: Any, number: int, axis: Axis, half_width: float) -> Any:
    means = []
    for index in range(axis.size):
        part = values[(slice(None),) * number + (window_around(axis, index, half_width),)]
        if is_dask_collection(values):
            part = part.rechunk({number: -1})
            chunks = (*part.chunks[:number], (1,), *part.chunks[number + 1 :])
            dtype = float_type(values)
            meta = np.empty((0,) * values.ndim, dtype)
            means.append(part.map_blocks(mean_of_valid, number, chunks=chunks, meta=meta))
        else:
            means.append(mean_of_valid(part, number))
    return np.concatenate(means, axis=number)
