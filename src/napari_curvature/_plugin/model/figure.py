"""A figure of the viewer's layers: what is chosen for it, and how it is put together."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..._core.axes import Axis, axes_of
from ..._core.history import steps_of
from ..layers.conversion import outline_of
from ..layers.geometry import axes_in_view, plane_in_view
from ..layers.marks import has_recipe, selected_layers
from ..layers.results import recipe_of
from ..layers.trace_edits import traces_on
from .export import Export
from .framing import Limits, stretched_aspect, view_of
from .pictures import Index, Picture, pictures_of
from .state import NO_IMAGE, State

if TYPE_CHECKING:  # matplotlib takes a second to load, so the panel opens without it.
    from matplotlib.figure import Figure

    from ..._figures.panel import Panel


@dataclass(frozen=True)
class FigureOptions:
    """Those that `figure` has too mean the same here."""

    pictures: tuple[str, ...] = ()
    """Their keys, in the order of the panels."""
    planes: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Coordinates by the name of a stack axis, to show instead of the plane in view."""
    region: Literal["view", "whole", "typed"] = "view"
    limits: Limits = field(default_factory=dict)
    width: float | None = None
    columns: int | None = None
    scheme: Literal["dark", "light"] = "dark"
    shared_scale: bool = False
    fermi_line: bool = True
    titles: Literal["method", "plane", "layer", "none"] = "method"
    """All but "none" also state the plane of a stack."""
    traces: Literal["last", "all", "none"] = "last"
    """Over which of the panels that come of the traced image."""


