"""Medians and quantiles. NumPy's and SciPy's are so general that they cost up to ten times as much
on short arrays and small windows, and each plane of a stack asks for dozens."""

from functools import reduce

import numpy as np

from .._core.planes import Image


def quantile(values: Image, share: float, axis: int = -1) -> Image:
    """The values hold no NaN, and there is at least one."""
    ordered = (values if axis in (-1, values.ndim - 1) else np.moveaxis(values, axis, -1)).copy()
    ordered.sort()
    rank, rest = divmod(share * (ordered.shape[-1] - 1), 1)
    lower = ordered[..., int(rank)]
    return lower + rest * (ordered[..., int(rank) + 1] - lower) if rest else lower


def quantile_in_place(values: Image, share: float) -> float:
    """Return that of a long series without NaN, which is left in another order."""
    rank, rest = divmod(share * (values.size - 1), 1)
    values.partition(int(rank))
    lower = float(values[int(rank)])
    return lower + rest * (float(values[int(rank) + 1 :].min()) - lower) if rest else lower


def weighted_quantile(values: Image, share: float, weights: Image) -> float:
    """Return NumPy's "inverted_cdf". Some weight is above zero."""
    order = np.argsort(values)
    sums = np.cumsum(weights[order], dtype=float)
    return float(values[order[sums.searchsorted(share * sums[-1])]])


def median(values: Image, axis: int = -1) -> Image:
    return quantile(values, 0.5, axis)


def median_of_three(a: Image, b: Image, c: Image) -> Image:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def median_3_by_3(image: Image) -> Image:
    """Return what `ndimage.median_filter` does with mirrored borders, in a twentieth of its time.

    With each column of three sorted, it is the median of the highest low, the middle middle and the
    lowest high (Paeth, Graphics Gems, 1990).
    """
    padded = np.pad(image, 1, "reflect")
    above, here, below = padded[:-2], padded[1:-1], padded[2:]

    def side_by_side(values: Image) -> tuple[Image, Image, Image]:
        return values[:, :-2], values[:, 1:-1], values[:, 2:]

    low = reduce(np.maximum, side_by_side(reduce(np.minimum, (above, here, below))))
    high = reduce(np.minimum, side_by_side(reduce(np.maximum, (above, here, below))))
    middle = median_of_three(*side_by_side(median_of_three(above, here, below)))
    return median_of_three(low, middle, high)
