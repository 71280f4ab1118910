"""What a scanning probe adds to a surface: tilt, bow and offsets between rows."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from .._core import checks
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction

_FITTED_PIXELS = 20_000


@dataclass(frozen=True)
class Level(Correction):
    """Subtract a polynomial, fitted by least absolute deviation so that particles do not tilt it.

    Parameters
    ----------
    order : int
        Its total degree: 1 for a plane.
    """

    order: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.whole(self.order, "order", 0))
        if self.order > 10:
            raise ValueError(f"order must be 10 or less, not {self.order}.")

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows, columns = np.nonzero(np.isfinite(image))
        if not rows.size:
            return image
        y, x = (
            legvander(
                np.interp(axis.positions, axis.positions[[at.min(), at.max()]], (-1, 1)), self.order
            )
            for axis, at in zip(axes, (rows, columns), strict=True)
        )
        chosen = np.random.default_rng(0).permutation(rows.size)[:_FITTED_PIXELS]
        rows, columns = rows[chosen], columns[chosen]
        degrees = np.arange(self.order + 1)
        used = degrees[:, None] + degrees <= self.order
        design = (y[rows, :, None] * x[columns, None, :])[:, used]
        heights, root = image[rows, columns].astype(float), np.ones(len(rows))
        coefficients = np.zeros(used.shape)
        for _ in range(12):
            coefficients[used] = np.linalg.lstsq(design * root[:, None], heights * root)[0]
            misfit = np.abs(heights - design @ coefficients[used])
            if not misfit.any():
                break
            root = 1 / np.sqrt(misfit / misfit.mean() + 0.05)
        return (image - y @ coefficients @ x.T).astype(image.dtype)

    def _describe(self) -> str:
        shape = "a plane" if self.order == 1 else f"a polynomial of degree {self.order}"
        return f"{shape} was subtracted"


@dataclass(frozen=True)
class AlignRows(Correction):
    """Shift each row so that its median difference from the row before is zero.

    A ridge or step that runs along more than half of a row is removed with the offsets.
    """

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        previous = None
        for row in image:
            if previous is not None and np.isfinite(difference := row - previous).any():
                shifted = row - np.float64(np.nanmedian(difference))
                row[:] = shifted
            if np.isfinite(row).any():
                previous = row if previous is None else np.where(np.isfinite(row), row, previous)
        return image

    def _describe(self) -> str:
        return "scan rows were aligned by their median difference"
