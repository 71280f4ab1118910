"""How a photoemission cut lies in its plane."""

import numpy as np

from .._core.appearance import points_up
from .._core.axes import Axis, is_cut
from .._core.planes import Image


def energy_axis(axes: tuple[Axis, Axis]) -> tuple[int, int]:
    """Return its number, and 1 if it rises towards the empty states or else -1."""
    if not is_cut(axes):
        raise ValueError("This correction needs a plane with one energy axis.")
    number = int(axes[1].kind == "energy")
    return number, 1 if points_up(axes[number]) else -1


def energy_down(image: Image, axes: tuple[Axis, Axis]) -> Image:
    """Return a view with the energy down the rows, and the empty states last."""
    number, sign = energy_axis(axes)
    return np.moveaxis(image, number, 0)[:: 1 if sign * axes[number].step > 0 else -1]
