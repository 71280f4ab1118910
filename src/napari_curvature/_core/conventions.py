"""What an energy axis and an angle of a photoemission measurement mean.

Every function that depends on it asks here. The answers rest on an axis's name, its values and its
header, and never on a default work function. None stands for what cannot be known, which the
caller asks the user for.

An energy counts in one of three ways:

- It is kinetic, and the Fermi level lies at hν less the work function.
- It is kinetic but includes the work function, so that the Fermi level lies at hν. SPECS does that.
- It counts from the Fermi level: upwards as E − E_F, or downwards as a positive binding energy.
"""

import json
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from . import header as headers
from .axes import Axis
from .header import Header
from .history import steps_of
from .units import find_unit

# Energies

WORK_FUNCTIONS = 2.0, 6.5
"""In eV. Those of all metals lie in between, from caesium to platinum."""
_ANALYSER_WORK_FUNCTION = 5.0
"""In eV: the highest that analysers have. It only tells conventions apart, and enters no result."""
LOWEST_KINETIC_LEVEL = 0.5
"""In eV. A Fermi level below this is an offset of E − E_F: even a 6 eV laser gives it more."""
_HELIUM_LINE = 21.2
"""In eV. Where no photon energy is stated, it tells binding energies from kinetic ones."""

FIRST_CUT = "Kinetic Energy of the first cut"
"""The axis of a photon-energy scan whose window of kinetic energies moved from cut to cut."""
WINDOWS_KEY = "curvature_windows"
"""Where the attrs of such a scan hold, as JSON, each photon energy with its window's shift."""

_PHOTON = r"h_?[vν]|hnu|(photon|excitation|mono|beamline).*"
_KINETIC = r".*kin.*|e_?k|k\.?e\.?"
_BINDING = r".*binding.*|e_?b(in|ind)?|b\.?e\.?"
_FROM_FERMI_LEVEL = r"e(nergy)?[-−–]e_?\{?f(ermi)?\}?"
_SCALE = "energy[ _](scale|axis)"
_OF_SPECS = r"eff\. workfunction|analyzer (lens|slits)|sl version"
"""Entries that SpecsLab writes."""

Label = Literal["kinetic", "binding", "E - E_F"]


def size_of(axis: Axis) -> float:
    """Return that of an axis's unit in eV or degrees. Without a unit it is 1."""
    unit = find_unit(axis.unit)
    return unit.size if unit else 1.0


def is_photon_energy(axis: Axis) -> bool:
    return axis.kind in ("energy", None) and bool(re.fullmatch(_PHOTON, axis.name.lower()))


def is_named_from_fermi_level(axis: Axis) -> bool:
    return bool(re.fullmatch(_FROM_FERMI_LEVEL, axis.name.lower().replace(" ", "")))


def label_of(energy: Axis) -> Label | None:
    """Return what the axis's name calls it, or else its header. It may yet be wrong."""
    name = energy.name.lower()
    if energy.kind != "energy" or is_photon_energy(energy):
        return None
    if re.fullmatch(_BINDING, name):
        return "binding"
    if re.fullmatch(_KINETIC, name):
        return "kinetic"
    if is_named_from_fermi_level(energy):
        return "E - E_F"
    # ERLabPy and PyARPES make their bare `eV` rise, and keep the header of the raw file.
    if not headers.says(energy.header, _SCALE, "binding") or energy.label == "eV":
        return None
    return "E - E_F" if _is_aligned(energy) else "binding"


def energy_sign(energy: Axis, level: float | None = None) -> int:
    """Return 1 if the axis rises towards the empty states, or else −1.

    Binding energies come with both signs, and most of a spectrum is of occupied states. `level` is
    the Fermi level on the axis, if that is known.
    """
    if label_of(energy) != "binding" or (not _is_zero(energy, level) and _is_mislabelled(energy)):
        return 1
    return -1 if energy.values.mean() > (level or 0) else 1


def possible_signs(energy: Axis) -> list[int]:
    """List the ways in which the axis may count, the likelier first. A Fermi edge decides."""
    if _is_aligned(energy) or is_surely_kinetic(energy) or label_of(energy) == "kinetic":
        return [1]
    sign = energy_sign(energy)
    return [sign, -sign]


def count_alike(energy: Axis, other: Axis) -> bool:
    """Whether nothing tells two axes apart, so that an edge on one gives the sign of both."""
    is_named_alike = (energy.name, label_of(energy)) == (other.name, label_of(other))
    return is_named_alike and (energy_sign(energy) == energy_sign(other) or not _is_named(energy))


def sign_at_level(energy: Axis, level: float, brighter_side: Callable[[], int]) -> int | None:
    """Return the sign of an axis whose Fermi level was given, where no edge confirms it.

    `brighter_side()` is 1 if the intensity is higher above the level than below, −1 if it is
    lower, and 0 if the data lies to one side.
    """
    sign, label = energy_sign(energy, level), label_of(energy)
    if _is_aligned(energy) or energy.values.mean() <= level:
        return 1
    if _is_zero(energy, level) and _is_beyond_one_photon(energy) and label != "kinetic":
        return 1
    if label == "binding":
        return sign if sign == 1 or brighter_side() >= 0 else None
    if label == "kinetic" and (is_kinetic(energy, level) or energy.values.min() <= level):
        return 1
    return 1 if brighter_side() < 0 else None


