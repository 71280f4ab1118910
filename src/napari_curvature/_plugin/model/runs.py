"""Runs over whole images and stacks, in the background, with progress and cancelling."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from dask import is_dask_collection
from napari.layers import Image, Layer

from ... import _io
from ..._core.appearance import RECIPE_KEY
from ..._core.jit import for_each_plane
from ..._core.planes import first_with_signal, float_type
from ..._recipe import running
from ..._recipe.job import Job, Stage
from ..._recipe.preview import Previewer
from ..layers.contrast import reset_limits
from ..layers.conversion import from_layer
from ..layers.geometry import full_index
from ..layers.marks import (
    LIMITS_KEY,
    OWN_CONTRAST_KEY,
    active_layer,
    comes_from,
    has_recipe,
    is_live,
    selected_layers,
    source_of,
)
from ..layers.orientation import orient_foreign
from ..layers.results import Outcome, add_outcome
from .preview import Preview
from .request import Request
from .state import State
from .status import sentence

Result = TypeVar("Result")

_TOPIC = "run"


class Run:
    """One pass over some images. The GUI thread reads `share_done` and sets `cancelled`."""

    def __init__(self, request: Request, sources: Sequence[Image]) -> None:
        # A previewer serves one thread, and the preview goes on meanwhile.
        self._request = replace(request, previewer=Previewer(request.previewer.data))
        self.sources, self.share_done, self.cancelled = sources, 0.0, Event()
        self._images_done = 0

    def of_source(self, stage: Stage) -> Outcome:
        request = self._request
        return self._outcome(request.prepare().job, request.previewer.data, request.index, stage)

    def of_each(self, images: Sequence[xr.DataArray]) -> list[Outcome | str]:
        """Give each image the source's settings. One that they do not fit gives the reason."""
        recipe, outcomes = self._request.prepare().job.recipe, list[Outcome | str]()
        for self._images_done, data in enumerate(images):
            try:
                job = Job.of(recipe, data)
                index, plane = first_with_signal(job.stack_shape, partial(job.load, data))
                job = running.resolved_job(job, data, (index, plane))
                outcomes.append(self._outcome(job, data, index, "result"))
            except (TypeError, ValueError) as error:
                outcomes.append(sentence(error))
        return outcomes

    def write(self, path: Path, source_name: str) -> None:
        data, outcome = self._request.previewer.data, self.of_source("result")
        values, name = outcome.values, _name(outcome, source_name)
        if is_dask_collection(values):  # It is computed only as it is written.
            blocks_done = count(1)

            def watched(block: Any) -> Any:
                self._advance(next(blocks_done) / outcome.values.npartitions)
                return block

            values = values.map_blocks(watched, meta=np.empty((0,) * values.ndim, values.dtype))
        _io.write(path, xr.DataArray(values, data.coords, data.dims, name, outcome.attrs))

    def _outcome(
        self, job: Job, data: xr.DataArray, index: tuple[int, ...], stage: Stage
    ) -> Outcome:
        self._advance(0)
        compute = running.plane_function(job, stage)
        values = seen = compute(job.load(data, index))
        if data.ndim > 2 and is_dask_collection(data.data):
            values = running.run(job.recipe, data, stage)[0].data
        elif data.ndim > 2:
            values, planes_done = np.empty(data.shape, float_type(data)), count()

            def fill(other: tuple[int, ...]) -> None:
                self._advance(next(planes_done) / np.prod(job.stack_shape))
                values[full_index(job.plane, other)] = compute(job.load(data, other))

            for_each_plane(fill, np.ndindex(job.stack_shape), seen.size)
        return Outcome.of(job, stage, data, values, seen)

    def _advance(self, share_of_image: float) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        self.share_done = (self._images_done + share_of_image) / len(self.sources)


