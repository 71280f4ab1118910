"""A button for each artefact that Auto has suspected, but left in the data."""

from functools import partial

from magicgui.widgets import PushButton

from ...corrections._base import Correction
from ..model.workspace import Workspace
from .layout import reveal
from .section import Section


class DoubtsSection(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.buttons: list[PushButton] = []

    def refresh(self) -> None:
        steps = self.workspace.corrections.suspected
        while len(self.buttons) < len(steps):
            tooltip = "Auto was not sure of this artefact, and left it. Undo takes it back."
            self.buttons.append(self.button("", tooltip, partial(self._apply, len(self.buttons))))
            self.widget.append(self.buttons[-1])
        for number, button in enumerate(self.buttons):
            reveal(button, number < len(steps))
        for button, step in zip(self.buttons, steps, strict=False):
            button.text = _label(step)
        reveal(self.widget, steps)

    def _apply(self, number: int) -> None:
        step = self.workspace.corrections.suspected[number]
        self.workspace.corrections.put(type(step), step)


def _label(step: Correction) -> str:
    return step._switch.label if step._switch else type(step).__name__
