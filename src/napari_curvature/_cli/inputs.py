"""The files that the command line names, by themselves, by wildcards or by their folder."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from .. import _io
from .._io import pictures
from .._io.arpes.scienta_text import series_in
from .._io.formats import read_with


class Input(NamedTuple):
    path: Path
    name: Path
    """Of its results below the output folder, without the method and the suffix."""
    is_named: bool
    """Whether the user asked for this very file. If not, it may well be no image."""

    def read(self, coords: Sequence[str] | None = None) -> dict[str, xr.DataArray]:
        # A vendor's TIFF may have a coloured thumbnail, and is still no picture.
        if pictures.is_picture(self.path) and not _io.claims(self.path):
            return read_with(pictures.read, self.path)
        # A folder may hold other formats too, which have axes of their own.
        if coords and (self.is_named or _io.is_container(self.path)):
            return _io.read(self.path, coords=[None if name == "-" else name for name in coords])
        return _io.read(self.path)

    def is_image(self) -> bool:
        return pictures.is_picture(self.path) or _io.claims(self.path)

    def is_our_figure(self) -> bool:
        """Whether an earlier run drew it."""
        if self.path.suffix.lower() != ".png":
            return False
        from .._figures.images import methods_path

        return methods_path(self.path).exists()


def find_inputs(given: Sequence[Path], out: Path) -> list[Input]:
    found: dict[Path, Input] = {}
    for pattern in given:
        # Windows leaves wildcards to the program.
        matches = sorted(pattern.parent.glob(pattern.name)) if "*" in pattern.name else []
        for path in matches or [pattern]:
            if path.is_dir():
                for source in _walk(path, Path(), out.resolve()):
                    found.setdefault(_absolute(source.path), source)
            else:
                found[_absolute(path)] = Input(path, Path(path.stem), True)
    return _named_apart(list(found.values()))


def _absolute(path: Path) -> Path:
    """A link keeps its own name, which is that of its result."""
    return path.parent.resolve() / path.name if path.is_file() else path.resolve()


def _key(name: Path) -> str:
    """Windows and macOS take two names that differ only in case for one."""
    return str(name) if sys.platform == "linux" else str(name).casefold()


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Where results would share a name, add the suffix to it, or else the folders that differ."""
    rivals = defaultdict(list)
    for source in inputs:
        rivals[_key(source.name)].append(source)
    taken = set(rivals)
    renamed: dict[Input, Path] = {}
    for group in (_to_rename(group) for group in rivals.values() if len(group) > 1):
        chosen = next(
            names
            for names in _other_names(group)
            if len(set(map(_key, names)) - taken) == len(group)
        )
        taken.update(map(_key, chosen))
        renamed.update(zip(group, chosen, strict=True))
    return [source._replace(name=renamed.get(source, source.name)) for source in inputs]


def _to_rename(rivals: list[Input]) -> list[Input]:
    """A measurement keeps its name beside its preview or its notes, and a picture beside notes."""
    ranks = [
        (_io.claims(path), is_named or pictures.is_picture(path) or ".tif" in path.suffix.lower())
        for path, _, is_named in rivals
    ]
    ranks = [(is_ours, is_ours or may_be_image) for is_ours, may_be_image in ranks]
    best = max(ranks)
    return [
        s for s, rank in zip(rivals, ranks, strict=True) if rank < best or ranks.count(best) > 1
    ]


def _other_names(group: list[Input]) -> Iterator[list[Path]]:
    paths = [_absolute(source.path) for source in group]
    whole = [s.name.with_name(p.name.replace(".", "_")) for s, p in zip(group, paths, strict=True)]
    yield whole
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    folders = [Path(*path.parent.parts[max(shared, 1) :]) for path in paths]
    for names in ([source.name for source in group], whole):
        yield [folder / name.name for folder, name in zip(folders, names, strict=True)]
    for first in count(1):
        yield [name.with_name(f"{name.name}_{n}") for n, name in enumerate(whole, first)]


def _walk(folder: Path, below: Path, out: Path) -> Iterator[Input]:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    files = [path for path in entries if path.is_file()]
    readable = [path for path in files if _io.claims(path)]
    if _is_one_map(folder, readable):
        yield Input(folder, below.parent / folder.resolve().stem, True)
        return
    stems = Counter(path.stem.lower() for path in readable)
    for path in files:
        name = path.name.replace(".", "_") if stems[path.stem.lower()] > 1 else path.stem
        yield Input(path, below / name, False)
    for path in entries:
        if path.is_dir() and not path.is_symlink() and path.resolve() != out:
            yield from _walk(path, below / path.name, out)


def _is_one_map(folder: Path, readable: list[Path]) -> bool:
    """Whether the folder holds a series of numbered cuts, and else only notes and results."""
    series = series_in(folder)
    is_other_data = (p.suffix.lower() not in (".txt", ".nc", ".mat", ".npz") for p in readable)
    return bool(series) and min(map(len, series)) > 1 and not any(is_other_data)
