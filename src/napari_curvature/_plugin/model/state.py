"""The core of the model: the image that is worked on, the plane in view, and the settings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import xarray as xr
from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event
from psygnal import Signal

from ..._core.axes import axes_of, direction_number
from ..._core.masks import aligned_mask
from ..._core.planes import plane_numbers
from ..._recipe.fields import RecipeFields
from ..._recipe.job import Job
from ..._recipe.preview import Prepared, Previewer
from ..._recipe.techniques import technique_of
from ..layers.conversion import from_layer
from ..layers.geometry import (
    LAST_TWO,
    AxisPair,
    faces_the_viewer,
    in_array_order,
    lies_on,
    plane_in_view,
)
from ..layers.marks import (
    active_layer,
    has_recipe,
    image_layers,
    is_live,
    selected_layers,
    source_of,
)
from ..layers.orientation import orient_foreign, upright
from ..layers.presentation import look_at, show_axes, watch_canvas
from ..layers.stacking import uncover
from .history import History
from .request import Request
from .scheduler import Scheduler
from .settings import Settings
from .status import Status, sentence

Result = TypeVar("Result")

NO_IMAGE = "Open an image, or a sample from File > Open Sample > Curvature."
_DATA_EVENTS = "data", "scale", "translate", "units", "axis_labels"
_PLACEMENT_EVENTS = "rotate", "shear", "affine"

_histories: WeakKeyDictionary[Image, History] = WeakKeyDictionary()
"""They last as long as their images, so that closing a dock loses nothing."""


class State(Scheduler):
    """Follows the viewer's selection and sliders."""

    changed = Signal()
    """Anything that a view may show."""
    source_changed = Signal()
    """Another image, or other data or axes in it. `request_changed` follows."""
    request_changed = Signal(bool)
    """The plane needs computing anew: True if the user asked, and False if only the view moved."""
    layer_removed = Signal(object)
    """By the user."""
    layer_selected = Signal(object)
    """By the user, unless it has just become the source."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer, self.status = viewer, Status()
        self.source: Image | None = None
        self.history = History(Settings())
        self.index: tuple[int, ...] = ()
        self.job: Job | None = None
        """The recipe on the source's axes. It is None if there is a `problem`."""
        self.problem = NO_IMAGE
        self._previewer: Previewer | None = None
        self._is_editing_layers = False

    # The life of the model

    def open(self) -> None:
        layers, dims = self.viewer.layers, self.viewer.dims
        watch_canvas(self.viewer)
        self.listen(layers.selection.events.changed, self._on_selection)
        self.listen(layers.events.removed, self._on_removed)
        for event in (layers.events.inserted, layers.events.renamed):
            self.listen(event, self._announce_later)
        for event in (dims.events.point, dims.events.order, dims.events.ndisplay):
            self.listen(event, self._on_view_moved)
        images = [layer for layer in image_layers(self.viewer) if not has_recipe(layer)]
        on_top = next((layer for layer in reversed(images) if layer.visible), None)
        self.set_source(self._selected_source() or on_top)

    def close(self) -> None:
        super().close()
        self.source = self._previewer = self.job = None

    def wait_for_numbers(self) -> None:
        """Block until all that is automatic has been chosen, or has failed."""
        self.catch_up()
        if self.job is not None and not self.job.is_resolved:
            self.wait_for_plane()

    # The source

    def ready(self) -> tuple[Image, xr.DataArray, Job]:
        """Return the source, its data and the job. Raises ValueError with the `problem`."""
        if self.source is None or self._previewer is None or self.job is None:
            raise ValueError(self.problem)
        return self.source, self._previewer.data, self.job

    @property
    def candidates(self) -> list[Image]:
        """The images that can be the source, from the top down."""
        return [layer for layer in reversed(image_layers(self.viewer)) if not is_live(layer)]

    def choose_source(self, layer: Image) -> None:
        """Take this image, even if it is a result, and select it unless several layers are."""
        self.catch_up()
        # A script may hold a proxy of the layer.
        is_image = isinstance(layer, Image)
        chosen = next((image for image in self.candidates if is_image and image == layer), None)
        if chosen is None:
            raise ValueError(f"data must be an image layer of this viewer, not {layer!r:.60}.")
        if chosen is not self.source:
            if len(selected_layers(self.viewer)) < 2:
                self.select(chosen)
            self.set_source(chosen)

    def set_source(self, layer: Image | None, problem: str = NO_IMAGE) -> None:
        before, method = self.source, self.settings.asked_method
        for image, action in ((before, self.ignore), (layer, self.listen)):
            if image is not None:
                for name in _DATA_EVENTS:
                    action(getattr(image.events, name), self._on_data_changed)
                for name in _PLACEMENT_EVENTS:
                    action(getattr(image.events, name), self._on_moved)
        self.source, self._previewer, self.problem = layer, None, problem
        self.history = History(Settings())
        if layer is not None:
            is_known = layer in _histories
            self.history = _histories.setdefault(layer, self.history)
            try:
                self._take_up(layer, before, is_known)
            except Exception as error:
                self.problem = sentence(error)
        if method != self.settings.asked_method and (
            before is not None or not self.history.can_undo
        ):
            self.history.revise(self.settings.edited(method=method))
        self.job = None
        self.source_changed.emit()
        self._refresh(is_asked=True)

    def _take_up(self, layer: Image, before: Image | None, is_known: bool) -> None:
        data = from_layer(layer)
        with self.editing_layers():
            orient_foreign(self.viewer, layer)
            is_elsewhere = before is not None and not lies_on(layer, before)
            if is_elsewhere or not faces_the_viewer(self.viewer, layer):
                look_at(self.viewer, layer)
            if layer is not before and active_layer(self.viewer) is layer:
                uncover(self.viewer, layer)
        self._previewer = Previewer(data)
        is_outdated = (
            self.settings.known("technique") != technique_of(axes_of(data), data.attrs).name
        )
        if is_outdated and "technique" in self.settings.automatic:  # The axes were calibrated.
            self.history.revise(self.settings.edited(technique="auto"))
        # The channels of one file share the view. Another image comes back as it was left.
        if not (is_known and is_elsewhere):
            plane = plane_in_view(self.viewer, layer)[0]
            self.history.revise(self.settings.turned_to(plane, data))

    # The settings

    @property
    def settings(self) -> Settings:
        return self.history.present

    def edit(self, **changes: Any) -> None:
        """Change fields of the recipe. What does not fit raises an error, and changes nothing."""
        self.commit(self.edited(**changes))

    def edited(self, **changes: Any) -> Settings:
        self.catch_up()
        settings = self.settings
        if self._previewer is not None:
            data = self._previewer.data
            if "mask" in changes:
                changes["mask"] = aligned_mask(changes["mask"], data)
            settings = settings.turned_to(_plane_after(changes, settings.plane, data), data)
        settings = settings.edited(**changes)
        if self._previewer is not None and self.job is not None:
            Job.of(settings.recipe, self._previewer.data).mask  # noqa: B018 (this checks its shape)
        return settings

    def load(self, recipe: RecipeFields) -> None:
        self.catch_up()
        if self._previewer is None:
            raise ValueError("Select the image to apply the recipe to.")
        self.commit(Settings.of(recipe, Job.of(recipe, self._previewer.data).plane_from_end))

    def start_with(self, method: str) -> None:
        """Take the method of a panel that has just opened, even if it does not suit the image."""
        self.catch_up()
        (self.history.push if self.history.can_undo else self.history.revise)(
            self.settings.edited(method=method)
        )
        self._refresh(is_asked=True)

    def make_automatic(self) -> None:
        self.commit(self.settings.made_automatic())

    def undo(self) -> None:
        self.history.undo()
        self._refresh(is_asked=True)

    def redo(self) -> None:
        self.history.redo()
        self._refresh(is_asked=True)

    def commit(self, settings: Settings) -> None:
        self.history.push(settings)
        self._refresh(is_asked=True)

    def _refresh(self, is_asked: bool) -> None:
        """Turn the view to the plane of the settings, and have that computed."""
        self.job = None
        if self.source is not None and self._previewer is not None:
            try:
                self.job = self._job_in_view(self.source, self._previewer.data)
            except (TypeError, ValueError) as error:
                self.problem = str(error)
        self.request_changed.emit(is_asked)
        self.changed.emit()

    def _job_in_view(self, source: Image, data: xr.DataArray) -> Job:
        if source.ndim > 2 and self.viewer.dims.ndisplay == 3:
            raise ValueError("Switch the viewer to 2D to work on the plane in view.")
        if plane_in_view(self.viewer, source)[0] != self.settings.plane:
            with self.editing_layers():
                show_axes(self.viewer, source, upright(axes_of(data), self.settings.plane))
        self.index = plane_in_view(self.viewer, source)[1]
        return Job.of(self.settings.recipe, data)

    # Work on the plane in view

    def request(self) -> Request:
        self.catch_up()
        self.ready()
        assert self._previewer is not None
        return Request(self._previewer, self.settings, self.index)

    def compute(
        self,
        topic: str,
        work: Callable[[Request, Prepared], Result],
        on_result: Callable[[Result], None],
        on_error: Callable[[BaseException], None],
    ) -> None:
        """Prepare the plane in view with the present settings, and work on it in the background."""
        assert self._previewer is not None
        request = Request(self._previewer, self.settings, self.index)

        def prepare_and_work() -> tuple[Job, Result]:
            prepared = request.prepare()
            return prepared.job, work(request, prepared)

        def on_done(done: tuple[Job, Result]) -> None:
            is_present = request.previewer is self._previewer and request.settings is self.settings
            if is_present and self.job is not None and done[0].recipe != self.job.recipe:
                self.history.revise(self.settings.resolved_as(done[0].recipe))
                self.job = done[0]
                self.changed.emit()
            on_result(done[1])

        self.plane_worker.submit(topic, prepare_and_work, on_done, on_error)

    # The viewer

    @contextmanager
    def editing_layers(self) -> Iterator[None]:
        """Add, move or remove layers of our own, and leave the user's selection as it was."""
        selected, was_editing = selected_layers(self.viewer), self._is_editing_layers
        self._is_editing_layers = True
        try:
            yield
        finally:
            remaining = [layer for layer in self.viewer.layers if layer in selected]
            if selected and not remaining and self.source in list(self.viewer.layers):
                remaining = [self.source]
            if remaining:
                self.select(*remaining)
            self._is_editing_layers = was_editing

    def select(self, *layers: Layer) -> None:
        """Select layers without taking that for the user's choice of a source."""
        if list(layers) != selected_layers(self.viewer):
            was_editing, self._is_editing_layers = self._is_editing_layers, True
            self.viewer.layers.selection.clear()
            self.viewer.layers.selection.update(layers)
            self._is_editing_layers = was_editing
            self._announce_later()

    def _announce_later(self) -> None:
        self.later(self.changed.emit)

    def _selected_source(self) -> Image | None:
        layer = active_layer(self.viewer)
        if layer is None or (self.source is not None and is_live(layer)):
            return None
        if isinstance(layer, Image) and (layer is self.source or not has_recipe(layer)):
            return layer
        return source_of(self.viewer, layer)

    def _on_selection(self) -> None:
        if not self._is_editing_layers:
            self.later(self._follow_selection)

    def _follow_selection(self) -> None:
        source = self._selected_source()
        if source is not None and source is not self.source:
            self.set_source(source)
            if active_layer(self.viewer) is source:
                return
        layer = active_layer(self.viewer)
        if isinstance(layer, Image):  # So that napari's controls act on the picture in view.
            with self.editing_layers():
                uncover(self.viewer, layer)
        if layer is not None:
            self.layer_selected.emit(layer)
        self.changed.emit()

    def _on_removed(self, event: Event) -> None:
        if not self._is_editing_layers:
            self.later(partial(self._after_removal, event.value))
            self.later(self._follow_selection)

    def _after_removal(self, layer: Layer) -> None:
        if layer is self.source:
            self.set_source(None, f"The image {layer.name!r} was deleted; select another.")
        elif is_live(layer) and self.source in list(self.viewer.layers):
            self.select(self.source)  # And not whichever neighbour napari has picked.
        self.layer_removed.emit(layer)

    def _on_data_changed(self) -> None:
        if not self._is_editing_layers:
            self.later(self.reload)

    def reload(self) -> None:
        if self.source is not None and self.source in list(self.viewer.layers):
            if self._previewer is not None and self._previewer.data.ndim != self.source.ndim:
                del _histories[self.source]
            self.set_source(self.source)

    def _on_moved(self) -> None:
        if not self._is_editing_layers:
            self.later(self._after_move)

    def _after_move(self) -> None:
        self._follow_view()
        self._refresh(is_asked=False)

    def _on_view_moved(self) -> None:
        if not self._is_editing_layers:
            self.later(self._follow_view)

    def _follow_view(self) -> None:
        source = self.source
        if source not in list(self.viewer.layers) or source is None or self._previewer is None:
            return
        if source.ndim != self._previewer.data.ndim:
            self.reload()
            return
        plane, index = plane_in_view(self.viewer, source)
        can_work = source.ndim == 2 or self.viewer.dims.ndisplay == 2
        if (plane, index, can_work) != (self.settings.plane, self.index, self.job is not None):
            if can_work:
                self.history.push(self.settings.turned_to(plane, self._previewer.data))
            self._refresh(is_asked=False)
        else:
            self.changed.emit()


def _plane_after(changes: dict[str, Any], plane: AxisPair, data: xr.DataArray) -> AxisPair:
    """Return the plane that new `axes` name, or the nearest one that holds a new `axis`."""
    if "axes" in changes:
        numbers = plane_numbers(data, LAST_TWO if changes["axes"] is None else changes["axes"])
        return in_array_order([number - data.ndim for number in numbers])
    axis = direction_number(data, changes.get("axis", plane[0]), "axis") - data.ndim
    return plane if axis in plane else in_array_order([axis, plane[1]])
