"""What all corrections have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from .._core.axes import Axis, axes_of
from .._core.planes import Image, as_array, float_image, map_planes, middle_plane, plane_numbers


@dataclass(frozen=True)
class Correction(ABC):
    """A step that removes a false feature from each image plane before the method runs.

    Its fields are numbers, strings or None, so that a recipe can store it.
    """

    def __call__(self, data: Any, axes: tuple[int | str, int | str] = (-2, -1)) -> Any:
        """Correct every plane of `data` along `axes`, and return the same kind of array."""
        data = as_array(data)
        plane = plane_numbers(data, axes)
        y, x = (axes_of(data)[number] for number in plane)
        fitted = self._fitted(middle_plane(data, plane), (y, x)) if self._needs_fit else self
        return map_planes(partial(fitted._correct_copy, axes=(y, x)), data, plane)

    @property
    def _needs_fit(self) -> bool:
        """Whether a parameter is still to be found from the data."""
        return False

    def _fitted(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        """Return this step with numbers for all its parameters. One fit serves a whole stack."""
        return self

    def _correct_copy(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        return self._correct(float_image(image), axes)

    @abstractmethod
    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        """Correct a floating-point plane, in place if that suits. NaN marks what is missing."""

    @abstractmethod
    def _describe(self) -> str:
        """Say what was done, as a clause for a methods section: "hot pixels were removed"."""
