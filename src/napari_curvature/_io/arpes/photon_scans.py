"""Photon-energy scans whose window of kinetic energies moves from cut to cut.

An array has one energy axis, so it gets that of the first cut. The header keeps the shifts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.axes import Axis
from ..._core.conventions import FIRST_CUT, is_kinetic, size_of, windows_entry
from ..._core.header import without_photon_energy


def moving_window(
    photon: Axis, windows: Sequence[Axis], header: Mapping[str, Any]
) -> tuple[Axis, dict[str, Any]]:
    """Return the energy axis and the header of a scan, given the energy axis of each cut."""
    first, header = windows[0], without_photon_energy(header)
    moves = np.array([window.values[[0, -1]] - first.values[[0, -1]] for window in windows])
    if np.ptp(moves, axis=1).max() > abs(first.step) / 2:
        raise ValueError("the cuts of its photon-energy scan have different energy steps.")
    if np.abs(moves).max() <= abs(first.step) / 2:
        return first, header
    if first.kind != "energy" or not is_kinetic(first):
        raise ValueError(f"the cuts of its photon-energy scan differ in {first.label}.")
    photons, shifts = size_of(photon) * photon.values, size_of(first) * moves.mean(axis=1)
    axis = Axis(FIRST_CUT, first.values, first.unit or "eV")
    return axis, header | windows_entry(photons.tolist(), shifts.tolist())
