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

    @lazy
    def scatter(self) -> Image:
        """The standard error of the position, from noise."""
        y, x = (self.field.error(*orders)[self.rows, self.columns] for orders in ((1, 0), (0, 1)))
        return np.hypot(self.normal[0] * y, self.normal[1] * x) / self.concavity

    @property
    def shift(self) -> Image:
        """How far smoothing has moved the crest, to first order in σ². It is noisy too."""
        field, (ny, nx), concavity = self.field, self.normal, self.concavity
        at = rows, columns = self.rows, self.columns
        # Smoothing is diffusion: it adds (σ_y² s_yy + σ_x² s_xx) / 2, whose slope moves the crest.
        variances = np.square(field.sigmas)
        height, width = field.whole.yy.shape

        def added(dy: int, dx: int) -> Image:
            i = (rows * field.stride + dy).clip(0, height - 1)
            j = (columns * field.stride + dx).clip(0, width - 1)
            return (variances[0] * field.whole.yy[i, j] + variances[1] * field.whole.xx[i, j]) / 2

        slope = (ny * (added(1, 0) - added(-1, 0)) + nx * (added(0, 1) - added(0, -1))) / 2
        # Off the crest by d, a symmetric ridge gives a slope too. The fourth derivative gives it.
        offset = (ny * field.s.y[at] + nx * field.s.x[at]) / concavity
        twist = (added(1, 1) - added(1, -1) - added(-1, 1) + added(-1, -1)) / 4
        fourth = ny**2 * (added(1, 0) + added(-1, 0)) + nx**2 * (added(0, 1) + added(0, -1))
        fourth += 2 * ny * nx * twist - 2 * added(0, 0)
        return np.nan_to_num((slope + offset * fourth) / concavity)


def _across(field: Field, at: tuple[Image, Image], along: int | None) -> tuple[Image, Image, Image]:
    """Return the unit normal of the ridge, and the downward second derivative along it."""
    yy, xx, xy = field.s.yy[at], field.s.xx[at], field.s.xy[at]
    if along is not None:
        return np.full_like(yy, 1 - along), np.full_like(yy, along), -(xx if along else yy)
    angle = np.arctan2(-2 * xy, xx - yy) / 2
    return np.cos(angle), np.sin(angle), np.hypot((yy - xx) / 2, xy) - (yy + xx) / 2


def find_crests(field: Field, along: int | None, significance: Image, threshold: float) -> Crests:
    is_candidate = significance >= threshold
    if along is None:  # Outside a curved band, the surface bends down a little along the band.
        is_candidate &= field.s.yy + field.s.xx < 0
    rows, columns = np.nonzero(is_candidate)
    ny, nx, concavity = _across(field, (rows, columns), along)
    slope = ny * field.s.y[rows, columns] + nx * field.s.x[rows, columns]
    is_crest = (np.abs(slope) <= concavity * field.stride / 2) & (concavity > 0)
    at, normal = (rows[is_crest], columns[is_crest]), (ny[is_crest], nx[is_crest])
    return Crests(field, *at, normal, np.maximum(concavity[is_crest], 1e-20), significance[at])


def shift_noise(field: Field) -> float:
    """Return the squared shift that noise alone gives, as a multiple of the squared scatter."""
    neighbours = [correlation[1] for correlation in field.noise.components[0].correlations]
    blurs = -1 / (4 * np.log(np.clip(neighbours, 1e-9, 0.95)))
    variance = np.mean(np.square(field.sigmas))
    return float(1.5 * (variance / (variance + blurs.mean())) ** 2)
