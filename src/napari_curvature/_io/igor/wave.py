"""What the binary and the text form of an Igor wave have in common."""

import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from ..._core.axes import Axis
from ..arpes.scienta_scan import scanned_axis
from ..arrays import axis_from, even_axis, in_nm, labelled, probe_map, spectrum, split_label
from ..scan_frames import Frame, scan_maps
from ..signature import even_axes, find_signature, signature, signed
from ..text import key_values, split_lines
from .layout import description, from_wave, layout_for, placement, remembering, still_fits, to_wave

# One wave holds all of Asylum's channels, so its own unit, if it has one, says nothing of them.
_ASYLUM_UNITS = {
    "phase": "deg",
    "current": "A",
    "freq": "Hz",
    "potential|user|lateral|bias": "V",
    "height|zsensor|amplitude|deflection": "m",
}


def wave_of(array: xr.DataArray) -> tuple[np.ndarray, list[Axis], str]:
    """Return the values, the axes and the note of the wave to write."""
    even_axes(array, "An Igor wave", range(1, 5))
    layout = layout_for(array)
    return *to_wave(array, layout), signature(array, igor=description(array, layout))


def wave_axis(label: str, first: float, step: float, size: int, unit: str = "") -> Axis:
    """Igor allows no step of 0, but instruments write it for an axis that they cannot scale."""
    if step == 0:
        return axis_from(label, np.full(size, first), unit)
    return even_axis(label, first, step, size, unit)


def _counted_if_constant(axis: Axis) -> Axis:
    if axis.size == 1 or np.ptp(axis.values):
        return axis
    warnings.warn(f"The axis {axis.label!r} has a step of 0, so it counts points.", stacklevel=2)
    return Axis(axis.name, np.arange(axis.size, dtype=float))


def arrays_of_wave(
    name: str,
    values: np.ndarray,
    axes: list[Axis],
    unit: str,
    note: str,
    layers: Sequence[str] = (),
) -> Iterator[xr.DataArray]:
    """`layers` names the planes along the third axis, if they are channels."""
    if stored := find_signature(note):
        if "igor" in stored and still_fits(axes, stored["igor"]):
            values, axes, layout = from_wave(values, axes, stored["igor"])
            yield remembering(signed(values, axes, stored), layout)
        else:
            yield signed(values, axes, stored)
        return
    lines = split_lines(note)
    axes = [_counted_if_constant(scanned_axis(axis, lines)) for axis in axes]
    header = key_values(
        lines, ":" if sum(":" in x for x in lines) > sum("=" in x for x in lines) else "="
    )
    unit = split_label(unit)[1] or unit
    is_map = len(axes) > 1 and all(axis.kind == "length" and axis.unit for axis in axes[:2])
    if not (is_map and (values.ndim == 2 or layers)):
        layout = [
            placement(*pair) for pair in zip(labelled(values, axes, name).dims, axes, strict=True)
        ]
        yield remembering(spectrum(values, axes, name, unit, header), layout)
        return
    # Igor counts x first, and y upwards.
    x, y = axes[:2]
    maps = np.rot90(np.atleast_3d(values)[:: int(np.sign(x.step)), :: int(np.sign(y.step))])
    pixel = in_nm(y.step, y.unit), in_nm(x.step, x.unit)
    origin = in_nm(y.values.min(), y.unit), in_nm(x.values.min(), x.unit)
    if layers:
        frames = [
            Frame(maps[..., n], pixel, channel, _asylum_unit(channel), header, origin_nm=origin)
            for n, channel in enumerate(layers)
        ]
        arrays = list(scan_maps(frames))
    else:
        arrays = [probe_map(maps[..., 0], pixel, name, unit, header, origin_nm=origin)]
    for array in arrays:
        yield remembering(array, [placement("x", x), placement("y", y, is_mirrored=True)])


def _asylum_unit(channel: str) -> str:
    return next(
        (unit for word, unit in _ASYLUM_UNITS.items() if re.search(word, channel, re.I)), ""
    )
