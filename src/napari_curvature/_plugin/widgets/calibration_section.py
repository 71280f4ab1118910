"""The aspect of the picture, and a typed calibration for an image that has none."""

from typing import TYPE_CHECKING

import numpy as np
from magicgui.widgets import LineEdit

from ..._core.axes import Axis
from ..._core.units import unit_symbol
from ..calibration import calibrate
from ..geometry import aspect_of, set_aspect
from .controls import NumberField, NumberSlider, button, column, row
from .section import Section, View

if TYPE_CHECKING:
    from .panel import Panel


class _AxisRow:
    def __init__(self, label: str, first: str, last: str) -> None:
        self.name = LineEdit(tooltip="The name of the axis, such as Energy, kx or y.")
        self.first = NumberField(tooltip=f"The coordinate of the centre of the {first}.")
        self.last = NumberField(tooltip=f"The coordinate of the centre of the {last}.")
        self.unit = LineEdit(tooltip="The unit, such as eV, deg, 1/Å or nm.")
        self.unit.native.setPlaceholderText("unit")
        self.unit.native.setFixedWidth(42)
        self.name.native.setMinimumWidth(30)
        self.widget = row(self.name, self.first, self.last, self.unit, label=label)
        self._axis: Axis | None = None

    def show(self, axis: Axis) -> None:
        if self._axis is None or _summary(axis) != _summary(self._axis):
            self.name.value, self.unit.value = axis.name, axis.unit
            self.name.native.setCursorPosition(0)
            self.first.show_number(float(axis.values[0]))
            self.last.show_number(float(axis.values[-1]))
        self._axis = axis

    def typed(self) -> Axis:
        first, last, name = self.first.number, self.last.number, self.name.value.strip()
        if first is None or last is None or first == last or not name or self._axis is None:
            raise ValueError("Each axis needs a name, and two different ends.")
        values = self._axis.values
        if (first, last) != (values[0], values[-1]):
            values = np.linspace(first, last, len(values))
        return Axis(name, values, unit_symbol(self.unit.value))


def _summary(axis: Axis) -> tuple[object, ...]:
    return axis.name, axis.unit, axis.values[0], axis.values[-1]


class CalibrationSection(Section):
    def __init__(self, panel: "Panel") -> None:
        super().__init__(panel)
        self.aspect = NumberSlider(
            0.2,
            5,
            label="Aspect",
            tooltip="Height over width on the canvas and in figures. It changes no result.",
        )
        self.rows = _AxisRow("Rows", "first row (a photo's top)", "last row")
        self.columns = _AxisRow("Columns", "first column", "last column")
        self.apply = button(
            "Apply calibration",
            "Give the image these axes: name, first and last coordinate, and unit.",
            self._calibrate,
        )
        self.widget = column(self.aspect, self.rows.widget, self.columns.widget, self.apply)
        self.aspect.moved.connect(self._on_aspect)

    def _on_aspect(self, aspect: float) -> None:
        panel = self.panel
        if aspect > 0:
            with panel.editing_layers():
                set_aspect(panel.viewer, panel.source, panel.plane, aspect)
        self.aspect.show_number(aspect_of(panel.source, panel.plane))

    def _calibrate(self) -> None:
        panel = self.panel
        with panel.reporting():
            axes = self.rows.typed(), self.columns.typed()
            with panel.editing_layers():
                calibrate(panel.viewer, panel.source, dict(zip(panel.plane, axes, strict=True)))
            panel.set_source(panel.source)

    def show(self, view: View) -> None:
        self.aspect.show_number(aspect_of(self.panel.source, self.panel.plane))
        self.rows.show(view.axes[0])
        self.columns.show(view.axes[1])
