"""The choices for a figure, beside a preview of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, LineEdit, Widget
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QPixmap
from qtpy.QtWidgets import QDialog, QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..model.figure import FigureExport
from ..model.status import Status
from .controls import Choice, NumberField, show_value
from .dialogs import ask_where_to_save
from .layout import button, column, reveal, row
from .picture_list import PictureList
from .status_box import StatusBox

_SIZE = 1100, 620
_CONTROLS_WIDTH = 340
_REDRAW_MILLISECONDS = 60
_KINDS = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
# By the field of the options: the label, the tooltip and the entries.
_CHOICES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "region": (
        "Limits",
        "The part of each image to show.",
        {"As in the view": "view", "Whole image": "whole", "Typed": "typed"},
    ),
    "width": (
        "Width",
        "Of the saved figure. Its type keeps its size at any width.",
        {"Automatic": None, "One column": 86.0, "Two columns": 178.0, "Other": "other"},
    ),
    "columns": (
        "Panels in a row",
        "Further panels start a new row.",
        {"Automatic": None} | {str(count): count for count in range(1, 9)},
    ),
    "scheme": (
        "Colours",
        "The light scheme draws dark lines on white.",
        {"As on the canvas": "dark", "Light, for print": "light"},
    ),
    "titles": (
        "Titles",
        "The plane of a stack is stated by its coordinate and its averaging window.",
        {
            "Method and plane": "method",
            "Plane only": "plane",
            "Layer name and plane": "layer",
            "None": "none",
        },
    ),
    "traces": (
        "Traces",
        "Visible traces are drawn over the image that they were found on, and over its results.",
        {"Over the last panel": "last", "Over every panel": "all", "None": "none"},
    ),
}
_SWITCHES = {
    "shared_scale": ("One colour scale", "For a series of images in one unit."),
    "fermi_line": ("Line at E_F", "Drawn where the energy counts from the Fermi level."),
}


class FigureDialog(QDialog):
    def __init__(self, figure: FigureExport, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export figure")
        self._figure, self.status = figure, Status()
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self._draw)

        self.pictures = PictureList()
        self.pictures.chosen.connect(self._on_pictures)
        self.earlier, self.later = (
            button(text, "Move the highlighted image.", partial(self.pictures.move_current, places))
            for text, places in (("Move up", -1), ("Move down", 1))
        )
        self.controls: dict[str, Any] = {}
        self.planes: dict[str, LineEdit] = {}
        self.limits: dict[str, tuple[NumberField, NumberField]] = {}
        self._plane_rows, self._limit_rows = column(), column()
        self.millimetres = NumberField("mm", tooltip="The width in millimetres.")
        self.millimetres.native.setFixedWidth(56)
        self.millimetres.entered.connect(lambda width: self._edit("width", width))
        self.save = button("Save…", "As PDF, SVG or PNG, with the methods text.", self._save)
        self.cancel = button("Close", "The choices are kept.", self.reject)
        self.preview = QLabel()
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.preview.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._lay_out(self._option_rows())

    def start(self) -> None:
        """Show the model's choices, and return at once."""
        names = {picture.key: picture.name for picture in self._figure.offered}
        self.pictures.offer(names, self._figure.options.pictures)
        self._show_axes()
        self._show_options()
        self.open()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._redraw.start(_REDRAW_MILLISECONDS)

    def _option_rows(self) -> list[Widget]:
        rows: list[Widget] = []
        for name, (label, tooltip, entries) in _CHOICES.items():
            box = self.controls[name] = Choice(list(entries.items()), tooltip=tooltip)
            rows.append(row(box, *[self.millimetres] * (name == "width"), label=label))
            rows[-1].native.layout().setStretch(1, 1)
            rows += [self._limit_rows] * (name == "region")
        for name, (text, tooltip) in _SWITCHES.items():
            self.controls[name] = CheckBox(tooltip=tooltip)
            self.controls[name].text = text
        for name, control in self.controls.items():
            control.changed.connect(partial(self._edit, name))
        return [*rows, row(*(self.controls[name] for name in _SWITCHES))]

    def _lay_out(self, options: list[Widget]) -> None:
        self._controls = column(row(self.earlier, self.later), self._plane_rows, *options)
        self._buttons, status = row(self.save, self.cancel), StatusBox(self.status, lines=4)
        self.status.changed.connect(status.refresh)
        side = QWidget()
        side.setFixedWidth(_CONTROLS_WIDTH)
        layout = QVBoxLayout(side)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.pictures, 1)
        for part in (self._controls.native, status, self._buttons.native):
            layout.addWidget(part)
        whole = QHBoxLayout(self)
        whole.addWidget(side)
        whole.addWidget(self.preview, 1)
        for push in (self.earlier, self.later, self.save, self.cancel):
            push.native.setAutoDefault(False)  # Return only ends a typed number.
        self.resize(*_SIZE)

    def _show_options(self) -> None:
        options = self._figure.options
        for name, control in self.controls.items():
            value = getattr(options, name)
            is_other = name == "width" and value not in control.choices
            show_value(control, "other" if is_other else value)
        self.millimetres.show_number(options.width)
        reveal(self._limit_rows, options.region == "typed")
        self._redraw.start(_REDRAW_MILLISECONDS)

    def _show_axes(self) -> None:
        """Offer fields for the axes of the chosen images."""
        options = self._figure.options
        self.planes, self.limits = {}, {}
        for rows in (self._plane_rows, self._limit_rows):
            rows.clear()
        has_energy = any(axis.kind == "energy" for axis in self._figure.shown_axes)
        reveal(self.controls["fermi_line"], has_energy)
        for axis in self._figure.stack_axes:
            text = "; ".join(f"{at:g}" for at in options.planes.get(axis.name, ()))
            span = f"{axis.values.min():.4g}; {axis.values.max():.4g}"
            field = self.planes[axis.name] = LineEdit(
                value=text, tooltip=f"The planes to show side by side, by their {axis.label}."
            )
            field.native.setPlaceholderText(f"in view, or such as {span}")
            field.native.editingFinished.connect(partial(self._on_planes, axis.name))
            self._plane_rows.append(row(field, label=axis.label))
        for axis in self._figure.shown_axes:
            low, high = (NumberField(f"{end:.5g}") for end in sorted(axis.values[[0, -1]]))
            self.limits[axis.name] = low, high
            for end, number in zip((low, high), options.limits.get(axis.name, ()), strict=False):
                end.show_number(number)
            for end in (low, high):
                end.entered.connect(partial(self._on_limits, axis.name))
            self._limit_rows.append(row(low, high, label=axis.label))

    def _change(self, action: Callable[[], None]) -> None:
        before = self._figure.options
        with self.status.reporting():
            action()
            if self._figure.options != before or self.status.is_error:
                self._show_options()

    def _edit(self, name: str, value: Any) -> None:
        if value == "other":
            self.millimetres.native.setFocus()
            self.millimetres.native.selectAll()
        else:
            self._change(partial(self._figure.edit, **{name: value}))

    def _on_pictures(self, keys: tuple[str, ...]) -> None:
        self._edit("pictures", keys)
        self._show_axes()

    def _on_planes(self, axis: str) -> None:
        if axis in self.planes:  # A field also finishes its editing as it is removed.
            self._change(partial(self._figure.type_planes, axis, self.planes[axis].value))

    def _on_limits(self, axis: str, _number: float | None) -> None:
        low, high = self.limits[axis]
        self._change(partial(self._figure.type_limits, axis, low.number, high.number))

    def _draw(self) -> None:
        if not self.isVisible():
            return
        pixmap, ratio = QPixmap(), self.devicePixelRatioF()
        with self.status.reporting():
            room = self.preview.size() * ratio
            picture, size = self._figure.preview(room.width(), room.height())
            pixmap.loadFromData(picture)
            pixmap.setDevicePixelRatio(ratio)
            self.status.say(f"The figure measures {size}.")
        self.preview.setPixmap(pixmap)
        self.save.enabled = not pixmap.isNull()

    def _save(self) -> None:
        with self.status.reporting():
            if path := ask_where_to_save(self, "Export figure", "figure", _KINDS):
                self._figure.save(path)
                self.accept()
