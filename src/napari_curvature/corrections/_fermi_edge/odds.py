"""The log odds that a fitted drop is the Fermi edge: a likelihood ratio, and the priors."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval

from ..._core.planes import Image
from . import model as m
from .above import structure_above
from .curve import OwnLevels
from .edcs import EDCs
from .fit import FittedEdge
from .likelihood import log_ratio, maximise
from .shapes import FWHM_IN_KT

CLEAR, DOUBTFUL = 10.0, 3.0
"""The log odds from which an edge is divided out, and from which it is worth a mention."""
_SUREST = 25.0
"""The shape of a drop proves no more than this, for a flat band top can have the same shape."""

# A real edge rarely passes these limits. Each costs 3 at the limit, and 48 at twice the limit.
_WIDE, _WIDE_WITH_PEAK = 0.22, 0.16
"""In eV: room temperature at a soft X-ray beamline. A wide drop from a peak is often a band."""
NARROW = 0.0024
"""In eV: the best resolution of laser ARPES. Optical and neutron lines are often sharper."""
_SWING = 0.11
"""In eV across the angles: a straight slit at a high pass energy."""
_SCATTER = 0.28
"""In widths, of the blocks' own levels about the curve: the pull of bands and gaps."""
_STRUCTURE = 3.0
"""In standard deviations, of the highest bump above the edge: the most that noise gives."""
_ROOM = 2.7
"""Of background above the edge: in widths, and in tenths of the cut, added up."""

_NO_STEP = 0.2
"""A step hardly shows if it has less than this share of the height around it."""
_BOLTZMANN = 8.617e-5
"""In eV/K."""
_WORK_FUNCTIONS = 3.9, 5.0
"""In eV, of analysers."""
HEADER_WEIGHT = 3.0
"""What an entry of the header adds or takes. It is little, since samples are biased and sensors
are read wrongly."""


class Expected(NamedTuple):
    """What the header says, if anything."""

    temperature: float | None = None
    photon_energy: float | None = None
    """Only if the energies are kinetic."""

    def log_odds(self, level: float, width: float) -> float:
        odds = 0.0
        # A peak at the edge can make the fitted width a fifth too small.
        if self.temperature and width < 0.8 * FWHM_IN_KT * _BOLTZMANN * self.temperature:
            odds -= HEADER_WEIGHT
        if self.photon_energy:
            lowest, highest = _WORK_FUNCTIONS
            work_function = self.photon_energy - level
            # SPECS counts kinetic energies from the Fermi level.
            fits = lowest < work_function < highest or abs(work_function) < _SWING
            odds += HEADER_WEIGHT if fits else -HEADER_WEIGHT
        return odds


def of_edge(edcs: EDCs, edge: FittedEdge, own: OwnLevels) -> float:
    """Weigh an edge against the best spectrum without one."""
    ratio = min(_against_no_drop(edge), _against_a_band(edge), _SUREST)
    heights = edge.step_heights
    return float(
        ratio
        - _price(edge.width / (_WIDE if edge.model is m.EDGE else _WIDE_WITH_PEAK))
        - _price(NARROW / edge.width)
        - _price(float(np.ptp(legval(edge.window.angle, edge.curve))) / _SWING)
        # Beyond its tilt and its bow, an edge waves by less than its width.
        - _price(np.abs(edge.curve[3:]).sum() / edge.width)
        # An edge has one level, and a step between the bands too. The top of a band has neither.
        # Nor has a lone pocket, so each of these alone makes a sure edge only doubtful.
        - min(_price(_scatter(own) / _SCATTER), _SUREST - 2 * DOUBTFUL)
        - (_SUREST - CLEAR) * np.mean(heights < _NO_STEP * np.quantile(heights, 0.9))
        - _price_of_structure(edcs, edge.curve, edge.width)
        - _price_of_little_room(edcs, edge)
    )


