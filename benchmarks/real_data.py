"""Judge the first picture on real files: python -m benchmarks.real_data FOLDER --sheet FILE.pdf

It draws a contact sheet, and scores what needs no truth.
"""

import argparse
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.backends.backend_pdf import PdfPages
from scipy import ndimage
from scipy.spatial import KDTree

import napari_curvature as nc
from napari_curvature._cli.inputs import find_inputs
from napari_curvature._core.axes import axes_of
from napari_curvature._core.planes import first_with_signal
from napari_curvature._io import main_channel
from napari_curvature._recipe.job import Job

from .first_picture import VISIBLE, brightness
from .scoring import print_row

SMALLEST = 24
BACKWARD = {
    "Forward": "Backward",
    "forward": "backward",
    r"\[Left\]": "[Right]",
    r"\(trace": "(retrace",
    r" \(retrace\)": "",
}
"""How the name of a channel becomes that of the other direction."""


def read_all(folder: Path) -> Iterator[tuple[str, dict[str, xr.DataArray]]]:
    for source in find_inputs([folder], Path("none")):
        try:
            if source.path.suffix == ".npy":
                yield source.path.name, {"image": xr.DataArray(np.load(source.path))}
            else:
                yield source.path.name, nc.read(source.path)
        except nc.ReadError:
            continue


def pictures(channels: dict[str, xr.DataArray]) -> Iterator[tuple[xr.DataArray, nc.Recipe]]:
    """Yield the main channel, and of a grid each kind of plane of its lock-in signal too."""
    main = channels[main_channel(channels)]
    grids = [
        data
        for data in channels.values()
        if data.ndim == 3 and re.search("Lockin|Freq", str(data.name))
    ]
    views = [(main, (-2, -1))] + [(grid, axes) for grid in grids[:1] for axes in ((1, 2), (0, 2))]
    for data, axes in views:
        if data.ndim < 2 or min(data.shape[n] for n in axes) < SMALLEST or not data.std() > 0:
            continue
        data = data.load().transpose(..., *(data.dims[n] for n in axes))
        index, _ = first_with_signal(data.shape[:-2], lambda at, data=data: data[at].to_numpy())
        yield data[index], nc.Recipe.auto(data)


class Agreement(NamedTuple):
    """Of a forward and a backward scan."""

    fine_across: float
    """The measured noise of the second derivative across the rows at σ = 1, over the model's."""
    fine_along: float
    chosen_across: float
    """The same at Auto's smoothing."""
    chosen_along: float
    maxima: float
    """The share of those shown in one scan that is found in the other."""
    ridges: float


def registered(image: np.ndarray, reference: np.ndarray, sigma: float) -> np.ndarray:
    """Undo the lag and the hysteresis along the rows, as a shift that is quadratic in x."""
    rows, columns = np.indices(image.shape)
    fixed, moving = (
        ndimage.gaussian_laplace(np.nan_to_num(v - np.nanmedian(v)), max(sigma, 2))
        for v in (reference, image)
    )
    fixed, moving = (np.tanh(v / (3 * np.median(np.abs(v[v != 0])))) for v in (fixed, moving))
    width, best, u = image.shape[1], np.zeros(3), np.linspace(-1, 1, image.shape[1])

    def shifted(values: np.ndarray, terms: np.ndarray, order: int, outside: float) -> np.ndarray:
        at = rows, columns + terms @ [u**0, u, u**2]
        return ndimage.map_coordinates(values, at, order=order, cval=outside)

    for reach in (width / 12, 4, 1):
        for term in (0, 2, 1):
            trials = best + np.outer(np.linspace(-reach, reach, 21), np.eye(3)[term])
            best = max(trials, key=lambda terms: np.sum(fixed * shifted(moving, terms, 1, 0)))
    return shifted(image, best, 0, np.nan)  # Whole pixels leave the noise as it is.


