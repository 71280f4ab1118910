"""The controls that are always in sight: direction, sharpness, smoothing, gate and output."""

from functools import partial

from magicgui.widgets import CheckBox, FloatSpinBox, Label

from ..._core.methods import METHODS, OUTPUTS
from ..._core.smoothers import size_of
from ..._recipe.fields import is_open
from ..._recipe.job import Job
from ..model.workspace import Workspace
from .controls import Choice, show_value
from .layout import reveal, row
from .section import Section
from .wording import direction_names, quantity


class MethodSection(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.method = Choice(
            [(method.title, name) for name, method in METHODS.items()],
            tooltip="2D curvature follows lines in any direction. Oriented curvature also keeps "
            "crossings, and weak lines on a slope. 1D curvature is the most exact along one axis. "
            "The second derivative and the Laplacian are their broad limits.",
        )
        self.direction = Choice(tooltip="The axis to differentiate along.")
        self.a0 = self.slider(
            1e-4,
            100,
            "Smaller is sharper and nearer to the true maximum. Go back up when lines break into "
            "beads. Large values give the second derivative.",
        )
        self.weight = self.slider(
            0.01,
            100,
            "Above 1 brings out steep lines (curvature along the second axis), below 1 flat ones. "
            "Leave it at 1 where both axes are of one kind.",
        )
        self.linked = CheckBox(
            text="Both axes alike",
            tooltip="One slider then sets the same physical width along both axes.",
        )
        smoothing_help = (
            "Gaussian σ, or the width of the box or window, in pixels. Use the least that leaves "
            "no filaments of noise: more merges close lines."
        )
        self.smoothing = [self.slider(0, 50, smoothing_help) for _ in range(2)]
        self.widths = [Label(), Label()]
        self.smoothing_rows = []
        for number, (slider, width) in enumerate(zip(self.smoothing, self.widths, strict=True)):
            width.native.setMinimumWidth(102)
            slider.field.native.setFixedWidth(40)
            self.smoothing_rows.append(row(slider, width, label=""))
            self.on(slider.moved, partial(workspace.smoothing.set_size, number))
        self.adaptive = CheckBox(
            text="Adaptive",
            tooltip="Choose the width at each place, and smooth further along a line than across "
            "it. Untick it for one width that you can set.",
        )
        scale_help = "Multiplies the chosen widths. Go left if lines merge, and right if they fray."
        self.scale = self.slider(0.5, 2, scale_help)
        self.scale_row = row(self.scale, label="finer, coarser")
        self.scale_row.tooltip = scale_help
        heading = row(self.adaptive, self.linked, label="Smoothing")
        heading.native.layout().addStretch()
        gate_help = (
            "Show only what is more curved than noise would be, by this many standard errors. "
            "At 3 a few specks of noise remain; at 4 hardly any."
        )
        self.gate = CheckBox(tooltip=gate_help)
        self.significance = FloatSpinBox(value=4, min=0.5, max=1000, step=0.5, tooltip=gate_help)
        gate = self.gate, self.significance, Label(value="std. errors")
        self.output = Choice(
            [(output.capitalize(), output) for output in OUTPUTS],
            tooltip="Peaks for lines, ridges and spots; valleys for dips and grooves; signed for "
            "both, with peaks negative.",
        )
        self.contrast = Choice(
            [("Plain", "plain"), ("Evened out", "even")],
            tooltip="Plain is the paper's formula, under which weak or broad lines are dim. Evened "
            "out draws them as sharp as strong ones, and nearly as bright.",
        )
        self.rows = [
            self.choice_parameter("method", self.method, "Method"),
            self.parameter("axis", self.direction, label="Direction"),
            self.parameter("a0", self.a0, label="a0"),
            self.parameter("weight", self.weight, label="Weight"),
            self.parameter("smooth", heading, *self.smoothing_rows, self.scale_row),
            self.parameter("min_significance", *gate, label="Noise gate"),
            self.choice_parameter("output", self.output, "Output"),
            self.choice_parameter("contrast", self.contrast, "Contrast"),
        ]
        self.parameters["smooth"].tooltip = smoothing_help
        self.bind(self.method.changed, "method")
        self.bind(self.direction.changed, "axis")
        self.bind(self.a0.moved, "a0")
        self.bind(self.weight.moved, "weight")
        self.bind(self.output.changed, "output")
        self.bind(self.contrast.changed, "contrast")
        self.on(self.adaptive.changed, workspace.smoothing.set_adaptive)
        self.on(self.scale.moved, workspace.smoothing.set_scale)
        self.on(self.linked.changed, workspace.smoothing.set_linked)
        self.on(self.gate.changed, self._on_gate)
        self.on(self.significance.changed, self._on_gate)

    def _on_gate(self, _: object) -> None:
        self.workspace.edit(min_significance=self.significance.value if self.gate.value else None)

    def refresh(self) -> None:
        """Unlike the other sections, this one stays enabled: another method may well work."""
        settings = self.workspace.settings
        show_value(self.method, settings.values["method"])
        show_value(self.output, settings.known("output") or self.output.value)
        show_value(self.contrast, settings.known("contrast") or self.contrast.value)
        self.a0.show_number(settings.known("a0"))
        self.weight.show_number(settings.known("weight"))
        show_value(self.gate, is_gated := bool(settings.values["min_significance"]))
        self.significance.enabled = is_gated
        if threshold := settings.known("min_significance"):
            show_value(self.significance, min(max(threshold, 0.5), 1000))
        job = self.workspace.job
        is_known = job is not None and not is_open(settings.values["smooth"])
        self.parameters["smooth"].native.setEnabled(is_known)
        adaptive = self.workspace.smoothing.adaptive
        if settings.values["smooth"] != "best":  # Until then, the rows stay as they are.
            show_value(self.adaptive, adaptive is not None)
        self.scale.show_number(adaptive.scale if adaptive else None)
        reveal(self.scale_row, self.adaptive.value)
        reveal(self.smoothing_rows[1], not self.adaptive.value)
        reveal(self.linked, self.workspace.smoothing.ratio and not self.adaptive.value)
        if job is not None:
            self.show(job)

    def show(self, job: Job) -> None:
        plane, smoothing = job.plane_from_end, self.workspace.smoothing
        along = None if job.along is None else plane[job.along]
        self.direction.offer(list(zip(direction_names(job), plane, strict=True)), along)
        self.direction.tooltip = self.parameters["axis"].tooltip = job.technique.direction_advice
        is_known, is_linked = not is_open(job.recipe.smooth), smoothing.is_linked
        show_value(self.linked, is_linked)
        reveal(self.smoothing_rows[0], not (is_linked or self.adaptive.value))
        for number, axis in enumerate(job.axes):
            size = size_of(smoothing.pair[number])
            self.smoothing_rows[number].label = "both axes" if is_linked else axis.name
            self.smoothing[number].show_number(size if is_known else None)
            is_physical = is_known and (axis.unit or abs(axis.step) != 1)
            physical = quantity(size * abs(axis.step), axis)
            self.widths[number].value = f"px, {physical}" if is_physical else "px"
