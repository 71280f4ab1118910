"""The noise gate: how far each pixel's curvature stands out of the noise."""

from functools import partial

import numpy as np

from ..._core.jit import cached_rows, in_bands
from ..._core.methods import Output
from ..._core.planes import Image
from ..._core.surface import Surface
from ..noise.model import Noise
from .errors import StandardErrors
from .field import in_standard_errors, rescale


def significance(surface: Surface, noise: Noise, along: int | None, output: Output) -> Image:
    """Return standard errors. They depend on neither a0 nor the weight.

    This is `Field.significance`, a few rows at a time, so that no derivative is held whole.
    """
    errors, out = StandardErrors(surface, noise), np.empty_like(surface.centred)
    unit = -noise.scale if output == "valleys" else noise.scale

    def fill(start: int, stop: int) -> None:
        for rows in cached_rows(start, stop, out.shape[1]):
            s = surface.derivatives_of_rows(rows)
            rescale((s.yy, s.xx, s.xy), unit, surface)
            out[rows] = in_standard_errors(s, partial(errors, rows=rows), along, output == "signed")
            np.copyto(out[rows], np.nan, where=~surface.valid[rows])

    in_bands(fill, out.shape)
    return out
