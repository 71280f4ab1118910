"""The calibration that ImageJ keeps in the description of a TIFF."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import tifffile

from .._core.axes import Axis, is_length
from .._core.units import unit_symbol
from .arrays import even_axis, in_nm

_UNITLESS = "unit", "pixel", "Gray Value"
_NO_FUNCTION, _LAST_POLYNOMIAL = 20, 3
# By ImageJ's number, of the raw value and the coefficients.
_FUNCTIONS: dict[int, Callable[..., np.ndarray]] = {
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * x),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),
    11: lambda x, a, b, c: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c: a * (1 - np.exp(-b * x)) + c,
}


def _unit(settings: Mapping[str, Any], key: str, default: str = "") -> str:
    """Java writes all but ASCII as escapes."""
    text = str(settings.get(key, default)).strip()
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), text)
    return "" if text in _UNITLESS else text


def _escaped(unit: str) -> str:
    return re.sub(r"[^ -\[\]-~]|=", lambda c: f"\\u{min(ord(c[0]), 0xFFFD):04X}", unit)


def calibrated_axes(series: tifffile.TiffPageSeries, settings: Mapping[str, Any]) -> list[Axis]:
    """An origin is the pixel, counted from 0, at which the coordinate is 0."""
    page, unit = series.keyframe, _unit(settings, "unit")
    is_per_cm = page.resolutionunit == tifffile.RESUNIT.CENTIMETER and unit == "um"
    per_x, per_y = (per_unit / (1e4 if is_per_cm else 1) for per_unit in page.resolution)
    steps = {"X": 1 / (per_x or 1), "Y": 1 / (per_y or 1)} if settings else {}
    steps |= dict.fromkeys("ZIQ", abs(settings.get("spacing", 0)))
    axes = []
    for letter, size in zip(series.axes, series.shape, strict=True):
        name = letter.lower() if letter in "XY" else "z"
        origin, step = settings.get(f"{name}origin", 0), steps.get(letter, 0)
        if letter == "T" and settings.get("finterval"):
            axis = even_axis("t", 0, settings["finterval"], size, _unit(settings, "tunit", "s"))
        elif not step or (not unit and step == 1 and not origin):
            axis = even_axis("", 0, 1, size)
        else:
            if letter == "Y" and settings.get("inverty"):
                origin, step = origin or size - 1, -step
            values = even_axis(name, -origin * step, step, size).values
            axis = Axis(name, values, unit_symbol(_unit(settings, f"{name}unit", unit)))
        axes.append(axis)
    return axes


def calibrated_values(values: np.ndarray, settings: Mapping[str, Any]) -> tuple[np.ndarray, str]:
    """Return the values and their unit. ImageJ calibrates only integers of 8 and 16 bits."""
    function, unit = settings.get("cf", _NO_FUNCTION), _unit(settings, "vunit")
    if function == _NO_FUNCTION or values.dtype.kind not in "iu" or values.itemsize > 2:
        return values, unit
    coefficients = [float(settings[f"c{n}"]) for n in range(5) if f"c{n}" in settings]
    if not coefficients or function not in (*range(_LAST_POLYNOMIAL + 1), *_FUNCTIONS):
        raise ValueError(
            f"its values are calibrated by ImageJ's function {function}, which is not supported; "
            "convert the image to 32-bit in ImageJ and save it again."
        )
    raw = np.arange(256**values.itemsize, dtype=np.float64)
    if values.dtype == np.int16:  # ImageJ holds it as unsigned, with 0 in the middle.
        raw = np.roll(raw, 2**15)
    with np.errstate(all="ignore"):
        if function in _FUNCTIONS:
            table = _FUNCTIONS[function](raw, *coefficients)
        else:
            table = np.polyval(coefficients[::-1], raw)
        table = (np.maximum(table, 0) if settings.get("zeroclip") else table).astype(np.float32)
    return table[values], unit


def calibration(axes: Sequence[Axis], unit: str) -> tuple[tuple[float, float], dict[str, Any]]:
    """Return the pixels per unit in x and y, and the description, for axes that ascend."""
    *leading, y, x = (_storable(axis) for axis in axes)
    settings: dict[str, Any] = {"axes": "TZYX"[-min(len(axes), 4) :]}
    for letter, axis in zip("xyz", [x, y, *leading[-1:]], strict=False):
        blank = "pixel" if axis.step == 1 else "unit"
        settings["unit" if letter == "x" else f"{letter}unit"] = _escaped(axis.unit) or blank
        settings[f"{letter}origin"] = float(-axis.values[0] / axis.step)
    if leading:
        settings["spacing"] = leading[-1].step
    if len(leading) == 2:
        settings |= {"finterval": leading[0].step, "tunit": _escaped(leading[0].unit) or "unit"}
    return (1 / x.step, 1 / y.step), settings | ({"vunit": _escaped(unit)} if unit else {})


def _storable(axis: Axis) -> Axis:
    """A TIFF holds one step, as a ratio of 32-bit integers. Uneven axes can only count pixels."""
    if not axis.is_uniform:
        return Axis(axis.name, np.arange(axis.size, dtype=np.float64))
    if not _fits(axis.step) and is_length(axis.unit) and _fits(in_nm(axis.step, axis.unit)):
        return Axis(axis.name, axis.values * in_nm(1, axis.unit), "nm")
    if _fits(axis.step):
        return axis
    power = round(math.log10(axis.step))
    return Axis(axis.name, axis.values / 10.0**power, f"1e{power} {axis.unit}".strip())


def _fits(step: float) -> bool:
    return 1e-6 < step < 1e6
