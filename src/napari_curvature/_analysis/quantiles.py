"""NumPy's median and quantile, by a plain sort. Theirs cost up to ten times as much on the short
arrays that each plane of a stack asks about dozens of times."""

import numpy as np

from .._core.planes import Image


def quantile(values: Image, share: float, axis: int = -1) -> Image:
    """The values hold no NaN, and there is at least one."""
    ordered = np.sort(values, axis=axis).swapaxes(axis, -1)
    rank, rest = divmod(share * (ordered.shape[-1] - 1), 1)
    lower = ordered[..., int(rank)]
    return lower + rest * (ordered[..., int(rank) + 1] - lower) if rest else lower


def median(values: Image, axis: int = -1) -> Image:
    return quantile(values, 0.5, axis)
