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
    own: Image,
    wider: Image,
    error_yy: Image,
    error_xx: Image,
    variance: Image,
    widths: Image,
    top: int,
    terms: Image,
    sums: Image,
) -> None:
    """Add the terms of some rows to the sums over 2 × 2 pixels, from the row of blocks `top` on.

    `own` and `wider` are Hessians, which are taken per σ, and those are the `widths`.
    """
    zero, two, tiny = np.float32(0), np.float32(2), np.float32(1e-30)
    a, b, c = widths[0] * widths[0], widths[1] * widths[1], widths[0] * widths[1]
    for i in range(len(variance)):
        for j in range(variance.shape[1]):
            yy, xx, xy = a * own[0, i, j], b * own[1, i, j], c * own[2, i, j]
            wide_yy, wide_xx, wide_xy = a * wider[0, i, j], b * wider[1, i, j], c * wider[2, i, j]
            noise_yy, noise_xx, level = a * error_yy[i, j], b * error_xx[i, j], variance[i, j]
            weight = level * np.float32(0.75) / (noise_yy * noise_yy + noise_xx * noise_xx)
            power = yy * yy + xx * xx + two * xy * xy
            flattening = (yy * wide_yy + xx * wide_xx + two * xy * wide_xy) / (
                wide_yy * wide_yy + wide_xx * wide_xx + two * wide_xy * wide_xy + tiny
            )
            allowed = min(max(flattening, zero), np.float32(_FLATTENING))
            off_yy, off_xx, off_xy = (
                yy - allowed * wide_yy,
                xx - allowed * wide_xx,
                xy - allowed * wide_xy,
            )
            mismatch = off_yy * off_yy + off_xx * off_xx + two * off_xy * off_xy
            cosine = (xx - noise_xx) * (xx + noise_xx) - (yy - noise_yy) * (yy + noise_yy)
            is_known = mismatch == mismatch
            terms[WEIGHT, j] = level if is_known else zero
            terms[POWER, j] = weight * power if is_known else zero
            terms[COSINE, j] = weight * cosine if is_known else zero
            terms[SINE, j] = -weight * two * xy * (yy + xx) if is_known else zero
            terms[MISMATCH, j] = weight * mismatch if is_known else zero
        for k in range(len(terms)):
            row, line = sums[k, top + i // 2], terms[k]
            for j in range(len(row)):
                row[j] += line[2 * j] + line[2 * j + 1]