def is_kinetic(energy: Axis, level: float | None = None) -> bool:
    """Whether the axis can be kinetic, with or without the work function in it."""
    if energy.values.min() <= 0 or _is_zero(energy, level) or _is_aligned(energy):
        return False
    return label_of(energy) != "binding"


def is_surely_kinetic(energy: Axis) -> bool:
    """An axis without a label must lie nearer to the kinetic Fermi level than to zero."""
    if not is_kinetic(energy):
        return False
    if label_of(energy) == "kinetic" or headers.says(energy.header, _SCALE, "kinetic"):
        return True
    photon = min(headers.photon_energies(energy.header), default=_HELIUM_LINE)
    is_nearer = _in_ev(energy).mean() > (photon - _ANALYSER_WORK_FUNCTION) / 2
    return is_nearer and (is_of_specs(energy.header) or not _is_beyond_one_photon(energy))


def is_of_specs(header: Header) -> bool:
    """Whether SpecsLab has added a work function to the kinetic energies."""
    is_specs = headers.entries(header, _OF_SPECS) or headers.says(header, "created by", "specslab")
    return bool(is_specs) and not headers.has_no_work_function_set(header)


def includes_work_function(energy: Axis) -> bool | None:
    """Answer for a kinetic axis whose Fermi level is not known."""
    if is_of_specs(energy.header):
        return True
    values, photon = _in_ev(energy), photon_energy_on(energy)
    if photon is None:
        return False
    # The sweep of a true kinetic energy ends a work function below the photon energy.
    return None if values.mean() > photon - WORK_FUNCTIONS[0] or values.max() >= photon else False


def level_includes_work_function(level: float, header: Header) -> bool | None:
    """Answer for a Fermi level in eV on a kinetic axis."""
    photons = headers.photon_energies(header)
    if any(is_work_function(photon - level) for photon in photons):
        return False
    if is_of_specs(header):
        return True
    return None if photons else False


def is_work_function(energy: float) -> bool:
    return WORK_FUNCTIONS[0] <= energy <= WORK_FUNCTIONS[1]


def photon_energy_on(energy: Axis) -> float | None:
    """Return where the photon energy lies on a kinetic axis, in eV."""
    photon = headers.photon_energy(energy.header)
    if photon is None or not is_kinetic(energy):
        return None
    shift = window_shifts(energy, photon)
    return None if shift is None else photon - float(shift)


def window_shifts(energy: Axis, photon: Any) -> Any:
    """Return by how many eV the cuts at these photon energies lay above the axis, or None."""
    if energy.name != FIRST_CUT:
        return np.zeros(np.shape(photon))
    if photon is None or WINDOWS_KEY not in energy.header:
        return None
    try:
        photons, shifts = np.array(sorted(json.loads(energy.header[WINDOWS_KEY])), float).T
    except (TypeError, ValueError):
        raise ValueError(
            f"The entry {WINDOWS_KEY!r} of the header is damaged; remove it."
        ) from None
    # Linear in hν beyond the ends too, in case the photon energies were recalibrated.
    return np.interp(photon, photons, shifts) + photon - np.clip(photon, photons[0], photons[-1])


def windows_entry(photons: Sequence[float], shifts: Sequence[float]) -> dict[str, str]:
    return {WINDOWS_KEY: json.dumps(np.column_stack([photons, shifts]).tolist())}


def _in_ev(energy: Axis) -> Any:
    return size_of(energy) * energy.values


def _is_zero(energy: Axis, level: float | None) -> bool:
    return level is not None and size_of(energy) * level < LOWEST_KINETIC_LEVEL


def _is_aligned(energy: Axis) -> bool:
    if energy.name != "energy":
        return is_named_from_fermi_level(energy)
    return any(step.function == "align_fermi" for step in steps_of(energy.header))


def _is_named(binding: Axis) -> bool:
    return bool(re.fullmatch(_BINDING, binding.name.lower()))


def _is_beyond_one_photon(energy: Axis) -> bool:
    """Whether all of the axis exceeds any binding or kinetic energy that one photon can give."""
    photon = max(headers.photon_energies(energy.header), default=math.inf)
    work = headers.work_function(energy.header) or WORK_FUNCTIONS[0]
    return bool(_in_ev(energy).min() > photon - work)


def _is_mislabelled(energy: Axis) -> bool:
    """Whether an axis that is called binding ends where a kinetic one has its Fermi level.

    A name is believed unless no electron could leave. A header may be left over from other scans.
    """
    photon = max(headers.photon_energies(energy.header), default=math.inf)
    reach = photon - (WORK_FUNCTIONS[0] if _is_named(energy) else _ANALYSER_WORK_FUNCTION)
    return bool(_in_ev(energy).min() > photon / 2 and _in_ev(energy).max() > reach)


