"""Switch single corrections on and off, and keep them in the order in which they must run."""

from dataclasses import replace
from types import UnionType
from typing import TypeVar

from ..._recipe.fields import open_doubts
from ...corrections import FermiDivision
from ...corrections._base import Correction
from .state import State

Step = TypeVar("Step", bound=Correction)


class Corrections:
    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def _steps(self) -> tuple[Correction, ...]:
        return self._state.settings.known("corrections") or ()

    def find(self, kind: type[Step]) -> Step | None:
        return next((step for step in self._steps if isinstance(step, kind)), None)

    def put(self, kind: type[Correction] | UnionType, step: Correction | None) -> None:
        """Replace the steps of this kind by this one, or by none."""
        steps = tuple(other for other in self._steps if not isinstance(other, kind))
        if step is not None:
            steps = self._state.ready()[2].technique.with_step(steps, step)
        self._state.edit(corrections=steps)

    @property
    def suspected(self) -> list[Correction]:
        """The steps that would act on what Auto has suspected."""
        job = self._state.job
        return [doubt.step for doubt in open_doubts(job.recipe) if doubt.step] if job else []

    def switch(self, kind: type[Correction], is_on: bool) -> None:
        suspected = next((step for step in self.suspected if isinstance(step, kind)), None)
        self.put(kind, (suspected or kind._usual()) if is_on else None)

    def set_technique(self, name: str) -> None:
        """The corrections and the noise belong to the technique, so Auto chooses them anew."""
        self._state.edit(technique=name, corrections="auto", noise="auto")

    def set_edge(self, fermi_level: float | None, width: float | None) -> None:
        """What is given stays. With neither, the edge is found anew in each plane."""
        edge = FermiDivision._usual()
        if (fermi_level, width) != (None, None):
            present = self.find(FermiDivision) or edge
            edge = replace(present, fermi_level=fermi_level, width=width, refit=False)
        self.put(FermiDivision, edge)
