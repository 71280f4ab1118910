"""What a file's header says of the experiment. None stands for nothing, or for a contradiction.

This module only reads entries. What they mean for an axis is decided in `conventions`.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

import xarray as xr

Header = Mapping[Any, Any]

_PHOTON_ENERGY = (
    r"(sf_)?h_?[vν]|hnu|bl_e|mono_?ev?"
    r"|(photon|excitation|exc|incident|mono|monochromator|beamline|bl)[ _.]?energy"
)
_WORK_FUNCTIONS = r"(sample[ _]|eff\. )?work[ _]?function", r"analy[sz]er[ _]work[ _]?function|wf"
_TEMPERATURE = (
    r"(sample[ _]?)?temp(erature)?|temp(erature)?[ _]sample|sample_stage_temperature|t[ab]"
    r"|temperature([ _]sensor)?[ _][ab]( \(.*\))?|temperature_sensor\.value"
)
"""Of a cryostat's sensors, A and B are those at the cold finger and at the sample."""
_OTHER_BEAMS = r"pump|undulator|insertion"
"""Groups whose photon energy is not that of the light which emits the electrons."""
_ROOM_TEMPERATURE = 300
"""In K. Programs write exactly this where no sensor is connected."""
SAME_ENERGY = 0.05
"""In eV. The set and the read-back value of a monochromator differ by less."""


def header_of(data: xr.DataArray) -> Header:
    """Return the attrs, overruled by the coordinates that have a single value."""
    own = scalars(data)
    # A plane of a scan has its own photon energy, where the attrs have that of the first.
    return {**(without_photon_energy(data.attrs) if photon_energies(own) else data.attrs), **own}


def scalars(data: xr.DataArray) -> Header:
    return {name: at.item() for name, at in data.coords.variables.items() if at.ndim == 0}


def photon_energies(header: Header) -> list[float]:
    """Return all that the header states, which may disagree."""
    probe = {k: v for k, v in header.items() if not re.search(_OTHER_BEAMS, str(k).lower())}
    return numbers(probe, _PHOTON_ENERGY)


def photon_energy(header: Header) -> float | None:
    return _agreed(photon_energies(header))


def without_photon_energy(header: Header) -> dict[Any, Any]:
    return {
        key: value for key, value in header.items() if not entries({key: value}, _PHOTON_ENERGY)
    }


def work_function(header: Header) -> float | None:
    return _agreed(next(filter(None, (numbers(header, names) for names in _WORK_FUNCTIONS)), []))


def has_no_work_function_set(header: Header) -> bool:
    """Whether there is an entry for it, which was left at 0."""
    names = "|".join(_WORK_FUNCTIONS)
    return bool(entries(header, names)) and not numbers(header, names)


def configuration(header: Header) -> int | None:
    """As ERLabPy saves it."""
    number = _agreed(numbers(header, "configuration"))
    return int(number) if number is not None and number in (1, 2, 3, 4) else None


def temperature(header: Header) -> float | None:
    """Return the lowest reading near the sample, in K. The sample is no colder than that."""
    # Beside the positions X, Y and Z, a bare T is the manipulator's angle theta.
    names = _TEMPERATURE if entries(header, "z") else rf"{_TEMPERATURE}|t"
    return min((k for k in numbers(header, names) if k != _ROOM_TEMPERATURE), default=None)


def says(header: Header, names: str, word: str) -> bool:
    return any(word in str(value).lower() for value in entries(header, names).values())


def entries(header: Header, names: str) -> dict[Any, Any]:
    """A name may have a group before it and a unit after it, as in "Sample.Temperature (K)"."""
    name = re.compile(rf"(.*\.)?({names})( ?[(\[](ev|k|deg)[)\]])?")
    return {key: value for key, value in header.items() if name.fullmatch(str(key).lower())}


def number_in(value: Any) -> float:
    """Read a number, or text such as "21,2 eV". Anything else is NaN."""
    if isinstance(value, str):
        value = re.sub(r"\s*(eV|K|deg)\s*$", "", value).replace(",", ".")
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def numbers(header: Header, names: str) -> list[float]:
    """Return the energies or temperatures. Programs write 0 for what they were not told."""
    found = map(number_in, entries(header, names).values())
    return [number for number in found if 1 <= number < math.inf]


def _agreed(values: list[float]) -> float | None:
    return values[0] if values and max(values) - min(values) <= SAME_ENERGY else None
