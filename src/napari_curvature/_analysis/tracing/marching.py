"""Compiled: follow a crest from a seed, a pixel at a time."""

import numpy as np

from ..._core.jit import allocating_kernel, inlined
from ..._core.planes import Image

_SHARPEST_TURN = 0.8
"""The cosine of the largest turn in one step."""


@inlined
def _sample(maps: Image, y: float, x: float, out: Image) -> bool:
    """Interpolate all maps at a point. False outside the image, or in a gap."""
    rows, columns = maps.shape[1:]
    if not (0 <= y <= rows - 1 and 0 <= x <= columns - 1):
        return False
    i, j = int(y), int(x)
    below, right = i + (y > i), j + (x > j)
    for k in range(len(maps)):
        upper = maps[k, i, j] + (x - j) * (maps[k, i, right] - maps[k, i, j])
        lower = maps[k, below, j] + (x - j) * (maps[k, below, right] - maps[k, below, j])
        out[k] = upper + (y - i) * (lower - upper)
    return bool(out[5] == out[5])


@inlined
def _settle(
    maps: Image, y: float, x: float, along: int, s: Image
) -> tuple[float, float, float, float]:
    """Climb across the ridge to its crest. Return the point and the normal, or NaN."""
    for _ in range(8):
        if not _sample(maps, y, x, s):
            break
        s_y, s_x, s_yy, s_xx, s_xy = s[0], s[1], s[2], s[3], s[4]
        if along < 0:
            angle = np.arctan2(-2 * s_xy, s_xx - s_yy) / 2
            ny, nx = np.cos(angle), np.sin(angle)
            concavity = (
                np.hypot((s_yy - s_xx) / 2, s_xy) - (s_yy + s_xx) / 2 if s_yy + s_xx < 0 else 0.0
            )
        else:
            ny, nx, concavity = 1.0 - along, 1.0 * along, -s[2 + along]
        if not concavity > 0:
            break
        step = (ny * s_y + nx * s_x) / concavity
        if abs(step) < 0.02:
            return y + step * ny, x + step * nx, ny, nx
        step = min(max(step, -1.0), 1.0)
        y, x = y + step * ny, x + step * nx
    return np.nan, np.nan, 0.0, 0.0


@allocating_kernel
def settle(maps: Image, points: Image, along: int) -> Image:
    """Return rows of (y, x, normal's y, normal's x) for the crest beside each point, or NaN."""
    out, s = np.empty((len(points), 4)), np.empty(6)
    for n in range(len(points)):
        out[n, 0], out[n, 1], out[n, 2], out[n, 3] = _settle(
            maps, points[n, 0], points[n, 1], along, s
        )
    return out


@allocating_kernel
def march(maps: Image, seeds: Image, along: int, threshold: float) -> Image:
    """Return rows of (line, place in the line, y, x, significance, whether it closes the line).

    `maps` holds s_y, s_x, s_yy, s_xx, s_xy and the significance. `along` is -1 for any direction.
    """
    owner = np.full(maps[0].shape, -1, np.int32)
    order = np.zeros(maps.shape[1:], np.int32)
    out, s, count = np.zeros((len(seeds) + 1, 6)), np.empty(6), 0
    for line in range(len(seeds)):
        if owner[seeds[line, 0], seeds[line, 1]] >= 0:
            continue
        y0, x0, ny0, nx0 = _settle(maps, float(seeds[line, 0]), float(seeds[line, 1]), along, s)
        if y0 != y0 or s[5] < threshold or owner[round(y0), round(x0)] >= 0:
            continue
        for way in (1, -1):
            y, x, ny, nx, place = y0, x0, ny0, nx0, 0
            dy, dx = way * nx, -way * ny
            while True:
                if place or way == 1:
                    if count == len(out):
                        out = np.concatenate((out, np.zeros_like(out)))
                    out[count, 0], out[count, 1], out[count, 2], out[count, 3] = line, place, y, x
                    out[count, 4] = s[5]
                    count += 1
                    for side in (-1.0, -0.5, 0.0, 0.5, 1.0):
                        i, j = round(y + side * ny), round(x + side * nx)
                        if 0 <= i < maps.shape[1] and 0 <= j < maps.shape[2] and owner[i, j] < 0:
                            owner[i, j], order[i, j] = line, place
                next_y, next_x, ny, nx = _settle(maps, y + dy, x + dx, along, s)
                jump = np.hypot(next_y - y - dy, next_x - x - dx)
                if not (jump < (1.5 if along < 0 else 3.0) and s[5] >= threshold):
                    break
                if along < 0:
                    turn = nx * dy - ny * dx
                    if abs(turn) < _SHARPEST_TURN:
                        break
                    dy, dx = np.sign(turn) * nx, -np.sign(turn) * ny
                else:
                    dy, dx = next_y - y, next_x - x
                y, x, place = next_y, next_x, place + way
                i, j = round(y), round(x)
                if owner[i, j] >= 0 and (owner[i, j] != line or abs(order[i, j] - place) > 3):
                    if owner[i, j] == line and way == 1 and order[i, j] <= 2:
                        out[count - 1, 5] = 1
                    break
            if out[count - 1, 5]:
                break
    return out[:count]
