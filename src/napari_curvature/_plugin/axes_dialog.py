"""Let the user pick the axes that a file leaves ambiguous."""

from collections.abc import Callable, Mapping, Sequence

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QMainWindow,
    QOpenGLWidget,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from .._io.containers.matching import Dimension

_UNPICKED, _PIXELS = "Pick one…", "Pixels"


class AxesDialog(QDialog):
    """It blocks nothing: the arrays are already shown, in pixels, and a script goes on.

    `apply` gets the name of an array, and its `coords` for `nc.read`.
    """

    def __init__(
        self,
        file_name: str,
        arrays: Mapping[str, Sequence[Dimension]],
        apply: Callable[[str, list[str | None]], None],
    ) -> None:
        super().__init__(_main_window())
        self._arrays, self._apply = arrays, apply
        self.setWindowTitle(f"Axes of {file_name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.array, self._form, self.error = QComboBox(), QWidget(), QLabel()
        self.array.addItems(list(arrays))
        self.error.setWordWrap(True)
        self.axes: list[QComboBox] = []
        self.units: list[QLineEdit] = []
        buttons = QDialogButtonBox()
        self.ok = QPushButton("Use these axes")
        buttons.addButton(self.ok, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.addButton("Keep pixels", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.accepted.connect(self._use)
        buttons.rejected.connect(self.reject)
        self._layout = QVBoxLayout(self)
        question = QLabel("The file does not say which variables are the axes of this array:")
        for widget in question, self.array, self._form, self.error, buttons:
            self._layout.addWidget(widget)
        self.array.currentTextChanged.connect(self._show_array)
        self._show_array(self.array.currentText())

    def _show_array(self, name: str) -> None:
        form, self.axes, self.units = QWidget(), [], []
        grid = QGridLayout(form)
        for n, dimension in enumerate(self._arrays[name]):
            axis, unit = QComboBox(), QLineEdit()
            if dimension.is_ambiguous:
                axis.addItem(_UNPICKED)
            for scale in dimension.fitting:
                first, last = scale.values[[0, -1]]
                own_name = scale.variable.name
                axis.addItem(f"{own_name}: {first:.4g} to {last:.4g}", own_name)
                if scale is dimension.certain:
                    axis.setCurrentIndex(axis.count() - 1)
            axis.addItem(_PIXELS)
            axis.currentIndexChanged.connect(self._enable)
            unit.setPlaceholderText("unit, such as eV")
            unit.setToolTip("Leave it empty to keep the unit that the file gives, if any.")
            label = QLabel(f"Dimension {n} ({dimension.size} points)")
            for column, widget in enumerate((label, axis, unit)):
                grid.addWidget(widget, n, column)
            self.axes.append(axis)
            self.units.append(unit)
        self._layout.replaceWidget(self._form, form)
        self._form.hide()
        self._form.deleteLater()
        self._form = form
        self._enable()

    def _enable(self) -> None:
        self.error.clear()
        self.ok.setEnabled(all(axis.currentText() != _UNPICKED for axis in self.axes))
        for axis, unit in zip(self.axes, self.units, strict=True):
            unit.setEnabled(axis.currentData() is not None)

    def _use(self) -> None:
        names = [axis.currentData() for axis in self.axes]
        units = [unit.text().strip() for unit in self.units]
        coords = [f"{n} [{u}]" if n and u else n for n, u in zip(names, units, strict=True)]
        try:
            self._apply(self.array.currentText(), coords)
        except ValueError as error:
            self.error.setText(str(error))
            return
        if self.array.count() == 1:
            self.accept()
        else:
            self.array.removeItem(self.array.currentIndex())


def before_removal() -> None:
    """Make the canvas's OpenGL context current. Mesa crashes if a layer is freed in another."""
    window = _main_window()
    if window is not None and (canvas := window.findChild(QOpenGLWidget)) is not None:
        canvas.makeCurrent()


def _main_window() -> QWidget | None:
    """napari gives no public access to its window."""
    windows = [QApplication.activeWindow(), *QApplication.topLevelWidgets()]
    return next((window for window in windows if isinstance(window, QMainWindow)), None)
