"""Compiled: compare the Hessians under two widths of smoothing, pixel by pixel."""

import numpy as np

from ..._core.jit import kernel
from ..._core.planes import Image

TERMS = 5
WEIGHT, POWER, COSINE, SINE, MISMATCH = range(TERMS)
"""All are weighted by the noise's variance, or the quiet dark beside a band would outvote it.

POWER is the squared Hessian over that of noise. COSINE and SINE are its parts that tell twice the
ridge's angle, and MISMATCH is what the wider smoothing does not explain.
"""

_FLATTENING = 1.25
"""A Gaussian ridge of width b loses this factor of its concavity between σ = 0.44 b and √2 σ."""


@kernel
def add_blocks(
    own: tuple[Image, Image, Image],
    wider: tuple[Image, Image, Image],
    noise: tuple[Image, Image, Image],
    widths: Image,
    top: int,
    terms: Image,
    sums: Image,
) -> None:
    """Add the terms of some rows to the sums over 2 × 2 pixels, from the row of blocks `top` on.

    `noise` holds the errors of s_yy and s_xx, and the relative variance. Derivatives are taken per
    σ, which are `widths`. Across a single curve the width is 0, and the derivatives are NaN.
    """
    zero, two, tiny = np.float32(0), np.float32(2), np.float32(1e-30)
    a, b, c = widths[0] * widths[0], widths[1] * widths[1], widths[0] * widths[1]
    for i in range(len(own[0])):
        for j in range(own[0].shape[1]):
            yy, wide_yy = (a * own[0][i, j], a * wider[0][i, j]) if a else (zero, zero)
            xx, wide_xx = (b * own[1][i, j], b * wider[1][i, j]) if b else (zero, zero)
            xy, wide_xy = (c * own[2][i, j], c * wider[2][i, j]) if c else (zero, zero)
            noise_yy, noise_xx = (a * noise[0][i, j]) ** 2, (b * noise[1][i, j]) ** 2
            weight = noise[2][i, j] * np.float32(0.75) / (noise_yy + noise_xx)
            power = yy * yy + xx * xx + two * xy * xy
            flattening = (yy * wide_yy + xx * wide_xx + two * xy * wide_xy) / (
                wide_yy**2 + wide_xx**2 + two * wide_xy**2 + tiny
            )
            allowed = min(max(flattening, zero), np.float32(_FLATTENING))
            mismatch = (yy - allowed * wide_yy) ** 2 + (xx - allowed * wide_xx) ** 2
            mismatch += two * (xy - allowed * wide_xy) ** 2

            is_known = mismatch == mismatch
            cosine = xx * xx - noise_xx - yy * yy + noise_yy
            terms[WEIGHT, j] = noise[2][i, j] if is_known else zero
            terms[POWER, j] = weight * power if is_known else zero
            terms[COSINE, j] = weight * cosine if is_known else zero
            terms[SINE, j] = -weight * two * xy * (yy + xx) if is_known else zero
            terms[MISMATCH, j] = weight * mismatch if is_known else zero
        for k in range(TERMS):
            row, line = sums[k, top + i // 2], terms[k]
            for j in range(row.size):
                row[j] += line[2 * j] + line[2 * j + 1]
