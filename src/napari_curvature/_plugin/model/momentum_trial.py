"""Try the user's inputs to a conversion on one plane, quickly enough to follow a drag."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from napari.layers import Image

from ..._coordinates import (
    Needs,
    align_fermi,
    momentum_assumption,
    momentum_needs,
    reworded,
    suggest_normal,
    to_momentum,
    why_missing,
)
from ..._core.axes import Axis, axes_of
from ..._core.conventions import energy_sign, slit_rank
from ..._core.history import counts_from_fermi_level
from ..._core.planes import float_image
from .navigation import energy_axis
from .status import sentence

Reference = Literal["own edge", "as it is"] | float | Image | None
"""Where the Fermi level comes from. None is a level that is still to be typed."""

KEYWORD_NAMES = {
    "configuration": "geometry",
    "azimuth": "azimuth",
    "inner_potential": "inner potential",
    "off_normal": "slit offset",
    "photon_energy": "photon energy",
    "work_function": "work function",
    "angle_unit": "unit of angles",
}
_LABELS = {name: f"“{words.capitalize()}”" for name, words in KEYWORD_NAMES.items()}
_LABELS |= {"reference": "“Fermi level”", "energy_sign": "“Energy axis”"}
_AVERAGED_PLANES = 2
"""To either side of the energy of a map's picture."""


def in_the_docks_words(error: BaseException | str) -> str:
    text = error if isinstance(error, str) else sentence(error)
    return reworded(text.replace("Pass as", "Choose as").replace("give `", "set `"), _LABELS)


@dataclass(frozen=True)
class Inputs:
    reference: Reference = "own edge"
    to_momentum: bool = True
    normal: Mapping[int, float] = field(default_factory=dict)
    """By the number of the axis, as far as the user has given it."""
    keywords: Mapping[str, Any] = field(default_factory=dict)
    energy_sign: int | None = None


@dataclass(frozen=True)
class Trial:
    """The inputs, completed from the data, and what they give."""

    aligned: xr.DataArray
    needs: Needs | None = None
    normal: Mapping[int, float] = field(default_factory=dict)
    keywords: Mapping[str, Any] = field(default_factory=dict)
    picture: xr.DataArray | None = None
    problem: str = ""
    assumption: str = ""

    def converted(self, aligned: xr.DataArray) -> xr.DataArray:
        if self.needs is None:
            return aligned
        first, *second = (self.normal[axis] for axis in self.needs.angle_axes)
        return to_momentum(aligned, (first, second[0]) if second else first, **self.keywords)


class Trials:
    """Remembers the slow steps for one image, while the user drags."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data = data
        self._aligned: tuple[object, xr.DataArray] = None, data
        self._sign: int | None = None
        self._suggested: list[float] | None = None

    def run(self, inputs: Inputs, gold: xr.DataArray | None, index: Mapping[int, int]) -> Trial:
        reference, self._sign = inputs.reference, inputs.energy_sign
        if reference is None:
            raise ValueError("Type the Fermi level, as it reads on the image's energy axis.")
        if reference == "as it is":
            self._aligned = None, self._data
        elif (asked := (reference, inputs.energy_sign)) != self._aligned[0]:
            level = reference if isinstance(reference, float) else gold
            self._aligned = asked, align_fermi(self._data, level, energy_sign=inputs.energy_sign)
        trial = Trial(self._aligned[1])
        if inputs.to_momentum:
            trial = self._completed(trial, inputs)
        try:
            if not trial.problem:
                return replace(trial, picture=self._picture(trial, index))
        except ValueError as error:
            trial = replace(trial, problem=in_the_docks_words(error))
        return replace(trial, picture=self._picture(Trial(trial.aligned), index))

    def _completed(self, trial: Trial, inputs: Inputs) -> Trial:
        data = trial.aligned
        needs = momentum_needs(data)
        if self._suggested is None:
            centre = suggest_normal(self._data)
            angles = np.ravel(() if centre is None else centre)
            self._suggested = [float(f"{angle:.4g}") for angle in angles]
        normal = dict(zip(needs.angle_axes, self._suggested, strict=False)) | dict(inputs.normal)
        known: dict[str, Any] = {"normal": normal.get(needs.angle_axes[-1], 0), **inputs.keywords}
        if assumption := momentum_assumption(data, **known):  # The dock says it, and no warning.
            known["off_normal"] = momentum_needs(data, **_of_geometry(known)).keywords["off_normal"]
        needs = momentum_needs(data, **_of_geometry(known))
        given = {name: value for name, value in known.items() if name in needs.keywords}
        due = [name for name, value in (needs.keywords | given).items() if value is None]
        missing = [KEYWORD_NAMES[name] for name in due]
        missing += ["normal emission"] * (len(normal) < len(needs.angle_axes))
        problem = f"The file does not give the {' or the '.join(missing)}." if missing else ""
        problem = " ".join(filter(None, [problem, *(why_missing(data, name) for name in due)]))
        assumption = in_the_docks_words(assumption)
        return Trial(data, needs, normal, given, problem=problem, assumption=assumption)

    def _picture(self, trial: Trial, index: Mapping[int, int]) -> xr.DataArray:
        """Return one cut, or for a map in momentum the plane of one energy."""
        aligned, axes = trial.aligned, axes_of(trial.aligned)
        energy = (energy_axis(axes) or 0) % len(axes)
        others = [number for number in range(len(axes)) if number != energy]
        at = {n: index.get(n, axes[n].size // 2) for n in others}
        if trial.needs is None or trial.needs.kind == "cut":
            slit = trial.needs.angle_axes[0] if trial.needs else _slit_among(others, axes)
            cut = aligned.isel({axes[n].name: at[n] for n in others if n != slit})
            picture = trial.converted(cut)
            picture = picture if axes_of(picture)[0].kind == "energy" else picture.T
        else:
            middle = self._energy_index(aligned, axes[energy], energy, index)
            window = slice(max(middle - _AVERAGED_PLANES, 0), middle + _AVERAGED_PLANES + 1)
            slab = trial.converted(aligned.isel({axes[energy].name: window}))
            slab = slab.isel({d: 0 for d in slab.dims if d != "energy" and str(d)[0] != "k"})
            picture = slab.mean("energy", skipna=False).assign_coords(energy=slab.energy.mean())
        return picture.copy(data=float_image(picture.data))

    def _energy_index(
        self, aligned: xr.DataArray, axis: Axis, number: int, index: Mapping[int, int]
    ) -> int:
        """Return that of the constant-energy plane in view, or else of the Fermi level."""
        if number not in index:
            is_aligned = counts_from_fermi_level(axis, aligned.attrs)
            return axis.nearest(0) if is_aligned else axis.size // 2
        raw = axes_of(self._data)[number]
        share = index[number] / (raw.size - 1)
        sign = self._sign or energy_sign(raw)
        is_reversed = aligned is not self._data and sign * raw.step < 0
        return round((1 - share if is_reversed else share) * (axis.size - 1))


def _slit_among(numbers: list[int], axes: tuple[Axis, ...]) -> int:
    return max(reversed(numbers), key=lambda number: slit_rank(axes[number], axes))


def _of_geometry(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Energies that were typed for another Fermi level must not overrule this one."""
    return {
        n: value for n, value in keywords.items() if n not in ("photon_energy", "work_function")
    }
