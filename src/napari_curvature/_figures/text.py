"""A paragraph for the methods section of a paper."""

from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from .._core.appearance import RECIPE_KEY
from .._core.axes import Axis, axes_of, axis_number
from .._core.history import steps_of
from .._core.methods import METHODS, ORIENTED
from .._core.smoothers import Boxcar, SavitzkyGolay, Smoother, adaptive_of, size_of, smoother_pair
from .._recipe import Recipe
from .._recipe.job import Job

_CURVATURE_PAPER = (
    "P. Zhang, P. Richard, T. Qian, Y.-M. Xu, X. Dai and H. Ding, Rev. Sci. Instrum. 82, 043712 "
    "(2011), doi:10.1063/1.3585113"
)
_GRADIENT_PAPER = "Y. He, Y. Wang and Z.-X. Shen, Rev. Sci. Instrum. 88, 073903 (2017)"
_SHOWN = {
    "peaks": "The sign is reversed and negative values are set to zero.",
    "valleys": "Negative values are set to zero, which leaves the valleys.",
    "signed": "The signed value is shown, in which peaks are negative.",
}
_EVEN = (
    "The contrast is evened out: a0 is relative to the slope of the ridges nearby, and the "
    "brightness grows only as the fourth root of their height."
)
_ORIENTED = (
    "This method is not one of that paper's. It takes the paper's 1D curvature across each line, "
    "with the slope measured against the ground at the line's two feet, a0 relative to the line's "
    "own slope, and the cube root of its height for the brightness. Counts enter as their square "
    "root. Within a crossing, the weaker line is drawn between its visible parts where profiles "
    "that run along the stronger line show it."
)
_NOISE: dict[str | None, str] = {
    "pattern": ", the detector's fixed pattern included,",
    "scan": ", as measured between neighbouring scan lines,",
}


def methods_text(result: Any) -> str:
    """Describe how a result was made, with every parameter and the citation.

    Parameters
    ----------
    result : DataArray
        From one of the methods or a `Recipe`, or one plane of such a stack, or read back from a
        file that holds its recipe. Of an array that was only aligned, converted, cropped or cut,
        that is described.
    """
    attrs = getattr(result, "attrs", {})
    if RECIPE_KEY not in attrs and steps_of(attrs):
        return preparation_text(Recipe(), result)
    if RECIPE_KEY not in attrs:
        raise ValueError("result must be a DataArray that a method or a recipe has returned.")
    recipe = Recipe.from_json(result.attrs[RECIPE_KEY])
    axes, along, is_physical = _geometry(recipe, _as_computed(result))
    steps = _preparation(recipe, result)
    steps.append(_smoothing_clause(recipe, axes))

    method, details = METHODS[recipe.method], []
    if recipe.a0:
        details.append(f"a0 = {recipe.a0:g}{' relative to each curve' * recipe.per_curve}")
    if "weight" in method.parameters:
        details.append(f"weight {recipe.weight:g}")
        details.append(f"derivatives per {'physical unit' if is_physical else 'pixel'}")
    if recipe.from_lowest:
        details.append("measured from the lowest point")
    title = (
        method.title if method.title == "Laplacian" else method.title[0].lower() + method.title[1:]
    )
    paper = _GRADIENT_PAPER if recipe.method == "minimum_gradient" else _CURVATURE_PAPER
    sentences = [
        f"The {title}{f' along {along.name}' if along else ''} [{paper}] was computed with "
        f"napari-curvature {version('napari-curvature')}"
        + (f" ({', '.join(details)})." if details else "."),
        f"Beforehand, {'; '.join(steps)}.",
    ]
    if recipe.method == ORIENTED:
        sentences.append(_ORIENTED)
    if "output" in method.parameters:
        sentences.append(_SHOWN[recipe.output])
    if recipe.contrast == "even":
        sentences.append(_EVEN)
    if recipe.min_significance:
        sentences.append(
            f"Whatever stands out of the noise by less than {recipe.min_significance:g} standard "
            f"errors{_NOISE.get(recipe.noise, '')} is set to zero."
        )
    if later := [step.clause for step in steps_of(attrs) if step.follows_method]:
        sentences.append(f"Afterwards, {'; '.join(later)}.")
    return " ".join(sentences)


