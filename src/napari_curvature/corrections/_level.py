"""The tilt and bow that the sample's mounting and the scanner add to a surface."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from .._analysis.means import gaussian_mean
from .._analysis.regression import robust_fit, robust_sigma
from .._core import checks
from .._core.axes import Axis, is_length, is_probe_unit
from .._core.planes import Image
from ._base import Correction, Found
from ._current import is_current
from ._evidence import Evidence

_FITTED_PIXELS = 10_000
"""They are drawn at random, because a regular grid could fall in step with a lattice."""
_FEWEST_PIXELS = 100
"""In a smaller scan, a fit lessens the spread by chance."""
_SLOPE_SIGMA = 2.0
"""In pixels. It averages out noise and atoms, yet keeps a step from spreading over its terrace."""
_WORTH = {1: 0.8, 2: 0.7}
"""Each order is called for if it leaves less than this share of the spread of heights or slopes.
A bow needs more evidence than a tilt, since a large object is bowed too."""
_MOST_UNEVEN = 1e-3
"""The least ratio of the scatters along the two axes, for a surface that is exact along one."""
_ROUNDING = 1e-6
"""The share of its spread that float32 leaves of an exact plane, which is no reason for a bow."""


class _Sample(NamedTuple):
    """Some pixels of an image, or of its differences along an axis."""

    rows: Image
    columns: Image
    values: Image


class _Polynomials(NamedTuple):
    """The terms of a surface: column n of `y` times column n of `x`."""

    y: Image
    x: Image

    def at(self, sample: _Sample) -> Image:
        return self.y[sample.rows] * self.x[sample.columns]

    def at_slopes(self, across: _Sample, along: _Sample) -> tuple[Image, Image]:
        """Return the differences of the terms across the rows and along them."""
        y, x = (np.diff(factors, axis=0) for factors in self)
        return self._replace(y=y).at(across), self._replace(x=x).at(along)

    def surface(self, coefficients: Image) -> Image:
        return (self.y * coefficients) @ self.x.T


@dataclass(frozen=True)
class Level(Correction):
    """Subtract a polynomial, fitted so that particles do not tilt it.

    Parameters
    ----------
    order : int
        Its total degree: 1 for a plane.
    fit : {"heights", "slopes"}
        "heights" fits the ground that most pixels lie on. "slopes" levels the commonest facet, so
        the terraces of a staircase come out flat.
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
        image, unit = evidence.image, str(evidence.header.get("units", ""))
        is_height = not is_current(evidence) and (is_length(unit) or not is_probe_unit(unit))
        if evidence.is_line_of_spectra or not is_height:  # Only that tilts with the sample.
            return None
        heights, slopes = _sample(image), _slopes(image)
        if heights.values.size < _FEWEST_PIXELS:
            return None
        least = _spreads(heights.values, [part.values for part in slopes])
        rounding, chosen = _ROUNDING * least, None
        for order, worth in _WORTH.items():
            terms = _polynomials(image, evidence.axes, order)
            coefficients, misfits = _fit_slopes(terms, slopes)
            spreads = _spreads(heights.values - terms.at(heights) @ coefficients, misfits)
            if (np.maximum(spreads, rounding) < worth * least).any():
                chosen, least = (order, terms, coefficients), spreads
        if not chosen:
            return None
        order, terms, coefficients = chosen
        return Found(cls(order, "slopes"), _levelled(image, terms.surface(coefficients)))

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if not np.isfinite(image).any():
            return image
        terms = _polynomials(image, axes, self.order)
        if self.fit == "slopes":
            return _levelled(image, terms.surface(_fit_slopes(terms, _slopes(image))[0]))
        heights = _sample(image)
        ground = terms.surface(robust_fit(terms.at(heights), heights.values))
        return (image - ground).astype(image.dtype)

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        shape = "a plane" if self.order == 1 else f"a polynomial of degree {self.order}"
        return f"{shape} was subtracted"


def _polynomials(image: Image, axes: tuple[Axis, Axis], order: int) -> _Polynomials:
    """Return the products of Legendre's up to this total degree, over the measured part."""
    valid, degrees = np.isfinite(image), np.arange(order + 1)
    ends = (np.flatnonzero(valid.any(axis=other))[[0, -1]] for other in (1, 0))
    y, x = (
        legvander(np.interp(axis.positions, axis.positions[at], (-1, 1)), order)
        for axis, at in zip(axes, ends, strict=True)
    )
    of_y, of_x = np.nonzero(degrees[:, None] + degrees <= order)
    return _Polynomials(y[:, of_y], x[:, of_x])


def _levelled(image: Image, ground: Image) -> Image:
    """Slopes say nothing of the height, so the median goes to zero."""
    levelled = image - ground
    return (levelled - np.median(levelled[np.isfinite(levelled)])).astype(image.dtype)


def _sample(image: Image) -> _Sample:
    at = np.flatnonzero(np.isfinite(image))
    if at.size > _FITTED_PIXELS:
        at = at[np.sort(np.random.default_rng(0).integers(at.size, size=_FITTED_PIXELS))]
    rows, columns = np.divmod(at, max(image.shape[1], 1))
    return _Sample(rows, columns, image[rows, columns].astype(float))


def _slopes(image: Image) -> list[_Sample]:
    """Return the smoothed differences between neighbours, across the rows and along them."""
    samples = []
    for axis in (0, 1):
        steps = np.diff(image, axis=axis)
        rows, columns, values = _sample(steps)
        if unit := float(np.fmax.reduce(np.abs(steps), axis=None, initial=0)):
            smooth = gaussian_mean(steps / unit, (_SLOPE_SIGMA, _SLOPE_SIGMA))
            values = unit * smooth[rows, columns].astype(float)
        samples.append(_Sample(rows, columns, values))
    return samples


def _fit_slopes(terms: _Polynomials, slopes: list[_Sample]) -> tuple[Image, list[Image]]:
    """Return the coefficients, and what they leave of the slopes in each direction.

    The robust fit leaves out the steps and the flanks of objects.
    """
    parts = list(zip(terms.at_slopes(*slopes), (part.values for part in slopes), strict=True))
    design, values = (np.concatenate(both) for both in zip(*parts, strict=True))
    if not values.size:
        return np.zeros(design.shape[1]), [values, values]
    # Offsets between rows roughen the slopes across them only, so each direction has its own scale.
    scatters = np.array([_spread(v - d @ np.linalg.lstsq(d, v)[0]) for d, v in parts])
    scatters = np.maximum(scatters / (scatters.max() or 1), _MOST_UNEVEN)
    coefficients = robust_fit(design, values, np.repeat(scatters**-2, [len(v) for _, v in parts]))
    return coefficients, [v - d @ coefficients for d, v in parts]


def _spreads(heights: Image, slopes: list[Image]) -> Image:
    """Return the robust standard deviation of the heights, and that of the slopes."""
    return np.array([_spread(heights), math.hypot(*map(robust_sigma, slopes))])


def _spread(values: Image) -> float:
    return robust_sigma(values - np.median(values)) if values.size else 0.0
