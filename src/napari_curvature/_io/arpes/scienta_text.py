"""Scienta SES text (.txt), and a folder of numbered cuts as one map."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from ..._core.axes import Axis, axes_of
from ..._core.conventions import is_photon_energy
from ..._core.header import photon_energy
from ..arrays import axis_from, check_size, flat_header, labelled, spectrum
from ..text import (
    NumberSink,
    each_line,
    first_lines,
    key_values,
    number_rows,
    starts_with_number,
    without_empty_ends,
)
from .cassiopee import SCANNED, log_of
from .photon_scans import moving_window
from .scienta_scan import is_table_heading, scanned_axis


def recognises(path: Path) -> bool:
    if path.is_dir():
        return len(_numbered_cuts(path)) > 1
    return any(line.strip().startswith("[Region 1]") for line in first_lines(path)[:50])


def read(path: Path) -> Iterator[xr.DataArray]:
    if path.is_dir():
        return _read_folder(path)
    log = flat_header(log_of(path))
    return (region.assign_attrs(log | region.attrs) for region in _read_regions(path))


def _read_regions(path: Path) -> Iterator[xr.DataArray]:
    settings: dict[int, list[str]] = {0: []}
    numbers: dict[int, NumberSink] = defaultdict(NumberSink)
    blocks = Counter[int]()
    region, section, has_settings, is_in_table = 0, "", False, False
    for line in each_line(path):
        if heading := re.match(r"\s*\[([^\]]*?) *(\d*)(:\d+)?\]", line):
            section, region, has_settings = heading[1], int(heading[2] or region), True
            settings.setdefault(region, []).append(f"[{section}]")
            is_in_table = False
        elif section.startswith("Run") and (is_in_table := is_in_table or is_table_heading(line)):
            settings[region].append(line)
        elif section == "Data" or (
            starts_with_number(line) and "=" not in line and section.startswith("Run")
        ):
            # The Cassiopee beamline writes no [Data] heading.
            blocks[region] += has_settings
            numbers[region].add(line)
            has_settings = False
        else:
            settings[region].append(line)
    announced = int(key_values(settings.pop(0)).get("Number of Regions", "1").split()[0])
    if len(settings) < announced:
        raise ValueError(f"it is cut short: it has {len(settings)} of {announced} regions.")
    for region, lines in settings.items():
        yield _region(lines, numbers[region], blocks[region], region)


def _region(lines: list[str], numbers: NumberSink, blocks: int, region: int) -> xr.DataArray:
    header = key_values(lines)
    name, axes = header.get("Region Name") or f"Region {region}", []
    for n in (1, 2, 3):
        if scale := header.pop(f"Dimension {n} scale", None):
            axes.append(axis_from(header[f"Dimension {n} name"], number_rows([scale])[0]))
    if not axes or not blocks:
        raise ValueError(f"region {name!r} has no axes or no data; the file may be cut short.")
    if blocks != (axes[2].size if len(axes) == 3 else 1):
        raise ValueError(
            f"region {name!r} has {blocks} blocks of data, which its axes do not match."
        )
    rows = without_empty_ends(numbers.matrix(f"region {name!r}"))
    due = blocks * axes[0].size, 1 + (axes[1].size if len(axes) > 1 else 1)
    if rows.shape != due:
        raise ValueError(f"region {name!r} has {rows.shape} cells where {due} are due.")
    slices = rows[:, 1:].reshape(blocks, axes[0].size, -1)
    values = np.moveaxis(slices, 0, -1).reshape([axis.size for axis in axes])
    return spectrum(values, [scanned_axis(axis, lines) for axis in axes], name, "counts", header)


def _numbered_cuts(folder: Path) -> list[Path]:
    cuts = [p for p in folder.iterdir() if p.suffix.lower() == ".txt" and re.search(r"\d", p.stem)]
    cuts = [path for path in cuts if path.is_file() and recognises(path)]
    return sorted(cuts, key=lambda path: [int(digits) for digits in re.findall(r"\d+", path.stem)])


def series_in(folder: Path) -> list[list[Path]]:
    """Group the numbered cuts of a folder by the rest of their names."""
    series: dict[tuple[str, ...], list[Path]] = {}
    for path in _numbered_cuts(folder):
        # Cassiopee numbers the regions of one map as well: name_7_ROI1_.txt.
        pattern = re.sub(r"(?<!ROI)(?<!\d)\d+", "#", path.stem), *re.findall(r"ROI\d+", path.stem)
        series.setdefault(pattern, []).append(path)
    return list(series.values())


def _read_folder(folder: Path) -> Iterator[xr.DataArray]:
    series = series_in(folder)
    if not series:
        raise ValueError("the folder holds no numbered Scienta text files.")
    for paths in series:
        logs = [log_of(path) or _photon_energy_of(path) for path in paths]
        scan, firsts = _scan_axis(paths, logs), _regions_of(paths[0])
        check_size((len(paths), sum(cut.size for cut in firsts)), 8)
        stacks = [np.empty((len(paths), *cut.shape)) for cut in firsts]
        windows: list[list[Axis]] = []
        for n, path in enumerate(paths):
            cuts = _regions_of(path) if n else firsts
            windows.append([axes_of(cut)[0] for cut in cuts])
            share_axes = partial(_share_axes, skip=int(is_photon_energy(scan)))
            if len(cuts) != len(firsts) or not all(map(share_axes, cuts, firsts)):
                raise ValueError(
                    f"{path.name} has other axes than {paths[0].name}; open the cuts singly."
                )
            for stack, cut in zip(stacks, cuts, strict=True):
                stack[n] = cut.data
        log = {key: value for key, value in log_of(paths[0]).items() if key != scan.label}
        for stack, cut, own in zip(stacks, firsts, zip(*windows, strict=True), strict=True):
            axes, header = [scan, *axes_of(cut)], log | cut.attrs
            if is_photon_energy(scan):
                axes[1], header = moving_window(scan, own, header)
            yield labelled(stack, axes, str(cut.name), "counts", header)


def _photon_energy_of(path: Path) -> dict[str, str | float]:
    """Without a log, the analyser's own header may tell a photon-energy scan."""
    photon = photon_energy(key_values(first_lines(path)))
    return {"hv (eV)": photon} if photon else {}


def _share_axes(cut: xr.DataArray, other: xr.DataArray, skip: int) -> bool:
    """`skip` leaves out the energy, which may follow the photon energy."""
    pairs = zip(axes_of(cut)[skip:], axes_of(other)[skip:], strict=True)
    return cut.shape == other.shape and all(
        np.abs(a.values - b.values).max() <= abs(b.step) / 2 for a, b in pairs
    )


def _regions_of(path: Path) -> list[xr.DataArray]:
    try:
        return list(_read_regions(path))
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error


def _scan_axis(paths: list[Path], logs: list[dict[str, str | float]]) -> Axis:
    """Take what moves in Cassiopee's logs, or else the files' own numbers."""
    for key in SCANNED:
        if all(isinstance(log.get(key), float) for log in logs):
            axis = axis_from(key, [log[key] for log in logs])
            steps = np.diff(axis.values)
            if len(steps) and ((steps > 0.01).all() or (steps < -0.01).all()):
                even = np.linspace(axis.values[0], axis.values[-1], axis.size)
                return axis_from(key, even) if axis.is_uniform else axis
    numbers = np.array([[int(n) for n in re.findall(r"\d+", path.stem)] for path in paths], float)
    counters = [column for column in numbers.T if (np.diff(column) > 0).all()]
    return Axis("Scan", counters[0] if counters else np.arange(len(paths), dtype=float))
