"""Interpolate a plane whose pixels stand for pairs, along each axis on which it is shorter."""

from functools import lru_cache

import numpy as np

from ..._core.jit import in_bands, inlined, kernel
from ..._core.planes import Image

_BORDER = 2
_LINEAR = np.array([[0, 1, 3, 0], [0, 3, 1, 0]], np.float32) / 4
_CUBIC = np.array([[-5, 35, 105, -7], [-7, 105, 35, -5]], np.float32) / 128
"""Lagrange's weights, for the first and the second pixel of a pair."""
_SAME = np.array([[0, 0, 1, 0]] * 2, np.float32)
_BEYOND = np.array([[10, -20, 15, -4], [4, -6, 4, -1]], np.float32)
"""They continue the cubic through the first four pixels."""


class Enlarged:
    """Gives the rows as they are asked for.

    Slopes need the `cubic`, for a straight line between two would move a crest. Only that goes on
    beyond the last pixel, so that what is positive stays so under the other.
    """

    def __init__(self, plane: Image, shape: tuple[int, ...], cubic: bool = False) -> None:
        self._shape = shape
        self._is_doubled, self._across = shape[1] > plane.shape[1], _CUBIC if cubic else _LINEAR
        self._framed = np.empty(np.add(plane.shape, 2 * _BORDER), np.float32)
        self._framed[_BORDER:-_BORDER, _BORDER:-_BORDER] = plane
        for lines in (self._framed[:, _BORDER:-_BORDER], self._framed.T):
            for end in (lines, lines[::-1]):
                if cubic and len(end) >= 4 + 2 * _BORDER:
                    end[:_BORDER] = np.einsum("ik,kj->ij", _BEYOND, end[_BORDER : _BORDER + 4])
                else:
                    end[:_BORDER] = end[_BORDER]
        self._first, self._down = _rows(len(plane), shape[0], cubic)

    def fill(self, start: int, stop: int, out: Image) -> None:
        """`out` holds just these rows."""
        first, down = self._first[start:stop], self._down[start:stop]
        line = np.empty_like(self._framed[0])
        _interpolate(self._framed, first, down, self._across, self._is_doubled, line, out)

    def whole(self) -> Image:
        out = np.empty(self._shape, np.float32)
        in_bands(lambda start, stop: self.fill(start, stop, out[start:stop]), self._shape)
        return out


def enlarged(plane: Image, shape: tuple[int, ...], cubic: bool = False) -> Image:
    return Enlarged(plane, shape, cubic).whole()


@lru_cache(maxsize=64)
def _rows(before: int, after: int, cubic: bool) -> tuple[Image, Image]:
    """Return the first of the four rows that each new one is made of, and their weights."""
    rows = np.minimum(np.arange(after), 2 * before - 1)  # A spare one repeats the last.
    if before == after:
        return rows, _SAME[rows % 2]
    return (rows + 1) // 2, (_CUBIC if cubic else _LINEAR)[rows % 2]


@inlined
def _weighted(line: Image, j: int, a: float, b: float, c: float, d: float) -> float:
    return a * line[j] + b * line[j + 1] + c * line[j + 2] + d * line[j + 3]


@kernel
def _interpolate(
    framed: Image,
    first: Image,
    down: Image,
    across: Image,
    is_doubled: bool,
    line: Image,
    out: Image,
) -> None:
    """Each row is made of four from its `first` on, with its weights `down`."""
    a, b, c, d = across[0, 0], across[0, 1], across[0, 2], across[0, 3]
    for i in range(len(out)):
        top, row, p, q, r, s = first[i], out[i], down[i, 0], down[i, 1], down[i, 2], down[i, 3]
        north, above, below, south = framed[top], framed[top + 1], framed[top + 2], framed[top + 3]
        for j in range(len(line)):
            line[j] = p * north[j] + q * above[j] + r * below[j] + s * south[j]
        if not is_doubled:
            for j in range(len(row)):
                row[j] = line[j + _BORDER]
            continue
        for j in range(len(row) // 2):
            row[2 * j] = _weighted(line, j, a, b, c, d)
            row[2 * j + 1] = _weighted(line, j + 1, d, c, b, a)
        if len(row) % 2:
            is_spare = len(row) > 2 * (len(line) - 2 * _BORDER)
            row[-1] = row[-2] if is_spare else _weighted(line, len(row) // 2, a, b, c, d)
