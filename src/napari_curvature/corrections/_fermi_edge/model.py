"""What the EDCs look like around a drop, with a Fermi edge and without one.

    edge:     background + Fermi function × (parabola + perhaps a peak)
    band:     background + peak + the step of the electrons that lost energy
    no drop:  parabola

A model is a sum of terms. Each block of angles has its own factor for each term, so the spectrum
is free to have bands. The parameters of the shapes, such as the edge's width, are common to all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from .shapes import GAUSSIAN_SHARE, USUAL_THERMAL_SHARE, loss_step, occupation, peak, wing

# The parameters, by their place in an array. Lengths are in the unit of `Window.x`, and DEPTH is
# that of the peak below LEVEL. LOSS is the height of the loss step, as a share of its peak.
LEVEL, WIDTH, THERMAL_SHARE, DEPTH, PEAK_WIDTH, LORENTZIAN_SHARE, LOSS = range(7)
LOWEST = np.array([-1.5, 0.3, GAUSSIAN_SHARE, 0.5, 0.3, 0, 0])
HIGHEST = np.array([1.5, 2.5, 1, 6, 8, 1, 0.35])
"""One fit keeps the edge inside its window. A peak with a higher loss step would be an edge."""

STEP, PEAK = 2, 5
"""The places of these two among the factors of an edge."""
_ANY = 10.0
"""The spread of a factor that is left to the data, whose values run from 0 to 1."""
_BACKGROUND_SLOPE = 0.1
"""Per eV, of the EDC's height: the tail that second-order light or the resolution's wings leave."""
_BAND_BEND = 0.02
"""Per width², of the EDC's height: the usual effect of a band that crosses the edge."""


def start(
    level: float = 0,
    width: float = 1,
    thermal_share: float | None = None,
    depth: float = 1.5,
    peak_width: float = 1.5,
) -> Image:
    """Return parameters to start a fit from."""
    share = thermal_share or USUAL_THERMAL_SHARE
    return np.array([level, width, share, depth, peak_width, 0.5, HIGHEST[LOSS] / 2])


class Model(NamedTuple):
    terms: Callable[[Image, Image], list[Image]]
    """Of `Window.x` and the parameters, each of which is a column with a row for each block."""
    spreads: Callable[[float], list[float]]
    """The standard deviation of the prior on each factor, given the edge's width in eV."""


def _edge(x: Image, p: Image) -> list[Image]:
    above = x - p[LEVEL]
    fermi = occupation(above / p[WIDTH], p[THERMAL_SHARE, 0, 0])
    return [np.ones_like(x), x, fermi, fermi * above, fermi * above**2]


def _edge_spreads(width: float) -> list[float]:
    # Besides its bands, a spectrum bends by about its own height within 1 eV.
    return [_ANY, _BACKGROUND_SLOPE * width, _ANY, _ANY, _BAND_BEND + width**2]


def _from_peak(x: Image | float, p: Image) -> Image:
    return (x - p[LEVEL] + p[DEPTH]) / p[PEAK_WIDTH]


def _edge_with_peak(x: Image, p: Image) -> list[Image]:
    terms = _edge(x, p)
    return [*terms, terms[STEP] * peak(_from_peak(x, p), p[LORENTZIAN_SHARE])]


def _band(x: Image, p: Image) -> list[Image]:
    offset = _from_peak(x, p)
    return [np.ones_like(x), x, peak(offset, p[LORENTZIAN_SHARE]) + p[LOSS] * loss_step(offset)]


def _sagging_edge(x: Image, p: Image) -> list[Image]:
    fermi = occupation(x, p[THERMAL_SHARE, 0, 0])
    return [np.ones_like(x), fermi, fermi * x, -fermi * wing(x)]


EDGE = Model(_edge, _edge_spreads)
EDGE_WITH_PEAK = Model(_edge_with_peak, lambda width: [*_edge_spreads(width), _ANY])
BAND = Model(_band, lambda width: _edge_spreads(width)[:3])
NO_DROP = Model(lambda x, _: [np.ones_like(x), x, x**2], lambda _: [_ANY] * 3)
SAGGING_EDGE = Model(_sagging_edge, lambda _: [_ANY] * 4)
STRAIGHT_EDGE = Model(lambda x, p: _sagging_edge(x, p)[:3], lambda _: [_ANY] * 3)


def step_heights(parameters: Image, factors: Image) -> Image:
    """Return the height of each block's spectrum at the level of a fitted edge."""
    p = parameters.T
    flank = peak(_from_peak(p[LEVEL], p), p[LORENTZIAN_SHARE])
    return factors[:, STEP] + flank * factors[:, PEAK:].sum(axis=1)
