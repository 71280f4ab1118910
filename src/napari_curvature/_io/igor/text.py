"""Igor text (.itx). Of its commands only SetScale and Note are read, and none is run."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from ..arrays import check_size, warn_left_out
from ..signature import find_signature
from ..text import NumberSink, each_line
from .limits import dimension_label, unit_text, wave_name
from .wave import arrays_of_wave, wave_axis, wave_of

_STRING = r'"((?:[^"\\]|\\.)*)"'
_COMMAND = re.compile(rf"""(?:{_STRING}|'[^']*'|[^;"'])+""")
_SET_SCALE = re.compile(
    rf"SetScale\s*(/[IP])?\s*([xyztd])[\s,]+([^\s,]+)\s*,\s*([^\s,]+)\s*,\s*(?:{_STRING}\s*,?)?(.*)",
    re.IGNORECASE,
)
_NOTE = re.compile(rf"Note\s*(/NOCR)?\s*('[^']*'|\w+)\s*,?\s*{_STRING}", re.IGNORECASE)
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\r": "\\r", "\n": "\\n", "\t": "\\t"}
_LONGEST_NOTE = 150  # Igor 6 takes 400 characters a line, and escapes can double the text.


@dataclass
class _Wave:
    name: str
    values: np.ndarray | None
    """None for text, complex numbers and empty waves, which commands may name all the same."""
    note: str
    flags: str
    scales: dict[str, tuple[str, float, float, str]] = field(default_factory=dict)


def read(path: Path) -> Iterator[xr.DataArray]:
    lines = (line.strip(" ") for line in each_line(path) if line.strip())
    if next(lines, "").strip().upper() != "IGOR":
        raise ValueError("its first line is not IGOR.")
    waves: list[_Wave] = []
    latest: dict[str, _Wave] = {}
    comments = ""
    for line in lines:
        if line.upper().startswith("WAVES"):
            waves += (new := _read_waves(line, lines, comments))
            latest |= {wave.name.lower(): wave for wave in new}
        elif re.match(r"X\s*//", line):
            comments += line.partition("//")[2] + "\n"
        elif line[:1] == "X":
            for command in _COMMAND.finditer(line[1:]):
                _apply(command[0].strip(), latest)
        else:
            raise ValueError(f"the line {line[:30]!r} is neither a wave nor a command.")
    warn_left_out(path, [w.name for w in waves if "/C" in w.flags], "complex numbers are not read")
    for wave in waves:
        if wave.values is None:
            continue
        axes = []
        for letter, size in zip("xyzt", wave.values.shape, strict=False):
            flag, first, second, label = wave.scales.get(letter, ("/P", 0, 1, ""))
            steps = max(size - 1, 1) if flag == "/I" else size
            step = second if flag == "/P" else (second - first) / steps
            axes.append(wave_axis(label, first, step, size))
        unit = wave.scales["d"][3] if "d" in wave.scales else ""
        values = wave.values.astype(np.float32) if _is_single(wave, len(axes)) else wave.values
        yield from arrays_of_wave(wave.name, values, axes, unit, wave.note)


def _is_single(wave: _Wave, dimensions: int) -> bool:
    """/R only means real, but our first release marked images of float32 with it."""
    if "/R" in wave.flags and dimensions > 1 and "/D" not in wave.flags:
        return "/S" in wave.flags or find_signature(wave.note) is not None
    return "/S" in wave.flags and not re.search("/[DIL]", wave.flags)


def _names(text: str) -> list[str]:
    """Return the waves in a list such as `a, 'b c', root:maps:d, $"e" // remark`."""
    words = re.findall(r"""//.*|(?:'[^']*'|"[^"]*"|[^\s,'"/])+""", text)
    return [word.rpartition(":")[2].strip("$'\"") for word in words if not word.startswith("//")]


