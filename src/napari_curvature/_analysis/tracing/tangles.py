"""Leave a tangle in pieces.

Where many ends lie close together, some point at each other by chance. The best of n chance
pairings gains about 2 ln n in χ² (the look-elsewhere effect). A join is therefore kept only if it
beats the next best choice by that much.
"""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from ..._core.planes import Image
from .bridges import DEAREST, Bridges
from .ends import Ends

_NEIGHBOURHOOD = 6.0
"""In widths. Nearly all bridges are shorter, so an end that is further away is no rival."""
_FEW_ENDS = 8
"""Those of two plain crossings, which the shapes of the lines are enough to sort out."""


def unambiguous(ends: Ends, chosen: Bridges, options: Bridges) -> Bridges:
    """Return those of the chosen joins that chance cannot explain."""
    pairings = (_ends_around(ends, chosen.ends) - _FEW_ENDS + 1).clip(1)
    return chosen.among((pairings == 1) | (_leads(chosen, options) >= 2 * np.log(pairings)))


def _ends_around(ends: Ends, pairs: Image) -> Image:
    """Count the ends near each join, but not those of the crumbs around every tip and crossing."""
    rivals = ends.position[ends.is_free & (ends.length >= ends.width), 0]
    middles, reach = ends.position[pairs, 0].mean(axis=1), ends.width[pairs].min(axis=1)
    return KDTree(rivals).query_ball_point(middles, _NEIGHBOURHOOD * reach, return_length=True)


def _leads(chosen: Bridges, options: Bridges) -> Image:
    """Return how much χ² rises if each join is given up, or exchanges partners with another."""
    gains: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), cost in zip(options.ends.tolist(), options.cost, strict=True):
        gains[a][b] = gains[b][a] = DEAREST - cost
    partners = dict(chosen.ends.tolist()) | dict(chosen.ends[:, ::-1].tolist())

    def gain_of_exchange(end: int, rival: int) -> float:
        if (left := partners.get(rival)) is None:
            return gains[end][rival]
        return gains[end][rival] - gains[rival][left] + gains[partners[end]].get(left, 0.0)

    leads = []
    for pair in chosen.ends.tolist():
        others = [
            gain_of_exchange(e, rival) for e in pair for rival in gains[e] if rival not in pair
        ]
        leads.append(gains[pair[0]][pair[1]] - max([0.0, *others]))
    return np.array(leads)
