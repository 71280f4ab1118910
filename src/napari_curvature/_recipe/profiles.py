"""The paper's Fig. 1(b-d): raw curve, second derivative and curvature through one pixel."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.axes import Axis
from .._core.methods import METHODS, ORIENTED
from .._core.planes import Image
from .fields import RecipeFields, chosen
from .job import Job
from .preview import Prepared, Previewer


class Cut(NamedTuple):
    title: str
    axis: Axis
    at: int
    """Where along the cut the chosen pixel is."""
    curves: dict[str, Image]
    """By name: raw or corrected, smoothed, second derivative, and then the curvatures."""
    sign: int
    """1 if the features of the raw curve are its maxima, -1 if they are its minima."""


class Profiles(NamedTuple):
    """Whole images, so that moving the point computes nothing."""

    job: Job
    images: tuple[dict[str, Image], dict[str, Image]]
    """For cuts along the first and the second axis."""

    def strongest_pixel(self) -> tuple[int, int]:
        """Return a place to start from: on a band, and away from the border."""
        curvature = np.nan_to_num(list(self.images[1].values())[3])
        y, x = (np.hanning(size + 2)[1:-1] for size in curvature.shape)
        row, column = np.unravel_index(np.argmax(curvature * np.outer(y, x)), curvature.shape)
        return int(row), int(column)

    def through(self, pixel: tuple[int, int]) -> list[Cut]:
        cuts = []
        for along, (axis, other) in enumerate((self.job.axes, self.job.axes[::-1])):
            fixed = pixel[1 - along]
            name = self.job.technique.curve_name(axis, other) or ("Column", "Row")[along]
            title = f"{name} at {other.name} = {other.values[fixed]:.4g} {other.unit}".strip()
            curves = {k: image.take(fixed, 1 - along) for k, image in self.images[along].items()}
            sign = -1 if self.job.recipe.output == "valleys" else 1
            cuts.append(Cut(title, axis, pixel[along], curves, sign))
        return cuts

    def table(self, pixel: tuple[int, int]) -> pd.DataFrame:
        """Return both cuts, not normalised, one under the other."""
        place = {a.label: a.values[at] for a, at in zip(self.job.axes, pixel, strict=True)}
        return pd.concat(
            pd.DataFrame(
                {"cut": cut.title} | place | {cut.axis.label: cut.axis.values} | cut.curves
            )
            for cut in self.through(pixel)
        )


def compute_profiles(previewer: Previewer, prepared: Prepared, family: bool) -> Profiles:
    """The curvature is the recipe's own if that is 2D or oriented, and else 1D along each cut."""
    job, raw, _ = prepared
    recipe = job.recipe
    output = "valleys" if recipe.output == "valleys" else "peaks"
    method = recipe.method if recipe.method in ("curvature_2d", ORIENTED) else "curvature_1d"
    a0 = chosen(recipe.a0) or METHODS[method].default_a0 or 1.0
    plain = job.with_fields(method="curvature_2d") if job.is_oriented else job
    common = {
        "Corrected" if job.steps else "Raw": raw,
        "Smoothed": previewer.smoothing(plain).surface.image(),
    }
    computed: dict[RecipeFields, Image] = {}

    def run(**changes: object) -> Image:
        variant = recipe.replace(output=output, **changes)
        if variant not in computed:
            computed[variant] = previewer.result(Job.of(variant, previewer.data))
        return computed[variant]

    def along(number: int) -> dict[str, Image]:
        images = common | {"Second derivative": run(method="second_derivative", axis=number)}
        direction = {"axis": number} if METHODS[method].is_1d else {}
        for value in (a0, a0 * 10, a0 / 10) if family else (a0,):
            name = f"{METHODS[method].title}, a0 = {value:.3g}"
            images[name] = run(method=method, a0=value, **direction)
        return images

    return Profiles(job, (along(job.plane[0]), along(job.plane[1])))
