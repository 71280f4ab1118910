"""Pixels on the crest of a ridge, and how well each tells where the crest is.

A crest is a height ridge: the slope vanishes along the Hessian's eigenvector of most negative
eigenvalue (Steger, IEEE Trans. Pattern Anal. Mach. Intell. 20, 113, 1998).
"""

from dataclasses import dataclass

import numpy as np

from ..._core.lazy import lazy
from ..._core.planes import Image
from .field import Field


@dataclass(frozen=True, eq=False)
class Crests:
    """One entry a pixel. Lengths are in pixels, across the ridge."""

    field: Field
    rows: Image
    columns: Image
    normal: tuple[Image, Image]
    concavity: Image
    """The downward second derivative across the ridge."""
    significance: Image
    offset: Image
    """From the pixel to the crest, along the normal."""

    @lazy
    def scatter(self) -> Image:
        """The standard error of the position, from noise."""
        y, x = (self.field.error(*orders)[self.rows, self.columns] for orders in ((1, 0), (0, 1)))
        return np.hypot(self.normal[0] * y, self.normal[1] * x) / self.concavity

    @property
    def shift(self) -> Image:
        """How far smoothing has moved the crest, to first order in σ². It is noisy too."""
        field, (ny, nx), concavity = self.field, self.normal, self.concavity
        rows, columns = self.rows, self.columns
        # Smoothing is diffusion: it adds (σ_y² s_yy + σ_x² s_xx) / 2, whose slope moves the crest.
        variances = np.square(field.sigmas)
        height, width = field.whole.yy.shape

        def added(dy: int, dx: int) -> Image:
            i = (rows * field.stride + dy).clip(0, height - 1)
            j = (columns * field.stride + dx).clip(0, width - 1)
            return (variances[0] * field.whole.yy[i, j] + variances[1] * field.whole.xx[i, j]) / 2

        slope = (ny * (added(1, 0) - added(-1, 0)) + nx * (added(0, 1) - added(0, -1))) / 2
        # Off the crest by d, a symmetric ridge gives a slope too. The fourth derivative gives it.
        twist = (added(1, 1) - added(1, -1) - added(-1, 1) + added(-1, -1)) / 4
        fourth = ny**2 * (added(1, 0) + added(-1, 0)) + nx**2 * (added(0, 1) + added(0, -1))
        fourth += 2 * ny * nx * twist - 2 * added(0, 0)
        return np.nan_to_num((slope + self.offset * fourth) / concavity)


def _across(field: Field, at: Image, along: int | None) -> tuple[Image, Image, Image]:
    """Return the unit normal of the ridge at flat indices, and the downward second derivative
    along it."""
    yy, xx = field.s.yy.take(at), field.s.xx.take(at)
    if along is not None:
        return np.full_like(yy, 1 - along), np.full_like(yy, along), -(xx if along else yy)
    # The half-angle formulas cost a fifth of what the angle itself does.
    half, xy = (xx - yy) / 2, field.s.xy.take(at)
    spread = np.sqrt(half**2 + xy**2)
    cosine = np.divide(half, spread, out=np.ones_like(half), where=spread > 0).clip(-1, 1) / 2
    return np.sqrt(0.5 + cosine), np.copysign(np.sqrt(0.5 - cosine), -xy), spread - (yy + xx) / 2


def find_crests(field: Field, along: int | None, significance: Image, threshold: float) -> Crests:
    is_candidate = significance >= threshold
    if along is None:  # Outside a curved band, the surface bends down a little along the band.
        is_candidate &= field.s.yy + field.s.xx < 0
    at = np.flatnonzero(is_candidate)
    ny, nx, concavity = _across(field, at, along)
    slope = ny * field.s.y.take(at) + nx * field.s.x.take(at)
    kept = np.flatnonzero((np.abs(slope) <= concavity * (field.stride / 2)) & (concavity > 0))
    at, concavity = at[kept], np.maximum(concavity[kept], 1e-20)
    rows = at // significance.shape[1]
    columns, normal = at - rows * significance.shape[1], (ny[kept], nx[kept])
    offset = slope[kept] / concavity
    return Crests(field, rows, columns, normal, concavity, significance.take(at), offset)


def shift_noise(field: Field) -> float:
    """Return the squared shift that noise alone gives, as a multiple of the squared scatter."""
    neighbours = [correlation[1] for correlation in field.noise.components[0].correlations]
    blurs = -1 / (4 * np.log(np.clip(neighbours, 1e-9, 0.95)))
    variance = np.mean(np.square(field.sigmas))
    return float(1.5 * (variance / (variance + blurs.mean())) ** 2)
