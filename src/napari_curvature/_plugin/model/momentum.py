"""The conversion of the source to E − E_F and momentum, with a picture that follows its inputs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from napari.layers import Image
from psygnal import Signal

from ..._core.history import counts_from_fermi_level
from ..layers.conversion import from_layer
from ..layers.geometry import stack_axes
from ..layers.readout import coordinate_at
from .marker import Marker
from .momentum_trial import Inputs, Trial, Trials, in_the_docks_words
from .navigation import Navigation, energy_axis
from .resampling import resample
from .state import State
from .status import Status

_TOPIC = "conversion"
_SUGGESTED = (
    "Normal emission is a suggestion from the picture's symmetry, which the centre of any zone "
    "has. Drag the blue point, or type the angle."
)


class Conversion:
    changed = Signal()

    def __init__(self, state: State, navigation: Navigation) -> None:
        self._state, self._navigation, self.status = state, navigation, Status()
        self.is_on = False
        self.trial: Trial | None = None
        self._inputs: dict[Image | None, Inputs] = {}
        self._trials: Trials | None = None
        self._asked: object = None
        self._marked_plane: tuple[int, int] | None = None
        self._marker = Marker(state, "Normal emission", "deepskyblue", self._on_dragged)
        state.source_changed.connect(self._on_source_changed)
        state.request_changed.connect(self.refresh)
        state.layer_removed.connect(self._on_layer_removed)

    @property
    def inputs(self) -> Inputs:
        return self._inputs.get(self._state.source) or self._first_inputs()

    def _first_inputs(self) -> Inputs:
        job = self._state.job
        energy = job and energy_axis(job.all_axes)
        if (
            job
            and energy
            and counts_from_fermi_level(job.all_axes[energy], self._state.ready()[1].attrs)
        ):
            return Inputs("as it is")
        return Inputs()

    def edit(self, **changes: Any) -> None:
        self._state.catch_up()
        self._inputs[self._state.ready()[0]] = replace(self.inputs, **changes)
        self.refresh()

    def set_normal(self, angles: Mapping[int, float | None]) -> None:
        """By the number of the axis. None goes back to the suggestion."""
        normal = {**self.inputs.normal, **angles}
        self.edit(normal={axis: value for axis, value in normal.items() if value is not None})

    def set_keyword(self, name: str, value: Any) -> None:
        keywords = {**self.inputs.keywords, name: value}
        self.edit(keywords={name: value for name, value in keywords.items() if value is not None})

    def pick_up(self) -> None:
        """Let the user drag normal emission, which for a map takes a constant-energy plane."""
        trial = self.trial
        if trial is None or trial.needs is None:
            raise ValueError(self.status.text)
        if trial.needs.kind == "map" and trial.needs.energy_axis in self._state.ready()[2].plane:
            self._navigation.go_to_fermi_level()
        self._marker.was_picked_up = False
        self._place_marker()

    def convert(self) -> None:
        self._state.wait_for_plane()
        trial = self.trial
        if trial is None or trial.problem:
            raise ValueError(self.status.text)
        if trial.needs is None and self.inputs.reference == "as it is":
            raise ValueError("Choose a Fermi level, or the conversion to momentum.")
        title = "Aligned" if trial.needs is None else "Momentum"
        resample(self._state, self.status, title, partial(trial.converted, trial.aligned))

    def switch_off(self) -> None:
        self.is_on = self._marker.was_picked_up = False
        self._inputs.clear()
        self._on_source_changed()

    def refresh(self) -> None:
        state = self._state
        if not self.is_on:
            return
        if state.job is None:
            self._on_error(state.problem)
            return
        _, data, job = state.ready()
        if any(axis.kind == "momentum" for axis in job.all_axes) and self.inputs == Inputs(
            "as it is"
        ):
            self.status.say(
                "This image is in E − E_F and momentum. To convert a measurement, select it."
            )
            self.changed.emit()
            return
        numbers = [axis % data.ndim for axis in stack_axes(state.settings.plane, data.ndim)]
        inputs, index = self.inputs, dict(zip(numbers, state.index, strict=True))
        if (inputs, index) != self._asked:
            self._asked, self._trials = (inputs, index), self._trials or Trials(data)
            gold = from_layer(inputs.reference) if isinstance(inputs.reference, Image) else None
            work = partial(self._trials.run, inputs, gold, index)
            state.plane_worker.submit(_TOPIC, work, partial(self._on_trial, inputs), self._on_error)

    def _on_trial(self, inputs: Inputs, trial: Trial) -> None:
        self.trial = trial
        if trial.problem:
            self.status.fail(trial.problem)
        else:
            is_suggested = trial.needs and len(inputs.normal) < len(trial.normal)
            notes = [_SUGGESTED if is_suggested else "", trial.assumption]
            self.status.say(
                " ".join(filter(None, notes)) or "Press Convert to add this as a layer."
            )
        if inputs == self.inputs:  # Or the point would jump back.
            self._place_marker()
        self.changed.emit()

    def _on_error(self, error: BaseException | str) -> None:
        self.trial = self._asked = None
        self._marker.remove()
        self.status.fail(in_the_docks_words(error))
        self.changed.emit()

    def _place_marker(self) -> None:
        job, trial = self._state.job, self.trial
        if job is None or trial is None or trial.needs is None:
            self._marker.remove()
            return
        layer = self._marker.layer
        if layer is not None and len(layer.data) and self._marked_plane == job.plane:
            pixel = [layer.data[-1][number] for number in job.plane]
        else:
            pixel = [axis.size / 2 for axis in job.axes]
        for place, (number, axis) in enumerate(zip(job.plane, job.axes, strict=True)):
            if number in trial.normal:
                pixel[place] = (trial.normal[number] - axis.values[0]) / axis.step
        self._marked_plane = job.plane
        self._marker.place(*pixel)

    def _on_dragged(self, *pixel: float) -> None:
        job, needs = self._state.job, self.trial and self.trial.needs
        if job and needs:
            places = zip(job.plane, job.axes, pixel, strict=True)
            angles = {n: coordinate_at(axis, at) for n, axis, at in places if n in needs.angle_axes}
            self._state.later(partial(self.set_normal, angles))

    def _on_source_changed(self) -> None:
        self._state.plane_worker.discard(_TOPIC)
        self.trial = self._trials = self._asked = None
        self._marker.remove()

    def _on_layer_removed(self, layer: Image) -> None:
        self._inputs.pop(layer, None)
        if self.is_on and self.inputs.reference is layer:
            self.edit(reference="own edge")
