"""Compiled: the passes over all pixels. `s` holds s_y, s_x, s_yy, s_xx and s_xy.

`aspect` is how many columns are as long as one row, in the frame in which directions count.
"""

import numpy as np

from ..._core.jit import inlined, kernel
from ..._core.planes import Image

_FOOT = 0.35
"""A ridge ends where its concavity has fallen to this share. Not to zero, because the ground that
it stands on may be concave too."""
_SLIGHT_SLOPE = 0.45
"""As a share of the ridge's own. The ground's slope is measured with noise, so one that is much
less than this is better left in."""
_SADDLE = 1.2
"""What bends up lengthwise this many times as much as down across is a valley's floor."""
_OF_THE_ROOT = 0.35
"""The square root makes a straight slope concave. With this share of that counted as an error, it
never passes the gate."""
_USUAL_WIDTH, _TAIL = 3.0, 0.3
"""Below the bottom of a band, its weight piles up into a wide ridge that fades fast. So a ridge
that is wider than so many σ is dimmed as that excess times its lengthwise slope passes this."""
_SURE_TAIL = 0.2
"""What is dimmed to less than this is left out, and not traced either."""
_LONGEST_WALK = 60
"""In steps of a third of σ."""


@inlined
def _across(yy: float, xx: float, xy: float, aspect: float) -> tuple[float, float, float]:
    """Return the unit vector along which the surface is most concave, and how the concavity at
    right angles to it compares with that: 0 on a ridge, and −1 on a saddle."""
    yy, xx = yy / aspect, xx * aspect
    half, mean = (xx - yy) / 2, -(yy + xx) / 2
    spread = np.sqrt(half * half + xy * xy)
    cosine = half / spread / 2 if spread > 0 else 0.5
    y = np.sqrt(max(0.5 + cosine, 0.0))
    x = np.sqrt(max(0.5 - cosine, 0.0)) * (-aspect if xy > 0 else aspect)
    length = np.sqrt(y * y + x * x)
    return (
        y / length,
        x / length,
        (mean - spread) / (mean + spread) if mean + spread > 0 else -np.inf,
    )


@inlined
def _between(plane: Image, y: float, x: float) -> float:
    """Interpolate. It is NaN outside the image."""
    if not (0 <= y <= plane.shape[0] - 1 and 0 <= x <= plane.shape[1] - 1):
        return np.nan
    i, j = min(int(y), plane.shape[0] - 2), min(int(x), plane.shape[1] - 2)
    upper = plane[i, j] + (x - j) * (plane[i, j + 1] - plane[i, j])
    lower = plane[i + 1, j] + (x - j) * (plane[i + 1, j + 1] - plane[i + 1, j])
    return upper + (y - i) * (lower - upper)


@inlined
def _to_the_foot(s: Image, i: int, j: int, ny: float, nx: float, step: float, own: float) -> float:
    """Return the distance to the foot of the ridge, or to the border or a gap before it."""
    distance, last = 0.0, (1 - _FOOT) * own
    for _ in range(_LONGEST_WALK):
        y, x = i + (distance + step) * ny, j + (distance + step) * nx
        yy, xx, xy = _between(s[2], y, x), _between(s[3], y, x), _between(s[4], y, x)
        here = -(ny * ny * yy + nx * nx * xx + 2 * ny * nx * xy) - _FOOT * own
        if not here > 0:
            return distance + (step * last / (last - here) if here == here else 0.0)
        distance, last = distance + step, here
    return distance


@inlined
def _slope(s: Image, i: int, j: int, ny: float, nx: float, at: float) -> float:
    y, x = i + at * ny, j + at * nx
    return ny * _between(s[0], y, x) + nx * _between(s[1], y, x)


