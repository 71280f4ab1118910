"""File > Open Sample."""

from typing import Any

from .. import samples
from .files import LayerData, announce
from .layers.conversion import layer_data
from .layers.marks import ORIGIN_KEY


def _open(title: str, function: str, **parameters: Any) -> list[LayerData]:
    values, state = layer_data(getattr(samples, function)(**parameters))
    arguments = ", ".join(f"{name}={value!r}" for name, value in parameters.items())
    state["metadata"][ORIGIN_KEY] = f"nc.samples.{function}({arguments})"
    image = values, state | {"name": title}, "image"
    announce(image)
    return [image]


def arpes() -> list[LayerData]:
    return _open("ARPES simulation", "arpes")


def arpes_noisy() -> list[LayerData]:
    return _open("Noisy ARPES simulation", "arpes", counts=200)


def character() -> list[LayerData]:
    (image,) = _open("Character", "character")
    strokes = samples.truth(samples.character()).groupby("line")
    paths = [stroke[["row", "col"]].to_numpy() for _, stroke in strokes]
    state = {key: image[1][key] for key in ("scale", "translate", "units", "axis_labels", "affine")}
    style = {"name": "True strokes", "shape_type": "path", "edge_color": "cyan", "edge_width": 0.6}
    return [image, (paths, state | style, "shapes")]


def crossing_bands() -> list[LayerData]:
    return _open("Crossing and gap", "crossing_bands")


def fermi_surface() -> list[LayerData]:
    return _open("Fermi surface", "fermi_surface")


def kinked_bands() -> list[LayerData]:
    return _open("Kinked bands", "kinked_bands")


def raw_cut() -> list[LayerData]:
    return _open("Raw cut", "raw_cut")


def raw_map() -> list[LayerData]:
    return _open("Raw map", "raw_map")


def band_map() -> list[LayerData]:
    return _open("Band map", "band_map")


def stm_lattice() -> list[LayerData]:
    return _open("STM lattice", "stm_lattice")


def sts_grid() -> list[LayerData]:
    return _open("Spectroscopy grid", "sts_grid")


def afm_map() -> list[LayerData]:
    return _open("AFM map", "afm_map")
