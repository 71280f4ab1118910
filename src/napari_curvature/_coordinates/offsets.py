"""How far the slit passes beside normal emission, and when that changes the momenta."""

import math
from typing import Any

import numpy as np
import xarray as xr

from .._core import conventions
from .._core.axes import Axis
from .._core.header import header_of, number_in
from .._core.units import unit_symbol
from . import header
from .geometry import CutGeometry
from .layout import Layout

_RESOLUTION = math.radians(0.1)
"""That of an analyser. What moves no emission angle by more than this is not worth a word."""
_GROSS = math.radians(0.5)
"""Up to this shift, a cut whose geometry is unknown gets a warning, and beyond it a question."""


class Slit:
    """That of a cut or of a photon-energy scan. `given` holds keywords of `to_momentum`."""

    def __init__(self, data: xr.DataArray, layout: Layout, given: dict[str, Any]) -> None:
        self._axis, self._is_scan = layout.axes[layout.angles[0]], layout.photon is not None
        self._size = layout.degrees_in(layout.angles[0], given.get("angle_unit"))
        self._normal = math.radians(self._size * given.get("normal", 0))
        self._is_given = "off_normal" in given
        self._configuration = given.get("configuration") or header.configuration(data)
        self._scalars = [
            Axis(str(name), np.array([value]), unit_symbol(str(at.attrs.get("units", ""))))
            for name, at in data.coords.variables.items()
            if at.ndim == 0 and math.isfinite(value := number_in(at.item()))
        ]
        self._axes = [*layout.axes, *self._scalars]
        scans = [axis for axis in self._scalars if conventions.slit_rank(axis, self._axes) <= 0]
        self._offsets = offsets = conventions.offsets_of(
            header_of(data), scans, self._size, self._configuration
        )
        self._deflection = offsets.deflector.degrees if offsets.deflector else 0.0
        turn = offsets.scan.degrees - self._deflection if offsets.scan else 0.0
        is_unknown = not (self._is_scan or self._configuration)
        if offsets.scan and turn and is_unknown and self._shift(turn) <= _GROSS:
            self._offsets = offsets = offsets._replace(scan=None, motors=[offsets.scan])
        # A deflector often brings the slit back to normal emission, and kz would feel the mistake.
        known = offsets.scan or (None if self._is_scan else offsets.deflector)
        self.off_normal: float = given.get("off_normal", known.degrees if known else 0.0)

    def geometry(self) -> CutGeometry:
        """Only a slit along the polar axis is swung aside by the turn that takes it off normal."""
        turn = self.off_normal - self._deflection if self._configuration in (1, 3) else 0.0
        return CutGeometry(self._normal, math.radians(turn), math.radians(self._deflection))

    @property
    def needs_configuration(self) -> bool:
        if self._is_scan:
            is_felt = self._shift(self.off_normal) > _RESOLUTION
            return bool(self.off_normal) and (self._is_given or is_felt)
        return self._shift(self.off_normal - self._deflection) > _RESOLUTION

    def assumption(self) -> str:
        """Say what was assumed about normal emission across the slit, if it matters."""
        if self._is_given:
            return ""
        for scalar in self._scalars if conventions.slit_rank(self._axis, self._axes) <= 0 else ():
            if scalar.values[0] and conventions.slit_rank(scalar, self._axes) > 0:
                return (
                    f"This cut runs across the slit, at {scalar.name} = {scalar.values[0]:g}, and "
                    "is taken to pass through normal emission. If it does not, convert the map."
                )
        scan, motors = self._offsets.scan, self._offsets.motors
        if scan and self._matters(scan.degrees - self._deflection * (not self._is_scan)):
            return (
                f"The slit is taken to pass {scan.degrees:.4g}° beside normal emission, which is "
                f"right if that lies at {scan.name} = 0. Otherwise give `off_normal`."
            )
        if self._is_scan and not scan and self._offsets.deflector:
            motors = [*motors, self._offsets.deflector]
        if far := [f"{name} = {at:.4g}°" for name, at in motors if self._matters(at)]:
            return (
                f"The slit is taken to pass through normal emission, though the file has "
                f"{' and '.join(far)}. If it does not, give `off_normal`."
            )
        return ""

    def _matters(self, degrees: float) -> bool:
        if self._is_scan:  # kz goes with the cosine.
            return 1 - math.cos(math.radians(degrees)) > _RESOLUTION
        return self._configuration not in (2, 4) and self._shift(degrees) > _RESOLUTION

    def _shift(self, degrees: float) -> float:
        """Return by how many radians a turn about the slit can move the angles along it."""
        return abs(math.sin(self._normal)) * (1 - math.cos(math.radians(degrees)))