def of_edge_at_known_level(edcs: EDCs, edge: FittedEdge) -> float:
    """At the Fermi level, any drop is the edge. It is clear unless something would be lost."""
    ratio = _against_no_drop(edge)
    if np.quantile(edge.step_heights, 0.9) < _NO_STEP:  # It may be just the tail of a band.
        ratio = min(ratio, _against_a_band(edge) - CLEAR)
    if ratio < DOUBTFUL:
        return ratio
    structure = _price_of_structure(edcs, edge.curve, edge.width)
    return max(_SUREST - _price(edge.width / _WIDE) - structure, DOUBTFUL)


def of_drop(edcs: EDCs, edge: FittedEdge) -> float:
    """The odds that the spectrum drops here at all, be it at an edge or at the top of a band."""
    prices = _price(NARROW / edge.width) + _price_of_little_room(edcs, edge)
    return min(_against_no_drop(edge), _SUREST) - prices


def may_end_a_pocket(edcs: EDCs, edge: FittedEdge) -> bool:
    """Of the last drop above a gap. A doped semiconductor's pocket ends at the Fermi level, but
    is often too shallow to be told from a band by its shape."""
    is_typical = NARROW < edge.width < _WIDE and _against_no_drop(edge) >= CLEAR
    contrasts = edge.window.weight.mean(axis=1)  # Each EDC's height over its noise.
    is_closed = max(contrasts[0], contrasts[-1]) < contrasts.max() / 2
    return is_typical and is_closed and is_empty_above(edcs, edge.curve, edge.width)


def is_empty_above(edcs: EDCs, curve: Image, width: float) -> bool:
    """Whether to cut off at this curve would lose nothing but background."""
    return _SUREST - _price_of_structure(edcs, curve, width) >= CLEAR


def _against_no_drop(edge: FittedEdge) -> float:
    rival = maximise(edge.window, m.NO_DROP, m.start()).cost
    # A block whose intensity steps up is no evidence of an edge.
    cost = np.where(edge.step_heights > 0, edge.fit.cost, np.maximum(rival, edge.fit.cost))
    return log_ratio(edge.window, cost, rival)


def _against_a_band(edge: FittedEdge) -> float:
    """The band follows the edge's curve, or disperses and has a place of its own in each block."""
    window, shape = edge.window, [m.PEAK_WIDTH, m.LORENTZIAN_SHARE, m.LOSS]
    top = m.HIGHEST[m.LEVEL]  # From there, the peak's depth reaches all of the window.
    summit = float(np.median(window.summits))
    start = m.start(level=top, depth=top - summit, peak_width=1.5 * min(abs(summit), 2))
    flat = maximise(window, m.BAND, start, [m.DEPTH, *shape])

    start = flat.parameters.copy()
    start[:, m.DEPTH], start[:, m.PEAK_WIDTH] = top - window.summits, m.start()[m.PEAK_WIDTH]
    for free in (shape, [m.DEPTH], shape):
        dispersing = maximise(window, m.BAND, start, free, shared=free is shape, steps=3)
        start = dispersing.parameters
    # Akaike's criterion charges 1 for each place.
    return min(log_ratio(window, edge.fit.cost, cost) for cost in (flat.cost, dispersing.cost + 1))


def _price(share_of_limit: float) -> float:
    return 3 * float(share_of_limit) ** 4


def _price_of_structure(edcs: EDCs, curve: Image, width: float) -> float:
    return _price(structure_above(edcs, curve, width) / _STRUCTURE)


def _price_of_little_room(edcs: EDCs, edge: FittedEdge) -> float:
    """A sweep or a detector fades at its end too, but no background is seen beyond that."""
    above = edcs.above(edge.curve)
    room = np.median(above.max(axis=1, where=np.isfinite(edcs.values), initial=edcs.step / 2))
    return _price(_ROOM / (room / max(edge.width, 2 * edcs.step) + 10 * room / np.ptp(edcs.energy)))


def _scatter(own: OwnLevels) -> float:
    """Return the RMS of the blocks' own levels about the curve, beyond what noise explains."""
    weights = (own.errors**2 + (_SCATTER / 2) ** 2) ** -2
    return max(np.average(own.shifts**2 - own.errors**2, weights=weights), 0) ** 0.5
