"""Offsets, slopes and bows that differ from one row of a scan to the next."""

from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction, Found, Switch
from ._evidence import Evidence
from ._scan.row_fits import in_rows, line_basis
from ._scan.row_offsets import Scan, roughness_of, row_offsets, scan_of

_DEGREES = 0, 1, 2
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

    _switch = Switch("Align the rows", "Removes what differs from one row of a scan to the next.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", int(checks.one_of(self.degree, "degree", _DEGREES)))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        scan = not evidence.is_line_of_spectra and scan_of(in_rows(evidence.image, evidence.axes))
        if not scan:
            return None
        degree = roughness_of(scan, max(_DEGREES)).highest_degree()
        if degree is None:
            return None
        step, image = cls(degree), evidence.image.copy()
        step._align(in_rows(image, evidence.axes), scan)
        return Found(step, image)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        rows = in_rows(image, axes)
        if scan := scan_of(rows):
            self._align(rows, scan)
        return image

    def _align(self, rows: Image, scan: Scan) -> None:
        offsets = row_offsets(scan, roughness_of(scan, self.degree), len(rows))
        rows -= offsets @ line_basis(rows.shape[1], self.degree).T

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return f"scan rows were aligned in {_TERMS[self.degree]}"
