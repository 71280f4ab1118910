"""What a file's header says of the experiment. None stands for nothing, or for a contradiction."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .axes import Axis

Header = Mapping[Any, Any]

_PHOTON_ENERGY = r"(sf_)?hv|(photon|excitation|exc|mono|monochromator|bl)[ _.]?energy"
_TEMPERATURE = r"(sample[ _]?)?temp(erature)?|t[ab]?|temperature([ _]sensor)?[ _][ab]( \(.*\))?"
"""Of a cryostat's sensors, A and B are those at the cold finger and at the sample."""
_ROOM_TEMPERATURE = 300
"""In K. Programs write exactly this where no sensor is connected."""
SAME_ENERGY = 0.05
"""In eV. The set and the read-back value of a monochromator differ by less."""


def photon_energy(header: Header) -> float | None:
    return agreed(header, _PHOTON_ENERGY)


def temperature(header: Header) -> float | None:
    """Return the lowest reading near the sample, in K. The sample is no colder than that."""
    readings = _numbers(header, _TEMPERATURE)
    return min((kelvin for kelvin in readings if kelvin != _ROOM_TEMPERATURE), default=None)


def says_binding(header: Header) -> bool:
    return any("binding" in str(value).lower() for value in _entries(header, "energy[ _]scale"))


def is_kinetic(header: Header, energy: Axis) -> bool:
    name = energy.name.lower()
    if energy.values.min() <= 0 or is_named_binding(energy):
        return False
    return bool(re.search(r"kin|^(e_?k|k\.?e\.?)$", name)) or not says_binding(header)


def is_named_binding(energy: Axis) -> bool:
    return bool(re.search(r"binding|^(e_?b|b\.?e\.?)$", energy.name.lower()))


def agreed(header: Header, pattern: str) -> float | None:
    """Return the number on which all entries agree whose names match the pattern."""
    numbers = _numbers(header, pattern)
    return numbers[0] if numbers and max(numbers) - min(numbers) <= SAME_ENERGY else None


def _entries(header: Header, pattern: str) -> list[Any]:
    """A name may have a group before it and a unit after it, as in "Sample.Temperature (K)"."""
    name = re.compile(rf"(.*\.)?({pattern})( [(\[](ev|k)[)\]])?")
    return [value for key, value in header.items() if name.fullmatch(str(key).lower())]


def _numbers(header: Header, pattern: str) -> list[float]:
    numbers = []
    for value in _entries(header, pattern):
        try:
            number = float(value)
        except (TypeError, ValueError):
            continue
        if 1 <= number < math.inf:  # Programs write 0 for what they were not told.
            numbers.append(number)
    return numbers
