"""What to work on: the image, and in a stack the plane, its position and its thickness."""

from functools import partial

from magicgui.widgets import CheckBox, Label, Slider

from ..._core.axes import Axis, axes_of
from ..._recipe.job import Job
from ..._recipe.techniques import TECHNIQUES
from ..layers.contrast import has_own_contrast
from ..layers.conversion import outline_of
from ..layers.geometry import AxisPair, stack_axes
from ..layers.readout import coordinate_at
from ..model.navigation import energy_axis, plane_names
from ..model.workspace import Workspace
from .controls import Choice, NumberField, show_value
from .layout import LABEL_WIDTH, column, reveal, row
from .section import Section

_UNIT_WIDTH = 30


class _PositionRow:
    def __init__(self) -> None:
        self.slider = Slider(readout=False, tooltip="Step through the planes.")
        self.field = NumberField(tooltip="Type a position, to go to the nearest plane.")
        self.field.native.setFixedWidth(64)
        self.unit = Label()
        self.unit.native.setMinimumWidth(_UNIT_WIDTH)
        self.widget = row(self.slider, self.field, self.unit, label="")
        self.number = 0
        """Of its axis, counted from the end."""
        self._rises = True

    def index_at(self, position: int) -> int:
        """The coordinate rises to the right, as on napari's slider. This is its own inverse."""
        return position if self._rises else int(self.slider.max) - position

    def show(self, number: int, axis: Axis, index: int) -> None:
        self.number, self._rises = number, axis.step > 0
        self.widget.label, self.unit.value = axis.name, axis.unit
        with self.slider.changed.blocked():
            self.slider.max = axis.size - 1
            self.slider.value = self.index_at(index)
        self.field.show_number(coordinate_at(axis, index))


class SourceSection(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.image = Choice(
            tooltip="The layer to work on. It follows the selection, but takes a result only if "
            "you choose it here."
        )
        self.technique = Choice(
            [(technique.title, name) for name, technique in TECHNIQUES.items()],
            tooltip="What kind of measurement this is, by the file's format and axes. It decides "
            "which artefacts Auto looks for, and what it takes for noise.",
        )
        self.plane = Choice(tooltip="The two axes to show and to work in.")
        self.fermi_level = self.button(
            "",
            "Show the plane at this energy or bias.",
            workspace.navigation.go_to_fermi_level,
        )
        self.fermi_level.native.setFixedWidth(LABEL_WIDTH)
        self.positions: list[_PositionRow] = []
        self._position_rows = column()
        window_help = "Average over this window around each plane first, such as ±0.01 eV."
        self.average = NumberField("0", tooltip=window_help)
        self.average.native.setFixedWidth(56)
        self.average_axis = Choice(tooltip=window_help)
        self._average_unit = Label()
        self._average_unit.native.setMinimumWidth(_UNIT_WIDTH)
        self.own_contrast = CheckBox(
            text="Each plane has its own contrast",
            tooltip="Otherwise it holds still along the stack, so that planes can be compared.",
        )
        self._average_row = self.parameter(
            "average", self.average, self._average_unit, self.average_axis, label="Average ±"
        )
        self._average_row.native.layout().addStretch()
        self._stack_rows = [
            self.parameter("axes", self.plane, label="Plane"),
            self._position_rows,
            self._average_row,
            row(self.fermi_level, self.own_contrast),
        ]
        self.rows = [
            self.choice_parameter("data", self.image, "Image"),
            self.choice_parameter("technique", self.technique, "Technique"),
            *self._stack_rows,
        ]
        self._planes: list[AxisPair] = []
        self.on(self.image.changed, workspace.choose_source)
        self.on(self.technique.changed, workspace.corrections.set_technique)
        self.on(self.plane.changed, lambda number: workspace.edit(axes=self._planes[number]))
        self.on(self.average.entered, self._on_average)
        self.on(self.average_axis.changed, self._on_average)
        self.on(self.own_contrast.changed, workspace.navigation.set_own_contrast)

    def _on_average(self, _: object) -> None:
        width = self.average.number
        self.workspace.edit(average=(self.average_axis.value, abs(width)) if width else None)

    def _on_slid(self, position: _PositionRow, value: int) -> None:
        self.workspace.navigation.go_to_index(position.number, position.index_at(value))

    def _on_typed(self, position: _PositionRow, value: float | None) -> None:
        if value is not None:
            self.workspace.navigation.go_to(position.number, value)
        self.refresh()

    def refresh(self) -> None:
        source, job = self.workspace.source, self.workspace.job
        entries = [(layer.name, layer) for layer in self.workspace.candidates]
        self.image.offer(entries if source is not None else [("None", ""), *entries], source or "")
        self.technique.enabled = job is not None
        if job is not None:
            show_value(self.technique, job.technique.name)
        for widget in self._stack_rows:
            reveal(widget, source is not None and source.ndim > 2)
            # Another plane may work where this one does not.
            widget.native.setEnabled(job is not None or widget is self.parameters["axes"])
        axes = job.all_axes if job else () if source is None else axes_of(outline_of(source))
        if source is not None and len(axes) > 2:
            names, plane = plane_names(axes), self.workspace.settings.plane
            self._planes = list(names)
            numbered = [(name, number) for number, name in enumerate(names.values())]
            self.plane.offer(numbered, self._planes.index(plane))
            zero = job and job.technique.energy_zero
            self.fermi_level.text = f"Go to {zero}"
            reveal(self.fermi_level, zero and energy_axis(axes) is not None)
            show_value(self.own_contrast, has_own_contrast(source, plane))
            if job is not None:
                self.show(job)

    def show(self, job: Job) -> None:
        axes = job.all_axes
        others = stack_axes(job.plane_from_end, len(axes))
        while len(self.positions) < len(others):
            self.positions.append(position := _PositionRow())
            self._position_rows.append(position.widget)
            self.on(position.slider.changed, partial(self._on_slid, position))
            self.on(position.field.entered, partial(self._on_typed, position))
        for number, position in enumerate(self.positions):
            reveal(position.widget, number < len(others))
        for position, axis, index in zip(
            self.positions, others, self.workspace.index, strict=False
        ):
            position.show(axis, axes[axis], index)

        averaged = None if job.averaged is None else job.averaged - len(axes)
        self.average_axis.offer([(axes[axis].name, axis) for axis in others], averaged)
        reveal(self.average_axis, len(others) > 1)
        self.average.show_number(job.recipe.average[1] if job.recipe.average else None)
        self._average_unit.value = axes[self.average_axis.value].unit or "planes"