class Runs:
    def __init__(self, state: State, preview: Preview) -> None:
        self._state, self._preview = state, preview
        self.present: Run | None = None
        state.layer_removed.connect(self._on_layer_removed)

    def keep(self, stage: Stage = "result") -> None:
        """Add the result, the prepared image or the significance as a layer of its own."""
        run = self._new_run()
        self._start(run, partial(run.of_source, stage), partial(self._add, run.sources[0]))

    def keep_now(self, **changes: Any) -> Image:
        """Do so in this thread, with these changes for this run alone, and return the layer."""
        state = self._state
        state.wait_for_plane()
        request, source = state.request(), state.ready()[0]
        if changes:
            settings = state.edited(**changes)
            job = Job.of(settings.recipe, request.previewer.data)
            is_turned = settings.plane != request.settings.plane
            middle = tuple(size // 2 for size in job.stack_shape)
            request = Request(request.previewer, settings, middle if is_turned else request.index)
        return self._add(source, Run(request, [source]).of_source("result"))

    @property
    def selected_images(self) -> list[Image]:
        """The selected images, of which a result stands for its source."""
        viewer = self._state.viewer
        images = (layer for layer in selected_layers(viewer) if isinstance(layer, Image))
        sources = (source_of(viewer, image) if has_recipe(image) else image for image in images)
        return [source for source in dict.fromkeys(sources) if source is not None]

    def keep_for_selected(self, one_contrast: bool) -> None:
        if not (sources := self.selected_images):
            raise ValueError("Select the images in the layer list first.")
        run = self._new_run(sources)
        work = partial(run.of_each, [from_layer(source) for source in sources])
        self._start(run, work, partial(self._add_each, sources, one_contrast))

    @property
    def selected_for_saving(self) -> Image | None:
        """A kept layer that is selected is saved as it is, rather than the present settings."""
        layer = active_layer(self._state.viewer)
        is_kept = isinstance(layer, Image) and has_recipe(layer) and not is_live(layer)
        return layer if is_kept and isinstance(layer, Image) else None

    def save(self, path: Path) -> None:
        state, kept = self._state, self.selected_for_saving
        if kept is not None:
            write = partial(_io.write, path, from_layer(kept))
            on_saved = partial(self._on_saved, repr(kept.name), path)
            state.stack_worker.submit(str(path), write, on_saved, state.status.fail)
        else:
            run = self._new_run()
            write = partial(run.write, path, run.sources[0].name)
            self._start(run, write, partial(self._on_saved, "the result", path))

    def cancel(self) -> None:
        if self.present is not None:
            self._state.stack_worker.discard(_TOPIC)
            self.stop()
            self._state.status.say("Cancelled.")
            self._state.changed.emit()

    def stop(self) -> None:
        if self.present is not None:
            self.present.cancelled.set()
        self.present = None

    def _new_run(self, sources: Sequence[Image] = ()) -> Run:
        request = self._state.request()
        return Run(request, sources or [self._state.ready()[0]])

    def _start(
        self, run: Run, work: Callable[[], Result], on_result: Callable[[Result], Any]
    ) -> None:
        state = self._state
        if self.present is not None:
            raise ValueError("Wait for the run in progress, or cancel it.")

        def end(action: Callable[[Any], Any], value: Any) -> None:
            self.present = None
            action(value)
            state.changed.emit()

        self.present = run
        state.stack_worker.submit(
            _TOPIC, work, partial(end, on_result), partial(end, state.status.fail)
        )
        state.changed.emit()

    def _on_saved(self, what: str, path: Path, _: None) -> None:
        self._state.status.say(f"Saved {what} as {path.name}.")

    def _on_layer_removed(self, layer: Layer) -> None:
        if self.present is not None and layer in self.present.sources:
            self.cancel()

    def _add(self, source: Image, outcome: Outcome) -> Image:
        state, preview = self._state, self._preview.layer
        if source is state.source:
            self._preview.hide()
        with state.editing_layers():
            layer = add_outcome(state.viewer, source, outcome, _name(outcome, source.name))
        state.select(layer)
        is_previewed = preview is not None and comes_from(preview, source)
        if preview is not None and is_previewed and _looks_alike(layer, preview):
            layer.colormap, layer.gamma = preview.colormap, preview.gamma
            layer.contrast_limits = preview.contrast_limits
            layer.metadata[LIMITS_KEY] = preview.metadata[LIMITS_KEY]
        state.status.say(f"Kept as {layer.name!r}. Save writes it to a file.")
        return layer

    def _add_each(
        self, sources: Sequence[Image], one_contrast: bool, outcomes: Sequence[Outcome | str]
    ) -> None:
        state, layers, failures = self._state, [], []
        self._preview.hide()
        for source, outcome in zip(sources, outcomes, strict=True):
            if isinstance(outcome, str):
                failures.append(f"{source.name}: {outcome}")
            else:
                with state.editing_layers():
                    orient_foreign(state.viewer, source)
                layers.append(self._add(source, outcome))
        text = f"Kept {len(layers)} of {len(sources)}."
        if one_contrast and len({layer.metadata["units"] for layer in layers}) > 1:
            failures.append("Their units differ, so each has its own contrast.")
        elif one_contrast and len(layers) > 1:
            self._share_contrast(layers)
            text += " They share one contrast."
        if layers:
            state.select(*layers)
        (state.status.fail if failures else state.status.say)(" ".join([text, *failures]))

    def _share_contrast(self, layers: Sequence[Image]) -> None:
        lows, highs = zip(*(layer.contrast_limits for layer in layers), strict=True)
        for layer in layers:
            layer.metadata[OWN_CONTRAST_KEY] = frozenset()
            reset_limits(layer, (min(lows), max(highs)), self._state.settings.plane)
        self._state.viewer.layers.link_layers(layers, ["contrast_limits", "colormap", "gamma"])


def _name(outcome: Outcome, source_name: str) -> str:
    a0 = outcome.job.recipe.a0 if outcome.stage == "result" else None
    return f"{outcome.title}{f' a0={a0:g}' if a0 else ''} · {source_name}"


def _looks_alike(layer: Image, preview: Image) -> bool:
    """Whether two layers hold the same result, for all but a0."""
    mine, theirs = (other.metadata.get(RECIPE_KEY, {}) | {"a0": 0} for other in (layer, preview))
    return mine == theirs and layer.metadata["units"] == preview.metadata["units"]