def preparation_text(recipe: Recipe, image: Any) -> str:
    """Describe how the image that `recipe.prepare` gave was made."""
    steps = "; ".join(_preparation(recipe, image)) or "nothing was changed"
    return f"With napari-curvature {version('napari-curvature')}, {steps}."


def _preparation(recipe: Recipe, image: Any) -> list[str]:
    axes = axes_of(image)
    steps = [step._describe(axes) for step in recipe.corrections if not isinstance(step, str)]
    if recipe.average:
        steps.insert(0, _averaging(recipe, image))
    if recipe.mask:
        steps.insert(0, "a masked region was left out")
    history = steps_of(getattr(image, "attrs", {}))
    return [step.clause for step in history if not step.follows_method] + steps


def _as_computed(result: Any) -> Any:
    """Return the result, or a blank with the axes that it had before it was resampled."""
    axes = next(filter(None, (step.follows_method for step in steps_of(result.attrs))), None)
    if axes is None:
        return result
    coords = [(name, step * np.arange(size), {"units": unit}) for name, unit, step, size in axes]
    return xr.DataArray(np.broadcast_to(0.0, [size for *_, size in axes]), coords)


def _geometry(recipe: Recipe, result: Any) -> tuple[tuple[Axis, ...], Axis | None, bool]:
    """Return the axes of the plane, the one differentiated along, and whether it is physical."""
    if result.ndim == 1:
        return axes_of(result), axes_of(result)[0], True
    on_plane = recipe.replace(average=None)
    if result.ndim == 2 and recipe.axes and not any(isinstance(a, str) for a in recipe.axes):
        # The recipe may count the axes of a stack, of which this is one plane.
        order = sorted(recipe.axes)
        on_plane = on_plane.replace(axes=[order.index(axis) for axis in recipe.axes])
        if recipe.axis in order and METHODS[recipe.method].is_1d:
            on_plane = on_plane.replace(axis=order.index(recipe.axis))
    job = Job.of(on_plane, result)
    return job.axes, None if job.along is None else job.axes[job.along], job.pixel is not None


def _averaging(recipe: Recipe, result: Any) -> str:
    assert recipe.average is not None
    axis, half_width = recipe.average
    # A single plane keeps the stack axis as a scalar coordinate.
    scalars = [name for name, coordinate in result.coords.items() if coordinate.ndim == 0]
    if result.ndim > 2:
        axis = result.dims[axis_number(result, axis, "average")]
    elif not isinstance(axis, str):
        axis = scalars[0] if len(scalars) == 1 else "the stack axis"
    unit = result[axis].attrs.get("units", "") if axis in result.coords else ""
    return f"planes were averaged over ±{f'{half_width:g} {unit}'.strip()} along {axis}"


def _smoothing_clause(recipe: Recipe, axes: tuple[Axis, ...]) -> str:
    if adaptive := adaptive_of(recipe.smooth):
        factor = f", times {adaptive.scale:g}" * (adaptive.scale != 1)
        return (
            "the data were smoothed adaptively, with the widest Gaussian that leaves the ridges at "
            f"each place unchanged within the noise{factor}, and up to five times as far along them"
        )
    pairs = zip(smoother_pair(recipe.smooth)[-len(axes) :], axes, strict=True)
    filters = " and ".join(_smoothing(smoother, axis) for smoother, axis in pairs if smoother)
    return f"the data were smoothed with {filters}" if filters else "the data were not smoothed"


def _smoothing(smoother: Smoother, axis: Axis) -> str:
    size = f"{size_of(smoother):g} px"
    if axis.unit:
        size += f" ({size_of(smoother) * abs(axis.step):.3g} {axis.unit})"
    if isinstance(smoother, Boxcar):
        return f"a boxcar of {size} applied {smoother.passes} time(s) along {axis.name}"
    if isinstance(smoother, SavitzkyGolay):
        return f"a Savitzky-Golay filter of order {smoother.order} over {size} along {axis.name}"
    return f"a Gaussian of σ = {size} along {axis.name}"
