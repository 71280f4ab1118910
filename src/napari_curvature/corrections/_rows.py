"""Offsets, slopes and bows that differ from one row of a scan to the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core import checks
from .._core.axes import Axis, fast_axis
from .._core.planes import Image
from ._base import Correction, Found
from ._evidence import Evidence
from ._line_fits import line_basis
from ._row_offsets import Scan, highest_degree, row_offsets, scan_of

_TERMS = "offset", "offset and slope", "offset, slope and bow"


@dataclass(frozen=True)
class AlignRows(Correction):
    """Shift each row so that its median difference from the row before is zero.

    A ridge or step that runs along more than half of a row is removed with the offsets.
    """

    @classmethod
    def _detect(cls, evidence: Evidence) -> None:
        """It removes real differences too, so only the user may choose it."""

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        previous = None
        for row in image:
            if previous is not None and np.isfinite(difference := row - previous).any():
                shifted = row - np.float64(np.nanmedian(difference))
                row[:] = shifted
            if np.isfinite(row).any():
                previous = row if previous is None else np.where(np.isfinite(row), row, previous)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "scan rows were aligned by their median difference"


@dataclass(frozen=True)
class LevelRows(Correction):
    """Remove the offset, slope and bow by which each row of a scan differs from its neighbours.

    The fit rests on the flat parts of a row, so objects cast no shadows. What the features could
    have caused stays, and so does a lattice whose lines run along the rows.

    Parameters
    ----------
    degree : {0, 1, 2}
        0 for the offset alone, 1 for the slope too, and 2 for the bow too.
    """

    degree: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", int(checks.one_of(self.degree, "degree", (0, 1, 2))))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        image, axes = evidence.image, evidence.axes
        scan = scan_of(_in_rows(image, axes))
        if not (step := cls._suited_to(scan)):
            return None
        step._align(_in_rows(after := image.copy(), axes), scan)
        return Found(step, after)

    @classmethod
    def _suited_to(cls, scan: Scan | None) -> Self | None:
        degree = None if scan is None else highest_degree(scan)
        return None if degree is None else cls(degree)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows = _in_rows(image, axes)
        self._align(rows, scan_of(rows))
        return image

    def _align(self, rows: Image, scan: Scan | None) -> None:
        if scan is not None:
            basis = line_basis(rows.shape[1], self.degree)
            rows -= np.dot(row_offsets(scan, self.degree, len(rows)), basis.T)

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return f"scan rows were aligned in {_TERMS[self.degree]}"


def _in_rows(image: Image, axes: tuple[Axis, Axis]) -> Image:
    return image if fast_axis(*axes) else image.T
