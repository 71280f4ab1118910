"""The tilt and bow that the sample's mounting and the scanner add to a surface."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import median
from .._core import checks
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction
from ._line_fits import typical_size

_FITTED_PIXELS = 20_000
_SLOPE_SIGMA = 2.0
_WORTH = 0.8
"""Levelling is called for if it leaves less than this share of the spread of heights or slopes."""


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
    def _tried(cls, image: Image, axes: tuple[Axis, Axis]) -> tuple[Self, Image] | None:
        slopes = _slopes(image)
        chosen, least = None, _spreads(image - np.nanmedian(image), slopes)
        for step in (cls(1, "slopes"), cls(2, "slopes")):
            levelled = step._by_slopes(image, axes, slopes)
            spreads = _spreads(levelled, _slopes(levelled))
            if (spreads < _WORTH * least).any():
                chosen, least = (step, levelled), spreads
        return chosen

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if not np.isfinite(image).any():
            return image
        if self.fit == "slopes":
            return self._by_slopes(image, axes, _slopes(image))
        y, x, used = self._polynomials(image, axes)
        coefficients = np.zeros(used.shape)
        coefficients[used] = _fit_heights(*_equations(image, y, x, used))
        return (image - y @ coefficients @ x.T).astype(image.dtype)

    def _by_slopes(self, image: Image, axes: tuple[Axis, Axis], slopes: list[Image]) -> Image:
        y, x, used = self._polynomials(image, axes)
        parts = (
            _equations(slopes[0], np.diff(y, axis=0), x, used),
            _equations(slopes[1], y, np.diff(x, axis=0), used),
        )
        coefficients = np.zeros(used.shape)
        coefficients[used] = _fit_slopes(parts)
        levelled = image - y @ coefficients @ x.T
        levelled -= median(levelled[np.isfinite(levelled)])
        return levelled.astype(image.dtype, copy=False)

    def _polynomials(self, image: Image, axes: tuple[Axis, Axis]) -> tuple[Image, Image, Image]:
        """Return Legendre's over what was measured of each axis, and which products are used."""
        valid, degrees = np.isfinite(image), np.arange(self.order + 1)
        ends = (np.flatnonzero(valid.any(axis=other))[[0, -1]] for other in (1, 0))
        y, x = (
            legvander(np.interp(axis.positions, axis.positions[at], (-1, 1)), self.order)
            for axis, at in zip(axes, ends, strict=True)
        )
        return y, x, degrees[:, None] + degrees <= self.order

    def _describe(self) -> str:
        shape = "a plane" if self.order == 1 else f"a polynomial of degree {self.order}"
        return f"{shape} was subtracted"


def _equations(values: Image, y: Image, x: Image, used: Image) -> tuple[Image, Image]:
    """Return the design matrix and the values, for a sample of the pixels."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size > _FITTED_PIXELS:
        known = known[np.random.default_rng(0).integers(known.size, size=_FITTED_PIXELS)]
    (rows, columns), (m, n) = np.divmod(known, values.shape[1]), np.nonzero(used)
    design = y.T[m].take(rows, axis=1) * x.T[n].take(columns, axis=1)
    return design.T, values[rows, columns].astype(float)


def _fit_heights(design: Image, heights: Image) -> Image:
    root = np.ones(len(heights))
    for _ in range(12):
        coefficients = np.linalg.lstsq(design * root[:, None], heights * root)[0]
        misfit = np.abs(heights - design @ coefficients)
        if not misfit.any():
            break
        root = 1 / np.sqrt(misfit / misfit.mean() + 0.05)
    return coefficients


def _fit_slopes(parts: tuple[tuple[Image, Image], ...]) -> Image:
    """Tukey's biweight leaves out the steps and the flanks of objects."""
    weights = [np.ones(len(slopes)) for _, slopes in parts]
    for _ in range(12):
        weighted = [(d.T * w, d, slopes) for (d, slopes), w in zip(parts, weights, strict=True)]
        normal, pull = (np.add(*(part[0] @ part[n] for part in weighted)) for n in (1, 2))
        coefficients = np.linalg.lstsq(normal, pull)[0]
        misfits = [slopes - design @ coefficients for design, slopes in parts]
        # Offsets between rows roughen the slopes across them only.
        scaled = [misfit / (4.685 * typical_size(misfit) or np.inf) for misfit in misfits]
        weights = [np.maximum(1 - misfit**2, 0) ** 2 for misfit in scaled]
    return coefficients


def _slopes(image: Image) -> list[Image]:
    """Return the smoothed differences between neighbours, across the rows and along them."""
    slopes = [np.diff(image.astype(float), axis=axis) for axis in (0, 1)]
    unit = max(np.fmax.reduce(np.abs(s), axis=None, initial=0) for s in slopes) or 1.0
    return [
        s * 0 + unit * gaussian_mean(s / unit, (_SLOPE_SIGMA,) * 2).astype(float) if s.size else s
        for s in slopes
    ]


def _spreads(centred: Image, slopes: list[Image]) -> Image:
    return np.array([typical_size(centred), math.hypot(*map(typical_size, slopes))])
