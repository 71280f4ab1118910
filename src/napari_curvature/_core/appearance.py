"""How an image looks right at once, on the canvas and in a figure alike."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .axes import Axis, unit_ratio
from .conventions import energy_sign
from .planes import Image

BRIDGED_COLOR, SELECTED_COLOR = "#ff3df0", "#ffff00"
"""Of traced points."""
RECIPE_KEY = "curvature_recipe"
"""Where the attrs of a result, the metadata of its layer and saved files hold its recipe."""
TECHNIQUE_KEY = "curvature_technique"
"""Where a reader puts the name of the technique, if the format tells it."""

DEFAULT_ASPECT = 0.9
"""Height over width of an image whose axes cannot be compared."""

ONLY_NOISE = "Only noise at these settings: nothing passes the gate."

_SAMPLE_PIXELS = 2**14


class Look(NamedTuple):
    colormap: str
    limits: tuple[float, float]
    is_blank: bool = False
    """Whether the noise gate has left nothing."""


def look_of(image: Image, attrs: Mapping[Any, Any]) -> Look:
    """Choose a matplotlib colormap and percentile contrast for a measurement or a result."""
    stride = math.ceil(math.sqrt(image.size / _SAMPLE_PIXELS))
    values = _finite(image[::stride, ::stride])
    if np.count_nonzero(values) < 100:
        values = _finite(image)
    if RECIPE_KEY not in attrs:
        low, high = np.percentile(values, (0.5, 99.5)) if values.size else (0, 1)
        if low == high:
            low, high = values.min(), values.max()
        return Look("gray", (float(low), float(high if high > low else low + (abs(low) or 1))))
    # Most of a result is zero, so only the rest says how bright the bands are.
    sizes = np.abs(values[values != 0])
    high = float(np.percentile(sizes, 98)) if sizes.size else 1.0
    recipe = json.loads(attrs[RECIPE_KEY])
    is_blank = bool(recipe.get("min_significance") and not sizes.size)
    if recipe.get("output") == "signed":
        return Look("RdBu", (-high, high), is_blank)
    return Look("inferno", (0.0, high), is_blank)


def _finite(image: Image) -> Image:
    return image[np.isfinite(image)].astype(np.float64)


def points_up(axis: Axis) -> bool:
    """Whether the coordinate rises up the page. The rows of a plain image count downwards."""
    if axis.kind == "energy":
        return energy_sign(axis) > 0
    if axis.kind == "length":  # The first row is the top one, whichever way y counts.
        return axis.step < 0
    return bool(axis.kind or axis.unit)


def keeps_its_shape(y: Axis, x: Axis) -> bool:
    """Whether a plane is drawn to scale, rather than stretched to fill the frame."""
    if unit_ratio(y, x):
        return True
    if y.kind or x.kind or y.unit or x.unit:
        return False
    # Without units, only a scale that makes a sliver of the image shows that the axes differ.
    return 1 / 4 < abs(y.step / x.step) < 4


def is_sweep_of_maps(axes: Sequence[Axis]) -> bool:
    """Whether a stack is a probe's grid of spectra.

    The level of its maps changes far more along the sweep than within one, so that a contrast
    which suits one map leaves most others black or white.
    """
    kinds = [axis.kind for axis in axes]
    return kinds[-2:] == ["length", "length"] and bool({"voltage", "length"} & set(kinds[:-2]))
