"""``napari-curvature apply``: one recipe on many files."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

import xarray as xr
from tqdm import tqdm
from tqdm.dask import TqdmCallback

from .. import _io, corrections
from .._core.methods import METHODS, OUTPUTS
from .._recipe import Recipe
from .._recipe.job import Job

_FIELDS = "method", "axis", "axes", "a0", "weight", "smooth", "output", "min_significance"


def _number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def _smoothing(text: str) -> Any:
    return text if text == "auto" else [float(sigma) for sigma in text.split(",")]


def _axis(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Writes DIR/<file>_<method>.<format> for each file. Exits with 1 if any failed."
    )
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="files, or folders of numbered cuts")
    add("--out", required=True, type=Path, metavar="DIR", help="where to write; made if need be")
    add("--recipe", type=Path, help="a recipe saved from the panel or from Python")
    formats = [suffix[1:] for suffix in _io.WRITE_SUFFIXES]
    add("--format", choices=formats, default="nc", help="of the results (default: nc)")
    add("--figure", choices=("pdf", "svg", "png"), help="also draw raw beside processed")
    add("--channel", help="a channel or region by name, or 'all' (default: the main one)")
    add("--overwrite", action="store_true", help="replace existing results")
    add = parser.add_argument_group("parameters", "These override the recipe's.").add_argument
    add("--method", choices=METHODS)
    add("--axis", type=_axis, help="for the 1D methods: a number, a name, EDC or MDC")
    add("--axes", type=_axis, nargs=2, metavar=("Y", "X"), help="the plane (default: the last two)")
    add("--a0", type=_number_or_auto, help="a number, or auto")
    add("--weight", type=_number_or_auto, help="a number, or auto")
    add("--smooth", type=_smoothing, help="Gaussian σ in pixels, such as 3 or 2,5; or auto")
    add("--output", choices=OUTPUTS)
    add("--min-significance", type=float, help="the noise gate, in standard errors")
    add("--correct", action="append", choices=corrections.__all__, help="add this step; repeatable")
    parser.set_defaults(run=run, refuse=parser.error)


def run(options: argparse.Namespace) -> int:
    if not (options.recipe or options.method):
        options.refuse("give --recipe or --method")
    try:
        batch = _Batch(_recipe(options), options)
        options.out.mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError, ValueError) as error:
        options.refuse(str(error))
    for path in tqdm(batch.inputs, unit="file"):
        batch.process(path)
    print(f"Wrote {len(batch.written)} file(s) to {options.out}")
    if batch.failures:
        print(f"{len(batch.failures)} failed:", *batch.failures, sep="\n  ", file=sys.stderr)
    return bool(batch.failures)


def _recipe(options: argparse.Namespace) -> Recipe:
    given = {name: vars(options)[name] for name in _FIELDS if vars(options)[name] is not None}
    recipe = Recipe.load(options.recipe).replace(**given) if options.recipe else Recipe(**given)
    added = [getattr(corrections, name)() for name in options.correct or ()]
    return recipe.replace(corrections=(*recipe.corrections, *added))


class _Batch:
    def __init__(self, recipe: Recipe, options: argparse.Namespace) -> None:
        self.recipe, self.options = recipe, options
        # Windows leaves wildcards to the program.
        found = (sorted(p.parent.glob(p.name)) if "*" in p.name else [] for p in options.files)
        matches = zip(found, options.files, strict=True)
        self.inputs = list(dict.fromkeys(p for paths, given in matches for p in paths or [given]))
        self._protected = {path.resolve() for path in self.inputs}
        self.written: set[Path] = set()
        self.failures: list[str] = []

    def process(self, path: Path) -> None:
        try:
            arrays = _io.read(path)
            channels = self._channels(arrays)
        except Exception as error:  # One bad file must not end a night's run.
            self._note_failure(str(path), error)
            return
        for channel in channels:
            is_named = self.options.channel and len(arrays) > 1
            suffix = "_" + re.sub(r"\W+", "-", channel).strip("-") if is_named else ""
            try:
                self._write(arrays[channel], f"{path.stem}{suffix}_{self.recipe.method}")
            except Exception as error:
                self._note_failure(f"{path} [{channel}]" if is_named else str(path), error)

    def _note_failure(self, what: str, error: Exception) -> None:
        self.failures.append(f"{what}: {str(error).removeprefix(f'{what}: ') or repr(error)}")

    def _channels(self, arrays: dict[str, xr.DataArray]) -> list[str]:
        wanted = self.options.channel
        if wanted is None or wanted in arrays:
            return [wanted or _io.main_channel(arrays)]
        if wanted != "all":
            raise ValueError(f"there is no channel {wanted!r}, only {list(arrays)}.")
        return list(arrays)

    def _write(self, data: xr.DataArray, stem: str) -> None:
        options = self.options
        target, picture = (
            options.out / f"{stem}.{end}" for end in (options.format, options.figure)
        )
        self._check_free(target)
        if options.figure:
            from .._figures.images import methods_path, save_figure

            self._check_free(picture)
            self._check_free(methods_path(picture))
        result = self.recipe.apply(data)
        with TqdmCallback(desc=stem, leave=False, tqdm_class=tqdm):
            _io.write(target, result)
        self.written.add(target.resolve())
        if options.figure:
            plane = Job.of(self.recipe, data).plane if data.ndim > 2 else range(data.ndim)
            middle = {d: data.sizes[d] // 2 for n, d in enumerate(data.dims) if n not in plane}
            save_figure(picture, data.isel(middle), result.isel(middle))
            self.written.add(picture.resolve())

    def _check_free(self, path: Path) -> None:
        if path.resolve() in self._protected:
            raise ValueError(f"{path} is one of the inputs.")
        if path.resolve() in self.written:
            raise ValueError(f"{path} was just written for another input of the same name.")
        if path.exists() and not self.options.overwrite:
            raise ValueError(f"{path} exists; --overwrite replaces it.")