class FigureExport:
    def __init__(self, state: State, export: Export) -> None:
        self._state, self._export = state, export
        self.options = FigureOptions()
        self._suggested: tuple[str, ...] = ()

    # The choices

    def begin(self) -> None:
        """Start from the selection. While that stays the same, so does the choice of pictures."""
        self._state.wait_for_plane()
        suggested = tuple(picture.key for picture in self._suggestion())
        if suggested != self._suggested or not self.chosen:
            self._suggested = suggested
            self.edit(pictures=suggested)

    def edit(self, **changes: Any) -> None:
        self.options = replace(self.options, **changes)

    def type_limits(self, axis: str, low: float | None, high: float | None) -> None:
        self.edit(limits=self.options.limits | {axis: (low, high)})

    def type_planes(self, axis: str, text: str) -> None:
        """Take coordinates with spaces, semicolons or a comma and a space between them."""
        words = [word for word in re.split(r",?[\s;]+|,$|,(?=[-−])", text) if word]
        try:
            values = tuple(float(word.replace(",", ".").replace("−", "-")) for word in words)
        except ValueError:
            raise ValueError(f"The planes must be numbers, as in 0; -0.05, not {text!r}.") from None
        self.edit(planes={**self.options.planes, axis: values})

    @property
    def chosen(self) -> list[Picture]:
        at_hand = {picture.key: picture for picture in pictures_of(self._state.viewer)}
        return [at_hand[key] for key in self.options.pictures if key in at_hand]

    @property
    def offered(self) -> list[Picture]:
        """The chosen ones first."""
        pictures = pictures_of(self._state.viewer)
        return self.chosen + [p for p in pictures if p.key not in self.options.pictures]

    @property
    def shown_axes(self) -> list[Axis]:
        """Those that limits can be typed for."""
        viewer, layers = self._state.viewer, [picture.layer for picture in self.chosen]
        return _distinct(
            [axes_of(outline_of(layer))[n] for layer in layers for n in axes_in_view(viewer, layer)]
        )

    @property
    def stack_axes(self) -> list[Axis]:
        """Those along which planes can be chosen."""
        return _distinct([a for picture in self.chosen for a in picture.stack_axes if a.size > 1])

    def _suggestion(self) -> list[Picture]:
        viewer = self._state.viewer
        pictures, selection = pictures_of(viewer), selected_layers(viewer)
        selected = [p for p in pictures if p.layer in selection and not p.is_prepared]
        if len(selected) > 1:
            return selected
        with suppress(ValueError):  # Without a result, the measurement is drawn alone.
            result = self._export.layer()
            family = [picture for picture in pictures if picture.layer == result]
            source = family[0].measured
            is_alone = len(family) == 1 and source != result
            return [Picture(viewer, source)] * is_alone + family
        if not pictures:
            raise ValueError(NO_IMAGE)
        return selected or pictures[-1:]

    # The figure

    def draw(self) -> Figure:
        from ..._figures.composition import compose
        from ..._figures.panel import check_limits

        self._state.wait_for_plane()
        options, chosen = self.options, self.chosen
        if not chosen:
            raise ValueError("Tick at least one image.")
        rows = [self._indices(picture) for picture in chosen]
        places = [(p, index) for p, row in zip(chosen, rows, strict=True) for index in row]
        last = {(picture.measured, index): n for n, (picture, index) in enumerate(places)}
        traced = {"all": range(len(places)), "last": last.values(), "none": ()}[options.traces]
        panels = [self._panel(*place, n in traced) for n, place in enumerate(places)]
        if options.region == "typed":
            typed = {name: ends for panel in panels for name, ends in panel.limits.items()}
            check_limits(typed, [panel.image for panel in panels])
        # Each stack has a row of its own, so that the same planes stand above each other.
        is_table = len(rows) > 1 and len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
        return compose(
            panels,
            width=options.width,
            columns=options.columns or (len(rows[0]) if is_table else None),
            scheme=options.scheme,
            shared_scale=options.shared_scale,
            fermi_line=options.fermi_line,
        )

    def preview(self, width: int, height: int) -> tuple[bytes, str]:
        """Return the figure as a PNG that fits so many pixels, and its size on paper in words."""
        from ..._figures.arrangement import MM_PER_INCH

        drawing, picture = self.draw(), io.BytesIO()
        inches = drawing.get_size_inches()
        drawing.savefig(picture, format="png", dpi=min(width / inches[0], height / inches[1]))
        return picture.getvalue(), "{:.0f} × {:.0f} mm".format(*inches * MM_PER_INCH)

    def save(self, path: Path) -> None:
        from ..._figures.images import write_figure

        drawing = self.draw()
        paragraphs = self._paragraphs()
        write_figure(path, drawing, paragraphs)
        beside = ", and its methods text beside it" * bool(paragraphs)
        self._state.status.say(f"Saved {path.name}{beside}.")

    def _paragraphs(self) -> list[str]:
        from ..._figures.text import methods_text, preparation_text

        chosen, paragraphs = self.chosen, []
        for picture in chosen:
            layer = picture.layer
            if has_recipe(layer) and not picture.is_prepared:
                paragraphs.append(self._export.methods_text(layer))
            elif picture.is_prepared and replace(picture, is_prepared=False) not in chosen:
                paragraphs.append(preparation_text(recipe_of(layer), outline_of(layer)))
            elif not has_recipe(layer) and steps_of((outline := outline_of(layer)).attrs):
                paragraphs.append(methods_text(outline))
        return paragraphs

    def _indices(self, picture: Picture) -> list[Index]:
        indices = [plane_in_view(self._state.viewer, picture.layer)[1]]
        for n, axis in enumerate(picture.stack_axes):
            if wanted := [_nearest(axis, at) for at in self.options.planes.get(axis.name, ())]:
                indices = [(*index[:n], at, *index[n + 1 :]) for index in indices for at in wanted]
        return indices

    def _panel(self, picture: Picture, index: Index, is_traced: bool) -> Panel:
        from matplotlib.colors import ListedColormap

        from ..._figures.panel import Panel, method_title, traces_by_pixel

        viewer, options, layer = self._state.viewer, self.options, picture.layer
        image, style = picture.image(index), picture.styled_like
        plane, _ = plane_in_view(viewer, layer)
        tables = [
            table
            for traced in dict.fromkeys((picture.measured, layer) if is_traced else ())
            for table in traces_on(viewer, traced, plane, index)
        ]
        limits: Limits = {}
        aspect = stretched_aspect(viewer, layer)
        if options.region == "view":
            limits, narrowing = view_of(viewer, layer)
            aspect = aspect and aspect * narrowing
        elif options.region == "typed":
            limits = {name: ends for name, ends in options.limits.items() if name in image.dims}
        colors = ListedColormap(style.colormap.map(np.linspace(0, 1, 256)))
        name = "Prepared" if picture.is_prepared else layer.name
        titles = {"method": method_title(image, picture.along), "layer": name}
        panel = Panel(
            image if axes_in_view(viewer, layer) == plane else image.T,
            title=titles.get(options.titles, ""),
            states_plane=options.titles != "none",
            window=picture.window,
            colormap=colors if options.scheme == "dark" else None,
            gamma=style.gamma,
            limits=limits,
            aspect=aspect,
            traces=traces_by_pixel(_in_one_table(tables), image) if tables else None,
        )
        return replace(panel, contrast=picture.contrast(index, panel.look.limits))


def _distinct(axes: Sequence[Axis]) -> list[Axis]:
    return list({axis.name: axis for axis in axes}.values())


def _nearest(axis: Axis, value: float) -> int:
    low, high, slack = axis.values.min(), axis.values.max(), abs(axis.step) / 2
    if not low - slack <= value <= high + slack:
        raise ValueError(
            f"There is no plane at {value:g}: {axis.label} runs from {low:.5g} to {high:.5g}."
        )
    return axis.nearest(value)


def _in_one_table(traces: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(traces, keys=range(len(traces)))
    return table.assign(line=table.groupby([table.index.get_level_values(0), "line"]).ngroup())
