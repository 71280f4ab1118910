"""The controls that few runs need: the kind of smoothing, the axes, and the model of the noise."""

from dataclasses import astuple

from magicgui.widgets import CheckBox, SpinBox

from ..._core.smoothers import Boxcar, SavitzkyGolay
from ..._recipe.fields import is_open
from ..._recipe.job import Job
from ..model.smoothing import KINDS
from ..model.workspace import Workspace
from .controls import Choice, NumberField, show_value
from .layout import reveal, row
from .section import Section

_BY_UNITS = "units"


class OptionsSection(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.kind = Choice(
            [(kind, kind) for kind in KINDS],
            tooltip="Gaussian leaves the least noise. Boxcar is the Igor macro's. Savitzky-Golay "
            "keeps narrow peaks, but needs good statistics.",
        )
        self.passes = SpinBox(
            min=1, max=999, tooltip="How often the box is applied (smooth times)."
        )
        self.order = SpinBox(min=1, max=8, tooltip="The degree of the fitted polynomial.")
        self._kind_row = row(self.kind, label="Smoothing")
        self._kind_row.tooltip = self.kind.tooltip
        self._details = {
            Boxcar: row(self.passes, label="Passes"),
            SavitzkyGolay: row(self.order, label="Order"),
        }
        self.equivalent = Choice(
            [("By their units", _BY_UNITS), ("Of one kind", True), ("Of different kinds", False)],
            tooltip="Axes of one kind (nm and nm, kx and ky) are differentiated per physical unit, "
            "so that round stays round. Others (energy and angle) are differentiated per pixel.",
        )
        spacing_help = "The height and the width of a pixel, in place of the steps of the axes."
        self.spacing = [NumberField(side, tooltip=spacing_help) for side in ("height", "width")]
        self.noise = Choice(
            [("Counts", "counts"), ("Counts and fixed pattern", "pattern"), ("Probe scan", "scan")],
            tooltip="What the gate and Auto take for noise. In a probe scan, all that neighbouring "
            "rows share is signal.",
        )
        self.per_curve = CheckBox(
            text="Scale a0 to each curve",
            tooltip="Weak curves become as sharp as strong ones, but neighbours no longer compare.",
        )
        self.from_lowest = CheckBox(
            text="Measure from the lowest point",
            tooltip="The minimum gradient depends on the zero, which is arbitrary for heights.",
        )
        self.keep_significance = self.button(
            "Keep the significance",
            "Add a map of how many standard errors each pixel stands out of the noise.",
            lambda: workspace.runs.keep("significance"),
        )
        self.keep_sigma = self.button(
            "Keep the chosen σ",
            "Add a map of the width, in pixels, that adaptive smoothing has chosen at each place.",
            lambda: workspace.runs.keep("sigma"),
        )
        self.rows = [
            self._kind_row,
            *self._details.values(),
            self.parameter("equivalent", self.equivalent, label="Axes"),
            self.parameter("spacing", *self.spacing, label="Pixel size"),
            self.choice_parameter("noise", self.noise, "Noise"),
            self.parameter("per_curve", self.per_curve),
            self.parameter("from_lowest", self.from_lowest),
            self.keep_significance,
            self.keep_sigma,
        ]
        self.on(self.kind.changed, workspace.smoothing.set_kind)
        self.on(self.passes.changed, workspace.smoothing.set_passes)
        self.on(self.order.changed, workspace.smoothing.set_order)
        self.on(self.equivalent.changed, self._on_equivalent)
        for field in self.spacing:
            self.on(field.entered, self._on_spacing)
        self.bind(self.noise.changed, "noise")
        self.bind(self.per_curve.changed, "per_curve")
        self.bind(self.from_lowest.changed, "from_lowest")

    def _on_equivalent(self, choice: bool | str) -> None:
        self.workspace.edit(equivalent=None if choice == _BY_UNITS else choice, spacing=None)

    def _on_spacing(self, typed: float | None) -> None:
        """One number stands for both, and clearing either goes back to the axes."""
        sizes = [typed if field.number is None else field.number for field in self.spacing]
        self.workspace.edit(spacing=None if typed is None else sizes)

    def show(self, job: Job) -> None:
        settings, smoother = self.workspace.settings, self.workspace.smoothing.typical
        show_value(self.kind, next(n for n, kind in KINDS.items() if isinstance(smoother, kind)))
        self.kind.enabled = not is_open(job.recipe.smooth)
        reveal(self._kind_row, not job.adaptive)
        for kind, detail in self._details.items():
            reveal(detail, isinstance(smoother, kind))
        if isinstance(smoother, Boxcar | SavitzkyGolay):
            box = self.passes if isinstance(smoother, Boxcar) else self.order
            show_value(box, min(astuple(smoother)[1], box.max))
        equivalent, spacing = settings.known("equivalent"), settings.values["spacing"]
        show_value(self.equivalent, _BY_UNITS if equivalent is None else equivalent)
        for number, field in enumerate(self.spacing):
            field.show_number(spacing[number] if isinstance(spacing, tuple) else spacing)
        show_value(self.noise, job.noise_model)
        show_value(self.per_curve, settings.values["per_curve"])
        show_value(self.from_lowest, settings.values["from_lowest"] is True)
        reveal(self.keep_significance, settings.uses("min_significance"))
        reveal(self.keep_sigma, job.adaptive)
