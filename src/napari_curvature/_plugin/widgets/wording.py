"""Axes and lengths, as the controls name them."""

from ..._core.axes import Axis
from ..._core.units import find_unit
from ..._recipe.job import Job


def quantity(size: float, axis: Axis) -> str:
    """Word a length along an axis, in meV or pm where that reads better."""
    smaller = find_unit({"eV": "meV", "nm": "pm", "V": "mV"}.get(axis.unit, ""))
    if smaller and size < 1:
        return f"{float(f'{size * 1000:.2g}'):g} {smaller.symbol}"
    return f"{float(f'{size:.2g}'):g} {axis.unit}".strip()


def direction_names(job: Job) -> list[str]:
    """Name the two axes of a plane, with the technique's words for the curves along them."""
    pairs = job.axes, job.axes[::-1]
    names = [(job.technique.curve_name(axis, other), axis.name) for axis, other in pairs]
    return [f"{curve} ({name})" if curve else name for curve, name in names]
