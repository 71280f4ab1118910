"""The tilt and bow that the sample's mounting and the scanner add to a surface."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import quantile_in_place
from .._analysis.regression import robust_sigma
from .._core import checks
from .._core.axes import Axis, is_length, is_probe_unit
from .._core.planes import Image
from ._base import Correction, Found
from ._evidence import Evidence

_FITTED_PIXELS = 20_000
_SLOPE_SIGMA = 2.0
_WORTH = 0.8
"""Levelling is called for if it leaves less than this share of the spread of heights or slopes."""
_SETTLED = 1e-3
"""A fit has converged once a round moves it by this share of its typical misfit."""


class _Sample(NamedTuple):
    rows: Image
    columns: Image
    values: Image


@dataclass(frozen=True)
class Level(Correction):
    """Subtract a polynomial, fitted so that particles do not tilt it.

    Parameters
    ----------
    order : int
        Its total degree: 1 for a plane.
    fit : {"heights", "slopes"}
        "heights" gives the least absolute deviation. "slopes" levels the commonest facet, so the
        terraces of a staircase come out flat.
    """

    order: int = 1
    fit: str = "heights"

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.whole(self.order, "order", 0))
        if self.order > 10:
            raise ValueError(f"order must be 10 or less, not {self.order}.")
        checks.one_of(self.fit, "fit", ("heights", "slopes"))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        image, axes = evidence.image, evidence.axes
        unit = str(evidence.header.get("units", ""))
        if is_probe_unit(unit) and not is_length(unit):  # Only a height tilts with the sample.
            return None
        slopes, heights = _slopes(image), _sample(image)
        chosen, least = None, _spreads(heights.values, [part.values for part in slopes])
        rounding = 1e-6 * least  # All that is left of an exact plane, and no reason for a bow.
        for step in (cls(1, "slopes"), cls(2, "slopes")):
            (y, x), misfits = step._by_slopes(image, axes, slopes)
            ground = np.einsum("ij,ij->i", y.take(heights.rows, 0), x.take(heights.columns, 0))
            spreads = np.maximum(_spreads(heights.values - ground, misfits), rounding)
            if (spreads < _WORTH * least).any():
                chosen, least = (step, y, x), spreads
        return chosen and Found(chosen[0], _levelled(image, *chosen[1:]))

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if not np.isfinite(image).any():
            return image
        if self.fit == "slopes":
            return _levelled(image, *self._by_slopes(image, axes, _slopes(image))[0])
        y, x, used = self._polynomials(image, axes)
        coefficients = np.zeros(used.shape)
        coefficients[used] = _fit_heights(*_equations(_sample(image), y, x, used))
        return (image - y @ coefficients @ x.T).astype(image.dtype)

    def _by_slopes(
        self, image: Image, axes: tuple[Axis, Axis], slopes: list[_Sample]
    ) -> tuple[tuple[Image, Image], list[Image]]:
        """Return the polynomial as a factor for each axis, and what it leaves of the slopes."""
        y, x, used = self._polynomials(image, axes)
        parts = (
            _equations(slopes[0], np.diff(y, axis=0), x, used),
            _equations(slopes[1], y, np.diff(x, axis=0), used),
        )
        coefficients = np.zeros(used.shape)
        coefficients[used], misfits = _fit_slopes(parts)
        return (y @ coefficients, x), misfits

    def _polynomials(self, image: Image, axes: tuple[Axis, Axis]) -> tuple[Image, Image, Image]:
        """Return Legendre's over what was measured of each axis, and which products are used."""
        valid, degrees = np.isfinite(image), np.arange(self.order + 1)
        ends = (np.flatnonzero(valid.any(axis=other))[[0, -1]] for other in (1, 0))
        y, x = (
            legvander(np.interp(axis.positions, axis.positions[at], (-1, 1)), self.order)
            for axis, at in zip(axes, ends, strict=True)
        )
        return y, x, degrees[:, None] + degrees <= self.order

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        shape = "a plane" if self.order == 1 else f"a polynomial of degree {self.order}"
        return f"{shape} was subtracted"


