"""The controls that remove false features."""

from functools import partial

from magicgui.widgets import CheckBox
from napari.layers import Labels, Shapes

from ... import corrections
from ..._recipe.job import Job
from ...corrections import AlignRows, FermiDivision, Level, LevelRows, Normalize
from ...corrections._base import Correction
from ..model.workspace import Workspace
from .controls import Choice, NumberField, show_value
from .layout import reveal, row
from .section import Section
from .wording import direction_names

_NO, _MEDIAN, _STORED, _PAINT = "no", "median", "stored", "paint"


class CleaningSection(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        steps = workspace.corrections
        # The Fermi edge comes last, above the fields for its numbers.
        kinds = [getattr(corrections, name) for name in corrections.__all__]
        self.switches = {
            kind: CheckBox(text=kind._switch.label, tooltip=kind._switch.tooltip)
            for kind in sorted(kinds, key=lambda kind: kind is FermiDivision)
            if kind._switch and kind is not LevelRows  # That has a list of its own.
        }
        self.fermi_level = NumberField("fit", tooltip="The Fermi level. Clear it to fit it again.")
        self.fermi_width = NumberField(
            "fit", tooltip="The total width of the edge, in the same unit. Clear it to fit it."
        )
        self.normalize = Choice(
            tooltip="Gives every curve the same mean. That evens out real differences between "
            "them too.",
        )
        self.align_rows = Choice(
            [
                ("No", _NO),
                ("Offset", 0),
                ("Offset, slope", 1),
                ("Offset, slope, bow", 2),
                ("By the median", _MEDIAN),
            ],
            tooltip="Removes what differs from one line of a scan to the next. Only the median "
            "casts shadows beside large objects.",
        )
        self.level = Choice(
            [("No", 0), ("Plane", 1), ("Quadratic", 2), ("Cubic", 3)],
            tooltip="Subtracts the tilt or bow of a scan. On a slope, curvature misplaces ridges.",
        )
        self.mask = Choice(
            tooltip="Paint a new mask, or choose a Labels or Shapes layer of your own."
        )
        self.mask_use = Choice(
            [("Leave it out", False), ("Keep only it", True)],
            tooltip="Whether the marked area is missing, or the only region to work on.",
        )
        self.keep_prepared = self.button(
            "Keep the prepared image",
            "Add the masked and corrected image, before any smoothing, as a layer of its own.",
            lambda: workspace.runs.keep("prepared"),
        )
        self._fermi_row = row(self.fermi_level, self.fermi_width, label="E_F, width")
        self._rows_row = row(self.align_rows, label="Align rows")
        self._level_row = row(self.level, label="Level")
        others = self._fermi_row, row(self.normalize, label="Normalise"), self._rows_row
        self.rows = [
            self.parameter("corrections", *self.switches.values(), *others, self._level_row),
            self.parameter("mask", self.mask, self.mask_use, label="Mask"),
            self.keep_prepared,
        ]
        self.parameters["corrections"].tooltip = None
        for kind, box in self.switches.items():
            self.on(box.changed, partial(steps.switch, kind))
        self.on(self.fermi_level.entered, self._on_edge)
        self.on(self.fermi_width.entered, self._on_edge)
        self.on(
            self.normalize.changed,
            lambda along: steps.put(Normalize, None if along == _NO else Normalize(along=along)),
        )
        self.on(self.level.changed, lambda n: steps.put(Level, Level(n, "slopes") if n else None))
        self.on(self.align_rows.changed, self._on_rows)
        self.on(self.mask.changed, self._on_mask)
        self.on(self.mask_use.changed, workspace.mask.set_keeps_only)

    def _on_edge(self, _: object) -> None:
        self.workspace.corrections.set_edge(self.fermi_level.number, self.fermi_width.number)

    def _on_rows(self, choice: int | str) -> None:
        others: dict[int | str, Correction | None] = {_NO: None, _MEDIAN: AlignRows()}
        step = LevelRows(choice) if isinstance(choice, int) else others[choice]
        self.workspace.corrections.put(AlignRows | LevelRows, step)

    def _on_mask(self, choice: Labels | Shapes | str) -> None:
        if choice == _PAINT:
            self.workspace.mask.start_painting()
        elif choice != _STORED:
            self.workspace.mask.follow(None if isinstance(choice, str) else choice)

    def show(self, job: Job) -> None:
        find = self.workspace.corrections.find
        edge, normalize, level, rows = (
            find(FermiDivision),
            find(Normalize),
            find(Level),
            find(LevelRows),
        )
        self.parameters["corrections"].native.setEnabled(job.recipe.corrections != "auto")
        suited = job.technique.corrections
        for kind, box in self.switches.items():
            show_value(box, find(kind) is not None)
            reveal(box, box.value or kind in suited)
        self.fermi_level.show_number(edge.fermi_level if edge else None)
        self.fermi_width.show_number(edge.width if edge else None, digits=3)
        show_value(self.align_rows, rows.degree if rows else _MEDIAN if find(AlignRows) else _NO)
        show_value(self.level, min(level.order, 3) if level else 0)
        curves: list[tuple[str, int | str]]
        curves = [(f"Each {name}", n) for n, name in enumerate(direction_names(job))]
        if normalize and normalize.along not in (0, 1):
            curves.append((f"Along {normalize.along}", normalize.along))
        self.normalize.offer([("No", _NO), *curves], normalize.along if normalize else _NO)
        reveal(self._fermi_row, edge)
        reveal(self._rows_row, LevelRows in suited or self.align_rows.value != _NO)
        reveal(self._level_row, Level in suited or level)

        mask = self.workspace.mask
        entries = [
            ("None", _NO),
            ("Paint a new one", _PAINT),
            *((layer.name, layer) for layer in mask.drawings),
        ]
        if mask.drawing is None and job.recipe.mask:
            self.mask.offer([*entries, ("As stored in the recipe", _STORED)], _STORED)
        else:
            self.mask.offer(entries, _NO if mask.drawing is None else mask.drawing)
        reveal(self.mask_use, mask.drawing is not None)
