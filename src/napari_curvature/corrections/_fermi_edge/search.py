"""Choose the drop that is likeliest to be the Fermi edge."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval

from ..._core.planes import Image
from . import odds
from .curve import own_levels
from .drops import drop_at, drops
from .edcs import EDCs
from .fit import FittedEdge, Given, fit_edge, fit_sag

_PRECISE = 0.1
"""In widths: the error of a typical block's level in a well-exposed cut."""
_TAIL = 2.5
"""In widths. A drop that lies this close above an edge may be its own tail."""


class Edge(NamedTuple):
    curve: Image
    width: float
    thermal_share: float
    sag: float
    error: float
    """Of a typical block's level, in widths."""
    log_odds: float

    @property
    def is_clear(self) -> bool:
        return self.log_odds >= odds.CLEAR

    @property
    def is_precise(self) -> bool:
        return self.error < _PRECISE


def find_edge(edcs: EDCs, given: Given, expected: odds.Expected) -> Edge | None:
    """Return the likeliest edge, unless it is not even doubtful."""
    edges = _candidates(edcs, given)
    if given.level is None:
        edges = [
            edge._replace(log_odds=edge.log_odds + expected.log_odds(edge.curve[0], edge.width))
            for edge in edges
        ]
    best = max(edges, key=lambda edge: edge.log_odds, default=None)
    return best if best and best.log_odds >= odds.DOUBTFUL else None


@lru_cache(maxsize=4)  # Choosing, checking and applying a recipe each ask about the same plane.
def _candidates(edcs: EDCs, given: Given) -> list[Edge]:
    """Fit the drops from the highest down, until one is clear whatever the header says."""
    edges: list[Edge] = []
    higher: list[FittedEdge] = []
    least_score = 0.0
    starts = drops(edcs) if given.level is None else [drop_at(edcs, given.level)]
    for drop in starts:
        if drop.score < least_score or not (fit := fit_edge(edcs, drop.level, drop.width, given)):
            continue
        edges.append(_weighed(edcs, fit, given, higher))
        foot = drop.level - _TAIL * fit.width
        is_over_a_gap = any(low.level < foot and low.score > drop.score for low in starts)
        if is_over_a_gap and not higher and odds.may_end_a_pocket(edcs, fit):
            edges[-1] = _at_least_doubtful(edges[-1], fit)
        higher.append(fit)
        if edges[-1].log_odds >= odds.CLEAR + 2 * odds.HEADER_WEIGHT:
            break
        if edges[-1].log_odds >= odds.DOUBTFUL:
            least_score = drop.score  # Only a more sudden drop may take its place.
    return edges


def _at_least_doubtful(edge: Edge, pocket: FittedEdge) -> Edge:
    """A pocket covers too few angles to show a tilt or a bow, so its edge is straight."""
    if edge.log_odds >= odds.DOUBTFUL:
        return edge
    best_seen = pocket.window.angle[pocket.window.weight.sum(axis=1).argmax()]
    return edge._replace(curve=np.array([legval(best_seen, edge.curve)]), log_odds=odds.DOUBTFUL)


def _weighed(edcs: EDCs, edge: FittedEdge, given: Given, higher: list[FittedEdge]) -> Edge:
    own = own_levels(edge.window, edge.model, edge.fit)
    if given.level is None:
        log_odds = odds.of_edge(edcs, edge, own)
    else:
        log_odds = odds.of_edge_at_known_level(edcs, edge)
    # Above the Fermi edge nothing is left to drop, so any drop there counts against this one.
    above = [other for other in higher if other.curve[0] > edge.curve[0] + _TAIL * edge.width]
    log_odds -= max([0, *(odds.of_drop(edcs, other) - odds.DOUBTFUL for other in above)])
    sag = fit_sag(edcs, edge) if log_odds > 0 else 0.0
    error = float(np.median(own.errors))
    return Edge(edge.curve, edge.width, edge.thermal_share, sag, error, log_odds)
