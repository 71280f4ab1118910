"""The flags of ``napari-curvature apply`` that give each file new axes before the method runs."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from .. import _io
from .._coordinates import align_fermi, crop, replay, reworded, suggest_normal, to_momentum
from .._core.history import steps_of

_NUMBERS = {
    "azimuth": "turns a map, in degrees",
    "inner_potential": "for a photon-energy scan, in eV",
    "off_normal": "of the slit in a cut or a photon-energy scan, in degrees",
    "photon_energy": "in eV, where the file does not give it",
    "work_function": "in eV, where neither the edge nor the file gives it",
}
_MOMENTUM = "configuration", *_NUMBERS, "angle_unit", "step"


def _numbers(text: str) -> float | list[float]:
    numbers = [float(number) for number in text.split(",")]
    return numbers if len(numbers) > 1 else numbers[0]


def _normal(text: str) -> Any:
    return text if text == "auto" else _numbers(text)


def _reference(text: str) -> Any:
    try:
        return _numbers(text)
    except ValueError:
        return Path(text)


def _limits(text: str) -> tuple[str, list[float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end else None for end in ends.split(":"))
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not like energy=-0.3:0.05 or k=0:")
    return name, [low, high]


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("coordinates", "These come first, in this order.").add_argument
    add("--like", type=Path, metavar="FILE", help="repeat the steps that this saved file records")
    add(
        "--align-fermi",
        nargs="?",
        const=True,
        type=_reference,
        metavar="LEVEL|FILE",
        help="count energies from each file's own edge, from a level, or from the edge of gold",
    )
    add(
        "--energy-sign",
        type=int,
        choices=(1, -1),
        help="1 if the energy rises towards the empty states, -1 for a positive binding energy; "
        "needed where the file does not tell",
    )
    add(
        "--normal",
        type=_normal,
        metavar="ANGLE|SCAN,SLIT|auto",
        help="convert to momentum, with normal emission here; write --normal=-2,1 for a minus",
    )
    add(
        "--configuration",
        type=int,
        choices=(1, 2, 3, 4),
        help="the geometry of a map or an off-normal cut",
    )
    for name, meaning in _NUMBERS.items():
        add(_flag(name), type=float, metavar="NUMBER", help=meaning)
    add("--angle-unit", choices=("deg", "rad"), help="for angles without a unit")
    add("--step", type=_numbers, help="of the momenta, in 1/Å")
    add("--crop", action="append", type=_limits, metavar="AXIS=LOW:HIGH", help="repeatable")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _with_flags(text: str) -> str:
    flags = {name: _flag(name) for name in (*_MOMENTUM, "normal", "energy_sign")}
    return reworded(text, flags | {"reference": "--align-fermi"})


def _main_array(path: Path) -> xr.DataArray:
    arrays = _io.read(path)
    return arrays[_io.main_channel(arrays)]


class Conversion:
    def __init__(self, options: argparse.Namespace) -> None:
        self._normal, self._limits = options.normal, dict(options.crop or ())
        self._keywords = {n: vars(options)[n] for n in _MOMENTUM if vars(options)[n] is not None}
        if self._keywords and self._normal is None:
            raise ValueError(f"{_flag(next(iter(self._keywords)))} needs --normal")
        self._steps = steps_of(_main_array(options.like).attrs) if options.like else []
        if options.like and not self._steps:
            raise ValueError(f"{options.like} records no alignment, conversion, crop or cut")
        reference, self._sign = options.align_fermi, options.energy_sign
        if self._sign and reference is None:
            raise ValueError("--energy-sign needs --align-fermi")
        self._reference = _main_array(reference) if isinstance(reference, Path) else reference

    def __call__(self, data: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
        """Return the new array, and a sentence on each step."""
        earlier = len(steps_of(data.attrs))
        try:
            with warnings.catch_warnings(record=True) as caught:
                data = self._converted(data)
        except ValueError as error:
            raise ValueError(_with_flags(str(error))) from error
        for warning in caught:
            warnings.warn(_with_flags(str(warning.message)), warning.category, stacklevel=1)
        clauses = [step.clause for step in steps_of(data.attrs)[earlier:]]
        return data, [f"{clause[0].upper()}{clause[1:]}." for clause in clauses]

    def _converted(self, data: xr.DataArray) -> xr.DataArray:
        data = replay(data, self._steps)
        if self._reference is not None:
            reference = None if self._reference is True else self._reference
            data = align_fermi(data, reference, energy_sign=self._sign)
        if self._normal is not None:
            normal = suggest_normal(data) if self._normal == "auto" else self._normal
            if normal is None:
                raise ValueError("it shows no clear centre of symmetry; give --normal an angle.")
            data = to_momentum(data, normal, **self._keywords)
        return crop(data, self._limits) if self._limits else data
