"""A group of the panel's controls. Each edits the recipe, and shows it."""

from typing import TYPE_CHECKING, Any, NamedTuple

from magicgui.widgets import Container, Widget

from ..._core.axes import Axis
from ..._recipe.job import Job
from ..tuning import Tuning

if TYPE_CHECKING:
    from .panel import Panel


class View(NamedTuple):
    """What the controls are to show."""

    tuning: Tuning
    job: Job

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.job.axes

    def number(self, name: str) -> Any:
        """Return a field's value, or None while it is still being chosen."""
        value = self.tuning.values[name]
        return None if value == "auto" else value


class Section:
    widget: Container

    def __init__(self, panel: "Panel") -> None:
        self.panel = panel

    def show(self, view: View) -> None:
        """Bring the controls up to date. The panel ignores the edits that this sets off."""

    def bind(self, signal: Any, field: str) -> None:
        signal.connect(lambda value: self.panel.edit(**{field: value}))


def reveal(widget: Widget, is_used: Any) -> None:
    """Show or hide a control with its label, without a new layout if nothing changes."""
    if widget.native.isHidden() == bool(is_used):
        widget.visible = bool(is_used)
