"""Layers > Transform: from the analyser's energies and angles to E − E_F and momentum."""

from functools import partial

import napari
from magicgui.widgets import CheckBox, Label, Widget
from matplotlib.figure import Figure

from ..._figures.thumbnail import draw_thumbnail
from ..layers.marks import has_recipe
from ..model.momentum_trial import KEYWORD_NAMES
from .controls import Choice, NumberField, show_value, source_label
from .dock import Dock
from .layout import button, column, reveal, row
from .plot import Plot
from .status_box import StatusBox

_TYPED, _UNKNOWN = "typed", ""
_CHOICES: dict[str, tuple[list[tuple[str, int | str]], str]] = {
    "configuration": (
        [
            ("1: polar scan, slit along its axis", 1),
            ("2: tilt scan, slit across the polar axis", 2),
            ("3: deflector, slit along the polar axis", 3),
            ("4: deflector, slit across the polar axis", 4),
        ],
        "How a map was scanned, and how the slit lies to the manipulator's polar axis.",
    ),
    "angle_unit": ([("Degrees", "deg"), ("Radians", "rad")], "The file does not state it."),
}
_SIGNS = [
    ("As the file says", _UNKNOWN),
    ("1: rises towards the empty states", 1),
    ("−1: binding, positive below E_F", -1),
]
_NUMBERS = {
    "azimuth": ("deg", "Turns the map from kx towards ky."),
    "inner_potential": ("eV", "The depth of the band bottom below the vacuum level, for kz."),
    "off_normal": ("deg", "By how much the slit passes beside normal emission."),
    "photon_energy": ("eV", "With the work function, it gives the kinetic energy at E_F."),
    "work_function": ("eV", "That of the analyser."),
}


