"""Image layers to DataArrays and back. napari is imported only when a layer is made."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.appearance import RECIPE_KEY, Look, is_sweep_of_maps, look_of
from ..._core.axes import Axis, axes_of
from ..._core.planes import Image, as_array, float_image, telling_plane, values_of
from ..._core.units import find_unit, unit_symbol
from ..._io.pictures import luminance
from .geometry import LAST_TWO, display_affine, placement_of
from .marks import (
    AXES_KEY,
    BLANK_KEY,
    LIMITS_KEY,
    ORIENTATION_KEY,
    OWN_CONTRAST_KEY,
    SIGNAL_KEY,
    SOURCE_KEY,
)
from .plane_in_view import PlaneInView

if TYPE_CHECKING:
    from napari.layers import Image as ImageLayer


class KnownAxis(NamedTuple):
    """What a layer cannot say of an axis: uneven coordinates, or a unit such as π/a."""

    values: Image
    unit: str
    shown_as: tuple[float, float, str]
    """The layer's scale, translate and unit. Once the user changes those, they win."""


def from_layer(layer: ImageLayer) -> xr.DataArray:
    """Return the image of a napari layer with its physical axes, as the widgets see it.

    An RGB image gives its luminance, and a multiscale one its finest level. Lazy data stays lazy.
    """
    data, state, kind = layer.as_layer_data_tuple()
    if kind != "image":
        raise TypeError(f"layer must be an image layer, not a {kind} layer.")
    return from_layer_data(data, state)


def from_layer_data(data: Any, state: Mapping[str, Any]) -> xr.DataArray:
    values = values_of(as_array(data[0] if state.get("multiscale") else data))
    if state.get("rgb"):
        values = luminance(values)
    return _outline(data, state).copy(deep=False, data=values)


def outline_of(layer: ImageLayer) -> xr.DataArray:
    """Return the name, axes and attrs that `from_layer` gives, without a look at the values."""
    return _outline(*layer.as_layer_data_tuple()[:2])


def plane_of(layer: ImageLayer, where: tuple[int | slice, ...]) -> xr.DataArray:
    """Load one plane of a layer, which for the preview of a stack is all that there is."""
    values = layer.data if isinstance(layer.data, PlaneInView) else from_layer(layer).data
    return outline_of(layer)[where].copy(deep=False, data=float_image(values[where]))


def _outline(data: Any, state: Mapping[str, Any]) -> xr.DataArray:
    data = data[0] if state.get("multiscale") else data
    metadata, shape = state.get("metadata") or {}, data.shape[: -1 if state.get("rgb") else None]
    axes = [_axis(data, state, number, len(shape)) for number in range(len(shape))]
    names = [axis.name for axis in axes]
    names = [f"{name} {n}" if names.count(name) > 1 else name for n, name in enumerate(names)]
    coords = {
        name: (name, axis.values, {"units": axis.unit})
        for name, axis in zip(names, axes, strict=True)
    }
    header = metadata.get("header")
    attrs = dict(header if isinstance(header, dict) else {}) | dict(getattr(data, "attrs", {}))
    if isinstance(metadata.get("units"), str):
        attrs["units"] = metadata["units"]
    if RECIPE_KEY in metadata:
        attrs[RECIPE_KEY] = json.dumps(metadata[RECIPE_KEY])
    return xr.DataArray(
        np.broadcast_to(np.float32(0), shape), coords, names, state.get("name"), attrs
    )


def _axis(data: Any, state: Mapping[str, Any], number: int, ndim: int) -> Axis:
    def entry(key: str, default: Any) -> Any:
        return default if state.get(key) is None else state[key][number]

    metadata, size = state.get("metadata") or {}, data.shape[number]
    scale, translate, unit = entry("scale", 1), entry("translate", 0), str(entry("units", "pixel"))
    shown_as, label = (scale, translate, unit), str(entry("axis_labels", ""))
    values, unit = translate + scale * np.arange(size, dtype=np.float64), unit_symbol(unit)
    known = metadata.get(AXES_KEY, ())
    if len(known) == ndim:
        if known[number].shown_as == shown_as and len(known[number].values) == size:
            values, unit = known[number].values, known[number].unit
    elif isinstance(data, xr.DataArray) and data.dims[number] in data.coords:
        own = axes_of(data)[number]
        values, unit = own.values, own.unit or unit
    elif "px2nm" in metadata and number >= ndim - 2 and (scale, unit) == (1, ""):
        values, unit = values * float(metadata["px2nm"]), "nm"  # From napari-AFMReader.
    if label.removeprefix("axis ").lstrip("-").isdigit() or not label:
        is_length = Axis("", values, unit).kind == "length"
        plain = {ndim - 2: ("rows", "y"), ndim - 1: ("columns", "x")}
        label = plain[number][is_length] if number in plain else f"axis {number}"
    return Axis(label, values, unit)


