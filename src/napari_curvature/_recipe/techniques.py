"""The measuring techniques, each with all that is special about it, and how to tell them apart."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .. import corrections as steps
from .._core.appearance import TECHNIQUE_KEY
from .._core.axes import Axis, curve_name, is_probe_unit
from .._core.methods import NoiseModel
from .._core.units import find_unit
from ..corrections._base import Correction

TechniqueName = Literal["arpes", "probe", "spectra"]


@dataclass(frozen=True)
class Technique:
    name: TechniqueName
    title: str
    corrections: tuple[type[Correction], ...]
    """Those that suit it, in the order in which they run. Auto looks for each one's artefact."""
    noise: NoiseModel | None
    """None where the instruments differ so much that only the data can tell."""
    direction_advice: str
    """On the choice of a direction for the 1D methods."""
    energy_zero: str | None = None
    """What its users call the energy or bias at which they look at a stack first."""
    weight_across_series: float = 1.0
    """How much the curvature counts along a gate voltage, a temperature or a time."""
    has_only_peaks: bool = False
    """Whether its features are never dips."""
    has_edcs: bool = False
    """Whether they speak of EDCs and MDCs."""

    def curve_name(self, along: Axis, other: Axis) -> str | None:
        return curve_name(along, other) if self.has_edcs else None

    def with_step(self, present: Sequence[Correction], step: Correction) -> tuple[Correction, ...]:
        """Add a step at its place in the order. Those of another technique come last."""

        def rank(step: Correction) -> int:
            return (*self.corrections, type(step)).index(type(step))

        place = sum(rank(other) <= rank(step) for other in present)
        return *present[:place], step, *present[place:]


ARPES = Technique(
    "arpes",
    "ARPES",
    corrections=(
        steps.DeadMargins,
        steps.HotPixels,
        steps.Mesh,
        steps.Rims,
        steps.Stripes,
        steps.Normalize,
        steps.FermiDivision,
    ),
    noise="pattern",
    direction_advice="EDCs suit flat bands and band bottoms, but show the Fermi edge as a band. "
    "MDCs suit steep bands and Fermi crossings.",
    energy_zero="E_F",
    has_only_peaks=True,
    has_edcs=True,
)
PROBE = Technique(
    "probe",
    "STM or AFM",
    corrections=(
        steps.DeadMargins,
        steps.PositiveCurrent,
        steps.Scars,
        steps.AlignRows,
        steps.LevelRows,
        steps.Flicker,
        steps.Level,
        steps.Normalize,
    ),
    noise="scan",
    direction_advice="Go across the ridges. Along the rows, their offsets do not show.",
    energy_zero="0 V",
)
SPECTRA = Technique(
    "spectra",
    "Other spectra or images",
    corrections=(
        steps.DeadMargins,
        steps.HotPixels,
        steps.Mesh,
        steps.Flicker,
        steps.Normalize,
    ),
    noise=None,
    direction_advice="Go across the lines: along the energy for flat ones.",
    weight_across_series=0.1,
)
TECHNIQUES: dict[str, Technique] = {
    technique.name: technique for technique in (ARPES, PROBE, SPECTRA)
}

_ANALYSER_SETTINGS = r"pass[ _]?energy|lens[ _]?mode"
"""Entries that only the header of an electron analyser has."""
_ELECTRON_ENERGY = r".*(kinetic|binding).*|ev|e_?(b|k|kin)|[bk]\.?e\.?"
_OF_SCATTERING = (
    r".*(loss|transfer|shift|incident|wave).*|e_?i|(d|delta_?|δ)e|q.?|\|q\||[hl]|2.?theta"
)
"""Axis names of neutron, X-ray, electron and light scattering."""
_UNITS_OF_SCATTERING = "r.l.u.", "1/µm", "1/m"
_WIDEST_EMISSION = 90.0
"""In degrees. No photoelectron leaves a surface at a larger angle to its normal."""


def technique_of(axes: Sequence[Axis], attrs: Mapping[Any, Any]) -> Technique:
    """Go by the reader's word, then by the header and the axes. `SPECTRA` assumes the least."""
    if (stated := str(attrs.get(TECHNIQUE_KEY))) in TECHNIQUES:
        return TECHNIQUES[stated]
    if _is_probe(axes, str(attrs.get("units", ""))):
        return PROBE
    has_analyser = any(re.search(_ANALYSER_SETTINGS, str(key).lower()) for key in attrs)
    return ARPES if has_analyser or _is_photoemission(axes) else SPECTRA


def _is_probe(axes: Sequence[Axis], unit: str) -> bool:
    """A map of positions, or spectra along a line of them."""
    places = [axis for axis in axes if axis.kind == "length" and not _is_of_scattering(axis)]
    if any(axis.kind in ("angle", "momentum") for axis in axes) or not places:
        return False
    if is_probe_unit(unit):
        return True
    # Any table may call its columns x and y, so those count only with a unit.
    places = [axis for axis in places if axis.unit]
    has_bias = any(axis.kind == "voltage" and "bias" in axis.name.lower() for axis in axes)
    has_energy = any(axis.kind == "energy" for axis in axes)
    return len(places) + has_bias >= 2 and not has_energy


def _is_photoemission(axes: Sequence[Axis]) -> bool:
    """An electron's energy, an energy against a direction, or two directions."""
    if any(map(_is_of_scattering, axes)):
        return False
    energies = [axis for axis in axes if axis.kind == "energy"]
    if any(re.fullmatch(_ELECTRON_ENERGY, axis.name.lower()) for axis in energies):
        return True
    return sum(axis.kind in ("angle", "momentum") for axis in axes) + bool(energies) >= 2


def _is_of_scattering(axis: Axis) -> bool:
    unit = find_unit(axis.unit)
    if unit and unit.kind == "angle" and unit.size * abs(axis.values).max() > _WIDEST_EMISSION:
        return True
    return axis.unit in _UNITS_OF_SCATTERING or bool(
        re.fullmatch(_OF_SCATTERING, axis.name.lower())
    )