class Converter(Dock):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer)
        self._conversion = conversion = self._workspace.conversion
        guarded = conversion.status.guarded
        self._image = source_label()
        self._reference = Choice(
            tooltip="The edge is fitted as a curve across the angles, and made straight. Take "
            "that of a reference such as gold, or type the level, if this sample has none."
        )
        self._level = NumberField("level", tooltip="As it reads on the image's energy axis.")
        self._level.native.setFixedWidth(70)
        self._sign = Choice(
            _SIGNS, tooltip="Which way the energy counts, where the file is silent."
        )
        self._sign_row = row(self._sign, label="Energy axis")
        self._to_momentum = CheckBox(
            text="Convert the angles to momentum", tooltip="Otherwise only the energy is aligned."
        )
        normal_help = "The angle at which k is zero. Clear it to go back to the suggestion."
        self._normals = [NumberField(tooltip=normal_help) for _ in range(2)]
        self._units = [Label(), Label()]
        self._normal_rows = [
            row(field, unit, label="")
            for field, unit in zip(self._normals, self._units, strict=True)
        ]
        self._pick = button(
            "Drag the point", "Set normal emission on the image.", guarded(conversion.pick_up)
        )
        self._choices = {
            name: Choice([("Choose…", _UNKNOWN), *entries], tooltip=why)
            for name, (entries, why) in _CHOICES.items()
        }
        self._numbers = {
            name: NumberField("needed", tooltip=why) for name, (_, why) in _NUMBERS.items()
        }
        editors: dict[str, list[Widget]] = {name: [box] for name, box in self._choices.items()}
        editors |= {
            name: [field, Label(value=_NUMBERS[name][0])] for name, field in self._numbers.items()
        }
        self._keyword_rows = {
            name: row(*parts, label=KEYWORD_NAMES[name].capitalize())
            for name, parts in editors.items()
        }
        self._convert = button("Convert", "Add the result as a layer.", guarded(conversion.convert))
        self._heading = row(Label(value="Normal emission lies at:"), self._pick)
        controls = column(
            row(self._image, label="Image"),
            row(self._reference, self._level, label="Fermi level"),
            self._sign_row,
            self._to_momentum,
            self._heading,
            *self._normal_rows,
            *self._keyword_rows.values(),
        )
        self._plot = Plot(self._viewer, self._draw)
        self._plot.setMinimumHeight(240)
        self._status = StatusBox(conversion.status, lines=4)
        self._add_scrolling(controls, self._plot)
        for part in (self._convert.native, self._status):
            self.native.layout().addWidget(part)

        self._reference.changed.connect(guarded(self._on_reference))
        self._level.entered.connect(guarded(self._on_reference))
        self._sign.changed.connect(guarded(lambda sign: conversion.edit(energy_sign=sign or None)))
        self._to_momentum.changed.connect(guarded(lambda is_on: conversion.edit(to_momentum=is_on)))
        for number, field in enumerate(self._normals):
            field.entered.connect(guarded(partial(self._on_normal, number)))
        for name, box in self._choices.items():
            box.changed.connect(guarded(partial(self._on_choice, name)))
        for name, field in self._numbers.items():
            field.entered.connect(guarded(partial(conversion.set_keyword, name)))
        self._open()

    def _on_reference(self, _: object) -> None:
        choice = self._reference.value
        self._conversion.edit(reference=self._level.number if choice == _TYPED else choice)
        self._refresh()

    def _on_normal(self, number: int, angle: float | None) -> None:
        if (trial := self._conversion.trial) and trial.needs:
            self._conversion.set_normal({trial.needs.angle_axes[number]: angle})

    def _on_choice(self, name: str, choice: int | str) -> None:
        self._conversion.set_keyword(name, None if choice == _UNKNOWN else choice)

    def _on_opened(self) -> None:
        self._listen(self._conversion.changed, self._refresh)
        self._listen(self._conversion.changed, self._plot.redraw_soon)
        self._listen(self._conversion.status.changed, self._status.refresh)
        self._viewer.events.theme.connect(self._plot.redraw)
        self._conversion.is_on = True
        self._conversion.refresh()

    def _on_closing(self) -> None:
        self._viewer.events.theme.disconnect(self._plot.redraw)
        self._conversion.switch_off()

    def _draw(self, figure: Figure, foreground: str) -> None:
        if (trial := self._conversion.trial) and trial.picture is not None:
            draw_thumbnail(figure, trial.picture, foreground)

    def _refresh(self) -> None:
        workspace, inputs, trial = self._workspace, self._conversion.inputs, self._conversion.trial
        source, job = workspace.source, workspace.job
        self._image.value = "None" if source is None else source.name
        others = [
            image for image in workspace.candidates if image is not source and not has_recipe(image)
        ]
        is_typed = inputs.reference is None or isinstance(inputs.reference, float)
        self._reference.offer(
            [
                ("This image's edge", "own edge"),
                *((f"The edge of {image.name}", image) for image in others),
                ("Typed", _TYPED),
                ("Leave the energy as it is", "as it is"),
            ],
            _TYPED if is_typed else inputs.reference,
        )
        reveal(self._level, is_typed)
        self._level.show_number(
            inputs.reference if isinstance(inputs.reference, float) else None, 8
        )
        is_given = inputs.reference not in ("own edge", "as it is")
        reveal(self._sign_row, is_given or inputs.energy_sign)
        show_value(self._sign, inputs.energy_sign or _UNKNOWN)
        show_value(self._to_momentum, inputs.to_momentum)

        needs = trial.needs if trial and job else None
        reveal(self._heading, needs)
        for number, normal_row in enumerate(self._normal_rows):
            reveal(normal_row, needs and number < len(needs.angle_axes))
        for name, keyword_row in self._keyword_rows.items():
            reveal(keyword_row, needs and name in needs.keywords)
        if not (trial and job and needs):
            return
        keywords = needs.keywords | dict(trial.keywords)
        for number, axis in enumerate(needs.angle_axes):
            self._normal_rows[number].label = job.all_axes[axis].name
            self._units[number].value = job.all_axes[axis].unit or keywords.get("angle_unit") or ""
            self._normals[number].show_number(trial.normal.get(axis))
        for name, value in keywords.items():
            if name in self._choices:
                show_value(self._choices[name], _UNKNOWN if value is None else value)
            else:
                self._numbers[name].show_number(value)
