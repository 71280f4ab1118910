"""The tracer's work in the background, on the images as the panel prepares them."""

from __future__ import annotations

from concurrent.futures import CancelledError
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd
import xarray as xr

from ..._analysis.tracing.table import column_of
from ..._core.planes import Image, float_type
from ..._recipe.job import Job
from ..._recipe.preview import Prepared, Previewer
from ..layers.geometry import full_index
from ..layers.traces import Trace
from .request import Request

if TYPE_CHECKING:
    from ..._measure.lattice import Lattice


class TraceOptions(NamedTuple):
    target: Literal["lines", "maxima", "lattice"] | int = "lines"
    """A number is the axis of the plane along which peaks are sought."""
    chooses_smoothing: bool | None = None
    """Whether to choose one σ instead of taking the panel's. None does so where that is better."""
    min_significance: float = 4.0
    min_length: int = 20
    joins: bool = True
    keeps_texture: bool = False
    every_plane: bool = False
    near: float | None = None
    """A rough lattice constant."""
    path: Image | None = None
    """A rough path to snap to its ridge, in rows and columns."""


def _find(
    options: TraceOptions, request: Request, job: Job, data: xr.DataArray, plane: tuple[int, int]
) -> pd.DataFrame:
    from ..._tracing import find_maxima, trace

    if options.chooses_smoothing is None and "smooth" in request.settings.automatic:
        job = job.for_measuring()
    common: dict[str, Any] = job.for_the_tracer | {"axes": plane}
    common["min_significance"] = options.min_significance
    if options.chooses_smoothing:
        common["smooth"] = "auto"
    if options.target == "maxima":
        return find_maxima(data, **common)
    along = plane[options.target] if isinstance(options.target, int) else None
    return trace(
        data,
        along=along,
        method=job.method_for_tracing(follows_an_axis=along is not None),
        min_length=options.min_length,
        join=options.joins,
        texture=options.keeps_texture,
        path=options.path,
        **common,
    )


def _in_view(request: Request, prepared: Prepared) -> xr.DataArray:
    where = full_index(prepared.job.plane, request.index)
    return request.previewer.data[where].copy(data=prepared.image)


def trace_plane(options: TraceOptions, request: Request, prepared: Prepared) -> Trace:
    job, index = prepared.job, request.index
    table = _find(options, request, job, _in_view(request, prepared), (0, 1))
    stack_axes = [axis for n, axis in enumerate(job.all_axes) if n not in job.plane]
    for axis, position in zip(stack_axes, index, strict=True):
        table[column_of(axis)] = axis.values[position]
        table.attrs["units"][column_of(axis)] = axis.unit
    return Trace(table, job.plane_from_end, index)


def find_lattice(options: TraceOptions, request: Request, prepared: Prepared) -> Lattice:
    from ..._measure.lattice import lattice

    return lattice(_in_view(request, prepared), near=options.near)


class SeriesRun:
    """Traces every plane of a stack. The GUI thread reads `share_done` and sets `cancelled`."""

    def __init__(self, options: TraceOptions, request: Request) -> None:
        # A previewer serves one thread, and the preview goes on meanwhile.
        self._request = replace(request, previewer=Previewer(request.previewer.data))
        self._options, self._begun = options, set[tuple[int, ...]]()
        self.share_done, self.cancelled = 0.0, Event()

    def __call__(self) -> Trace:
        import dask.array

        job, data = self._request.prepare().job, self._request.previewer.data
        others = [n for n in range(data.ndim) if n not in job.plane]

        def prepare(block_id: tuple[int, ...]) -> Image:
            if self.cancelled.is_set():
                raise CancelledError
            self._begun.add(index := tuple(block_id[n] for n in others))
            self.share_done = (len(self._begun) - 1) / np.prod(job.stack_shape)
            return np.expand_dims(job.prepared_of(job.load(data, index)), others)

        # Lazy, so that only the plane that is being traced is in memory.
        chunks = [(1,) * size if n in others else (size,) for n, size in enumerate(data.shape)]
        meta = np.empty((0,) * data.ndim, float_type(data))
        planes = dask.array.map_blocks(prepare, chunks=chunks, meta=meta, name=f"planes-{uuid4()}")
        table = _find(self._options, self._request, job, data.copy(data=planes), job.plane)
        return Trace(table, job.plane_from_end, None)
