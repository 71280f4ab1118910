"""Average the derivatives along the ridges, for as far as the ridge stays the same.

This is line integral convolution. Lengths are in σ, so that oblong pixels need no care.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.jit import in_bands, inlined, kernel
from ..._core.planes import Image
from ..._core.surface import Derivatives
from ..noise.model import Noise
from .pyramid import Pair

_LENGTH = 5.5
"""The σ of the window along a straight, even ridge."""
_STEP, _STEPS = 2.2, 5
_TURN = 0.2
"""The σ of the window in the angle by which the ridge has turned, which spares kinks."""
_UNCLEAR, _CLEAR = 0.3, 0.7
"""How well the directions must agree. At a crossing, on a blob and in noise they do not."""
_ALIKE, _UNLIKE = 1.2, 3.0
"""Between these differences, in standard errors, a ridge stops being the same."""
_UNEVENNESS = 0.1
"""Beyond its noise, a ridge may change by this share and be the same."""
_SLOPE_NOISE, _CONCAVITY_NOISE = 0.28, 0.375
"""Variances across a ridge, over that of the Hessian's norm."""
_CREDITED = 0.75
"""The direction comes from the same noise, and so leans to its filaments. Averaging is credited
only with this power of the gain that it would have along a given line."""
_ANGLES = 9
_COST = 64
"""Of one pixel here, in pixels of a plain filter."""


class Averaged(NamedTuple):
    """One entry for each pixel that was asked for."""

    derivatives: Image
    spread: Image
    """That of the Hessian before averaging, as a harmonic mean along the line."""
    gain: Image
    """What is left of the noise."""
    length: Image
    """The RMS distance of the samples."""


def average_along(
    s: Derivatives, spread: Image, directions: Image, pixels: Image, widths: Pair, noise: Noise
) -> Averaged:
    """`pixels` are flat indices. `widths` are the σ of `s` in pixels, and 0 across a curve."""
    out = np.empty((8, len(pixels)), np.float32)
    planes, correlation = (*s, 1 / spread), _correlation(noise, widths)

    def fill(start: int, stop: int) -> None:
        room = np.empty((6, 2 * _STEPS + 1))
        _average(start, stop, pixels, planes, directions, widths, correlation, room, out)

    in_bands(fill, (len(pixels), _COST))
    return Averaged(out[:5], *out[5:])


def _correlation(noise: Noise, widths: Pair) -> Image:
    """Return that of the noise's concavity across a line, by its angle from y and by steps along.

    Stripes and scan lines do not average out along themselves.
    """
    angles = np.linspace(0, np.pi / 2, _ANGLES)[:, None]
    tangent, distances = (np.cos(angles), np.sin(angles)), _STEP * np.arange(2 * _STEPS + 1)
    along_axes = []
    for axis, width in enumerate(max(width, 0.5) for width in widths):
        lags = np.arange(-int(6 * width), int((distances[-1] + 6) * width) + 1)
        u = ((distances * tangent[axis])[..., None] - lags / width) / math.sqrt(2)
        square = u * u
        hermite = [np.ones_like(u), u, square - 1, (square - 3) * u, (square - 6) * square + 3]
        by_lag = [c.correlations[axis].take(abs(lags), mode="clip") for c in noise.components]
        along_axes.append(np.einsum("oadl,cl->oadc", hermite * np.exp(-square / 2), by_lag))
    (y, x), levels = along_axes, [component.variance for component in noise.components]
    terms = [
        math.comb(4, n) * tangent[1] ** n * (-tangent[0]) ** (4 - n) * (y[n] * x[4 - n] @ levels)
        for n in range(5)
    ]
    covariance = np.sum(terms, axis=0)
    covariance[:, 0] = np.maximum(covariance[:, 0], 0) + 1e-300
    return (covariance / covariance[:, :1]).clip(-1, 1)


