"""Join pieces into whole lines, across weak stretches and through crossings.

At a crossing the crest may have taken either branch. So a piece is cut wherever another runs into
it, and then all ends are paired at once, such that the bridges cost least in sum. Joins that
are no better than chance are then undone.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import optimize, sparse

from ..._core.planes import Image
from .bridges import DEAREST, Bridges, by_shape, closing_bridges, course
from .curves import Curve
from .ends import Ends
from .pieces import Piece
from .plane import Plane
from .tangles import unambiguous

_UNBROKEN, _DEAREST_SEAM = 0.5, 4.5
"""In χ²: what it is worth that the crest was seen to run on, and the most that this can cost."""


def joined(
    plane: Plane, pieces: list[Piece], find_bridges: Callable[[Ends], Bridges], along: int | None
) -> list[Curve]:
    if not pieces:
        return []
    rings, parts, seams = _cut_at_junctions(plane, pieces)
    if not parts:
        return rings
    # The parts of one piece follow each other, with a seam before all but the first.
    is_first = ~np.isin(2 * np.arange(len(parts)), seams[seams[:, 0] < seams[:, 1], 1])
    parents = is_first.cumsum()
    ends = Ends(plane, parts, np.bincount(parents, [len(part.width) for part in parts])[parents])
    bridges = find_bridges(ends)
    if along is not None:  # One point a curve: the line must not turn back.
        start, stop = ends.position[bridges.ends, bridges.trims, 1 - along].T
        out, back = ends.direction[bridges.ends, bridges.trims, 1 - along].T
        bridges = bridges.among(((stop - start) * out > 0) & (out * back < 0))
    was_joined_to = np.full(2 * len(parts), -1)
    was_joined_to[seams] = seams[:, ::-1]
    bridges = bridges.among(was_joined_to[bridges.ends[:, 0]] != bridges.ends[:, 1])
    costs = np.minimum(by_shape(ends, seams).cost, _DEAREST_SEAM) - _UNBROKEN
    mended = Bridges(seams, np.full(seams.shape, -1), costs)
    options = bridges.plus(mended)
    chosen = unambiguous(ends, _cheapest(options, 2 * len(parts)), options)
    if plane.energy_axis is None and along is None:
        chosen = chosen.plus(closing_bridges(ends, _ends_of_chains(chosen, 2 * len(parts))))
    return rings + _chains(parts, ends, chosen)


def _cut_at_junctions(plane: Plane, pieces: list[Piece]) -> tuple[list[Curve], list[Piece], Image]:
    """Return the closed lines that nothing touches, all other parts, and the ends that were one."""
    touched: dict[int, list[int]] = {}
    for end, number, point in Ends(plane, pieces).contacts():
        if not pieces[end // 2].curve.closed:
            touched.setdefault(number, []).append(point)
    rings, seams = [], []
    parts: list[Piece] = []
    for number, piece in enumerate(pieces):
        size, first, cuts = len(piece.width), len(parts), sorted(touched.get(number, []))
        if piece.curve.closed and not cuts:
            rings.append(piece.curve)
            continue
        if piece.curve.closed:
            piece = piece.part(np.roll(np.arange(size), -cuts[0]))
            cuts = [cut - cuts[0] for cut in cuts]
        groups = np.split(cuts, np.flatnonzero(np.diff(cuts) > 1.5 * piece.width[cuts[1:]]) + 1)
        cuts = [int(np.mean(group)) for group in groups if len(group)]
        cuts = [cut for cut in cuts if piece.width[cut] < cut < size - piece.width[cut]]
        parts += [piece.part(np.s_[start:stop]) for start, stop in pairwise([0, *cuts, size])]
        seams += [(2 * n + 1, 2 * n + 2) for n in range(first, len(parts) - 1)]
        seams += [(2 * len(parts) - 1, 2 * first)] * bool(pieces[number].curve.closed)
    return rings, parts, np.array(seams, int).reshape(-1, 2)


def _cheapest(options: Bridges, ends: int) -> Bridges:
    """Solve the weighted matching: each end gets one bridge at most."""
    count = len(options.cost)
    if not count:
        return options
    where = options.ends.ravel(), np.repeat(np.arange(count), 2)
    uses = sparse.csr_matrix((np.ones(2 * count), where), (ends, count))
    best = optimize.milp(
        options.cost - DEAREST,
        integrality=np.ones(count),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(uses, ub=1),
    )
    return options.among(best.x > 0.5)


def _ends_of_chains(bridges: Bridges, count: int) -> Image:
    """Return the two free ends of each open chain of parts."""
    partner = np.full(count, -1)
    partner[bridges.ends] = bridges.ends[:, ::-1]
    pairs = []
    for start in np.flatnonzero(partner < 0):
        end = start ^ 1
        while partner[end] >= 0:
            end = partner[end] ^ 1
        pairs += [(start, end)] * int(start < end)
    return np.array(pairs, int).reshape(-1, 2)


def _chains(parts: list[Piece], ends: Ends, bridges: Bridges) -> list[Curve]:
    """Walk from part to part. A trim of −1 marks a cut that is mended with the crest as it was."""
    partner, trim = np.full((2, 2 * len(parts)), -1)
    partner[bridges.ends], trim[bridges.ends] = bridges.ends[:, ::-1], bridges.trims
    dropped = np.where(trim < 0, 0, ends.dropped[np.arange(len(trim)), trim])
    is_used, curves = np.zeros(len(parts), bool), []
    # Free ends come first, so whatever is left after them is closed.
    for start in np.argsort(partner >= 0, kind="stable"):
        entry, stretches = start, []
        while entry >= 0 and not is_used[entry // 2]:
            is_used[entry // 2], leave = True, entry ^ 1
            curve = parts[entry // 2].curve.part(np.s_[:: -1 if entry % 2 else 1])
            stretches.append(curve.part(np.s_[dropped[entry] : len(curve.points) - dropped[leave]]))
            entry = partner[leave]
            if trim[leave] >= 0:
                pair = np.array([leave, entry])
                stretches.append(Curve.interpolated(course(ends, pair, trim[pair])[1:-1]))
        if stretches:
            curves.append(Curve.chained(stretches, bool(entry == start)))
    return curves