def layer_data(data: Any, like: ImageLayer | None = None) -> tuple[Any, dict[str, Any]]:
    """Return the data and the keyword arguments of the image layer for an array."""
    data = as_array(data)
    array = data if isinstance(data, xr.DataArray) else xr.DataArray(data)
    if array.ndim == 1:
        array = array.expand_dims("curve", -1)
    if like is None:
        axes = tuple(drawable(axis) for axis in axes_of(array))
        state = calibration(axes)
        if array is not data and data.ndim > 1:
            del state["axis_labels"]
        marks: dict[str, Any] = {
            AXES_KEY: known_axes(axes, state),
            ORIENTATION_KEY: LAST_TWO,
            OWN_CONTRAST_KEY: frozenset([LAST_TWO] if is_sweep_of_maps(axes) else []),
        }
    elif array.shape == outline_of(like).shape:
        state, marks = placement_of(like), inherited_marks(like)
    else:
        raise ValueError(f"like: layer {like.name!r} does not have the shape {array.shape}.")
    index, image = telling_plane(array, LAST_TWO)
    look = look_of(image, array.attrs)
    marks |= {SIGNAL_KEY: index} if index and like is None else {}
    marks |= {LIMITS_KEY: look.limits, BLANK_KEY: look.is_blank and array.ndim == 2}
    return array.data, state | {
        "name": None if array.name is None else str(array.name),
        "rgb": False,
        "colormap": "gray" if look.colormap == "gray" and like is None else colormap_of(look),
        "contrast_limits": look.limits,
        "metadata": metadata_of(array.attrs) | marks,
    }


def inherited_marks(source: ImageLayer) -> dict[str, Any]:
    """Return the metadata of any layer that is derived from this one, and lies on it."""
    return {
        AXES_KEY: known_axes(axes_of(outline_of(source)), placement_of(source)),
        SOURCE_KEY: str(source.unique_id),
        OWN_CONTRAST_KEY: source.metadata.get(OWN_CONTRAST_KEY, frozenset()),
    }


def metadata_of(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    header = dict(attrs)
    metadata = {"units": header.pop("units", ""), "header": header}
    if RECIPE_KEY in header:
        metadata[RECIPE_KEY] = json.loads(header.pop(RECIPE_KEY))
    return metadata


def calibration(axes: Sequence[Axis]) -> dict[str, Any]:
    """Return the layer attributes that keep these axes physical and yet fill the canvas."""
    units = [find_unit(axis.unit) for axis in axes]
    return {
        "scale": [axis.step for axis in axes],
        "translate": [float(axis.values[0]) for axis in axes],
        "units": [(unit and unit.pint_name) or "pixel" for unit in units],
        "axis_labels": [axis.name for axis in axes],
        "affine": display_affine(axes),
    }


def known_axes(axes: Sequence[Axis], state: Mapping[str, Any]) -> tuple[KnownAxis, ...]:
    import pint

    units = [str(pint.get_application_registry().Unit(unit)) for unit in state["units"]]
    shown = zip(state["scale"], state["translate"], units, strict=True)
    return tuple(KnownAxis(a.values, a.unit, how) for a, how in zip(axes, shown, strict=True))


def drawable(axis: Axis) -> Axis:
    """napari draws nothing at a scale of 1e-11, so metres become nanometres."""
    return Axis(axis.name, axis.values * 1e9, "nm") if axis.unit == "m" else axis


def colormap_of(look: Look) -> Any:
    """Missing pixels are opaque, or the source would shine through them as a false feature."""
    from matplotlib import colormaps
    from napari.utils import Colormap

    colors = colormaps[look.colormap](np.linspace(0, 1, 256))
    tint, blue = ("blue", 0.45) if look.colormap == "gray" else ("gray", 0.25)
    return Colormap(colors, name=f"{look.colormap} ({tint} gaps)", nan_color=[0.25, 0.25, blue, 1])