# Angles

_ALONG_SLIT = r"alpha|y-scale|theta_?x|scienta|det.*|non-?energy.*|angles?"
_DEFLECTORS = r"thetay|psi|y_?deflection|deflection_?y|deflector(_x)?|defl_angles"
_MOTORS = r"beta|(sa)?polar|(sa)?tilt|theta"
"""Those of a manipulator that can turn the surface normal out of the plane of the slit."""
_NEVER_SLIT = rf"{_DEFLECTORS}|beta|(sa)?tilt|sapolar"


class Offset(NamedTuple):
    """An angle across the slit at which a cut was taken."""

    name: str
    degrees: float


def slit_rank(axis: Axis, axes: Sequence[Axis]) -> int:
    """Of an array's `axes`, the angle with the highest rank lies along the slit.

    Many names have the rank 0: a theta or a phi is the slit in one lab, and a motor in the next.
    PyARPES, which has the axes `eV` and `psi`, always calls the slit `phi`.
    """
    if re.fullmatch(_ALONG_SLIT, axis.name.lower()):
        return 2
    if axis.name == "phi" and _has_axes_of_pyarpes(axes):
        return 1
    return -1 if re.fullmatch(_NEVER_SLIT, axis.name.lower()) else 0


def is_azimuth(scan: Axis, header: Header) -> bool:
    """A manipulator that has a theta and a tilt turns about the surface normal with its phi."""
    has_both = headers.entries(header, "theta") and headers.entries(header, "tilt")
    return "azi" in scan.name.lower() or (scan.name.lower() == "phi" and bool(has_both))


def bare_angle_unit(axes: Sequence[Axis]) -> Literal["deg", "rad"] | None:
    """Return the unit of the angles that have none."""
    bare = [axis for axis in axes if axis.kind == "angle" and not axis.unit]
    if any(np.ptp(axis.values) > np.pi for axis in bare):  # No slit or scan spans half a turn.
        return "deg"
    return "rad" if _has_axes_of_pyarpes(axes) and any(a.name == "phi" for a in bare) else None


def _has_axes_of_pyarpes(axes: Sequence[Axis]) -> bool:
    """Alignment renames the energy, and records its former name."""
    steps = [step for axis in axes if axis.name == "energy" for step in steps_of(axis.header)]
    former = {(step.found or {}).get("axis") for step in steps}
    return bool({"eV", "psi"} & (former | {axis.name for axis in axes}))


class Offsets(NamedTuple):
    """What a cut's header and its scalar coordinates say of the angle across the slit."""

    deflector: Offset | None
    """Its zero is the analyser's axis, so it is known."""
    scan: Offset | None
    """The place of this cut in the map that it was taken from."""
    motors: list[Offset]
    """Those in the header, whose zeros and directions differ between beamlines."""


def offsets_of(
    header: Header, scalars: Sequence[Axis], bare_size: float, configuration: int | None
) -> Offsets:
    """`scalars` have one value and are not the slit. `bare_size` is the slit's unit in degrees."""

    def offsets(entries: Header) -> list[Offset]:
        sizes = dict.fromkeys(("beta", "theta", "psi"), bare_size)  # PyARPES's are in radians.
        found = (Offset(str(k), sizes.get(k, 1) * headers.number_in(v)) for k, v in entries.items())
        return [offset for offset in found if 0 < abs(offset.degrees) < math.inf]

    # The other motor turns along the slit, which `normal` allows for. PyARPES's alpha is 0 where
    # the slit lies along theta, and a quarter turn where it lies along beta.
    along = {1: "(sa)?tilt", 2: "(sa)?polar"}.get(configuration or 0, "")
    if (alpha := round(headers.number_in(header.get("alpha")), 3)) in (0, round(np.pi / 2, 3)):
        along = "beta" if alpha else "theta"
    across = {key: value for key, value in header.items() if not headers.entries({key: 0}, along)}
    scans = [
        Offset(axis.name, float(axis.values[0]) * (size_of(axis) if axis.unit else bare_size))
        for axis in scalars
        if axis.kind == "angle" and axis.name in across and not is_azimuth(axis, header)
    ]
    # Files keep a scalar coordinate as an entry, and ERLabPy's configuration says what it is.
    motors = offsets(headers.entries(across, _MOTORS))
    if headers.configuration(header) and not scans:
        scans = motors
    scan = max(scans, key=lambda offset: abs(offset.degrees), default=None)
    is_deflected = scan and re.fullmatch(
        _DEFLECTORS + "|beta" * (configuration in (3, 4)), scan.name.lower()
    )
    deflectors = [scan] if is_deflected else offsets(headers.entries(header, _DEFLECTORS))
    # The header of a cut from a deflector map may also keep the angle at which that map began.
    deflector = deflectors[0] if len({one.degrees for one in deflectors if one}) == 1 else None
    return Offsets(deflector, scan, [] if scans else motors)
