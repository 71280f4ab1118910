"""Where a width of smoothing is the last that keeps the ridges, and which way they run there.

Widening σ by √2 quietens the noise, and as long as a ridge is wider than σ that is all it does.
Once the Hessian is no longer that of the wider smoothing, up to a small factor and within the
noise, the ridge is being flattened, shifted or merged with a neighbour, and the narrower smoothing
takes over. This is Lepski's rule, made blind to mere blur, which moves no crest.

The slopes are not compared. That would notice a shift sooner, but on a real band's flank every
crest of the detector's mottle shifts.
"""

import numpy as np

from ..._core.jit import cached_rows, in_bands
from ..._core.lazy import lazy
from ..._core.planes import Image
from ..._core.surface import Surface
from ..means import gaussian_mean
from ..noise.model import Noise
from ..ridges.errors import StandardErrors
from .comparison import COSINE, MISMATCH, POWER, SINE, TERMS, WEIGHT, add_blocks
from .enlarging import enlarged
from .pyramid import Pair, levelled_derivatives

_NEAR, _WIDE = 2.0, 6.5
"""The radii, in σ, over which evidence is pooled. A direction that was found over less than the
reach along the ridge would follow the noise's wiggles, and keep them."""
_CLEAR_MISMATCH = 1.5
"""The takeover is whole at this many times the mismatch at which it begins."""
_DISSENT = 0.5, 1.0
"""Between these disagreements, in standard errors, the near direction replaces the wide one."""


def _chance_mismatch(sigma: float) -> float:
    """Return the pooled mismatch that noise does not reach, in standard errors of the Hessian.

    It is 0.6 on average. Its tail grows as σ shrinks: there are more places to try, and the few
    counts and blemishes under each are further from normal.
    """
    return float(np.sqrt(0.75 + 1.5 / sigma))


def ramp(values: Image, low: float, high: float) -> Image:
    """Rise smoothly from 0 to 1."""
    share = ((values - low) / (high - low)).clip(0, 1)
    return share * share * (3 - 2 * share)


class Evidence:
    """What one width of smoothing shows, in blocks of 2 × 2 pixels.

    `widths` are its σ in the pixels of the grid, and 0 across a single curve.
    """

    def __init__(
        self, surface: Surface, wider: Surface, errors: StandardErrors, noise: Noise, widths: Pair
    ) -> None:
        self._shape, self._widths = surface.valid.shape, widths
        rows, columns = self._shape
        self._sums = np.zeros((TERMS, (rows + 1) // 2, (columns + 1) // 2), np.float32)
        scales = np.array(widths, np.float32)

        def add(start: int, stop: int) -> None:
            terms = np.zeros((TERMS, 2 * self._sums.shape[2]), np.float32)
            # The strips are half as high as others, for they hold two surfaces.
            for blocks in cached_rows(start, stop, 4 * columns):
                lines = slice(2 * blocks.start, min(2 * blocks.stop, rows))
                own, other = (levelled_derivatives(s, lines)[2:] for s in (surface, wider))
                variance = np.ascontiguousarray(noise.variance[lines], np.float32)
                given = errors(2, 0, lines), errors(0, 2, lines), variance
                add_blocks(own, other, *given, scales, blocks.start, terms, self._sums)

        in_bands(add, (self._sums.shape[1], 2 * columns))

    def _pooled(self, term: int, radius: float) -> Image:
        sigmas = tuple(max(radius * width / 2, 0.1) for width in self._widths)
        return gaussian_mean(self._sums[term], sigmas)

    @lazy
    def _weight(self) -> Image:
        return self._pooled(WEIGHT, _NEAR) + 1e-20

    def takeover(self, sigma: float) -> Image | None:
        """Return each pixel's share of this smoothing against all wider ones. None is all 0."""
        mismatch = np.sqrt(self._pooled(MISMATCH, _NEAR) / self._weight) / _chance_mismatch(sigma)
        if not mismatch.max() > 1:
            return None
        return enlarged(ramp(mismatch, 1, _CLEAR_MISMATCH), self._shape)

    @lazy
    def _weighted_power(self) -> Image:
        return self._pooled(POWER, _NEAR)

    @property
    def power(self) -> Image:
        """Of the Hessian, over that which noise gives it."""
        return self._weighted_power / self._weight

    def directions(self) -> Image:
        """Return the cosine and sine of twice the ridges' angle from y, times how well they agree.

        They come from the structure tensor of the Hessian.
        """
        total = self._pooled(POWER, _WIDE) + self._pooled(WEIGHT, _WIDE) + 1e-20
        wide = self._tensor(_WIDE, total)
        near = self._tensor(_NEAR, np.add(self._weighted_power, self._weight, out=total))
        # A weak band beside a strong one, or a kink, has a direction of its own.
        for rows in cached_rows(0, *total.shape):
            far, own = wide[:, rows], near[:, rows]
            apart = own - far * np.sqrt(np.sum(own**2, 0) / (np.sum(far**2, 0) + 1e-20))
            power = self._weighted_power[rows] / self._weight[rows]
            far += ramp(np.sqrt(np.sum(apart**2, 0) * (power + 1)), *_DISSENT) * (own - far)
        return wide

    def _tensor(self, radius: float, total: Image) -> Image:
        """In the `total`, the noise's power counts once more, so that its own filaments never
        agree well."""
        tensor = np.empty((2, *total.shape), np.float32)
        for part, term in zip(tensor, (COSINE, SINE), strict=True):
            np.divide(self._pooled(term, radius), total, out=part)
        return tensor