def noise_ratio(one: xr.DataArray, other: xr.DataArray, recipe: nc.Recipe, axis: int) -> float:
    job = Job.of(recipe, one)
    fields = [job.smooth(scan.data).field() for scan in (one, other)]
    first, second = ((f.s.xx if axis else f.s.yy) * f.noise.scale for f in fields)
    error = np.hypot(*(f.error(2 - 2 * axis, 2 * axis) * f.noise.scale for f in fields))
    # What is left of the shift is in proportion to the slope along the row, and is no noise.
    mean, u = (first + second) / 2, np.linspace(-1, 1, first.shape[1])
    slope = np.gradient(mean, axis=1)
    terms = np.stack([slope * u**n for n in range(5)], axis=-1)
    known = np.isfinite(terms.sum(axis=-1))
    design, difference = (terms / error[..., None])[known], ((first - second) / error)[known]
    return 1.4826 * np.median(np.abs(difference - design @ np.linalg.lstsq(design, difference)[0]))


def agreement(forward: xr.DataArray, backward: xr.DataArray) -> Agreement:
    recipe = nc.Recipe.auto(forward)
    sigma = float(np.mean(recipe.smooth))
    one, other = recipe.prepare(forward), recipe.prepare(backward)
    other = other.copy(data=registered(other.to_numpy(), one.to_numpy(), sigma))
    ratios = [
        noise_ratio(one, other, recipe.replace(smooth=s), axis)
        for s in (1.0, recipe.smooth)
        for axis in (0, 1)
    ]

    is_shared = ndimage.binary_erosion(np.isfinite(one + other), iterations=round(sigma) + 2)
    shares, every_crest = [], partial(nc.trace, join=False, texture=True)
    for find in (nc.find_maxima, every_crest):
        found = []
        for here, there in (one, other), (other, one):
            shown = find(here, smooth=recipe.smooth, noise="scan")[["row", "col"]].to_numpy()
            shown = shown[ndimage.map_coordinates(is_shared, shown.T, order=0)]
            # What just passes 4 in one scan is as likely to be just below it in the other.
            options = {"min_length": 1} if find is every_crest else {}
            table = find(there, smooth=recipe.smooth, noise="scan", min_significance=2, **options)
            found += list(KDTree(table[["row", "col"]]).query(shown)[0] <= max(2, sigma))
        shares.append(np.mean(found) if len(found) >= 10 else np.nan)
    return Agreement(*ratios, *shares)


def planted(image: xr.DataArray, recipe: nc.Recipe) -> tuple[float, float]:
    """Add a slanted ridge that is as bent as the image's own bright ones, and well above noise.

    Returns the share of its length that shows, and the median error of that in pixels.
    """
    recipe = with_one_sigma(image, recipe)
    prepared = recipe.prepare(image)
    sigma = float(np.mean(recipe.smooth or 1))
    job = Job.of(recipe, image)
    field = job.smooth(prepared.data).field()
    concavities = -(field.s.xx + field.s.yy)[recipe.apply(image) > 0]
    concavity = field.noise.scale * max(
        np.quantile(concavities, 0.95) if concavities.size else 0,
        10 * np.nanquantile(field.error(0, 2), 0.75),
    )
    rows, columns = np.indices(image.shape)
    path = image.shape[1] * 0.35 + 0.3 * min(image.shape) / image.shape[0] * rows[:, :1]
    ridge = concavity * sigma**2 * 2**1.5 * np.exp(-(((columns - path) / sigma) ** 2) / 2)
    # As a real band would be, it is cut off by the Fermi edge, and has the sign of the current.
    ridge *= np.nan_to_num(np.clip(image / prepared, -1, 1)) if is_rescaled(recipe) else 1
    result = nc.enhance(image + ridge)
    near = np.abs(columns - path) <= max(2, sigma)
    on_ridge = np.where(near, brightness(result), 0)
    is_measured = ndimage.binary_erosion(
        (np.isfinite(prepared.data) | ~near).all(axis=1), iterations=3
    )
    shows = is_measured & (on_ridge.max(axis=1) > VISIBLE)
    weights = np.maximum(on_ridge - on_ridge.max(axis=1, keepdims=True) / 2, 0)[shows]
    errors = np.sum(weights * (columns - path)[shows], axis=1) / weights.sum(axis=1)
    return shows.sum() / is_measured.sum(), np.median(np.abs(errors)) if shows.any() else np.nan


