"""Small controls, and the base of a section of the panel."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container, LineEdit, PushButton, Slider, Widget
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QAbstractSlider, QAbstractSpinBox, QComboBox, QLabel, QSizePolicy

from ..._core.axes import Axis, curve_name
from ..._core.units import find_unit

_SLIDER_STEPS = 400


def column(*widgets: Widget) -> Container:
    container = Container(widgets=widgets)
    for widget in widgets:
        labelled = widget.native.parent()
        if labelled is not container.native:
            labelled.findChild(QLabel).setFixedWidth(78)
    return _packed(container)


def row(*widgets: Widget, label: str = "", tooltip: str | None = None) -> Container:
    return _packed(
        Container(widgets=widgets, layout="horizontal", labels=False, label=label, tooltip=tooltip)
    )


def _packed(container: Container) -> Container:
    container.margins = 0, 0, 0, 0
    container.native.layout().setSpacing(3)
    for kind in (QComboBox, QAbstractSpinBox, QAbstractSlider):
        for child in container.native.findChildren(kind):
            if child.findChild(_WheelGuard) is None:
                _WheelGuard(child)
    return container


class _WheelGuard(QObject):
    """Scrolling the panel must not change the control that passes under the pointer."""

    def __init__(self, control: Any) -> None:
        super().__init__(control)
        control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        control.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def button(text: str, tooltip: str, action: Callable[[], Any]) -> PushButton:
    widget = PushButton(text=text, tooltip=tooltip)
    widget.clicked.connect(lambda: action())
    return widget


class Choice(ComboBox):
    """A combo box whose entries survive magicgui's resets, and never widen the dock."""

    def __init__(self, entries: Sequence[tuple[str, Any]] = (), **options: Any) -> None:
        self._entries = list(entries)
        super().__init__(choices=lambda _: self._entries, **options)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.native.setMinimumWidth(70)

    def offer(self, entries: Sequence[tuple[str, Any]], value: Any = None) -> None:
        """Replace the entries, quietly. Keep the present one unless `value` is among them."""
        with self.changed.blocked():
            if list(entries) != self._entries:
                present, self._entries = self.value, list(entries)
                self.native.clear()
                self.reset_choices()
                value = present if value is None else value
            if value in self.choices:
                self.value = value


class NumberField(LineEdit):
    """A number of any size, typed with a point or a comma. Empty means None."""

    entered = Signal(object)

    def __init__(self, placeholder: str = "", **options: Any) -> None:
        super().__init__(**options)
        self.native.setPlaceholderText(placeholder)
        self.native.setMinimumWidth(30)
        self.native.editingFinished.connect(self._on_finished)
        self.show_number(None)

    def show_number(self, number: float | None, digits: int = 6) -> None:
        self.number = number
        self._shown = "" if number is None else f"{number:.{digits}g}"
        if not (self.native.hasFocus() and self.native.isModified()):
            self.value = self._shown
            self.native.setCursorPosition(0)

    def _on_finished(self) -> None:
        self.native.setModified(False)
        text = self.value.strip().replace(",", ".").replace("−", "-")
        try:
            number = float(text) if text else None
        except ValueError:
            number = math.nan
        if self.value == self._shown or not math.isfinite(number or 0):
            self.value = self._shown
        else:
            self.show_number(number, digits=12)
            self.entered.emit(number)


class NumberSlider(Container):
    """A slider with a field for exact values, which may lie beyond the slider's ends.

    The slider is logarithmic, or quadratic if it starts at zero.
    """

    moved = Signal(float)

    def __init__(self, low: float, high: float, *, label: str, tooltip: str) -> None:
        self.low, self.high = low, high
        self.slider = Slider(min=0, max=_SLIDER_STEPS, readout=False, tooltip=tooltip)
        self.field = NumberField("auto", tooltip=tooltip)
        self.field.native.setFixedWidth(56)
        parts = [self.slider, self.field]
        super().__init__(
            widgets=parts, layout="horizontal", labels=False, label=label, tooltip=tooltip
        )
        _packed(self)
        self.slider.changed.connect(self._on_slid)
        self.field.entered.connect(self._on_entered)

    def show_number(self, number: float | None) -> None:
        self.field.show_number(number, digits=3)
        if number is None or self.slider.native.findChild(QAbstractSlider).isSliderDown():
            return
        if self.low:
            share = math.log(max(number, self.low) / self.low) / math.log(self.high / self.low)
        else:
            share = math.sqrt(max(number, 0) / self.high)
        if self._number_at(self.slider.value) != number:
            with self.slider.changed.blocked():
                self.slider.value = round(min(share, 1) * _SLIDER_STEPS)

    def _number_at(self, position: int) -> float:
        share = position / _SLIDER_STEPS
        if self.low:
            return float(f"{self.low * (self.high / self.low) ** share:.2g}")
        return round(self.high * share**2, 1)

    def _on_slid(self, position: int) -> None:
        self.moved.emit(self._number_at(position))

    def _on_entered(self, number: float | None) -> None:
        if number is not None:
            self.moved.emit(number)


def quantity(size: float, axis: Axis) -> str:
    """Word a length along an axis, in meV or pm where that reads better."""
    smaller = find_unit({"eV": "meV", "nm": "pm", "V": "mV"}.get(axis.unit, ""))
    if smaller and size < 1:
        return f"{float(f'{size * 1000:.2g}'):g} {smaller.symbol}"
    return f"{float(f'{size:.2g}'):g} {axis.unit}".strip()


def direction_names(axes: tuple[Axis, Axis]) -> list[str]:
    """Name the two axes of a plane, with EDC and MDC where just one of them is energy."""
    names = [(curve_name(axis, other), axis.name) for axis, other in (axes, axes[::-1])]
    return [f"{curve} ({name})" if curve else name for curve, name in names]
