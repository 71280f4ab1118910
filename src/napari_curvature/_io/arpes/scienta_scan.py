"""The table of manipulator positions that Scienta's SES keeps under "Run Mode Information"."""

import re
from collections.abc import Sequence
from itertools import dropwhile, takewhile

import numpy as np

from ..._core.axes import Axis
from ..arrays import named_axis, split_label
from ..text import number, starts_with_number

# SES gives no units. These are its motors that turn, besides those named after an angle.
_ROTATIONS = r"azi.*|R\d|[APTF]|[PR]-Axis"


def is_table_heading(line: str) -> bool:
    """Such as "Point [Degree]", "X", "Y", "Theta"."""
    return len(_cells(line)) > 1 and "=" not in line and not starts_with_number(line)


def _cells(line: str) -> list[str]:
    return re.split(r"[\v\t]+", line.strip())


def scanned_axis(own: Axis, lines: Sequence[str]) -> Axis:
    """Return the motor that moved, if the table in these lines of settings describes this axis.

    The axis itself follows the table's last column, whether that moved or not. Where no motor
    moved one way, as in a raster, the points are counted.
    """
    section = dropwhile(lambda line: not line.startswith("[Run Mode"), lines)
    table = list(dropwhile(lambda line: not is_table_heading(line), section))
    if not table or split_label(_cells(table[0])[0])[0] != own.name:
        return own
    # An aborted scan has more rows than cuts.
    rows = list(takewhile(starts_with_number, table[1:]))[: own.size]
    columns = zip(*map(_cells, [table[0], *rows]), strict=False)
    motors = [_motor(label, places) for label, *places in columns][1:]
    moving = [m for m in motors if m.size == own.size > 1 and _goes_one_way(m.values)]
    if not moving:
        return Axis(own.name, np.arange(own.size, dtype=float))
    # X, Y and Z follow a rotation to keep the spot on the sample.
    return max(moving, key=lambda motor: (motor.kind == "angle", np.ptp(motor.values)))


def _motor(label: str, places: list[str]) -> Axis:
    motor = named_axis(label, [number(place) for place in places])
    turns = motor.kind == "angle" or re.fullmatch(_ROTATIONS, motor.name, re.IGNORECASE)
    return Axis(motor.name, motor.values, motor.unit or ("deg" if turns else ""))


def _goes_one_way(places: np.ndarray) -> bool:
    steps = np.diff(places)
    return bool((steps > 0).all() or (steps < 0).all())
