"""The finder as its callers see it: in the unit and the sign of a cut's own energy axis."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._core import header as headers
from ..._core.axes import Axis
from ..._core.conventions import photon_energy_on
from ..._core.planes import Image
from ..._core.units import find_unit
from .._cuts import energy_axis, energy_down
from . import odds
from .above import drops_at
from .edcs import EDCs
from .fit import Given
from .search import Edge, find_edge


class Cut:
    """A plane with one energy axis. A curve is the Legendre coefficients of an edge's level."""

    def __init__(self, image: Image, axes: tuple[Axis, Axis]) -> None:
        along, sign = energy_axis(axes)
        self._image, self._axis = energy_down(image, axes), axes[along]
        unit = find_unit(self._axis.unit)
        # An axis that counts pixels is taken to span 1 eV, as a typical cut does.
        is_in_pixels = unit is None and abs(self._axis.step) >= 1
        span = abs(self._axis.step) * self._axis.size
        self._size = 1 / span if is_in_pixels else unit.size if unit else 1.0
        self._to_ev = sign * self._size

    @cached_property
    def _edcs(self) -> EDCs | None:
        return EDCs.of(self._image, np.sort(self._to_ev * self._axis.values))

    def edge(self, given: Given, header: headers.Header) -> Edge | None:
        """Return the likeliest edge that agrees with what is given, if it is at least doubtful."""
        if self._edcs is None:
            return None
        in_ev = Given(
            None if given.level is None else self._to_ev * given.level,
            given.width and self._size * given.width,
            given.thermal_share,
            given.bends and tuple(self._to_ev * bend for bend in given.bends),
        )
        photon_energy = photon_energy_on(replace(self._axis, header=header))
        expected = odds.Expected(headers.temperature(header), photon_energy)
        if (edge := find_edge(self._edcs, in_ev, expected)) is None:
            return None
        digits = 2 - int(np.log10(abs(self._axis.step)))
        return edge._replace(
            curve=np.round(edge.curve / self._to_ev, digits) + 0,  # Never −0.
            width=float(f"{edge.width / self._size:.3g}"),
            thermal_share=round(edge.thermal_share, 3),
            sag=round(edge.sag, 3),
        )

    def spans(self, curve: Image) -> bool:
        return bool(self._axis.values.min() <= curve[0] <= self._axis.values.max())

    def is_empty_above(self, curve: Image, width: float) -> bool:
        """Whether an edge here lies in the cut, and would cut off nothing but background."""
        if not self.spans(curve) or self._edcs is None:
            return self.spans(curve)
        return odds.is_empty_above(self._edcs, self._to_ev * curve, self._size * width)

    def drops_at(self, curve: Image, width: float) -> bool:
        """False if the intensity is plainly no lower above an edge here than just below it."""
        if not self.spans(curve) or self._edcs is None:
            return self.spans(curve)
        return drops_at(self._edcs, self._to_ev * curve, self._size * width)