@inlined
def _ramp(value: float, low: float, high: float) -> float:
    share = min(max((value - low) / (high - low), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@inlined
def _between(plane: Image, i: int, j: int, below: int, right: int, fy: float, fx: float) -> float:
    upper = plane[i, j] + fx * (plane[i, right] - plane[i, j])
    return upper + fy * (plane[below, j] + fx * (plane[below, right] - plane[below, j]) - upper)


@inlined
def _doubled_angle(directions: Image, y: float, x: float) -> tuple[float, float, float]:
    """Return its cosine and sine, and how far to trust them, from the blocks around a point."""
    last_y, last_x = directions.shape[1] - 1, directions.shape[2] - 1
    y, x = min(max(y / 2 - 0.25, 0.0), last_y), min(max(x / 2 - 0.25, 0.0), last_x)
    i, j = int(y), int(x)
    below, right = min(i + 1, last_y), min(j + 1, last_x)
    cosine = _between(directions[0], i, j, below, right, y - i, x - j)
    sine = _between(directions[1], i, j, below, right, y - i, x - j)
    agreement = np.sqrt(cosine * cosine + sine * sine) + 1e-20
    return cosine / agreement, sine / agreement, _ramp(agreement, _UNCLEAR, _CLEAR)


@inlined
def _tangent(directions: Image, y: float, x: float, ty: float, tx: float) -> tuple[float, ...]:
    """Return the ridge's unit tangent on the side of this one, and the trust in it."""
    cosine, sine, trust = _doubled_angle(directions, y, x)
    ty, tx = ty + cosine * ty + sine * tx, tx + sine * ty - cosine * tx
    norm = np.sqrt(ty * ty + tx * tx) + 1e-20
    return ty / norm, tx / norm, trust


@inlined
def _across(s: Image, ty: float, tx: float, wy: float, wx: float) -> tuple[float, float]:
    """Return the slope and the second derivative across a tangent."""
    ny, nx = -tx * wy, ty * wx
    return ny * s[0] + nx * s[1], ny * ny * s[2] + nx * nx * s[3] + 2 * ny * nx * s[4]


@kernel
def _average(
    start: int,
    stop: int,
    pixels: Image,
    planes: tuple[Image, ...],
    directions: Image,
    widths: Pair,
    correlation: Image,
    room: Image,
    out: Image,
) -> None:
    """`planes` are the five derivatives and the weight. Both ways are walked in step, with one
    weight a pair, so that an error in the direction cancels."""
    (rows, columns), (wy, wx) = planes[0].shape, widths
    # Each walker has a place, its next heading, and the last tangent.
    sums, weights, samples, walkers = room[0], room[1], room[2:4], room[4:]
    for n in range(start, stop):
        row, column = divmod(pixels[n], columns)
        for k in range(6):
            sums[k] = planes[k][row, column]
        cosine, sine, trust = _doubled_angle(directions, float(row), float(column))
        ty, tx = np.sqrt(max(1 + cosine, 0) / 2), np.copysign(np.sqrt(max(1 - cosine, 0) / 2), sine)
        slope, concavity = _across(sums, ty, tx, wy, wx)
        own = sums[5]
        for k in range(5):
            sums[k] *= own
        for side in range(2):
            dy, dx = (1 - 2 * side) * ty, (1 - 2 * side) * tx
            y, x = row + dy * wy * _STEP / 2, column + dx * wx * _STEP / 2
            walkers[side, 2], walkers[side, 3], _ = _tangent(directions, y, x, dy, dx)
            walkers[side, 0], walkers[side, 1] = row, column
            walkers[side, 4], walkers[side, 5] = dy, dx
        weights[:] = 0
        weights[_STEPS] = total = 1.0
        squares = 0.0
        for step in range(1, _STEPS + 1 if trust and wy and wx else 0):
            new_slope = new_concavity = turn = count = 0.0
            for side in range(2):
                walker, sample = walkers[side], samples[side]
                y, x = walker[0] + _STEP * wy * walker[2], walker[1] + _STEP * wx * walker[3]
                walker[0] = np.nan  # Once at a border or a gap, it stays out.
                if not (-0.5 <= y <= rows - 0.5 and -0.5 <= x <= columns - 0.5):
                    continue
                at_y, at_x = min(max(y, 0.0), rows - 1), min(max(x, 0.0), columns - 1)
                i, j = int(at_y), int(at_x)
                below, right = min(i + 1, rows - 1), min(j + 1, columns - 1)
                for k in range(6):
                    sample[k] = _between(planes[k], i, j, below, right, at_y - i, at_x - j)
                dy, dx, sureness = _tangent(directions, y, x, walker[2], walker[3])
                its_slope, its_concavity = _across(sample, dy, dx, wy, wx)
                if its_concavity != its_concavity:
                    continue
                # Adams-Bashforth, for plain steps would drift to the outside of a bend.
                walker[2], walker[3] = 1.5 * dy - 0.5 * walker[4], 1.5 * dx - 0.5 * walker[5]
                walker[0], walker[1], walker[4], walker[5] = y, x, dy, dx
                new_slope += (1 - 2 * side) * its_slope
                new_concavity += its_concavity
                turn += (dy * tx - dx * ty) ** 2
                trust, count = min(trust, sureness), count + 1
            if not count:
                break
            new_slope, new_concavity = new_slope / count - slope, new_concavity / count - concavity
            chance = (1 / count + 1 / total) / own**2
            difference = new_slope**2 / (chance * _SLOPE_NOISE + (_UNEVENNESS * slope) ** 2)
            difference += new_concavity**2 / (
                chance * _CONCAVITY_NOISE + (_UNEVENNESS * concavity) ** 2
            )
            # What is lost stays lost, so that no gap is leapt.
            trust *= 1 - _ramp(np.sqrt(difference), _ALIKE, _UNLIKE)
            weight = trust * np.exp(-((step * _STEP / _LENGTH) ** 2 + turn / count / _TURN**2) / 2)
            if not weight > 0.01:
                break
            total += count * weight
            slope += new_slope * count * weight / total
            concavity += new_concavity * count * weight / total
            squares += count * weight * (step * _STEP) ** 2
            for side in range(2):
                if walkers[side, 0] == walkers[side, 0]:
                    weights[_STEPS + (1 - 2 * side) * step] = weight
                    share = weight * samples[side, 5]
                    for k in range(5):
                        sums[k] += share * samples[side, k]
                    sums[5] += share
        by_lag, variance = correlation[round(np.arccos(ty) / np.pi * 2 * (_ANGLES - 1))], 0.0
        for first in range(weights.size):
            shared = 0.0
            for second in range(first):
                shared += weights[second] * by_lag[first - second]
            variance += weights[first] * (weights[first] + 2 * shared)
        for k in range(5):
            out[k, n] = sums[k] / sums[5]
        out[5, n] = total / sums[5]
        out[6, n] = max(variance / total**2, 0.1) ** (_CREDITED / 2)
        out[7, n] = np.sqrt(squares / total)
