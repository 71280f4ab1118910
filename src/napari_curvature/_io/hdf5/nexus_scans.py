"""Photon-energy scans as Diamond I05 stores them, with a row of `energies` for each cut."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ..._core.axes import Axis
from ..._core.header import SAME_ENERGY
from ..arpes.photon_scans import moving_window
from ..arrays import axis_from, plain
from .guard import check_dataset

_PHOTON_ENERGIES = "energy", "instrument/monochromator/energy"
"""The scanned field of the analyser's group, and the reading of the entry's monochromator."""


def photon_scan(
    group: h5py.Group, signal: h5py.Dataset, header: Mapping[str, Any]
) -> tuple[list[Axis], dict[str, Any]] | None:
    """Return the axes and the header of a signal, if it is such a scan."""
    if signal.ndim != 3 or len(signal) < 2:
        return None
    cuts, angles, energies = signal.shape
    slit = _rows(group.get("angles"), angles, cuts)
    windows = _rows(group.get("energies"), energies, cuts)
    scanned, read = _PHOTON_ENERGIES
    photons = _rows(group.get(scanned), cuts) or _rows(group.parent.get(read), cuts)
    # The monochromator is also read at each step of a map, and then only jitters.
    if not (slit and windows and photons and np.ptp(photons[0].values) > SAME_ENERGY):
        return None
    photon = Axis("Photon energy", photons[0].values, photons[0].unit or "eV")
    energy, header = moving_window(photon, windows, header)
    return [photon, slit[0], energy], header


def _rows(field: Any, size: int, count: int = 1) -> list[Axis]:
    """Return an axis for each row, if the field has one row of this size, or `count` of them."""
    is_numeric = isinstance(field, h5py.Dataset) and field.dtype.kind in "iuf"
    if not is_numeric or field.shape not in ((size,), (1, size), (count, size)):
        return []
    check_dataset(field)
    name, unit = field.name.rpartition("/")[2], str(plain(field.attrs.get("units", "")))
    rows = np.array(field[()], float).reshape(-1, size)
    return [axis_from(name, row, unit) for row in rows] if np.isfinite(rows).all() else []
