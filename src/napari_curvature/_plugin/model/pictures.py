"""What a figure can show of the viewer: any image layer, and the prepared image behind a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from napari.components import ViewerModel
from napari.layers import Image

from ..._core.axes import Axis, axes_of
from ..._recipe.job import Job, Stage
from ..._recipe.running import plane_function
from ..layers.contrast import has_own_contrast
from ..layers.conversion import from_layer, outline_of, plane_of
from ..layers.geometry import full_index, plane_in_view, stack_axes
from ..layers.marks import LIMITS_KEY, has_recipe, image_layers, is_result, source_of
from ..layers.plane_in_view import PlaneInView
from ..layers.results import recipe_of

Index = tuple[int, ...]


@dataclass(frozen=True)
class Picture:
    viewer: ViewerModel
    layer: Image
    is_prepared: bool = False
    """Whether it is the image that the method saw, rather than the layer's result."""

    @property
    def key(self) -> str:
        """Tells it from the others, without keeping its layer alive."""
        return f"{self.layer.unique_id}{' prepared' * self.is_prepared}"

    @property
    def name(self) -> str:
        return f"Prepared for {self.layer.name}" if self.is_prepared else self.layer.name

    @property
    def measured(self) -> Image:
        """The layer that it was computed from, or else its own."""
        source = source_of(self.viewer, self.layer) if has_recipe(self.layer) else None
        return self.layer if source is None else source

    @property
    def styled_like(self) -> Image:
        return self.measured if self.is_prepared else self.layer

    @property
    def stack_axes(self) -> list[Axis]:
        axes, (plane, _) = axes_of(outline_of(self.layer)), plane_in_view(self.viewer, self.layer)
        return [axes[number] for number in stack_axes(plane, self.layer.ndim)]

    @property
    def window(self) -> tuple[str, float] | None:
        """The axis along which its recipe averages, and the half width."""
        if not has_recipe(self.layer) or not (recipe := recipe_of(self.layer)).average:
            return None
        axis, half_width = recipe.average
        return axis if isinstance(axis, str) else str(outline_of(self.layer).dims[axis]), half_width

    @property
    def along(self) -> str | None:
        """The name of the axis that a 1D method has differentiated along."""
        if not is_result(self.layer):
            return None
        job = Job.of(recipe_of(self.layer), outline_of(self.layer))
        return None if job.along is None else job.axes[job.along].name

    def image(self, index: Index) -> xr.DataArray:
        """Return the plane at this index of the axes that are not in view, in array order."""
        plane, in_view = plane_in_view(self.viewer, self.layer)
        where = full_index(plane, index)
        if self._is_prepared_anew:
            image = self._computed(where, "prepared")
        elif isinstance(self.layer.data, PlaneInView) and index != in_view:
            image = self._computed(where, "result")
        else:
            image = plane_of(self.layer, where)
        unscanned = [axis.name for axis in self.stack_axes if axis.size == 1]
        # The name of the channel tells a height from other lengths.
        return image.drop_vars(unscanned).rename(self.measured.name)

    def contrast(self, index: Index, suitable: tuple[float, float]) -> tuple[float, float]:
        """Return the canvas's limits. If it has none for this plane, adjust the `suitable` ones."""
        layer, (plane, in_view) = self.styled_like, plane_in_view(self.viewer, self.layer)
        limits = np.array(layer.contrast_limits, float)
        is_stale = has_own_contrast(layer, plane) and not (layer.visible and index == in_view)
        if self._is_prepared_anew or is_stale:
            low, high = suitable
            # If the user has halved the limits that we chose, say, these are halved too.
            start, stop = layer.metadata.get(LIMITS_KEY, limits)
            limits = low + (limits - start) / (stop - start) * (high - low)
        return float(limits[0]), float(limits[1])

    @property
    def _is_prepared_anew(self) -> bool:
        """The live prepared image of a stack has only one plane, and that in a unit of its own."""
        is_partial = isinstance(self.layer.data, PlaneInView) and not is_result(self.layer)
        return self.is_prepared or is_partial

    def _computed(self, where: tuple[Any, ...], stage: Stage) -> xr.DataArray:
        data, recipe = from_layer(self.measured), recipe_of(self.layer)
        job = Job.of(recipe, data)
        if all(where[number] == slice(None) for number in job.plane):
            index = tuple(n for n in where if n != slice(None))
            values = plane_function(job, stage)(job.load(data, index))
        else:  # The view cuts across the planes that were computed.
            values = recipe.prepare(data)[where].to_numpy()
        like = self.layer if stage == "result" else self.measured
        return outline_of(like)[where].copy(deep=False, data=values)


def pictures_of(viewer: ViewerModel) -> list[Picture]:
    """Return them from the bottom of the layer list up, each prepared image before its result."""
    pictures = []
    for layer in image_layers(viewer):
        picture = Picture(viewer, layer)
        if is_result(layer) and picture.measured is not layer:
            recipe = recipe_of(layer)
            if recipe.corrections or recipe.mask or recipe.average:
                pictures.append(Picture(viewer, layer, is_prepared=True))
        pictures.append(picture)
    return pictures