def _levelled(image: Image, y: Image, x: Image) -> Image:
    ground = y @ x.T
    levelled = np.subtract(image, ground, out=ground)
    levelled -= quantile_in_place(levelled[np.isfinite(levelled)], 0.5)
    return levelled.astype(image.dtype, copy=False)


def _sample(image: Image) -> _Sample:
    is_known = np.isfinite(image)
    count = np.count_nonzero(is_known)
    is_many = count > _FITTED_PIXELS
    at = (
        np.random.default_rng(0).integers(count, size=_FITTED_PIXELS)
        if is_many
        else np.arange(count)
    )
    at.sort()  # For the processor's cache.
    if count < image.size:
        at = np.flatnonzero(is_known)[at]
    rows = at // max(image.shape[1], 1)
    return _Sample(rows, at - rows * image.shape[1], image.take(at).astype(float))


def _equations(sample: _Sample, y: Image, x: Image, used: Image) -> tuple[Image, Image]:
    """Return the design matrix and the values."""
    m, n = np.nonzero(used)
    design = y.T[m].take(sample.rows, axis=1)
    design *= x.T[n].take(sample.columns, axis=1)
    return design.T, sample.values


def _fit_heights(design: Image, heights: Image) -> Image:
    root = np.ones(len(heights))
    for _ in range(12):
        coefficients = np.linalg.lstsq(design * root[:, None], heights * root)[0]
        misfit = np.abs(heights - design @ coefficients)
        if not misfit.any():
            break
        root = 1 / np.sqrt(misfit / misfit.mean() + 0.05)
    return coefficients


def _fit_slopes(parts: tuple[tuple[Image, Image], ...]) -> tuple[Image, list[Image]]:
    """Return the coefficients and the misfits.

    Tukey's biweight leaves out the steps and the flanks of objects.
    """
    weights = [np.ones(len(slopes)) for _, slopes in parts]
    misfits = [slopes for _, slopes in parts]
    for turn in range(12):
        weighted = [(d.T * w, d, slopes) for (d, slopes), w in zip(parts, weights, strict=True)]
        normal, pull = (np.add(*(part[0] @ part[n] for part in weighted)) for n in (1, 2))
        coefficients = np.linalg.lstsq(normal, pull)[0]
        earlier, misfits = misfits, [slopes - design @ coefficients for design, slopes in parts]
        # Offsets between rows roughen the slopes across them only.
        sizes = [robust_sigma(misfit) for misfit in misfits]
        moves = (np.abs(a - b).max(initial=0) for a, b in zip(earlier, misfits, strict=True))
        if turn and all(move <= _SETTLED * size for move, size in zip(moves, sizes, strict=True)):
            break
        scaled = [m / (4.685 * size or np.inf) for m, size in zip(misfits, sizes, strict=True)]
        weights = [(1 - misfit**2).clip(0, 1) ** 2 for misfit in scaled]
    return coefficients, misfits


def _slopes(image: Image) -> list[_Sample]:
    """Return the smoothed differences between neighbours, across the rows and along them."""
    samples = []
    for axis in (0, 1):
        steps = np.diff(image, axis=axis)
        rows, columns, values = _sample(steps)
        if unit := float(np.fmax.reduce(np.abs(steps), axis=None, initial=0)):
            steps /= unit
            values = unit * gaussian_mean(steps, (_SLOPE_SIGMA,) * 2)[rows, columns].astype(float)
        samples.append(_Sample(rows, columns, values))
    return samples


def _spreads(heights: Image, slopes: list[Image]) -> Image:
    centred = heights - quantile_in_place(heights.copy(), 0.5)
    return np.array([robust_sigma(centred), math.hypot(*map(robust_sigma, slopes))])
