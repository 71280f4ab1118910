"""Carry out a recipe on an array."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from .._core import planes
from .._core.appearance import RECIPE_KEY
from .._core.averaging import mean_of_valid, window_around
from .._core.axes import (
    Axis,
    axes_of,
    axis_number,
    direction_number,
    fast_axis,
    is_cut,
    is_probe_unit,
    unit_ratio,
)
from .._core.masks import unpack_mask, with_gaps
from .._core.methods import METHODS, ORIENTED, NoiseModel, Output, Settings, TracingMethod
from .._core.planes import Image
from .._core.smoothers import Adaptive, adaptive_of, smoother_pair
from ..corrections import Flicker, Stripes
from ..corrections._base import Correction
from ..corrections._evidence import Evidence
from .fields import AUTOMATIC_FIELDS, RecipeFields, chosen, is_open
from .smoothing import Smoothing
from .storage import as_json
from .techniques import TECHNIQUES, Technique, technique_of

if TYPE_CHECKING:
    from .._analysis.noise.model import Noise
    from .._analysis.scale.parameters import Geometry
    from .oriented import OrientedSmoothing


Stage = Literal["result", "significance", "sigma", "prepared"]


class Map(NamedTuple):
    """What a recipe gives beside its result. The unit tells them apart in a saved file."""

    title: str
    unit: str
    method: str
    """Of `Recipe`."""


MAPS = {
    "significance": Map("Significance", "standard errors", "significance"),
    "sigma": Map("Chosen σ", "pixels", "chosen_sigma"),
}


def map_with_unit(unit: object) -> Map | None:
    return next((kind for kind in MAPS.values() if kind.unit == unit), None)


@dataclass(frozen=True)
class Job:
    """A recipe laid on the axes of one array. It holds no data, so dask can send it anywhere.

    Planes are always in array order, whatever the order of the recipe's `axes`.
    """

    recipe: RecipeFields
    all_axes: tuple[Axis, ...]
    plane: tuple[int, int]
    along: int | None
    """For a 1D method, the axis of the plane (0 or 1) that it differentiates."""
    is_swapped: bool
    """Whether the recipe's x is the first axis of the plane."""
    averaged: int | None
    unit: str
    """Of the values."""
    labelled_as: Technique
    """The technique by the labels of the data."""

    @classmethod
    def of(cls, recipe: RecipeFields, data: Any) -> "Job":
        all_axes = axes_of(data)
        along = averaged = None
        if METHODS[recipe.method].is_1d:
            axis = direction_number(data, recipe.axis, "axis")
            other = max(number for number in range(data.ndim) if number != axis)
            y, x = planes.plane_numbers(data, recipe.axes or sorted((axis, other)))
            if axis not in (y, x):
                raise ValueError(f"axis {recipe.axis!r} must be one of axes {recipe.axes}.")
            along = int(axis == max(y, x))
        else:
            y, x = planes.plane_numbers(data, recipe.axes or (-2, -1))
        for number in (y, x) if along is None else (axis,):
            if all_axes[number].size < 3:
                raise ValueError(
                    f"data is too small: a derivative needs 3 points along "
                    f"{all_axes[number].name!r}, and there are {all_axes[number].size}."
                )
        if recipe.average:
            averaged = axis_number(data, recipe.average[0], "average")
            if averaged in (y, x):
                raise ValueError("average must name a stack axis, not an axis of the plane.")
        plane = min(y, x), max(y, x)
        attrs = getattr(data, "attrs", {})
        unit, technique = str(attrs.get("units", "")), technique_of(all_axes, attrs)
        return cls(recipe, all_axes, plane, along, y > x, averaged, unit, technique)

    @property
    def technique(self) -> Technique:
        name = self.recipe.technique
        return self.labelled_as if name is None or name == "auto" else TECHNIQUES[name]

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.all_axes[self.plane[0]], self.all_axes[self.plane[1]]

    @property
    def plane_from_end(self) -> tuple[int, int]:
        return self.plane[0] - len(self.all_axes), self.plane[1] - len(self.all_axes)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return tuple(axis.size for n, axis in enumerate(self.all_axes) if n not in self.plane)

    @property
    def pixel(self) -> tuple[float, float] | None:
        """The size of a pixel in the plane, or None where derivatives are per pixel."""
        spacing, (y, x) = self.recipe.spacing, self.axes
        if isinstance(spacing, tuple):
            return (spacing[1], spacing[0]) if self.is_swapped else (spacing[0], spacing[1])
        if spacing is not None:
            return spacing, spacing
        if self.along is not None:
            return abs(y.step), abs(x.step)
        ratio = unit_ratio(y, x)
        if self.recipe.equivalent is False or not (ratio or self.recipe.equivalent is True):
            return None
        return abs(y.step), abs(x.step) * (ratio or 1)

    @property
    def noise_model(self) -> NoiseModel:
        if self.recipe.noise is not None and self.recipe.noise != "auto":
            return self.recipe.noise
        if self.recipe.technique is not None:
            return "scan" if self.technique.noise == "scan" else "counts"
        is_map = all(axis.kind == "length" for axis in self.axes)
        return "scan" if is_map and is_probe_unit(self.unit) else "counts"

    @property
    def geometry(self) -> "Geometry":
        from .._analysis.scale.parameters import Geometry

        return Geometry(self.axes, self.along, self.pixel, self.noise_model, fast_axis(*self.axes))

    @property
    def steps(self) -> tuple[Correction, ...]:
        return () if self.recipe.corrections == "auto" else tuple(self.recipe.corrections)

    @property
    def mask(self) -> Image | None:
        """True where a pixel is left out, in the shape of the data."""
        shape = tuple(axis.size for axis in self.all_axes)
        return unpack_mask(self.recipe.mask, shape) if isinstance(self.recipe.mask, str) else None

    @property
    def changes_the_data(self) -> bool:
        """Whether the prepared image differs from the raw one."""
        return bool(self.steps or self.recipe.mask or self.recipe.average)

    def with_fields(self, **changes: Any) -> "Job":
        """Change fields of the recipe that leave its axes as they are."""
        return replace(self, recipe=self.recipe.replace(**changes))

    def load(self, data: Any, index: tuple[int, ...]) -> Image:
        """Read one plane of the stack, masked and averaged, and as little else as can be."""
        positions = iter(index)
        where = [slice(None)] * data.ndim
        for number in (n for n in range(data.ndim) if n not in self.plane):
            at = next(positions)
            where[number] = slice(at, at + 1)
            if self.recipe.average and number == self.averaged:
                where[number] = window_around(self.all_axes[number], at, self.recipe.average[1])
        values = planes.unmasked(planes.values_of(data)[tuple(where)])
        if (mask := self.mask) is not None:
            values = with_gaps(values, mask[tuple(where)])
        if self.averaged is not None:
            values = mean_of_valid(values, self.averaged)
        return values.reshape([axis.size for axis in self.axes])

    def evidence(self, data: Any, index: tuple[int, ...], image: Image) -> Evidence:
        """`image` is the plane at this index, as `load` gave it."""
        return Evidence.of(data, self.plane, index, image, partial(self.load, data))

    def correct(self, image: Image) -> Image:
        if self.steps:
            image = planes.float_image(image)
        for step in self.steps:
            image = step._correct(image, self.axes)
        return image

    @property
    def output(self) -> Output:
        assert self.recipe.output != "auto"
        return self.recipe.output

    @property
    def is_oriented(self) -> bool:
        return self.recipe.method == ORIENTED

    @property
    def adaptive(self) -> Adaptive | None:
        return adaptive_of(self.recipe.smooth)

    @property
    def wide_stripes(self) -> tuple[tuple[float, int], ...]:
        """The RMS gain of those that count as noise, and the axis that they run along."""
        steps = (step for step in self.steps if isinstance(step, Stripes | Flicker))
        return tuple(
            (step.remainder, step._axis(self.axes))
            for step in steps
            if step.remainder and self.adaptive
        )

    def for_measuring(self) -> "Job":
        """Return the job to trace with, if the smoothing was left to Auto.

        A cut is traced as it is shown. The sheets of a Fermi surface are of one width and often
        overlap, and there one σ pulls them together less.
        """
        is_one_sigma_better = self.adaptive and not (is_cut(self.axes) or self.is_oriented)
        return self.with_fields(smooth="auto") if is_one_sigma_better else self

    @property
    def for_the_tracer(self) -> dict[str, Any]:
        """The keywords with which `trace` and `find_maxima` see the prepared image as it does."""
        output = "valleys" if self.recipe.output == "valleys" else "peaks"
        return {"smooth": self.recipe.smooth, "noise": self.recipe.noise, "output": output}

    def method_for_tracing(self, follows_an_axis: bool) -> TracingMethod:
        """The `method` of `trace`. Peaks along an axis are not those of the oriented picture."""
        return ORIENTED if self.is_oriented and not follows_an_axis else "curvature_2d"

    def noise(self, corrected: Image) -> "Noise":
        from .._analysis.noise.model import measure_noise

        if corrected.dtype.kind in "iu" and corrected.dtype.itemsize > 2:
            corrected = corrected.astype(float)  # On a large offset, float32 would lose the noise.
        image = corrected if self.steps else planes.float_image(corrected)
        return measure_noise(image, self.noise_model, fast_axis(*self.axes))

    def smooth(self, corrected: Image, noise: Callable[[], "Noise"] | None = None) -> Smoothing:
        """`noise` gives that of the image, if the caller has a way to keep it."""
        noise = noise or partial(self.noise, corrected)
        for remainder, along in self.wide_stripes:
            from .._analysis.noise.wide_stripes import with_wide_stripes

            noise = partial(with_wide_stripes, noise(), corrected, remainder, along)
        smoothers = self.adaptive or smoother_pair(self.recipe.smooth)
        if self.is_oriented:
            from .oriented import OrientedSmoothing

            is_counted = self.noise_model != "scan"
            return OrientedSmoothing(corrected, self.axes, smoothers, noise, is_counted)
        return Smoothing(corrected, self.axes, smoothers, noise)

    def evaluate(self, smoothing: Smoothing) -> Image:
        recipe, weight, shown = self.recipe, chosen(self.recipe.weight), None
        threshold, formula = chosen(recipe.min_significance), METHODS[recipe.method].evaluate
        if formula is None:
            oriented = cast("OrientedSmoothing", smoothing)
            return oriented.curvature(self.output, chosen(recipe.a0), threshold)
        if threshold:
            shown = smoothing.significance(self.along, self.output) >= threshold
        weights = (weight, 1.0) if self.is_swapped else (1.0, weight)
        if self.along is not None:
            weights = (1.0 - self.along, float(self.along))
        dy, dx = self.pixel or (1.0, 1.0)
        settings = Settings(
            terms=(weights[0] / dy**2, weights[1] / dx**2),
            a0=chosen(recipe.a0) or math.inf,
            per_curve=recipe.per_curve,
            output=self.output,
            from_lowest=recipe.from_lowest is True,
            shown=shown,
            evening=smoothing.evening if recipe.contrast == "even" else None,
        )
        return planes.without_overflow(formula(smoothing.surface, settings))

    def prepared_of(self, image: Image) -> Image:
        return self.correct(image) if self.steps else planes.float_image(image)

    def result_of(self, image: Image) -> Image:
        return self.result_of_corrected(self.correct(image))

    def result_of_corrected(self, corrected: Image) -> Image:
        noise = cache(partial(self.noise, corrected))
        if self.recipe.min_significance:
            noise()  # It needs the most memory, which is then free for the smoothing.
        return self.evaluate(self.smooth(corrected, noise))

    def significance_of(self, image: Image) -> Image:
        return self.smooth(self.correct(image)).significance(self.along, self.output)

    def sigma_of(self, image: Image) -> Image:
        return self.smooth(self.correct(image)).sigma()

    @property
    def automatic(self) -> set[str]:
        names = *AUTOMATIC_FIELDS, "method", "output"
        return {name for name in names if is_open(getattr(self.recipe, name))}

    @property
    def is_resolved(self) -> bool:
        return not (self.automatic or any(step._needs_fit for step in self.steps))

    @property
    def follows_the_data(self) -> bool:
        return any(step._follows_the_data for step in self.steps)

    def attributes(self, source: dict[Any, Any], stage: Stage = "result") -> dict[Any, Any]:
        """Return the attrs of a result: the source's, with the new unit and the recipe."""
        length = self.axes[self.along or 0].unit if self.pixel else "px"
        if stage != "result":
            unit = MAPS[stage].unit
        elif self.recipe.spacing is not None or self.recipe.contrast == "even" or self.is_oriented:
            unit = ""
        elif "spacing" not in METHODS[self.recipe.method].parameters:
            unit = "px"
        else:
            length = f"({length})" if "/" in length else length
            unit = f"{source.get('units') or 1}/{length}²" if length else ""
        kept = {key: value for key, value in source.items() if key != "long_name"}
        return kept | {"units": unit, RECIPE_KEY: as_json(self.recipe)}
