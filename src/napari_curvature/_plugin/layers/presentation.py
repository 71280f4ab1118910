"""What a reader cannot put into a layer: the view, the scale bar and the overlays."""

from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event

from ..._core.axes import axes_of
from ..._core.planes import telling_plane
from .contrast import follow_planes
from .conversion import from_layer, outline_of
from .geometry import (
    LAST_TWO,
    AxisPair,
    axes_in_view,
    bring_into_view,
    faces_the_viewer,
    full_index,
    move_sliders,
    plane_in_view,
    shape_of,
)
from .marks import AXES_KEY, FILE_KEY, ORIGIN_KEY, SIGNAL_KEY, image_layers
from .notice import update_notice
from .orientation import orient_all
from .readout import READOUT, add_readout, update_readout
from .stacking import uncover_channel


def present_once_added(viewer: ViewerModel, state: dict[str, Any], channels: int) -> None:
    """Call `present` once the viewer has added the layer with these keyword arguments.

    It is the last of this many `channels` of one file.
    """
    marker = state["metadata"][AXES_KEY]
    if any(axis.unit != "nm" for axis in marker[-2:]):
        _show_scale_bar(viewer, False)

    def on_inserted(event: Event) -> None:
        if event.value.metadata.get(AXES_KEY) is marker:
            viewer.layers.events.inserted.disconnect(on_inserted)
            present(viewer, event.value)
            # Under a grid's topography, the slider is that of its spectra.
            stacks = [layer for layer in image_layers(viewer)[-channels:] if layer.ndim > 2]
            if stacks and event.value.ndim == 2:
                _go_to_signal(viewer, stacks[-1])

    viewer.layers.events.inserted.connect(on_inserted, position="last")


def present(viewer: ViewerModel, layer: Image) -> None:
    """Bring a new image into view, on a plane that shows something."""
    metadata = layer.metadata
    layer.events.data.connect(lambda: metadata.pop(ORIGIN_KEY, None))
    watch_canvas(viewer)
    if axes_in_view(viewer, layer) != LAST_TWO or not faces_the_viewer(viewer, layer):
        show_axes(viewer, layer, LAST_TWO)
    if layer.ndim > 2:
        _go_to_signal(viewer, layer)
    look_at(viewer, layer)


def look_at(viewer: ViewerModel, layer: Image) -> None:
    if not faces_the_viewer(viewer, layer):
        show_axes(viewer, layer, LAST_TWO)
    bring_into_view(viewer, [layer])
    _fit_scale_bar(viewer, layer, axes_in_view(viewer, layer))


def show_axes(viewer: ViewerModel, layer: Image, shown: AxisPair) -> None:
    """Turn the view, so that these two axes of the layer are the vertical and the horizontal."""
    if not _is_map(layer, shown):
        _show_scale_bar(viewer, False)  # Or napari warns as it turns.
    numbers = [axis % viewer.dims.ndim for axis in shown]
    viewer.dims.order = (*(n for n in range(viewer.dims.ndim) if n not in numbers), *numbers)
    look_at(viewer, layer)


def watch_canvas(viewer: ViewerModel) -> None:
    """From now on, keep orientation, contrast and overlays in step with the view."""
    if READOUT in viewer.canvas.overlays:
        return
    add_readout(viewer)
    update, layers = partial(update_canvas, viewer), viewer.layers

    def on_turned() -> None:
        shown = [layer for layer in image_layers(viewer) if layer.visible]
        if shown and viewer.dims.ndisplay == 2:
            if any(AXES_KEY in layer.metadata for layer in shown):
                _fit_scale_bar(viewer, shown[-1], axes_in_view(viewer, shown[-1]))
            orient_all(viewer)
            update()

    def on_toggled(event: Event) -> None:
        layer = event.source
        is_channel = FILE_KEY in layer.metadata and layer in list(layers)
        if is_channel and layer.visible and not viewer.canvas.grid.enabled:
            uncover_channel(viewer, layer)
            if not faces_the_viewer(viewer, layer):
                look_at(viewer, layer)
            layers.selection.active = layer
        update()

    def watch(layer: Layer) -> None:
        layer.events.visible.connect(on_toggled)

    for layer in layers:
        watch(layer)
    layers.events.inserted.connect(lambda event: watch(event.value))
    for event in (layers.events.inserted, layers.events.removed, layers.events.reordered):
        event.connect(update)
    viewer.dims.events.point.connect(update)
    viewer.dims.events.order.connect(on_turned)
    update()


def update_canvas(viewer: ViewerModel, _event: object = None) -> None:
    # While a layer with more axes is being added, napari has not yet given the viewer as many.
    if all(layer.ndim <= len(viewer.dims.point) == viewer.dims.ndim for layer in viewer.layers):
        follow_planes(viewer)
        update_notice(viewer)
        update_readout(viewer)


def _go_to_signal(viewer: ViewerModel, layer: Image) -> None:
    plane, _ = plane_in_view(viewer, layer)
    index = layer.metadata.pop(SIGNAL_KEY, None)
    if index is None or plane != LAST_TWO:
        index, _ = telling_plane(from_layer(layer), plane)
    # The middle of the plane is where the sliders will stand once the view is turned.
    middle = (shape_of(layer)[axis] // 2 for axis in plane)
    move_sliders(viewer, layer, dict(enumerate(full_index(plane, index, *middle))))


def _is_map(layer: Image, shown: AxisPair) -> bool:
    axes = axes_of(outline_of(layer))
    is_sweep = min(shown) < -2  # Such as the height of the tip, which is drawn stretched.
    has_units = all(str(layer.units[n]) != "pixel" for n in shown)
    return not is_sweep and has_units and all(axes[n].kind == "length" for n in shown)


def _fit_scale_bar(viewer: ViewerModel, layer: Image, shown: AxisPair) -> None:
    """One bar cannot measure a stretched cut, nor layers whose units disagree."""
    can_measure = faces_the_viewer(viewer, layer) and viewer.layers.units is not None
    _show_scale_bar(viewer, can_measure and _is_map(layer, shown))


def _show_scale_bar(viewer: ViewerModel, is_shown: bool) -> None:
    bar = viewer.canvas.overlays.scale_bar
    was_shown, bar.visible = bar.visible, is_shown
    if was_shown and not is_shown:
        # Once drawn, even a hidden bar warns about every cut. Adding it anew undoes that.
        del viewer.canvas.overlays["scale_bar"]
        viewer.canvas.overlays["scale_bar"] = bar
