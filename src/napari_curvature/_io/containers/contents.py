"""What a container holds, in the same terms for every format."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import plain
from ..hdf5.on_disk import OnDisk

Group = tuple[str, ...]
"""The names of the groups, structs or cells that lead to a variable."""

COMPLEX = "they are complex"
NOT_NUMBERS = "they are no arrays of real numbers"


@dataclass(eq=False)
class Variable:
    name: str
    """In full, as its own program spells it: "binned/V", or "scans{2}.counts"."""
    group: Group
    own_name: str
    source: np.ndarray | OnDisk
    attrs: Mapping[str, Any] = field(default_factory=dict)
    is_transposed: bool = False
    """Whether the file has the dimensions in reverse order, as MATLAB's HDF5 does."""

    @cached_property
    def _long(self) -> list[int]:
        long = [n for n, size in enumerate(self.source.shape) if size > 1]
        return long[::-1] if self.is_transposed else long

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Without the dimensions of length 1."""
        return tuple(self.source.shape[n] for n in self._long)

    @cached_property
    def loaded(self) -> np.ndarray | None:
        """The values, unless they are so many that they stay in the file."""
        if isinstance(self.source, np.ndarray):
            return self._arranged(
                self.source.astype(self.source.dtype.newbyteorder("="), copy=False)
            )
        return None if self.source.is_lazy else self._arranged(self.source.load())

    def first_line(self, along: int) -> np.ndarray:
        """Read only the values along one dimension, at the start of all the others."""
        stored = range(len(self.source.shape))
        return self.source[tuple(slice(None) if n == self._long[along] else 0 for n in stored)]

    def values(self, plane: tuple[int, int]) -> Any:
        """Return the values, of which lazy ones are read a `plane` at a time."""
        if self.loaded is not None or isinstance(self.source, np.ndarray):
            return self.loaded
        return self._arranged(self.source.values([self._long[n] for n in plane]))

    def _arranged(self, values: Any) -> Any:
        return values.squeeze().T if self.is_transposed else values.squeeze()


@dataclass
class Contents:
    variables: list[Variable] = field(default_factory=list)
    settings: dict[Group, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    """The single numbers and the texts of each group."""
    left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The names of what cannot be read, under the reason."""

    def add(self, variable: Variable) -> None:
        """File an array as a variable, as a setting or as left out."""
        kind, source = variable.source.dtype.kind, variable.source
        if 0 in source.shape:
            return
        if not variable.shape:
            if kind in "biufSU":
                self.settings[variable.group][variable.own_name] = plain(np.asarray(source[()]))
        elif kind in "biuf":
            self.variables.append(variable)
        elif kind not in "SU":
            self.left_out[COMPLEX if kind == "c" else NOT_NUMBERS].append(variable.name)

    def unit_of(self, variable: Variable) -> str:
        """A unit is an attribute, or a text beside the variable such as "energy_unit"."""
        beside = {key.lower(): value for key, value in self.settings[variable.group].items()}
        attrs = {key.lower(): plain(value) for key, value in variable.attrs.items()}
        stem = variable.own_name.lower()
        given = [attrs.get(word) for word in ("units", "unit")]
        given += [beside.get(stem + word) for word in ("_units", "_unit", "units", "unit")]
        return next((unit.strip() for unit in given if isinstance(unit, str)), "")
