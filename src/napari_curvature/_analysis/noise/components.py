"""Noise as a sum of parts, each correlated in its own way along the two axes."""

from typing import NamedTuple

import numpy as np

from ..._core.planes import Image


class NoiseComponent(NamedTuple):
    """Separable noise."""

    variance: float
    correlations: tuple[Image, Image]
    """Along each axis, between pixels 0, 1, 2, ... apart. The last entry holds for all beyond."""

    def transposed(self) -> "NoiseComponent":
        return NoiseComponent(self.variance, (self.correlations[1], self.correlations[0]))

    def of_pair_means(self, axis: int) -> "NoiseComponent":
        """Return what is left of it once the pixels are binned by two along this axis."""
        correlations = list(self.correlations)
        lags = np.abs(2 * np.arange(len(correlations[axis]) // 2 + 2)[:, None] + [-1, 0, 1])
        covariance = correlations[axis].take(lags, mode="clip") @ [0.25, 0.5, 0.25]
        correlations[axis] = covariance / (covariance[0] or 1)
        return NoiseComponent(self.variance * covariance[0], (correlations[0], correlations[1]))


def gaussian_correlation(neighbours: float) -> Image:
    """`neighbours` is 0 for white noise, exp(−1 / 4b²) after a blur b, and 1 along stripes."""
    lags = 2 if neighbours in (0, 1) else 2 + np.sqrt(-36 / np.log(neighbours))
    return neighbours ** np.arange(lags) ** 2


def blur_correlation(blur: float) -> Image:
    return gaussian_correlation(np.exp(-1 / (4 * blur**2)))


def covariances(correlation: Image, size: int) -> Image:
    """Return the covariance matrix of `size` pixels in a line, for unit variance."""
    steps = np.arange(size)
    return correlation.take(np.abs(steps[:, None] - steps), mode="clip")


def filter_gain(correlation: Image, weights: Image) -> float:
    """Return the variance that a filter gives to unit noise."""
    return float(weights @ covariances(correlation, len(weights)) @ weights)
