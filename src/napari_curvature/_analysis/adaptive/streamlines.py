"""Average the derivatives along the ridges, for as far as the ridge stays the same.

This is line integral convolution. Lengths are in σ, so that oblong pixels need no care.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.jit import in_bands, inlined, kernel
from ..._core.planes import Image
from ..._core.surface import Surface
from ..noise.model import Noise
from ..ridges.errors import StandardErrors
from .pyramid import Pair, levelled_derivatives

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
_LONGEST_STRIDE = 1.6
"""In steps, as the heading is extrapolated around a right angle."""
_ANGLES = 9
_PIXELS_AT_ONCE = 2**17
_COST = 64
"""Of one pixel here, in pixels of a plain filter."""


class Averaged(NamedTuple):
    """One entry for each pixel that was asked for."""

    derivatives: Image
    spread: Image
    """That of the Hessian before averaging, as a harmonic mean along the line."""
    gain: Image
    """What is left of the pixel's own noise."""
    length: Image
    """The RMS distance of the samples."""


def average_along(
    surface: Surface,
    errors: StandardErrors,
    directions: Image,
    pixels: Image,
    widths: Pair,
    noise: Noise,
) -> Averaged:
    """`pixels` are rising flat indices. `widths` are the surface's σ, and 0 across a curve."""
    out = np.empty((8, len(pixels)), np.float32)
    (rows, columns), correlation = surface.valid.shape, _correlation(noise, widths)
    reach = math.ceil(_LONGEST_STRIDE * _STEPS * _STEP * widths[0]) + 2
    height = max(_PIXELS_AT_ONCE // columns, 3 * reach)

    def fill(start: int, stop: int, first: int, top: int, s: Image, weights: Image) -> None:
        given = pixels, top, s, weights, directions, *widths, correlation
        _average(first + start, first + stop, *given, np.empty((6, 2 * _STEPS + 1)), out)

    for row in range(0, rows, height):
        first, end = pixels.searchsorted([row * columns, (row + height) * columns]).tolist()
        if first < end:
            top, bottom = int(pixels[first]) // columns, int(pixels[end - 1]) // columns + 1
            lines = slice(max(top - reach, 0), min(bottom + reach, rows))
            planes = levelled_derivatives(surface, lines), _precision(errors, lines, widths)
            in_bands(fill, (end - first, _COST), first, lines.start, *planes)
    return Averaged(out[:5], *out[5:])


def _precision(errors: StandardErrors, rows: slice, widths: Pair) -> Image:
    """Return one over the RMS norm that noise gives the Hessian, in steps of one σ."""
    yy, xx = errors(2, 0, rows), errors(0, 2, rows)
    for error, width in zip((yy, xx), widths, strict=True):
        error *= width**2 * (4 / 3) ** 0.5
        error *= error
    yy += xx
    return np.reciprocal(np.sqrt(yy, out=yy), out=yy)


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
def _clipped(value: float, highest: float) -> float:
    return (value if value < highest else highest) if value > 0 else 0.0


@inlined
def _ramp(share: float) -> float:
    share = _clipped(share, 1.0)
    return share * share * (3 - 2 * share)


@inlined
def _between(plane: Image, y: float, x: float) -> float:
    """Interpolate. Beyond the border, the last pixel holds."""
    rows, columns = plane.shape
    y, x = _clipped(y, rows - 1.0), _clipped(x, columns - 1.0)
    # Unsigned, so that the compiler drops the test for negative indices.
    i, j = np.uint32(y), np.uint32(x)
    below, right = np.uint32(i + (y < rows - 1)), np.uint32(j + (x < columns - 1))
    corner, lower = plane[i, j], plane[below, j]
    upper = corner + (x - j) * (plane[i, right] - corner)
    return upper + (y - i) * (lower + (x - j) * (plane[below, right] - lower) - upper)


@inlined
def _doubled_angle(directions: Image, y: float, x: float) -> tuple[float, float, float]:
    """Return its cosine and sine, and how far to trust them, from the blocks around a point."""
    y, x = y / 2 - 0.25, x / 2 - 0.25
    cosine, sine = _between(directions[0], y, x), _between(directions[1], y, x)
    agreement = math.sqrt(cosine * cosine + sine * sine) + 1e-20
    return cosine / agreement, sine / agreement, _ramp((agreement - _UNCLEAR) / (_CLEAR - _UNCLEAR))


@inlined
def _tangent(directions: Image, y: float, x: float, ty: float, tx: float) -> tuple[float, ...]:
    """Return the ridge's unit tangent on the side of this one, and the trust in it."""
    cosine, sine, trust = _doubled_angle(directions, y, x)
    ty, tx = ty + cosine * ty + sine * tx, tx + sine * ty - cosine * tx
    norm = math.sqrt(ty * ty + tx * tx) + 1e-20
    return ty / norm, tx / norm, trust


@inlined
def _across(s: Image, ny: float, nx: float) -> tuple[float, float]:
    """Return the slope and the second derivative along a normal."""
    return ny * s[0] + nx * s[1], ny * ny * s[2] + nx * nx * s[3] + 2 * ny * nx * s[4]


@inlined
def _sample(s: Image, precision: Image, y: float, x: float, out: Image) -> None:
    for k in range(5):
        out[k] = _between(s[k], y, x)
    out[5] = _between(precision, y, x)


@inlined
def _variance(weights: Image, correlation: Image) -> float:
    variance = 0.0
    for first in range(len(weights)):
        shared = 0.0
        for second in range(first if weights[first] else 0):
            shared += weights[second] * correlation[first - second]
        variance += weights[first] * (weights[first] + 2 * shared)
    return variance


@kernel
def _average(
    start: int,
    stop: int,
    pixels: Image,
    top: int,
    s: Image,
    precision: Image,
    directions: Image,
    wy: float,
    wx: float,
    correlation: Image,
    room: Image,
    out: Image,
) -> None:
    """`s` and `precision` hold the rows from `top` on. Both ways are walked in step, with one
    weight a pair, so that an error in the direction cancels."""
    rows, columns = precision.shape
    # Each walker has a place, its next heading, and the last tangent.
    sums, weights, samples, walkers = room[0], room[1], room[2:4], room[4:]
    for n in range(start, stop):
        i, j = divmod(pixels[n], columns)
        row, column, own = i + 0.0, j + 0.0, precision[i - top, j]
        for k in range(5):
            sums[k] = s[k, i - top, j]
        cosine, sine, trust = _doubled_angle(directions, row, column)
        ty = math.sqrt(_clipped((1 + cosine) / 2, 1.0))
        tx = math.copysign(math.sqrt(_clipped((1 - cosine) / 2, 1.0)), sine)
        slope, concavity = _across(sums, -tx * wy, ty * wx)
        for k in range(5):
            sums[k] *= own
        for side in range(2):
            walker, dy, dx = walkers[side], (1 - 2 * side) * ty, (1 - 2 * side) * tx
            y, x = row + dy * wy * _STEP / 2, column + dx * wx * _STEP / 2
            walker[2], walker[3], _ = _tangent(directions, y, x, dy, dx)
            walker[0], walker[1], walker[4], walker[5] = row, column, dy, dx
        for k in range(2 * _STEPS + 1):
            weights[k] = k == _STEPS
        sums[5], total, squares = own, 1.0, 0.0
        for step in range(1, _STEPS + 1 if trust * wy * wx else 0):
            new_slope = new_concavity = turn = count = 0.0
            for side in range(2):
                walker, sample = walkers[side], samples[side]
                y, x = walker[0] + _STEP * wy * walker[2], walker[1] + _STEP * wx * walker[3]
                walker[0] = np.nan  # Once at a border or a gap, it stays out.
                if not (-0.5 <= y - top <= rows - 0.5) & (-0.5 <= x <= columns - 0.5):
                    continue
                _sample(s, precision, y - top, x, sample)
                dy, dx, sureness = _tangent(directions, y, x, walker[2], walker[3])
                its_slope, its_concavity = _across(sample, -dx * wy, dy * wx)
                if its_concavity != its_concavity:
                    continue
                # Adams-Bashforth, for plain steps would drift to the outside of a bend.
                walker[2], walker[3] = 1.5 * dy - 0.5 * walker[4], 1.5 * dx - 0.5 * walker[5]
                walker[0], walker[1], walker[4], walker[5] = y, x, dy, dx
                new_slope += (1 - 2 * side) * its_slope
                new_concavity += its_concavity
                turn += (dy * tx - dx * ty) ** 2
                trust, count = _clipped(trust, sureness), count + 1
            if not count:
                break
            new_slope, new_concavity = new_slope / count - slope, new_concavity / count - concavity
            chance = (1 / count + 1 / total) / own**2
            difference = new_slope**2 / (chance * _SLOPE_NOISE + (_UNEVENNESS * slope) ** 2)
            difference += new_concavity**2 / (
                chance * _CONCAVITY_NOISE + (_UNEVENNESS * concavity) ** 2
            )
            # What is lost stays lost, so that no gap is leapt.
            trust *= 1 - _ramp((math.sqrt(difference) - _ALIKE) / (_UNLIKE - _ALIKE))
            weight = trust * math.exp(
                -((step * _STEP / _LENGTH) ** 2 + turn / count / _TURN**2) / 2
            )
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
        for k in range(5):
            out[k, n] = sums[k] / sums[5]
        by_lag = correlation[np.uint32(math.acos(ty) / np.pi * 2 * (_ANGLES - 1) + 0.5)]
        left = _variance(weights, by_lag) / total**2
        out[5, n] = total / sums[5]
        out[6, n] = (left if left > 0.1 else 0.1) ** (_CREDITED / 2) * own * total / sums[5]
        out[7, n] = math.sqrt(squares / total)
