"""The noise gate: how far each pixel's curvature stands out of the noise."""

from functools import partial
from typing import Protocol

import numpy as np

from ..._core.jit import cached_rows, in_bands
from ..._core.methods import Output
from ..._core.planes import Image
from ..._core.surface import Smoothed
from .field import in_standard_errors, rescale


class Errors(Protocol):
    def __call__(self, y_order: int, x_order: int, rows: slice) -> Image:
        """Return a derivative's standard error in these rows, in units of the noise's scale."""


def significance(
    surface: Smoothed, errors: Errors, scale: float, along: int | None, output: Output
) -> Image:
    """Return standard errors. They depend on neither a0 nor the weight.

    This is `Field.significance`, a few rows at a time, so that no derivative is held whole.
    """
    out = np.empty(surface.valid.shape, surface.dtype)
    unit = -scale if output == "valleys" else scale

    def fill(start: int, stop: int) -> None:
        for rows in cached_rows(start, stop, out.shape[1]):
            s = surface.derivatives_of_rows(rows)
            rescale((s.yy, s.xx, s.xy), unit, surface)
            out[rows] = in_standard_errors(s, partial(errors, rows=rows), along, output == "signed")
            np.copyto(out[rows], np.nan, where=~surface.valid[rows])

    in_bands(fill, out.shape)
    return out