def with_one_sigma(image: xr.DataArray, recipe: nc.Recipe) -> nc.Recipe:
    """Return the first picture's recipe under fixed smoothing, whose σ serves as a yardstick."""
    return nc.Recipe.auto(image, smooth="auto") if recipe.smooth == "adaptive" else recipe


def is_rescaled(recipe: nc.Recipe) -> bool:
    kinds = nc.corrections.FermiDivision | nc.corrections.PositiveCurrent
    return any(isinstance(step, kinds) for step in recipe.corrections)


def invented(cut: xr.DataArray, recipe: nc.Recipe) -> tuple[int, float]:
    """Draw few counts from a bright cut.

    Returns the length of the lines in that, and the share of it which the bright one lacks.
    """
    mean = np.nan_to_num(cut.to_numpy().clip(0))
    mean = mean / np.quantile(mean, 0.99) * 30
    dim = cut.copy(data=np.random.default_rng(0).poisson(mean).astype(np.float32))
    chosen = nc.Recipe.auto(dim)
    points = nc.trace(chosen.prepare(dim), smooth=chosen.smooth)[["row", "col"]].to_numpy()
    sigmas = np.broadcast_to(with_one_sigma(dim, chosen).smooth, 2)
    reach = 2 * np.ceil(sigmas / 2).astype(int) + 1
    bright = recipe.replace(smooth=chosen.smooth).significance(cut).fillna(np.inf) >= 4
    is_there = ndimage.map_coordinates(ndimage.maximum_filter(bright, reach), points.T, order=0)
    return len(points), 1 - is_there.mean() if len(points) else 0.0


def print_table(title: str, rows: dict[str, tuple[float, ...]]) -> None:
    if not rows:
        return
    print(f"\n{title}")
    for name, values in (rows | {"median": np.nanmedian(list(rows.values()), axis=0)}).items():
        print_row(name, *(f"{value:.3g}" for value in values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sheet", type=Path, default=Path("contact-sheet.pdf"))
    options = parser.parse_args()
    pairs, plants, dimmed = {}, {}, {}
    with PdfPages(options.sheet) as sheet:
        for name, channels in read_all(options.folder):
            for image, recipe in pictures(channels):
                steps = ", ".join(type(step).__name__ for step in recipe.corrections)
                titles = [
                    f"{name}\n{image.name}",
                    steps or "no correction",
                    f"σ = {recipe.smooth}, a0 = {recipe.a0}",
                ]
                sheet.savefig(
                    nc.figure(image, recipe.prepare(image), recipe.apply(image), titles=titles),
                    dpi=150,
                )
                if min(image.dropna(image.dims[0], how="all").shape) >= 100 and name not in plants:
                    plants[name] = planted(image, recipe)
                    if (
                        axes_of(image)[0].kind == "energy"
                        and np.nanmax(recipe.significance(image)) > 30
                    ):
                        dimmed[name] = invented(image, recipe)
            forward = main_channel(channels)
            for word, other in BACKWARD.items():
                if (backward := re.sub(word, other, forward)) != forward and backward in channels:
                    pairs[name] = agreement(channels[forward], channels[backward])
    print_table(f"Forward against backward: {', '.join(Agreement._fields)}", pairs)
    print_table("A planted ridge: share shown, median error in pixels", plants)
    print_table("A dimmed cut: length of its lines, share that the bright one lacks", dimmed)


if __name__ == "__main__":
    main()
