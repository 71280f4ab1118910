"""What kind of instrument made a plane, and which of its artefacts the plane shows."""

import re
from typing import Literal

from .._analysis.provenance import is_counted, is_densely_structured
from .._core.axes import Axis, is_cut, is_probe_unit
from .._core.planes import Image
from .._io.arrays import is_length
from ..corrections import (
    DeadMargins,
    FermiDivision,
    HotPixels,
    Level,
    LevelRows,
    PositiveCurrent,
    Rims,
    Scars,
    Stripes,
)
from ..corrections._base import Correction

Instrument = Literal["scan", "spectra", "detector"]
"""A probe's map, a line of a probe's spectra, or counts."""

_CURRENT = r"[fpnuµμm]?A|amperes?"


def instrument_of(image: Image, axes: tuple[Axis, Axis], unit: str) -> Instrument:
    kinds = [axis.kind for axis in axes]
    if is_probe_unit(unit) and "length" in kinds:
        return "scan" if kinds == ["length", "length"] else "spectra"
    if set(kinds) - {"length", None} or is_counted(image):
        return "detector"
    is_scan = "length" in kinds and all(axis.unit for axis in axes)
    if is_scan or LevelRows._called_for(image, axes) or is_densely_structured(image):
        return "scan"
    return "detector"


def candidates(
    instrument: Instrument, axes: tuple[Axis, Axis], unit: str
) -> list[type[Correction]]:
    """List the corrections for the artefacts that such a plane can have, in their order."""
    if instrument == "detector":
        # A cut along a path does not run along the detector.
        slits = [axis for axis in axes if axis.kind in ("angle", "momentum")]
        if is_cut(axes) and slits and slits[0].name != "distance":
            return [DeadMargins, HotPixels, Rims, Stripes, FermiDivision]
        return [DeadMargins, HotPixels, *[FermiDivision] * is_cut(axes)]
    if instrument == "spectra":
        return []
    if re.fullmatch(_CURRENT, unit):
        return [DeadMargins, PositiveCurrent, Scars, LevelRows]
    # Only a height tilts with the sample.
    is_height = not is_probe_unit(unit) or is_length(unit)
    return [DeadMargins, Scars, LevelRows, *[Level] * is_height]
