"""The reader and the writer that napari calls."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from .. import _io

LayerData = tuple[Any, dict[str, Any], str]

_PLUGIN = "napari-curvature"
_MOST_CURVES = 20
"""An Igor experiment can hold hundreds of them, which would bury its images."""


def get_reader(path: str | Sequence[str]) -> Callable[[Any], list[LayerData]] | None:
    """Read what is ours, and hand the rest to the reader that napari would take without us.

    napari's chooser goes by the suffix and preselects us, and it tries no other if we decline.
    """
    paths = _as_list(path)
    if paths and all(map(_io.claims, paths)):
        return _read_layers
    other = _other_plugin(paths)
    if paths and all(_io.is_container(Path(one)) for one in paths):
        return partial(_read_bare_arrays, other)
    return partial(_read_with_plugin, other) if other else None


def _other_plugin(paths: list[str]) -> str | None:
    """Return the one that the chooser would preselect, which is the first by its display name."""
    from npe2 import PluginManager

    manager = PluginManager.instance()
    names = {reader.plugin_name for reader in manager.iter_compatible_readers(paths)} - {_PLUGIN}
    return min(names, key=lambda name: manager.get_manifest(name).display_name, default=None)


def _read_with_plugin(plugin: str, path: str | Sequence[str]) -> list[Any]:
    import npe2

    is_stack = not isinstance(path, str | os.PathLike)
    return npe2.read(_as_list(path), stack=is_stack, plugin_name=plugin)


def _read_bare_arrays(other: str | None, path: str | Sequence[str]) -> list[Any]:
    """napari lists HDF5 among its formats, but needs a plugin for it. Without one, we step in."""
    if other:
        with suppress(Exception):  # Our own reader names what is wrong with a bad file.
            return _read_with_plugin(other, path)
    return _read_layers(path)


def _as_list(path: str | Sequence[str]) -> list[str]:
    return [os.fspath(path)] if isinstance(path, str | os.PathLike) else list(path)


def _read_layers(path: str | Sequence[str]) -> list[LayerData]:
    return [layer for one in _as_list(path) for layer in _layers_of(Path(one))]


def _layers_of(path: Path) -> list[LayerData]:
    from napari.utils.notifications import show_info

    from .layers.conversion import layer_data
    from .layers.marks import FILE_KEY, ORIGIN_KEY

    arrays = _io.read(path)
    main = _io.main_channel(arrays)
    curves = [name for name, array in arrays.items() if array.ndim == 1 and name != main]
    if len(curves) > _MOST_CURVES:
        show_info(f"{path.name}: {len(curves)} single curves are not shown; nc.read gives them.")
        arrays = {name: array for name, array in arrays.items() if name not in curves}
    layers: list[LayerData] = []
    marks = {FILE_KEY: uuid4().hex} if len(arrays) > 1 else {}
    # napari selects the last layer, and lists it at the top.
    for channel in [*(name for name in reversed(arrays) if name != main), main]:
        values, state = layer_data(arrays[channel])
        state["name"] = _layer_name(path, channel)
        state["visible"] = channel == main
        state["metadata"] |= marks | {ORIGIN_KEY: _origin(path, channel)}
        layers.append((values, state, "image"))
    announce(layers[-1], len(layers))
    _offer_axes(path, layers)
    return layers


def _offer_axes(path: Path, layers: list[LayerData]) -> None:
    """Where the axes are ambiguous, the user's choice replaces the layer that is in pixels."""
    import napari

    from .layers.adding import add_layer
    from .layers.marks import FILE_KEY, ORIGIN_KEY
    from .layers.presentation import present

    viewer = napari.current_viewer()
    if viewer is None or not (arrays := _io.ambiguous_axes(path)):
        return
    from .axes_dialog import AxesDialog, before_removal

    file_id = layers[0][1]["metadata"].setdefault(FILE_KEY, uuid4().hex)

    def apply(channel: str, picks: list[str | None]) -> None:
        coords = {channel: picks}
        array = _io.read(path, coords=coords)[channel]
        channels = [layer for layer in viewer.layers if layer.metadata.get(FILE_KEY) == file_id]
        layer = add_layer(viewer, array)
        layer.metadata.update(
            {FILE_KEY: file_id, ORIGIN_KEY: _origin(path, channel, f", {coords=}")}
        )
        for other in channels:
            other.visible = False
            if other.metadata.get(ORIGIN_KEY) == _origin(path, channel):
                before_removal()
                viewer.layers.remove(other)
        layer.name = _layer_name(path, channel)
        present(viewer, layer)

    AxesDialog(path.name, arrays, apply).show()


def _layer_name(path: Path, channel: str) -> str:
    return f"{channel} · {path.stem}" if channel != path.stem else channel


def _origin(path: Path, channel: str, keywords: str = "") -> str:
    return f"nc.read({str(path.absolute())!r}{keywords})[{channel!r}]"


def announce(image: LayerData, channels: int = 1) -> None:
    """Get ready for an image that napari is about to add, as the last of this many channels."""
    import napari

    from .layers.presentation import present_once_added

    if (viewer := napari.current_viewer()) is not None:
        from .._core.axes import axes_of
        from .layers.conversion import from_layer_data
        from .warm_up import warm_up

        present_once_added(viewer, image[1], channels)
        axes = axes_of(from_layer_data(*image[:2]))
        warm_up(image[0], is_spectrum=any(axis.kind == "energy" for axis in axes))


def write_image(path: str, data: Any, state: dict[str, Any]) -> list[str]:
    from .layers.conversion import from_layer_data
    from .layers.plane_in_view import PlaneInView

    if isinstance(data, PlaneInView):
        raise ValueError(
            "The preview of a stack has only one plane. Press Save in the panel instead."
        )
    _io.write(path, from_layer_data(data, state))
    return [path]
