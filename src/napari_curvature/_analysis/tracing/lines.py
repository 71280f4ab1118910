"""Crests linked into lines, each point with its standard error."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from ..._core.planes import Image
from ..ridges.crests import Crests, describe, find_crests, shift_noise
from ..ridges.field import Field
from .curves import resampled, turned
from .marching import march
from .plane import Plane
from .sampling import sample, smoothing

LEAST_ERROR = 0.02
"""Pixels. Differences and interpolation move a maximum by about this much."""
_AVERAGED_SIGMAS = 6


class Search(NamedTuple):
    """What to trace, as the arguments of `trace` say it."""

    along: int | None
    threshold: float
    min_length: int
    joins: bool
    keeps_texture: bool
    path: Image | None


def find_lines(plane: Plane, search: Search) -> pd.DataFrame:
    field, along, threshold, min_length = plane.field, *search[:3]
    significance = field.significance(along)
    seeds = find_crests(field, along, significance, threshold)
    starts = np.column_stack([seeds.rows, seeds.columns])[np.argsort(-seeds.significance)]
    maps = np.array([*field.s, significance], np.float32)
    steps = march(maps, starts, -1 if along is None else along, threshold)
    seed, place, y, x, heights, closes = steps.T

    # A line crosses bridged pinholes, but has no point on them.
    pixels = y.round().astype(int), x.round().astype(int)
    is_measured = field.surface.valid[pixels]
    lines = np.unique(seed, return_inverse=True)[1]
    lengths = np.bincount(lines, is_measured)
    ranks = np.argsort(np.argsort(-lengths, kind="stable"))[lines]
    kept = np.lexsort((place, ranks))
    kept = kept[is_measured[kept] & (lengths[lines[kept]] >= min_length)]

    if search.path is not None and kept.size:
        near = KDTree(resampled(search.path)).query(np.c_[y[kept], x[kept]])[0] < 15
        kept = kept[near & (ranks[kept] == np.bincount(ranks[kept], near).argmax())]
        ranks = 0 * ranks

    crests = describe(field, pixels[0][kept], pixels[1][kept], along, significance)
    bias = np.hypot(_bias(field, crests, ranks[kept]), LEAST_ERROR)
    error, normals = np.hypot(crests.scatter, bias), np.column_stack(crests.normal)
    points = np.column_stack([y[kept], x[kept]])
    reach = 4 * np.maximum(smoothing(field, points, normals), 1)[:, None]
    here, *feet = (sample(field.surface.centred, points + n * reach * normals) for n in (0, -1, 1))
    height = field.sign * here - np.fmin(*(field.sign * foot for foot in feet))
    width = 2.355 * np.sqrt(np.abs(height) / field.noise.scale / crests.concavity)
    columns = {"line": ranks[kept], "row": y[kept], "col": x[kept], "error": error}
    columns |= {
        "significance": heights[kept],
        "closed": np.bincount(lines, closes)[lines[kept]] > 0,
    }
    columns |= {"bridged": np.zeros(len(kept), bool), "width": plane.across(width, normals)}
    columns |= {"height": height, "bias": bias, "width_in_pixels": width}
    sigmas = smoothing(field, points, turned(normals))
    columns["correlation_length"] = np.maximum(np.sqrt(4 * np.pi) * sigmas, 1)
    columns["row_error"], columns["col_error"] = error * np.abs(normals.T)
    return pd.DataFrame(columns)


def _bias(field: Field, crests: Crests, line: Image) -> Image:
    """Estimate how far smoothing, a sloping background and neighbours have moved each crest.

    Such a shift outlasts averaging along the line, which that of the noise does not.
    """
    ny, nx = crests.normal
    # The sign of each normal is arbitrary: turn them all to one side of the line.
    turns = np.where(ny * np.roll(ny, 1) + nx * np.roll(nx, 1) < 0, -1, 1)
    values = np.array([crests.shift * np.cumprod(turns), crests.smoothed_share, crests.scatter**2])
    window = _AVERAGED_SIGMAS * max(field.sigmas_at((crests.rows, crests.columns)).mean(), 1)
    parts = np.split(values, np.flatnonzero(np.diff(line)) + 1, axis=1)
    shift, share, scatter = np.hstack([ndimage.gaussian_filter1d(part, window) for part in parts])
    averaged = np.minimum(np.bincount(line)[line] / np.sqrt(4 * np.pi), window)
    noise = shift_noise(field) * scatter / np.hypot(1, averaged * _AVERAGED_SIGMAS / window)
    # What pulls at the crest has moved it before any smoothing, by the rest of the share.
    return np.sqrt(np.maximum(shift**2 - 2 * noise, 0)) / share.clip(0.4, 1)
