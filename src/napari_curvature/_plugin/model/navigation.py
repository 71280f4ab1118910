"""Find one's way in a stack: planes by name, positions in physical units, and the Fermi level."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import xarray as xr

from ..._core.axes import Axis
from ..._core.conventions import is_photon_energy
from ..._core.history import counts_from_fermi_level
from ..._recipe import running
from ..._recipe.recipe import unchosen
from ...corrections import FermiDivision
from ..layers.contrast import follow_planes, give_own_contrast
from ..layers.geometry import LAST_TWO, AxisPair, in_array_order, move_sliders
from ..layers.marks import comes_from, image_layers
from ..layers.orientation import upright
from ..layers.readout import coordinate
from .settings import Settings
from .state import State


def plane_names(axes: tuple[Axis, ...]) -> dict[AxisPair, str]:
    """Name every pair of axes, starting with the planes as they were measured."""
    energy, names = energy_axis(axes), {}
    is_grid = all(axis.kind == "length" for axis in axes[-2:])
    for last, first in combinations(range(-1, -len(axes) - 1, -1), 2):
        plane = first, last
        kinds = {axes[number].kind for number in plane}
        if is_grid and plane == LAST_TWO:
            kind = "Maps: "
        elif is_grid and last >= -2:
            kind = "Along the bias: " if "voltage" in kinds else "Along the sweep: "
        elif energy in plane and kinds & {"angle", "momentum"}:
            kind = "Cuts: "
        else:
            kind = "Constant energy: " if energy is not None and energy not in plane else ""
        names[plane] = kind + " × ".join(axes[number].name for number in upright(axes, plane))
    return names


def energy_axis(axes: Sequence[Axis]) -> int | None:
    """Return that of the electrons, counted from the end, or else that of the photons."""
    numbers = [n for n in range(-len(axes), 0) if axes[n].kind in ("energy", "voltage")]
    numbers.sort(key=lambda n: not is_photon_energy(axes[n]))
    return numbers[-1] if numbers else None


class Navigation:
    def __init__(self, state: State) -> None:
        self._state = state
        state.source_changed.connect(self._on_source_changed)

    def go_to_index(self, axis: int, index: int) -> None:
        move_sliders(self._state.viewer, self._state.ready()[0], {axis: index})
        self._state.catch_up()

    def go_to(self, axis: int, value: float) -> None:
        """Go to the plane whose coordinate is nearest."""
        self.go_to_index(axis, _nearest(self._state.ready()[2].all_axes[axis], value))

    def set_own_contrast(self, is_own: bool) -> None:
        """Give each plane of the source and its results its own contrast, or all the present."""
        state, source = self._state, self._state.ready()[0]
        for layer in image_layers(state.viewer):
            if layer is source or comes_from(layer, source):
                give_own_contrast(layer, state.settings.plane, is_own)
        follow_planes(state.viewer)
        state.changed.emit()

    def go_to_fermi_level(self) -> None:
        """Show the constant-energy plane at the Fermi edge, or the map at zero bias."""
        state = self._state
        state.catch_up()
        _, data, job = state.ready()
        energy = energy_axis(job.all_axes)
        if energy is None or data.ndim < 3:
            raise ValueError("This needs a stack with an axis of energy or bias.")
        axis = job.all_axes[energy]
        if axis.kind == "voltage" or counts_from_fermi_level(axis, data.attrs):
            self._show_level(energy, 0.0)
        elif (level := _level_in_use(state.settings)) is not None:
            self._show_level(energy, level)
        else:
            state.status.say("Looking for the Fermi edge…")
            work, on_found = partial(_fitted_level, data, energy), partial(self._show_level, energy)
            state.plane_worker.submit("Fermi level", work, on_found, state.status.fail)

    def _show_level(self, energy: int, level: float) -> None:
        state = self._state
        with state.status.reporting():
            source, data, job = state.ready()
            # First the slider, so that Auto judges by the plane that the user wants to see.
            move_sliders(state.viewer, source, {energy: _nearest(job.all_axes[energy], level)})
            if energy in state.settings.plane:
                state.edit(axes=[n for n in range(-data.ndim, 0) if n != energy][-2:])
            state.catch_up()

    def _on_source_changed(self) -> None:
        self._state.plane_worker.discard("Fermi level")


def _nearest(axis: Axis, value: float) -> int:
    if not axis.values.min() - abs(axis.step) <= value <= axis.values.max() + abs(axis.step):
        ends = " to ".join(coordinate(axis, index) for index in (0, axis.size - 1))
        raise ValueError(f"{value:g} lies outside the data, which runs from {ends}.")
    return axis.nearest(value)


def _level_in_use(settings: Settings) -> float | None:
    """Return the level that was fitted or typed for the cuts, be they in view or not."""
    others = [values.get("corrections", ()) for values in settings.of_other_planes.values()]
    steps = [step for steps in (settings.known("corrections") or (), *others) for step in steps]
    return next((step.fermi_level for step in steps if isinstance(step, FermiDivision)), None)


def _fitted_level(data: xr.DataArray, energy: int) -> float:
    cuts = in_array_order([energy, -2 if energy == -1 else -1])
    steps = running.resolve(unchosen("curvature_2d", axes=cuts), data).corrections
    level = next((step.fermi_level for step in steps if isinstance(step, FermiDivision)), None)
    if level is None:
        raise ValueError("No Fermi edge was found in these cuts. Type the energy instead.")
    return level