def _read_waves(declaration: str, lines: Iterator[str], note: str) -> list[_Wave]:
    match = re.fullmatch(r"WAVES((?:\s*/\w(?:\s*=\s*(?:\([^)]*\)|\d+))?)*)(.*)", declaration, re.I)
    if not match or next(lines, "").strip().upper() != "BEGIN":
        raise ValueError("a WAVES line is not followed by BEGIN.")
    flags, names = match[1].upper(), _names(match[2])
    block, is_real = NumberSink(), not re.search("/[TC]", flags)
    while (line := next(lines, None)) is None or line.strip().upper() != "END":
        if line is None:
            raise ValueError("it is cut short: a wave has no END.")
        if is_real:
            block.add(line.removeprefix("\t"))
    if not (values := block.values()).size:
        return [_Wave(name, None, note, flags) for name in names]
    size = re.search(r"/N\s*=\s*\(?([\d,\s]+)", flags)
    shape = [int(n) for n in size[1].split(",") if int(n)] if size else [len(values) // len(names)]
    check_size(shape, 8)
    if len(values) != math.prod(shape) * len(names):
        raise ValueError(
            f"{names[0]!r} should have shape {tuple(shape)}, but has {len(values)} values."
        )
    if len(shape) == 1:
        return [_Wave(name, values[n :: len(names)], note, flags) for n, name in enumerate(names)]
    # Each layer is written as rows and columns.
    layers = values.reshape(*shape[:1:-1], *shape[:2])
    values = layers.transpose(-2, -1, *range(len(shape) - 3, -1, -1))
    return [_Wave(names[0], values, note, flags)]


def _unescape(text: str) -> str:
    characters = {escape: character for character, escape in _ESCAPES.items()}
    return re.sub(r"\\.", lambda escape: characters.get(escape[0], escape[0]), text)


def _apply(command: str, latest: dict[str, _Wave]) -> None:
    def named(text: str) -> list[_Wave]:
        return [latest[name.lower()] for name in _names(text) if name.lower() in latest]

    if match := _SET_SCALE.fullmatch(command):
        flag, letter, first, second, label, names = match.groups("")
        if not names.strip():
            raise ValueError("it is cut short within a SetScale command.")
        if unknown := [name for name in _names(names) if name.lower() not in latest]:
            message = f"SetScale names the wave {unknown[0]!r}, which is not in the file."
            warnings.warn(f"{message} Other waves may lack their axes.", stacklevel=2)
        for wave in named(names):
            wave.scales[letter.lower()] = (
                flag.upper(),
                float(first),
                float(second),
                _unescape(label),
            )
    elif command.lower().startswith("setscale"):
        raise ValueError(f"the command {command[:60]!r} is not understood.")
    elif match := _NOTE.fullmatch(command):
        for wave in named(match[2]):
            wave.note += ("" if match[1] else "\n") + _unescape(match[3])


def _quoted(text: str) -> str:
    return '"' + "".join(_ESCAPES.get(c, c if c.isprintable() else " ") for c in text) + '"'


def write(path: Path, array: xr.DataArray) -> None:
    values, axes, note = wave_of(array)
    name, is_single = wave_name(array.name), array.dtype == np.float32
    rows = (
        values[:, None]
        if values.ndim == 1
        else values.T.swapaxes(-1, -2).reshape(-1, values.shape[1])
    )
    with path.open("w", encoding="utf-8") as file:
        shape = ",".join(map(str, values.shape))
        file.write(f"IGOR\nWAVES/{'S' if is_single else 'D'}/N=({shape}) {name}\nBEGIN\n")
        np.savetxt(file, rows, "\t%.9g" if is_single else "\t%.17g", delimiter="")
        file.write("END\n")
        for letter, axis in zip("xyzt", axes, strict=False):
            scale = f"{float(axis.values[0])!r}, {axis.step!r}, {_quoted(unit_text(axis.unit))}"
            file.write(f"X SetScale/P {letter} {scale}, {name}\n")
        unit = unit_text(str(array.attrs.get("units", "")))
        file.write(f"X SetScale d 0, 0, {_quoted(unit)}, {name}\n")
        for at in range(0, len(note), _LONGEST_NOTE):
            file.write(f"X Note/NOCR {name}, {_quoted(note[at : at + _LONGEST_NOTE])}\n")
        for n, axis in enumerate(axes):
            file.write(f"X SetDimLabel {n}, -1, ${_quoted(dimension_label(axis.name))}, {name}\n")
