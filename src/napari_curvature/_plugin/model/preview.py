"""The live picture of the plane in view, alone or beside what it is compared with."""

from functools import partial
from typing import NamedTuple

import numpy as np
from dask import is_dask_collection
from napari.layers import Image, Layer

from ..._analysis.ridges.evening import EVEN_A0
from ..._core.methods import METHODS
from ..._recipe.job import Job
from ..._recipe.preview import Prepared
from ..layers.contrast import has_own_contrast
from ..layers.marks import ROLE_KEY, comes_from, layer_with_role, selected_layers
from ..layers.plane_in_view import PlaneInView
from ..layers.presentation import update_canvas
from ..layers.results import Outcome, remove_live, show_live
from ..layers.stacking import put_on_top
from .comparison import SideBySide
from .request import Request
from .state import NO_IMAGE, State
from .summary import summary

PREVIEW, _COUNTERPART, _PREPARED = "preview", "counterpart", "prepared"
_ROLES = PREVIEW, _COUNTERPART, _PREPARED


class _Picture(NamedTuple):
    request: Request
    outcomes: dict[str, Outcome]
    """By role, from the nearest to the data to the sharpest."""
    missing: float


def _compute(is_comparing: bool, request: Request, prepared: Prepared) -> _Picture:
    previewer, job = request.previewer, prepared.job
    outcomes, jobs = {}, {PREVIEW: job}
    if is_comparing:
        if job.changes_the_data:
            image = prepared.image
            outcomes[_PREPARED] = Outcome.of(job, "prepared", previewer.data, image, image)
        other = job.recipe.replace(method=METHODS[job.recipe.method].counterpart)
        other = other.replace(contrast="even", a0=EVEN_A0) if job.is_oriented else other
        counterpart = {_COUNTERPART: Job.of(other, previewer.data)}
        jobs = jobs | counterpart if other.a0 and not job.is_oriented else counterpart | jobs
    for role, method in jobs.items():
        image = previewer.result(method)
        outcomes[role] = Outcome.of(method, "result", previewer.data, image, image)
    in_stack = {role: outcome.in_stack(request.index) for role, outcome in outcomes.items()}
    return _Picture(request, in_stack, prepared.missing)


