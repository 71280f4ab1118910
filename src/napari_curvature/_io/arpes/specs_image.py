"""SPECS camera images (.sp2): one or more text PGM images, with the settings in their comments."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from ..._core.axes import Axis
from ..arrays import axis_from, check_size, spectrum
from ..channels import Standing, ranked
from ..text import NumberSink, each_line, number

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_RANGE = re.compile(rf"\[?\s*({_NUMBER})(?:\s*\.\.\s*|\s+)({_NUMBER})\s*\]?\s*(.*)", re.IGNORECASE)
_SETTING = re.compile(r'#\s*([^=]+?)\s*=\s*(?:"(.*?)"|([^#]*))')


@dataclass
class _Image:
    header: dict[str, str] = field(default_factory=dict)
    numbers: NumberSink = field(default_factory=NumberSink)
    """Its width, its height, its largest value, and then its rows."""


def read(path: Path) -> Iterator[xr.DataArray]:
    images: list[_Image] = []
    for line in filter(None, (line.strip() for line in each_line(path))):
        if line.upper() == "P2":
            images.append(_Image())
        elif not images:
            raise ValueError("it is no SPECS image, which begins with 'P2'.")
        elif not line.startswith("#"):
            images[-1].numbers.add(line)
        elif setting := _SETTING.match(line):
            images[-1].header[setting[1]] = (setting[2] or setting[3] or "").strip()
    names = re.findall(r"\w+", images[0].header.get("Images", "")) if images else []
    for n, image in enumerate(images):
        name = names[n] if len(names) == len(images) else ""
        values, header = _values(image), images[0].header | image.header
        # The ranges are those of the image that was corrected for the lens, and of no other.
        is_raw = "raw" in (name or header.get("Images", "")).lower()
        is_calibrated = not is_raw and bool(name or len(images) == 1)
        axes = _axes(header, values.shape) if is_calibrated else None
        if axes is None:
            warnings.warn(
                f"{path.name}: image {name or n + 1} stays in pixels, since the file gives no "
                "energies and angles that are known to be its own.",
                stacklevel=2,
            )
            sizes = zip(("Column", "Row"), values.shape, strict=True)
            axes = [axis_from(label, np.arange(size)) for label, size in sizes]
        array = spectrum(values, axes, name if len(images) > 1 else "", "", header)
        yield ranked(array, Standing.PLAIN if is_calibrated else Standing.SIDE)


def _values(image: _Image) -> np.ndarray:
    """Return them as (energy, angle)."""
    numbers = image.numbers.values()
    if len(numbers) < 3:
        raise ValueError("it is cut short within its header.")
    width, height = int(numbers[0]), int(numbers[1])
    if (due := check_size((width, height), 1)) != len(numbers) - 3:
        raise ValueError(
            f"it is cut short or damaged: {due} values are due, {len(numbers) - 3} found."
        )
    return numbers[3:].reshape(height, width).T


def _axes(header: dict[str, str], shape: tuple[int, ...]) -> list[Axis] | None:
    """As in Prodigy's exports, energies span the first to the last pixel, and angles their rims."""
    settings = {key.lower(): value for key, value in header.items()}
    x = _RANGE.fullmatch(settings.get("x range") or settings.get("erange", ""))
    y = _RANGE.fullmatch(settings.get("y range") or settings.get("arange", ""))
    if not (x and y):
        return None
    energies = np.linspace(number(x[1]), number(x[2]), shape[0])
    rims = np.linspace(number(y[1]), number(y[2]), shape[1] + 1)
    across = (rims[1:] + rims[:-1]) / 2  # Degrees or mm, by the lens mode.
    return [
        axis_from(settings.get("x label", "Kinetic Energy"), energies, x[3] or "eV"),
        axis_from(
            settings.get("y label", "NonEnergyOrdinate"), across, y[3] or settings.get("aunit", "")
        ),
    ]
