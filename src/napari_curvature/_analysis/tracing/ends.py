"""The ends of all pieces at once: where each points, and what it runs into."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._core.planes import Image
from .pieces import Piece
from .plane import Plane
from .sampling import is_near_rim, level

TRIMS = np.array([0.25, 0.75, 1.5])
"""In widths. A piece bends towards what stops it, so a bridge may start this far before its end."""
_FADED = 0.6
"""Below this share of the ridge's height, its crest is at the mercy of noise and is trimmed too."""
_AHEAD = np.linspace(0, 2.5, 11)
"""In widths: how far beyond an end the line that stopped it may lie."""
_NEAR_MISS = 0.75


class Contact(NamedTuple):
    """Where an end, carried straight on, runs into a piece."""

    end: int
    piece: int
    point: int


class Ends:
    """End 2n is the start of piece n, and 2n + 1 its end.

    `dropped` (how many points a trim takes), `position` and `direction` have a second axis, which
    is that of the `TRIMS`. `points` and `widths` are those of all pieces, one after another.
    `support` is the `length` of an end's piece, or that of the `uncut` one of which it is a part.
    """

    def __init__(self, plane: Plane, pieces: list[Piece], uncut: Image | None = None) -> None:
        self.plane = plane
        self.points = np.vstack([piece.curve.points for piece in pieces])
        self.widths = np.concatenate([piece.width for piece in pieces])
        heights = np.concatenate([piece.height for piece in pieces])
        self._starts = np.cumsum([0] + [len(piece.width) for piece in pieces])
        self.tip = np.column_stack([self._starts[:-1], self._starts[1:] - 1]).ravel()
        self.length = np.repeat(np.diff(self._starts), 2)
        self.support = self.length if uncut is None else np.repeat(uncut, 2)
        inwards, last = np.tile([[1], [-1]], (len(pieces), 1)), self.length[:, None] - 1

        def before_tip(counts: Image) -> Image:
            return self.tip[:, None] + inwards * np.minimum(counts, last).astype(int)

        shares = np.linspace(0, 1, 13)
        near = before_tip(shares * np.minimum(3 * self.widths[self.tip, None], last))
        self.width = np.median(self.widths[near], axis=1)
        self.height = np.median(heights[near], axis=1).clip(1e-30)
        width = self.width[:, None]
        is_high = heights[before_tip(shares * width)] >= _FADED * self.height[:, None]
        faded = np.where(is_high.any(axis=1), shares[is_high.argmax(axis=1)], 1)
        self.dropped = np.minimum((faded[:, None] + TRIMS) * width, last / 3).astype(int)
        self.position = self.points[before_tip(self.dropped)]
        chords = self.position - self.points[before_tip(self.dropped + 1.5 * width)]
        self.direction = chords / np.linalg.norm(chords, axis=2, keepdims=True).clip(1e-9)
        tips = self.points[self.tip]
        self.is_free = ~is_near_rim(plane.field, tips, self.direction[:, 0], self.width)

    def behind(self, end: int, trim: int, length: float) -> Image:
        """Return the points of a piece over this length, from its trimmed end inwards."""
        counts = np.arange(self.dropped[end, trim], self.length[end])[: round(length)]
        return self.points[self.tip[end] + counts * (-1 if end % 2 else 1)]

    def contacts(self) -> list[Contact]:
        tree, found = KDTree(self.points), []
        for end in np.flatnonzero(self.is_free & (self.length >= self.width)).tolist():
            if (hit := self._hit(end, tree)) is not None:
                piece = int(np.searchsorted(self._starts, hit, "right")) - 1
                found.append(Contact(end, piece, int(hit - self._starts[piece])))
        return found

    def _hit(self, end: int, tree: KDTree) -> int | None:
        width, tip = self.width[end], self.tip[end]
        ray = self.points[tip] + width * _AHEAD[:, None] * self.direction[end, 0]
        near = np.array(tree.query_ball_point(ray[0], (_AHEAD[-1] + 1) * width))
        is_own = (near >= self._starts[end // 2]) & (near < self._starts[end // 2 + 1])
        near = near[~is_own | (np.abs(near - tip) > 3 * width)]
        misses = np.linalg.norm(self.points[near] - ray[:, None], axis=2) / self.widths[near]
        if not (near.size and misses.min() < _NEAR_MISS):
            return None
        hit = near[np.argmin(misses + _AHEAD[:, None] / 10) % near.size]
        levels = level(self.plane.field, np.linspace(self.position[end, 0], self.points[hit], 16))
        has_ground_between = levels.min() < min(levels[0], levels[-1]) - self.height[end] / 2
        return None if has_ground_between else int(hit)
