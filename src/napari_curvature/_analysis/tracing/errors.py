"""How well each point of a line is placed: the scatter from noise, and the bias."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.planes import Image
from .curves import SPAN, Curve, averaged, filled, smoothed, tangents, turned
from .pieces import Piece
from .plane import Plane
from .profiles import inflections, peak_offsets
from .sampling import concavity, noise_smoothing, slope, smoothing

LEAST_ERROR = 0.02
"""Pixels. Differences and interpolation move a maximum by about this much."""
_WINDOWS = (0.4, 4.0), (1.5, 3.0), (8.0, 2.0)
"""In correlation lengths, each with the multiple of the noise's variance that is put down to
chance. A strong shift shows in a short stretch, and a slight one only in a long one."""
KNOWN_WELL = 0.5
"""What smoothing has done is known well, so two errors need only just cover it."""
_BRIDGE_DRIFT = 0.05
"""A bridge strays by this share of the distance to the nearest crest, and a tenth of a width."""


class Errors(NamedTuple):
    """In pixels."""

    scatter: Image
    bias: Image
    common_bias: Image
    correlation_length: Image


def position_errors(plane: Plane, piece: Piece, normals: Image, along: int | None) -> Errors:
    field, curve = plane.field, piece.curve
    points, directions = curve.points, tangents(curve.points, curve.closed)
    # Even where the line has strayed from the crest, it is on the ridge.
    slope_errors = plane.slope_error(points, normals)
    concavities = np.maximum(concavity(field, points, normals), 2 * slope_errors / piece.width)
    concavities[curve.bridged] = np.nan
    scatter = filled(slope_errors / concavities, 1.0)
    sigmas = curve.where_seen(noise_smoothing(field, points, directions))
    lengths = np.maximum(SPAN * sigmas, 1)
    lasting = partial(_lasting, piece, lengths)

    # A background, a neighbour or a skewed peak puts the crest off the middle of its flanks.
    flanks = inflections(field, points, normals)
    significance = plane.significance_across(points, normals).clip(1)
    lopsided = (flanks[1] - flanks[0]) / 2
    offsets, noise = _shift_by_smoothing(plane, curve, normals, float(np.median(lengths)))
    rounding = _rounding_of_bends(plane, curve, normals)
    moved = KNOWN_WELL * np.maximum(lasting(offsets, noise), np.abs(rounding))
    bias = np.hypot(lasting(lopsided, piece.width / 4 / significance), moved)
    if plane.energy_axis is not None and along is None:
        lever = _lever_of_the_mdc(normals, plane.energy_axis)
        rise = slope(field, points, turned(normals))
        bias = np.hypot(bias, lasting(lever * rise / concavities, lever * scatter))
    bias = np.hypot(bias, LEAST_ERROR).clip(0, piece.width / 2)
    # A measurement gives back the rounding. What else lies to one side stays in any sum.
    rest = curve.where_seen((lopsided + offsets + rounding) / piece.width)
    share = np.sqrt(max(rest.mean() ** 2 - 2 * rest.var() * np.median(lengths) / len(rest), 0))
    common = np.minimum(np.hypot(KNOWN_WELL * share * piece.width, LEAST_ERROR / 2), bias)
    return Errors(scatter, np.hypot(bias, _drift_of_bridges(piece)), common, lengths)


def _lasting(piece: Piece, lengths: Image, shifts: Image, noise: Image) -> Image:
    """Return the size of what outlasts averaging along the line, which noise does not.

    Shifts grow with the ridge's width, so they are averaged as shares of it.
    """
    curve, squares = piece.curve, []
    for window, chance in _WINDOWS:
        sigma = window * float(np.median(lengths))
        mean, variance = (
            filled(averaged(values, sigma, curve.closed, ~curve.bridged), 0)
            for values in (shifts / piece.width, (noise / piece.width) ** 2)
        )
        independent = np.hypot(1, min(len(shifts), SPAN * sigma) / lengths)
        squares.append(mean**2 - chance * variance / independent)
    return piece.width * np.sqrt(np.max(squares, axis=0, initial=0))


def _shift_by_smoothing(
    plane: Plane, curve: Curve, normals: Image, length: float
) -> tuple[Image, Image]:
    """Compare with the peaks under half the smoothing, which have moved a quarter as much.

    Return the shifts, and a sample of their noise.
    """
    sigma = max(float(np.median(smoothing(plane.field, curve.points, normals))) / 2, 1)
    offsets = peak_offsets(plane, curve.points, normals, sigma, length) / 0.75
    offsets = averaged(offsets, length / SPAN, curve.closed)
    # The local mean takes a fifth of the noise with it.
    return offsets, (offsets - averaged(offsets, length, curve.closed)) / 0.8


def _rounding_of_bends(plane: Plane, curve: Curve, normals: Image) -> Image:
    """Smoothing draws a bend inwards, and by as much again when the line is smoothed once more."""
    directions = tangents(curve.points, curve.closed)
    sigmas = curve.where_seen(smoothing(plane.field, curve.points, directions))
    sigma = max(float(np.median(sigmas)), 1)
    once = smoothed(curve.points, 2 * sigma, curve.closed)
    moves = np.vecdot(smoothed(once, sigma, curve.closed) - once, normals)
    return moves * (sigmas / sigma) ** 2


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
