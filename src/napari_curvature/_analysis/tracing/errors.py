"""How well each point of a line is placed: the scatter from noise, and the bias."""

from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from .curves import Curve, averaged, filled, smoothed, tangents, turned
from .pieces import Piece
from .plane import Plane
from .profiles import inflections
from .sampling import concavity, noise_smoothing, slope, smoothing

LEAST_ERROR = 0.02
"""Pixels. Differences and interpolation move a maximum by about this much."""
_AVERAGED_LENGTHS = 1.5, 8.0
"""A strong shift shows in a short stretch, and a slight one only in a long one."""
_ROUNDING = 0.6
"""The rounding of bends is known well, so two errors need only just cover it."""
_BRIDGE_DRIFT = 0.05
"""A bridge strays by this share of the distance to the nearest crest, and a tenth of a width."""


class Errors(NamedTuple):
    """In pixels."""

    scatter: Image
    bias: Image
    correlation_length: Image


def position_errors(plane: Plane, piece: Piece, normals: Image, along: int | None) -> Errors:
    field, curve = plane.field, piece.curve
    points, directions = curve.points, tangents(curve.points, curve.closed)
    # Even where the line has strayed from the crest, it is on the ridge.
    slope_errors = plane.slope_error(points, normals)
    concavities = np.maximum(concavity(field, points, normals), 2 * slope_errors / piece.width)
    concavities[curve.bridged] = np.nan
    scatter = filled(slope_errors / concavities, 1.0)
    sigmas = noise_smoothing(field, points, directions)
    lengths = np.maximum(np.sqrt(4 * np.pi) * sigmas, 1)

    # Each shift is signed, so that averaging along the line leaves it and takes its noise.
    weights = ~curve.bridged / scatter**2 * np.median(scatter) ** 2

    def lasting(shifts: Image, noise: Image) -> Image:
        squares = []
        for window in np.multiply(_AVERAGED_LENGTHS, np.median(lengths)):
            mean, chance = (
                filled(averaged(values, window, curve.closed, weights), 0)
                for values in (shifts, noise**2)
            )
            independent = np.hypot(1, min(len(points), np.sqrt(4 * np.pi) * window) / lengths)
            squares.append(mean**2 - 2 * chance / independent)
        return np.sqrt(np.max(squares, axis=0, initial=0))

    flanks = inflections(field, points, normals)
    significance = plane.significance_across(points, normals).clip(1)
    lopsided = lasting((flanks[1] - flanks[0]) / 2, piece.width / 4 / significance)
    bias = np.hypot(np.maximum(lopsided, _ROUNDING * _rounding_of_bends(plane, curve)), LEAST_ERROR)
    if plane.energy_axis is not None and along is None:
        lever = _lever_of_the_mdc(normals, plane.energy_axis)
        rise = slope(field, points, turned(normals))
        bias = np.hypot(bias, lasting(lever * rise / concavities, lever * scatter))
    bias = np.minimum(bias, piece.width / 2)
    return Errors(scatter, np.hypot(bias, _drift_of_bridges(piece)), lengths)


def _rounding_of_bends(plane: Plane, curve: Curve) -> Image:
    """Smoothing draws a bend inwards, and by as much again when the line is smoothed once more."""
    directions = tangents(curve.points, curve.closed)
    sigma = float(np.median(smoothing(plane.field, curve.points, directions)))
    if sigma < 0.5:
        return np.zeros(len(directions))
    once = smoothed(curve.points, 2 * sigma, curve.closed)
    return np.abs(np.vecdot(smoothed(once, sigma, curve.closed) - once, turned(directions)))


def _lever_of_the_mdc(normals: Image, energy_axis: int) -> Image:
    """Where a slanted band grows brighter along its length, its crest is not the peak of the MDC.

    They are apart by the slope along the band, over the concavity, times this. A flat band is
    judged by its EDCs, and the two agree again.
    """
    return np.sign(normals.prod(axis=1)) * np.minimum(
        np.abs(normals[:, energy_axis]) / np.abs(normals[:, 1 - energy_axis]).clip(1e-9),
        4 * np.abs(normals[:, 1 - energy_axis]),
    )


def _drift_of_bridges(piece: Piece) -> Image:
    index = np.arange(len(piece.width))
    seen = index[~piece.curve.bridged]
    after = np.searchsorted(seen, index)
    distance = np.abs(seen.take([after - 1, after], mode="clip") - index).min(axis=0)
    return _BRIDGE_DRIFT * (distance + 2 * piece.width) * piece.curve.bridged
