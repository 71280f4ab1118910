"""The layers that hold what a recipe gives: those that are live, and those that are kept."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from napari.components import ViewerModel
from napari.layers import Image as ImageLayer
from napari.layers import Layer

from ..._core.appearance import RECIPE_KEY, Look, look_of
from ..._core.methods import METHODS
from ..._core.planes import Image
from ..._core.prefixes import readable_unit
from ..._recipe import Recipe
from ..._recipe.job import MAPS, Job, Stage
from ..._recipe.storage import as_json
from .contrast import reset_limits, set_limits
from .conversion import colormap_of, inherited_marks, metadata_of
from .geometry import lies_on, placement_of
from .marks import BLANK_KEY, LIMITS_KEY, PREPARATION_KEY, ROLE_KEY, comes_from, layer_with_role
from .plane_in_view import PlaneInView
from .stacking import put_on_top

_SIGNIFICANCE_LOOK = Look("viridis", (0.0, 10.0))


class Outcome(NamedTuple):
    job: Job
    stage: Stage
    values: Any
    """Of the source's shape."""
    attrs: dict[Any, Any]
    look: Look

    @classmethod
    def of(
        cls, job: Job, stage: Stage, source: xr.DataArray, values: Any, seen: Image
    ) -> "Outcome":
        """`seen` is the plane of `values` that the contrast is to suit."""
        if stage != "prepared":
            attrs = job.attributes(source.attrs, stage)
            look = look_of(seen, attrs) if stage == "result" else _SIGNIFICANCE_LOOK
            if stage == "sigma":
                look = Look("viridis", (0.0, float(np.fmax.reduce(seen, axis=None, initial=1))))
            return cls(job, stage, values, attrs, look)
        # napari's contrast controls and status bar show bare numbers, so these are made readable.
        look = look_of(seen, source.attrs)
        factor, unit = readable_unit(job.unit, look.limits)
        limits = factor * look.limits[0], factor * look.limits[1]
        attrs = source.attrs | {"units": unit}
        return cls(job, stage, values * factor, attrs, look._replace(limits=limits))

    def in_stack(self, index: tuple[int, ...]) -> "Outcome":
        """Give the outcome of a single plane the shape of its stack."""
        if not index:
            return self
        shape = tuple(axis.size for axis in self.job.all_axes)
        return self._replace(values=PlaneInView(self.values, shape, self.job.plane_from_end, index))

    @property
    def title(self) -> str:
        job, title = self.job, METHODS[self.job.recipe.method].title
        if self.stage != "result":
            return MAPS[self.stage].title if self.stage in MAPS else "Prepared"
        if job.along is None:
            return title
        axis = job.axes[job.along]
        curve = job.technique.curve_name(axis, job.axes[1 - job.along])
        short = title.removeprefix("1D ").lower()
        return f"{curve} {short}" if curve else f"{title} along {axis.name}"


def recipe_of(layer: Layer) -> Recipe:
    stored = layer.metadata.get(PREPARATION_KEY) or layer.metadata[RECIPE_KEY]
    return Recipe.from_json(json.dumps(stored))


def add_outcome(
    viewer: ViewerModel, source: ImageLayer, outcome: Outcome, name: str, role: str | None = None
) -> ImageLayer:
    layer = ImageLayer(
        outcome.values,
        name=name,
        rgb=False,
        multiscale=False,
        colormap=colormap_of(outcome.look),
        contrast_limits=outcome.look.limits,
        metadata=_metadata(source, outcome) | ({ROLE_KEY: role} if role else {}),
        **placement_of(source),
    )
    reset_limits(layer, outcome.look.limits, outcome.job.plane_from_end)
    put_on_top(viewer, layer, source)
    return layer


def show_live(
    viewer: ViewerModel, source: ImageLayer, outcome: Outcome, role: str, holds_contrast: bool
) -> ImageLayer:
    """Update the one layer that has this role, or make it."""
    layer, name = layer_with_role(viewer, role), f"{outcome.title} preview"
    if not (isinstance(layer, ImageLayer) and comes_from(layer, source) and lies_on(layer, source)):
        remove_live(viewer, role)
        return add_outcome(viewer, source, outcome, name, role)
    before, recipe = layer.metadata, outcome.job.recipe
    is_restyled = outcome.stage == "result" and recipe_of(layer).output != recipe.output
    layer.metadata = _metadata(source, outcome) | {ROLE_KEY: role, LIMITS_KEY: before[LIMITS_KEY]}
    if is_restyled:
        layer.colormap = colormap_of(outcome.look)
        reset_limits(layer, outcome.look.limits, outcome.job.plane_from_end)
    elif not holds_contrast or before["units"] != layer.metadata["units"]:
        set_limits(layer, outcome.look.limits)
    layer.data = outcome.values
    if not layer.name.startswith(name):
        layer.name = name
    return layer


def remove_live(viewer: ViewerModel, role: str) -> None:
    layer = layer_with_role(viewer, role)
    if layer is not None:
        viewer.layers.remove(layer)


def _metadata(source: ImageLayer, outcome: Outcome) -> dict[str, Any]:
    metadata = metadata_of(outcome.attrs) | inherited_marks(source)
    if outcome.stage == "prepared":
        metadata[PREPARATION_KEY] = json.loads(as_json(outcome.job.recipe))
    # Of a kept stack, only one plane was looked at.
    is_one_plane = outcome.values.ndim == 2 or isinstance(outcome.values, PlaneInView)
    return metadata | {BLANK_KEY: outcome.look.is_blank and is_one_plane}
