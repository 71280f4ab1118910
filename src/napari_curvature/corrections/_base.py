"""What all corrections have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from .._core.axes import Axis, axes_of
from .._core.planes import Image, as_array, float_image, map_planes, plane_numbers, telling_plane


@dataclass(frozen=True)
class Correction(ABC):
    """A step that removes a false feature from each image plane before the method runs.

    Its fields are numbers, tuples of them, strings or None, so that a recipe can store it.
    """

    def __call__(self, data: Any, axes: tuple[int | str, int | str] = (-2, -1)) -> Any:
        """Correct every plane of `data` along `axes`, and return the same kind of array."""
        data = as_array(data)
        plane = plane_numbers(data, axes)
        y, x = (axes_of(data)[number] for number in plane)
        is_open = self._needs_fit or self._follows_the_data
        fitted = self._fitted(telling_plane(data, plane)[1], (y, x)) if is_open else self
        return map_planes(partial(fitted._correct_copy, axes=(y, x)), data, plane)

    @classmethod
    def _usual(cls) -> Self:
        """Return the step as a user gets it who just switches it on."""
        return cls()

    @classmethod
    def _called_for(cls, image: Image, axes: tuple[Axis, Axis]) -> Self | None:
        """Return the step that suits this plane, or None if it plainly lacks the artefact."""
        return cls._usual()

    @classmethod
    def _tried(cls, image: Image, axes: tuple[Axis, Axis]) -> tuple[Self, Image] | None:
        """Return the step and a corrected copy, if this plane shows its artefact."""
        if (step := cls._called_for(image, axes)) is None:
            return None
        after = step._correct_copy(image, axes)
        is_same = ((after == image) | (np.isnan(after) & np.isnan(image))).all()
        return None if is_same else (step, after)

    @property
    def _follows_the_data(self) -> bool:
        """Whether the numbers that were fitted to one file are fitted anew to the next."""
        return False

    @property
    def _needs_fit(self) -> bool:
        """Whether a parameter is still to be found from the data."""
        return False

    def _fitted(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        """Return this step with numbers for all its parameters. One fit serves a whole stack."""
        return self

    def _checked(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        """Like `_fitted`, but keep the numbers if they suit this plane of a stack."""
        return self

    def _correct_copy(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        return self._correct(float_image(image), axes)

    @abstractmethod
    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        """Correct a floating-point plane, in place if that suits. NaN marks what is missing."""

    @abstractmethod
    def _describe(self) -> str:
        """Say what was done, as a clause for a methods section: "hot pixels were removed"."""

    def _describe_on(self, axes: tuple[Axis, ...]) -> str:
        """Like `_describe`, with the units of an array that has these axes."""
        return self._describe()

    def _summary(self, axes: tuple[Axis, Axis]) -> str:
        """Say it in one short sentence."""
        clause = self._describe()
        return f"{clause[0].upper()}{clause[1:]}."
