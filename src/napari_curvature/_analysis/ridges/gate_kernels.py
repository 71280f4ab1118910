"""The compiled passes of the noise gate."""

from typing import Any

import numpy as np

from ..._core.jit import inlined, kernel
from ..._core.planes import Image


@kernel
def standard_errors(
    y: Image, x: Image, rim: Image, magnified: Image, deviation: Image, rounding: float, out: Image
) -> None:
    """The variance is the matrix product of `y` and `x`, `magnified` at the flat indices `rim`."""
    n, columns = 0, out.shape[1]
    for i in range(len(out)):
        row, scales = out[i], deviation[i]
        for component in range(len(x)):
            factor, along = y[i, component], x[component]
            for j in range(columns):
                row[j] = factor * along[j] + (row[j] if component else np.float32(0))
        while n < len(rim) and rim[n] < (i + 1) * columns:
            row[rim[n] - i * columns] *= magnified[n]
            n += 1
        for j in range(columns):
            row[j] = np.sqrt(row[j]) * scales[j] + rounding


@inlined
def principal_curvatures(yy: Any, xx: Any, xy: Any) -> tuple[Any, Any]:
    """Return the mean of the two downward curvatures, and half their difference.

    The derivatives are numbers or arrays, in standard errors. Noise alone then has unit variance
    in every direction.
    """
    half = np.float32(0.5) * (yy - xx)
    return half - yy, np.sqrt(half * half + xy * xy * np.float32(1 / 3))


@kernel
def strongest_curvature(
    yy: Image,
    xx: Image,
    xy: Image,
    yy_error: Image,
    xx_error: Image,
    xy_error: Image,
    either_way: bool,
    out: Image,
) -> None:
    """All arrays are flat."""
    for j in range(len(out)):
        mean, spread = principal_curvatures(
            yy[j] / yy_error[j], xx[j] / xx_error[j], xy[j] / xy_error[j]
        )
        strongest = spread + (abs(mean) if either_way else mean)
        # The best of all directions is a normal variate plus a Rayleigh one. This gives it the tail
        # of a normal variate alone, to within 0.02, so that a threshold means the same.
        above = strongest if strongest > 0 else np.float32(0)
        out[j] = strongest - np.float32(0.8) / (np.float32(1) + np.float32(0.19) * above)