class Preview:
    def __init__(self, state: State) -> None:
        self._state, self._side_by_side = state, SideBySide(state.viewer)
        self.is_on = self.is_comparing = False
        self._shown: _Picture | None = None
        self._comes_forward = False
        self._lacks_scale = True
        """Whether the contrast was chosen on a blank plane."""
        self._is_wanted = True
        """False while the user looks at another image."""
        state.changed.connect(self._on_changed)
        state.source_changed.connect(self._on_source_changed)
        state.request_changed.connect(self.refresh)
        state.layer_removed.connect(self._on_layer_removed)
        state.layer_selected.connect(self._on_layer_selected)

    @property
    def layer(self) -> Image | None:
        layer = layer_with_role(self._state.viewer, PREVIEW)
        return layer if isinstance(layer, Image) else None

    def switch_off(self) -> None:
        self.is_on = False
        self._state.plane_worker.discard(PREVIEW)
        self.set_comparing(False)
        if self.layer is not None and isinstance(self.layer.data, PlaneInView):
            self._remove(PREVIEW)  # Nothing would keep it on the plane in view.
        self._shown = None

    def set_comparing(self, is_comparing: bool) -> None:
        state, was_comparing, self.is_comparing = self._state, self.is_comparing, is_comparing
        if is_comparing:
            self.refresh()
        elif was_comparing:
            self._remove(_COUNTERPART, _PREPARED)
            with state.editing_layers():
                self._side_by_side.leave()
                if self.layer is not None and state.source in list(state.viewer.layers):
                    put_on_top(state.viewer, self.layer, state.source)
        state.changed.emit()

    def hide(self) -> None:
        """Make way for a layer that is kept."""
        self._comes_forward = self._is_wanted = False
        self.set_comparing(False)
        if self.layer is not None:
            self.layer.visible = False

    def refresh(self, comes_forward: bool = True) -> None:
        state = self._state
        if not self.is_on:
            return
        if state.job is None:
            state.plane_worker.discard(PREVIEW)
            self._remove(*_ROLES)
            (state.status.say if state.problem == NO_IMAGE else state.status.fail)(state.problem)
            return
        if self._shown and self._shown.request.settings.plane != state.settings.plane:
            state.plane_worker.discard(PREVIEW)
            comes_forward |= self.layer is not None and self.layer.visible
            self._remove(*_ROLES)
        if not state.job.is_resolved:
            state.status.say("Choosing parameters… (the first run after installing takes a while)")
        self._comes_forward |= comes_forward
        self._is_wanted |= comes_forward
        state.compute(PREVIEW, partial(_compute, self.is_comparing), self._show, self._on_error)

    def _show(self, picture: _Picture) -> None:
        state = self._state
        if state.source is None or picture.request.settings.plane != state.settings.plane:
            return
        viewer, source, holds = state.viewer, state.source, self._holds_contrast(picture)
        roles = list(picture.outcomes) if self.is_comparing else [PREVIEW]
        self._remove(*(role for role in _ROLES if role not in roles))
        is_new = self.layer is None
        with state.editing_layers():
            live = {r: show_live(viewer, source, picture.outcomes[r], r, holds) for r in roles}
            if len(live) > 1:
                self._side_by_side.show(source, list(live.values()))
            elif self._comes_forward:
                put_on_top(viewer, live[PREVIEW], source)
                live[PREVIEW].visible = True
            elif is_new:
                live[PREVIEW].visible = self._is_wanted
        # napari's contrast controls belong to the selected layer. A drawing stays selected.
        selected = selected_layers(viewer)
        is_covered = len(selected) < 2 and all(isinstance(layer, Image) for layer in selected)
        if self._comes_forward and is_covered:
            state.select(live[PREVIEW])
        before, self._shown, self._comes_forward = self._shown, picture, False
        self._lacks_scale = not holds and picture.outcomes[PREVIEW].look.is_blank
        update_canvas(viewer)
        state.status.say(summary(picture.outcomes[PREVIEW], picture.missing))
        if before is not None:
            self._look_ahead(before.request.index, picture)

    def _look_ahead(self, came_from: tuple[int, ...], picture: _Picture) -> None:
        """After a step through a stack, compute the next one while the user looks at this."""
        request, job = picture.request, picture.outcomes[PREVIEW].job
        step = np.subtract(request.index, came_from)
        index = tuple((request.index + step).tolist())
        is_inside = all(0 <= at < size for at, size in zip(index, job.stack_shape, strict=True))
        # Nothing is read from a disk or a server unasked.
        is_in_memory = not is_dask_collection(request.previewer.data)
        if np.abs(step).sum() == 1 and is_inside and is_in_memory:
            self._state.if_idle(partial(request.previewer.look_ahead, job, index))

    def _holds_contrast(self, picture: _Picture) -> bool:
        """It does along a series, and as a0 changes, which leaves the height of peaks alone."""
        if self._shown is None or self._state.source is None:
            return False
        before, now = self._shown.outcomes[PREVIEW], picture.outcomes[PREVIEW]
        is_own = has_own_contrast(self._state.source, picture.request.settings.plane)
        recipes = before.job.recipe, now.job.recipe
        return (
            recipes[0].method == recipes[1].method
            and recipes[0].replace(a0=recipes[1].a0) == recipes[1]
            and not (is_own and self._shown.request.index != picture.request.index)
            and not self._lacks_scale
        )

    def _on_error(self, error: BaseException) -> None:
        self._remove(*_ROLES)  # They would pass for the result of these settings.
        self._state.status.fail(error)

    def _remove(self, *roles: str) -> None:
        if any(layer_with_role(self._state.viewer, role) is not None for role in roles):
            with self._state.editing_layers():
                for role in roles:
                    remove_live(self._state.viewer, role)
        if PREVIEW in roles:
            self._shown = None

    def _on_source_changed(self) -> None:
        state, self._shown = self._state, None
        state.plane_worker.discard(PREVIEW)
        if self.is_on and self.layer is not None and not comes_from(self.layer, state.source):
            self._remove(*_ROLES)
        if state.source is None:
            self.set_comparing(False)

    def _on_layer_removed(self, layer: Layer) -> None:
        if layer.metadata.get(ROLE_KEY) in _ROLES and layer.source.parent is None:
            self._state.plane_worker.discard(PREVIEW)
            self.set_comparing(False)

    def _on_layer_selected(self, layer: Layer) -> None:
        if isinstance(layer, Image):
            self._is_wanted = layer is self.layer
            self._comes_forward = False

    def _on_changed(self) -> None:
        """A drawing would get a cell of its own in the grid, with no image under it."""
        drawings = (layer for layer in self._state.viewer.layers if not isinstance(layer, Image))
        if self._side_by_side.is_on and any(layer.visible for layer in drawings):
            self.set_comparing(False)
