"""The controls that remove false features."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from magicgui.widgets import CheckBox
from napari.layers import Labels, Shapes

from ..._core.masks import pack_mask
from ...corrections import AlignRows, DeadMargins, FermiDivision, HotPixels, Level, Normalize
from ...corrections._base import Correction
from ..regions import marked_pixels
from .controls import Choice, NumberField, column, direction_names, row
from .section import Section, View, reveal

if TYPE_CHECKING:
    from .panel import Panel

_ORDER = [DeadMargins, HotPixels, AlignRows, Level, Normalize, FermiDivision]
_NO_MASK, _STORED_MASK = "none", "stored"


class CleaningSection(Section):
    def __init__(self, panel: "Panel") -> None:
        super().__init__(panel)
        self.margins = self._switch(
            DeadMargins,
            "Leave out dead detector margins",
            "Areas of zeros at the rim of the detector count as missing, so the rim draws no band.",
        )
        self.hot_pixels = self._switch(
            HotPixels, "Remove hot pixels", "One spike can set the meaning of a0 for the image."
        )
        self.fermi = self._switch(
            FermiDivision,
            "Divide out the Fermi edge",
            "Otherwise the edge shows as a flat band. Where only noise is left, the image is cut.",
        )
        self.rows = self._switch(
            AlignRows, "Align scan rows", "Removes the offsets between the lines of a scan."
        )
        self.fermi_level = NumberField("fit", tooltip="The Fermi level. Clear it to fit it again.")
        self.fermi_width = NumberField(
            "fit", tooltip="The total width of the edge, in the same unit. Clear it to fit it."
        )
        self._fermi_row = row(self.fermi_level, self.fermi_width, label="E_F, width")
        self.normalize = Choice(
            label="Normalise",
            tooltip="Gives every curve the same mean. Normalising EDCs removes the stripes of "
            "detector channels.",
        )
        self.level = Choice(
            [("No", 0), ("Plane", 1), ("Quadratic", 2), ("Cubic", 3)],
            label="Level",
            tooltip="Subtracts the tilt or bow of a scan. On a slope, curvature misplaces ridges.",
        )
        self.mask = Choice(
            label="Mask",
            tooltip="Paint in a Labels layer, or draw in a Shapes layer, and choose it here.",
        )
        self.mask_use = Choice(
            [("Leave it out", False), ("Keep only it", True)],
            label="Its area",
            tooltip="Whether the marked area is missing, or the only region to work on.",
        )
        self.widget = column(
            self.margins,
            self.hot_pixels,
            self.fermi,
            self._fermi_row,
            self.normalize,
            self.rows,
            self.level,
            self.mask,
            self.mask_use,
        )
        self.fermi_level.entered.connect(lambda number: self._edit_edge(fermi_level=number))
        self.fermi_width.entered.connect(lambda number: self._edit_edge(width=number))
        self.normalize.changed.connect(
            lambda along: self._put(Normalize, None if along == "no" else Normalize(along=along))
        )
        self.level.changed.connect(lambda n: self._put(Level, Level(order=n) if n else None))
        self.mask.changed.connect(self._on_mask_chosen)
        self.mask_use.changed.connect(self._on_mask_chosen)
        self._steps: tuple[Correction, ...] = ()
        self._drawing: Any = None
        self._drawn_mask: str | None = None

    def _switch(self, kind: type[Correction], text: str, tooltip: str) -> CheckBox:
        box = CheckBox(text=text, tooltip=tooltip)
        box.changed.connect(lambda is_on: self._put(kind, kind() if is_on else None))
        return box

    def _step(self, kind: type) -> Any:
        return next((step for step in self._steps if isinstance(step, kind)), None)

    def _put(self, kind: type[Correction], step: Correction | None) -> None:
        steps = [other for other in self._steps if not isinstance(other, kind)]
        if step is not None:
            place = sum(_ORDER.index(type(other)) < _ORDER.index(kind) for other in steps)
            steps.insert(place, step)
        self.panel.edit(corrections=tuple(steps))

    def _edit_edge(self, **changes: Any) -> None:
        with self.panel.reporting():
            self._put(FermiDivision, replace(self._step(FermiDivision), **changes))

    def _drawings(self) -> list[Any]:
        return [layer for layer in self.panel.viewer.layers if isinstance(layer, Labels | Shapes)]

    def _on_mask_chosen(self) -> None:
        if self.panel.is_showing or self.mask.value == _STORED_MASK:
            return
        chosen = (layer for layer in self._drawings() if str(layer.unique_id) == self.mask.value)
        self.follow(next(chosen, None))
        self._on_drawn()

    def follow(self, drawing: Any) -> None:
        """Keep the mask up to date with this layer, or with none."""
        for layer, action in ((self._drawing, "disconnect"), (drawing, "connect")):
            for name in ("data", "paint") if layer is not None else ():
                if hasattr(layer.events, name):
                    getattr(getattr(layer.events, name), action)(self._on_drawing)
        self._drawing = drawing

    def _on_drawing(self) -> None:
        self.panel.later(self._on_drawn)

    def _on_drawn(self) -> None:
        with self.panel.reporting():
            self._drawn_mask = None
            if self._drawing is not None:
                marked = marked_pixels(self._drawing, self.panel.source, self.panel.plane)
                if marked.any():
                    self._drawn_mask = pack_mask(marked ^ self.mask_use.value)
            self.panel.edit(mask=self._drawn_mask)

    def show(self, view: View) -> None:
        self._steps = view.tuning.values["corrections"]
        edge, normalize, level = map(self._step, (FermiDivision, Normalize, Level))
        has_energy = any(axis.kind == "energy" for axis in view.axes)
        self.margins.value = self._step(DeadMargins) is not None
        self.hot_pixels.value = self._step(HotPixels) is not None
        self.rows.value = self._step(AlignRows) is not None
        self.fermi.value = edge is not None
        self.fermi_level.show_number(edge and edge.fermi_level)
        self.fermi_width.show_number(edge and edge.width, digits=3)
        self.level.value = min(level.order, 3) if level else 0
        curves = [(f"Each {name}", n) for n, name in enumerate(direction_names(view.axes))]
        if normalize and normalize.along not in (0, 1):
            curves.append((f"Along {normalize.along}", normalize.along))
        self.normalize.offer([("No", "no"), *curves], normalize.along if normalize else "no")
        reveal(self.fermi, has_energy or edge)
        reveal(self._fermi_row, edge)
        reveal(self.rows, not has_energy or self.rows.value)
        reveal(self.level, not has_energy or level)
        self._show_mask(view.tuning.values["mask"])

    def _show_mask(self, mask: str | None) -> None:
        drawings = self._drawings()
        if self._drawing not in drawings or mask != self._drawn_mask:
            self.follow(None)
        entries = [("None", _NO_MASK), *((layer.name, str(layer.unique_id)) for layer in drawings)]
        if self._drawing is not None:
            self.mask.offer(entries, str(self._drawing.unique_id))
        elif mask:
            self.mask.offer([*entries, ("As stored in the recipe", _STORED_MASK)], _STORED_MASK)
        else:
            self.mask.offer(entries, _NO_MASK)
        reveal(self.mask_use, self._drawing is not None)