@kernel
def measure_significance(
    start: int,
    stop: int,
    s: Image,
    errors: tuple[Image, Image, Image],
    aspect: float,
    out: Image,
) -> None:
    """Write the concavity across the ridge, in standard errors. The floor of a valley gets 0.

    `errors` are those of the three second derivatives. If `s` are those of a square root, `out`
    holds that at first, and else infinity.
    """
    for i in range(start, stop):
        for j in range(out.shape[1]):
            yy, xx, xy = s[2, i, j], s[3, i, j], s[4, i, j]
            y, x, lengthwise = _across(yy, xx, xy, aspect)
            # The covariance of the two pure derivatives is the variance of the mixed one.
            variance = (y * y * errors[0][i, j]) ** 2 + (x * x * errors[1][i, j]) ** 2
            variance += 6 * (y * x * errors[2][i, j]) ** 2
            slope = y * s[0, i, j] + x * s[1, i, j]
            variance += (_OF_THE_ROOT * slope**2 / out[i, j]) ** 2
            value = -(y * y * yy + x * x * xx + 2 * y * x * xy) / np.sqrt(variance)
            out[i, j] = 0.0 if lengthwise <= -_SADDLE and value == value else value


@kernel
def cross_sections(
    start: int,
    stop: int,
    s: Image,
    sigmas: tuple[Image, Image],
    aspect: float,
    significance: Image,
    out: Image,
    to_crest: Image,
) -> None:
    """Measure the ridge through each concave pixel. A tail loses its `significance`.

    The ground slopes as the image does on average at the ridge's two feet. `out` receives the
    slope over that at the feet, the width between the feet in pixels, and the height.
    `to_crest` receives the distance to the crest.
    """
    for i in range(start, stop):
        for j in range(significance.shape[1]):
            if not significance[i, j] > 0:
                continue
            yy, xx, xy = s[2, i, j], s[3, i, j], s[4, i, j]
            y, x, lengthwise = _across(yy, xx, xy, aspect)
            own = -(y * y * yy + x * x * xx + 2 * y * x * xy)
            down, right = y * aspect, x / aspect  # The normal of the ridge, in pixels.
            sigma = np.hypot(down * sigmas[0][i, j], right * sigmas[1][i, j]) / (
                down * y + right * x
            )
            step = max(sigma / 3, 0.7)
            ahead = _to_the_foot(s, i, j, y, x, step, own)
            behind = _to_the_foot(s, i, j, -y, -x, step, own)
            falling = _slope(s, i, j, y, x, ahead)
            rising = _slope(s, i, j, y, x, -behind)
            ground, steepest = (rising + falling) / 2, (rising - falling) / 2
            if not steepest > 0:
                continue
            ground *= ground**4 / (ground**4 + (_SLIGHT_SLOPE * steepest) ** 4)
            slope = y * s[0, i, j] + x * s[1, i, j] - ground
            # A ridge cannot be narrower than its smoothing. One that is lies where two σ meet.
            in_sigmas = (ahead + behind) / sigma
            trust = min(max(2.5 * (in_sigmas - 0.9), 0.0), 1.0) * min(
                2 * (1 + lengthwise / _SADDLE), 1.0
            )
            along = abs(x / aspect * s[0, i, j] - y * aspect * s[1, i, j]) / steepest
            excess = max(in_sigmas / _USUAL_WIDTH - 1, 0.0)
            dimming = 1 / (1 + (excess * along / _TAIL) ** 2)
            trust *= dimming
            significance[i, j] *= dimming > _SURE_TAIL
            out[0, i, j], out[1, i, j] = slope / steepest, ahead + behind
            to_crest[i, j] = slope / own
            out[2, i, j] = own * sigma**2 * trust**3


@kernel
def straighten(start: int, stop: int, s: Image, aspect: float, to_crest: Image) -> None:
    """Replace the derivatives on each ridge by those of a straight one on level ground, on which
    the tracer finds the same crest whatever the aspect."""
    for i in range(start, stop):
        for j in range(to_crest.shape[1]):
            if to_crest[i, j] != to_crest[i, j]:
                continue
            yy, xx, xy = s[2, i, j], s[3, i, j], s[4, i, j]
            y, x, _ = _across(yy, xx, xy, aspect)
            down, right = -(yy * y + xy * x), -(xy * y + xx * x)
            own = down * y + right * x
            s[0, i, j], s[1, i, j] = to_crest[i, j] * down, to_crest[i, j] * right
            s[2, i, j], s[3, i, j] = -down * down / own, -right * right / own
            s[4, i, j] = -down * right / own
