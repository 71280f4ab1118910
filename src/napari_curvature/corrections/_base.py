"""What all corrections have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._core.axes import Axis, axes_of
from .._core.planes import (
    Image,
    as_array,
    float_image,
    map_planes,
    plane_numbers,
    telling_plane,
    values_of,
)
from ._evidence import Evidence


class Found(NamedTuple):
    """The data clearly shows an artefact, so Auto removes it."""

    step: "Correction"
    corrected: Image | None = None
    """The image after the step, if finding the artefact has produced that anyway."""


class Doubt(NamedTuple):
    """Auto leaves the data as it is, and tells the user why."""

    sentence: str
    step: "Correction | None" = None
    """What would remove the suspected artefact. The panel offers it as a button."""
    kind: "type[Correction] | None" = None
    """The correction that has the doubt. Auto fills this in."""


class Switch(NamedTuple):
    """The words on a correction's check box."""

    label: str
    tooltip: str


@dataclass(frozen=True)
class Correction(ABC):
    """A step that removes a false feature from each image plane before the method runs.

    Its fields are numbers, tuples of them, strings or None, so that a recipe can store it.
    """

    _switch: ClassVar[Switch | None] = None

    def __call__(self, data: Any, axes: tuple[int | str, int | str] = (-2, -1)) -> Any:
        """Correct every plane of `data` along `axes`, and return the same kind of array."""
        data = as_array(data)
        plane = plane_numbers(data, axes)
        y, x = (axes_of(data)[number] for number in plane)
        step = self
        if self._needs_fit or self._follows_the_data:
            load = np.moveaxis(values_of(data), plane, (-2, -1)).__getitem__
            step = self._fitted(Evidence.of(data, plane, *telling_plane(data, plane), load))
        return map_planes(partial(step._correct_copy, axes=(y, x)), data, plane)

    @abstractmethod
    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        """Correct a floating-point plane, in place if that suits. NaN marks what is missing."""

    @abstractmethod
    def _describe(self, axes: tuple[Axis, ...]) -> str:
        """Say what was done, as a clause for a methods section: "hot pixels were removed"."""

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        """Look for the artefact on Auto's behalf. By default, it is there if the step changes
        anything."""
        step = cls._usual()
        corrected = step._correct_copy(evidence.image, evidence.axes)
        is_same = np.array_equal(corrected, evidence.image, equal_nan=True)
        return None if is_same else Found(step, corrected)

    @classmethod
    def _usual(cls) -> Self:
        """Return the step as a user gets it who just switches it on."""
        return cls()

    @property
    def _needs_fit(self) -> bool:
        """Whether a parameter is still to be found from the data."""
        return False

    @property
    def _follows_the_data(self) -> bool:
        """Whether the numbers that were fitted to one file are fitted anew to the next."""
        return False

    def _fitted(self, evidence: Evidence) -> Self:
        """Return this step with numbers for all its parameters. One fit serves a whole stack.

        Fitting the result again to another plane of the same stack must not change it.
        """
        return self

    def _correct_copy(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        return self._correct(float_image(image), axes)

    def _summary(self, axes: tuple[Axis, Axis]) -> str:
        """Say it in one short sentence."""
        clause = self._describe(axes)
        return f"{clause[0].upper()}{clause[1:]}."
