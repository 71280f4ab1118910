"""The peaks of a curve, as `scipy.signal` finds them, which takes a second to import."""

from typing import NamedTuple

import numpy as np

from .._core.planes import Image


class Peaks(NamedTuple):
    at: Image
    prominences: Image
    widths: Image
    """At half the prominence, in samples."""


def positive_peaks(curve: Image) -> Peaks:
    rises = np.diff(curve)
    turns = np.flatnonzero(rises)
    is_top = (rises[turns[:-1]] > 0) & (rises[turns[1:]] < 0)
    at = (turns[:-1][is_top] + 1 + turns[1:][is_top]) // 2  # The middle of a flat top.
    at = at[curve[at] >= 0]
    # By side, peak and distance from it. Beyond its ends, the curve keeps its last value.
    distances = np.array([-1, 1])[:, None, None] * np.arange(len(curve))
    flanks, heights = curve.take(at[:, None] + distances, mode="clip"), curve[at]
    is_own = np.logical_and.accumulate(flanks <= heights[:, None], axis=2)
    prominences = heights - flanks.min(axis=2, where=is_own, initial=np.inf).max(axis=0)
    half = (heights - prominences / 2)[:, None]
    first = np.argmax(flanks <= half, axis=2, keepdims=True)
    inner, outer = (np.take_along_axis(flanks, first + k, axis=2) for k in (-1, 0))
    reaches = first - np.divide(half - outer, inner - outer, out=0 * outer, where=outer < half)
    return Peaks(at, prominences, reaches.sum(axis=(0, 2)))
