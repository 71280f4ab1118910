"""``napari-curvature apply``: one recipe on many files."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from tqdm import tqdm
from tqdm.dask import TqdmCallback

from .. import _io, corrections
from .._core.appearance import ONLY_NOISE, RECIPE_KEY, look_of
from .._core.methods import CONTRASTS, METHODS, NOISE_MODELS, OUTPUTS
from .._core.smoothers import Adaptive
from .._recipe import Recipe, running
from .._recipe.fields import is_open, open_doubts
from .._recipe.job import Job
from .._recipe.recipe import unchosen
from .._recipe.techniques import TECHNIQUES
from . import coordinates, tables
from .inputs import Input, find_inputs

_FIELDS = (
    "method",
    "axis",
    "axes",
    "a0",
    "weight",
    "smooth",
    "output",
    "min_significance",
    "noise",
    "contrast",
    "technique",
)


def _number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def _smoothing(text: str) -> Any:
    if text.startswith("adaptive:"):
        return Adaptive(float(text.partition(":")[2]))
    return (
        text
        if text in ("auto", "adaptive", "best")
        else [float(sigma) for sigma in text.split(",")]
    )


def _axis(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Writes DIR/<file>_<method>.<format> for each file. Without --recipe or --method, each "
        "file gets the picture that the panel starts with. Exits with 1 if any failed."
    )
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="files, pictures, folders of numbered cuts, or folders of anything",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="where to write; made if need be")
    add("--recipe", type=Path, help="a recipe saved from the panel or from Python")
    add("--auto", action="store_true", help="choose all that is not given, also with --method")
    formats = [suffix[1:] for suffix in _io.WRITE_SUFFIXES]
    add("--format", choices=formats, default="nc", help="of the results (default: nc)")
    add("--figure", choices=("pdf", "svg", "png"), help="also draw it beside the prepared image")
    add("--channel", help="a channel or region by name, or 'all' (default: the main one)")
    add(
        "--coords",
        nargs="+",
        metavar="NAME",
        help="for plain HDF5, MATLAB and NumPy files: the variable that is the axis of each "
        "dimension, such as k 'energy [eV]', or - for pixels",
    )
    add("--overwrite", action="store_true", help="replace existing results")
    add = parser.add_argument_group("parameters", "These override the recipe's.").add_argument
    add("--method", choices=METHODS)
    add("--technique", choices=(*TECHNIQUES, "auto"), help="says which corrections Auto looks for")
    add("--axis", type=_axis, help="for the 1D methods: a number, a name, EDC or MDC")
    add("--axes", type=_axis, nargs=2, metavar=("Y", "X"), help="the plane (default: the last two)")
    add("--a0", type=_number_or_auto, help="a number, or auto")
    add("--weight", type=_number_or_auto, help="a number, or auto")
    add(
        "--smooth",
        type=_smoothing,
        help="Gaussian σ in pixels, such as 3 or 2,5; auto, which chooses one; adaptive, or "
        "adaptive:0.7 to scale its widths; or best, which is adaptive for a detector's image",
    )
    add("--contrast", choices=(*CONTRASTS, "auto"), help="even shows weak and strong bands alike")
    add("--output", choices=(*OUTPUTS, "auto"))
    add("--min-significance", type=float, help="the noise gate, in standard errors")
    add("--noise", choices=(*NOISE_MODELS, "auto"), help="the model behind the gate")
    add("--correct", action="append", choices=corrections.__all__, help="add this step; repeatable")
    add(
        "--no-correct",
        action="append",
        choices=corrections.__all__,
        help="leave this step out; repeatable",
    )
    coordinates.add_flags(parser)
    tables.add_flags(parser)
    parser.set_defaults(run=run, refuse=parser.error)


def run(options: argparse.Namespace) -> int:
    if options.recipe and options.auto:
        options.refuse("give --recipe or --auto, not both")
    try:
        batch = _Batch(_recipe(options), options)
        options.out.mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError, ValueError) as error:
        options.refuse(str(error))
    for source in tqdm(batch.inputs, unit="file"):
        batch.process(source)
    batch.finish()
    if batch.skipped:
        print(
            f"Passed over {len(batch.skipped)} file(s) with no image to process:",
            *batch.skipped,
            sep="\n  ",
        )
    print(f"Wrote {len(batch.written)} file(s) to {options.out}")
    if batch.failures:
        print(f"{len(batch.failures)} failed:", *batch.failures, sep="\n  ", file=sys.stderr)
    return bool(batch.failures or not batch.written)


def _recipe(options: argparse.Namespace) -> Recipe:
    given = {name: vars(options)[name] for name in _FIELDS if vars(options)[name] is not None}
    if options.recipe:
        return Recipe.load(options.recipe).replace(**given)
    if options.method not in (None, "auto") and not options.auto:
        return Recipe(**given)
    return unchosen(**{"method": "curvature_2d"} | given)


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Yield a list of notes for the user, to which the warnings are added at the end."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield notes
    notes += dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning)


class _Batch:
    def __init__(self, recipe: Recipe, options: argparse.Namespace) -> None:
        self.recipe, self.options = recipe, options
        self._convert, self._tables = coordinates.Conversion(options), tables.Tables(options)
        self.inputs = find_inputs(options.files, options.out)
        # A folder may hold the results of an earlier run, which --overwrite is to replace.
        earlier = rf"_{recipe.method}\.\w+(\.methods\.txt)?$|{tables.TABLE_NAME}"
        self._protected = {
            source.path.resolve()
            for source in self.inputs
            if source.is_named or not re.search(earlier, source.path.name)
        }
        self.written: set[Path] = set()
        self.failures: list[str] = []
        self.skipped: list[Path] = []
        for path in self._tables.summary_paths.values():
            self._check_free(path)

    def process(self, source: Input) -> None:
        path = source.path
        is_our_table = re.search(tables.TABLE_NAME, path.name)
        if not source.is_named and (is_our_table or source.is_our_figure()):
            self.skipped.append(path)
            return
        try:
            with _noting() as notes:
                arrays = source.read(self.options.coords)
            channels = self._channels(arrays)
        except Exception as error:  # One bad file must not end a night's run.
            if source.is_named or source.is_image():
                self._note_failure(str(path), error)
            else:
                self.skipped.append(path)
            return
        if notes:
            tqdm.write(f"{path}: {' '.join(notes)}")
        if not source.is_named:
            channels = [name for name in channels if self._is_wanted(arrays[name])]
            self.skipped += [] if channels else [path]
        for channel in channels:
            is_named = self.options.channel and len(arrays) > 1
            suffix = "_" + re.sub(r"\W+", "-", channel).strip("-") if is_named else ""
            what = f"{path} [{channel}]" if is_named else str(path)
            try:
                with _noting() as notes:
                    notes += self._write(arrays[channel], f"{source.name}{suffix}")
            except Exception as error:
                self._note_failure(what, error)
                continue
            if notes:
                tqdm.write(f"{what}: {' '.join(notes)}")

    def _is_wanted(self, data: xr.DataArray) -> bool:
        """A folder may hold single spectra, and the results of an earlier run."""
        return RECIPE_KEY not in data.attrs and (data.ndim > 1 or METHODS[self.recipe.method].is_1d)

    def _recipe_for(self, data: xr.DataArray) -> Recipe:
        added, dropped = (
            [getattr(corrections, name) for name in names or ()]
            for names in (self.options.correct, self.options.no_correct)
        )
        recipe, steps = self.recipe, self.recipe.corrections
        if not (added or dropped):
            return recipe
        if steps != "auto":
            kept = (step for step in steps if type(step) not in dropped)
            return recipe.replace(corrections=(*kept, *(kind() for kind in added)))
        job = Job.of(running.resolve(recipe, data), data)
        steps = tuple(step for step in job.steps if type(step) not in dropped + added)
        suspected = {doubt.kind: doubt.step for doubt in job.recipe.doubts}
        for kind in added:
            steps = job.technique.with_step(steps, suspected.get(kind) or kind())
        doubts = [doubt for doubt in job.recipe.doubts if doubt.kind not in dropped]
        return recipe.replace(corrections=steps, doubts=doubts)

    def _note_failure(self, what: str, error: Exception) -> None:
        self.failures.append(f"{what}: {str(error).removeprefix(f'{what}: ') or repr(error)}")

    def _channels(self, arrays: dict[str, xr.DataArray]) -> list[str]:
        wanted = self.options.channel
        if wanted is None or wanted in arrays:
            return [wanted or _io.main_channel(arrays)]
        if wanted != "all":
            raise ValueError(f"there is no channel {wanted!r}, only {list(arrays)}.")
        return list(arrays)

    def _write(self, data: xr.DataArray, name: str) -> list[str]:
        """Return what the user should know of the result."""
        options, stem = self.options, f"{name}_{self.recipe.method}"
        target, picture = (
            options.out / f"{stem}.{end}" for end in (options.format, options.figure)
        )
        for path in (target, *self._tables.paths(name).values()):
            self._check_free(path)
        if options.figure:
            from .._figures.images import methods_path, save_figure

            self._check_free(picture)
            self._check_free(methods_path(picture))
        data, notes = self._convert(data)
        result, done = running.run(self._recipe_for(data), data, "result")
        target.parent.mkdir(parents=True, exist_ok=True)
        with TqdmCallback(desc=stem, leave=False, tqdm_class=tqdm):
            _io.write(target, result)
        self.written.add(target.resolve())
        if data.ndim < 2:
            if options.figure or options.measure:
                raise ValueError(
                    f"a single curve has no {'figure' if options.figure else 'lines'}."
                )
            return notes
        job = Job.of(recipe := Recipe.from_json(result.attrs[RECIPE_KEY]), data)
        if options.figure:
            middle = {d: data.sizes[d] // 2 for n, d in enumerate(data.dims) if n not in job.plane}
            prepared = job.prepared_of(job.load(data, tuple(middle.values())))
            save_figure(picture, data.isel(middle).copy(data=prepared), result.isel(middle))
            self.written.add(picture.resolve())
        notes += [step._summary(job.axes) for step in job.steps]
        for doubt in open_doubts(done.recipe):
            flag = f" To act on it, give --correct {type(doubt.step).__name__}."
            notes.append(doubt.sentence + flag * (doubt.step is not None))
        if options.measure:
            job = job.for_measuring() if is_open(self.recipe.smooth) else job
            found, sentences = self._tables.measure(name, recipe.prepare(data), job)
            self._write_tables(found)
            notes += sentences
        is_blank = (
            result.chunks is None
            and look_of(result.to_numpy().reshape(len(result), -1), result.attrs).is_blank
        )
        return [ONLY_NOISE] * is_blank + notes

    def finish(self) -> None:
        try:
            self._write_tables(self._tables.summaries())
        except (OSError, ValueError) as error:
            self._note_failure("the table of all files", error)

    def _write_tables(self, found: dict[Path, pd.DataFrame]) -> None:
        for path, table in found.items():
            self._check_free(path)
            _io.write_table(path, table)
            self.written.add(path.resolve())

    def _check_free(self, path: Path) -> None:
        if path.resolve() in self._protected:
            raise ValueError(f"{path} is one of the inputs.")
        if path.resolve() in self.written:
            raise ValueError(f"{path} was just written for another input of the same name.")
        if path.exists() and not self.options.overwrite:
            raise ValueError(f"{path} exists; --overwrite replaces it.")
