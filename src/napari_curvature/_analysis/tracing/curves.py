"""Polylines in pixels: an (n, 2) array of rows and columns, and what is known about it."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.planes import Image

SPAN = float(np.sqrt(4 * np.pi))
"""The correlation length of white noise, once it is smoothed by σ = 1."""


class Curve(NamedTuple):
    points: Image
    bridged: Image
    """True where no crest was seen, and the point is interpolated."""
    closed: bool = False

    @classmethod
    def seen(cls, points: Image, closed: bool = False) -> "Curve":
        return cls(points, np.zeros(len(points), bool), closed)

    @classmethod
    def interpolated(cls, points: Image) -> "Curve":
        return cls(points, np.ones(len(points), bool))

    @classmethod
    def chained(cls, parts: list["Curve"], closed: bool = False) -> "Curve":
        points = np.vstack([part.points for part in parts])
        return cls(points, np.concatenate([part.bridged for part in parts]), closed)

    def where_seen(self, values: Image) -> Image:
        """Interpolate a value for each point over the bridges."""
        return filled(np.where(self.bridged, np.nan, values), 0.0)

    def part(self, which: slice | Image) -> "Curve":
        return Curve(self.points[which], self.bridged[which])


def arc_lengths(points: Image) -> Image:
    """Return the distance along the line from the first point to each."""
    return np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]


def resampled(points: Image, step: float = 1.0) -> Image:
    """Return evenly spaced points from the first to the last, about `step` apart."""
    arc = arc_lengths(points)
    stops = np.linspace(0, arc[-1], max(round(arc[-1] / step), 1) + 1)
    return np.column_stack([np.interp(stops, arc, values) for values in points.T])


def smoothed(points: Image, sigma: float, closed: bool) -> Image:
    """Smooth over `sigma` points. An open line keeps its ends, and a straight one its shape."""
    if closed or len(points) < 3:
        return ndimage.gaussian_filter1d(points, sigma, axis=0, mode="wrap") if closed else points
    reach = int(4 * sigma) + 1
    padded = np.pad(points, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(padded, sigma, axis=0)[reach:-reach]


def averaged(values: Image, sigma: float, closed: bool, weights: Image | None = None) -> Image:
    """Average along the first axis over `sigma` points, leaving out NaN."""
    known = np.where(np.isfinite(values), 1.0 if weights is None else weights.astype(float), 0.0)
    sums, shares = (
        ndimage.gaussian_filter1d(part, sigma, axis=0, mode="wrap" if closed else "constant")
        for part in (np.where(known > 0, values, 0) * known, known)
    )
    return np.divide(sums, shares, out=np.full(sums.shape, np.nan), where=shares > 1e-6)


def filled(values: Image, otherwise: float = np.nan) -> Image:
    """Interpolate the NaN in a series."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return np.full(len(values), otherwise)
    return np.interp(np.arange(len(values)), known, values[known])


def tangents(points: Image, closed: bool) -> Image:
    """Return unit vectors along the line. A single point gets one along the rows."""
    ends = (points[-1:], points[:1]) if closed else (points[:1], points[-1:])
    padded = np.concatenate([ends[0], points, ends[1]])
    steps = padded[2:] - padded[:-2]
    steps[~steps.any(axis=1)] = 0, 1
    return steps / np.hypot(*steps.T)[:, None]


def turned(vectors: Image) -> Image:
    """Turn by a right angle, which makes normals of tangents."""
    return vectors[..., ::-1] * (1, -1)
