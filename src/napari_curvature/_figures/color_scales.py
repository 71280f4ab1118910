"""From values to colours: the colormap, its limits and unit, and the colours that show on it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap

from .._core.appearance import RECIPE_KEY
from .._core.axes import is_probe_unit
from .._core.planes import Image
from .._core.prefixes import readable_unit
from .._core.units import find_unit
from .._recipe.job import map_with_unit
from .panel import Panel, Span

Scheme = Literal["dark", "light"]
SCHEMES = "dark", "light"

# Channels that are lengths, but whose zero means something.
_NO_HEIGHT = r"ampl|error|defl|deform|indent"
_ARBITRARY_UNITS = r"a\.? ?u\.?|arb.*"


@dataclass(frozen=True, eq=False)
class ColorScale:
    colors: Colormap
    limits: Span
    unit: str
    is_arbitrary: bool
    """Whether its numbers would tell a reader nothing."""
    factor: float
    zero: float

    def convert(self, values: Image) -> Image:
        """From the image's unit to this one's."""
        return (values - self.zero) * self.factor

    @property
    def background(self) -> Any:
        """The colour of zero, or of the lowest value if zero is not on the scale."""
        low, high = self.limits
        return self.colors(-low / (high - low) if low < 0 < high else 0.0)

    @property
    def ink(self) -> str:
        return "white" if np.mean(self.background[:3]) < 0.5 else "black"

    @property
    def trace_color(self) -> str:
        if self.ink == "white":
            return "cyan"
        return "red" if self._is_gray else "black"

    @property
    def gap_color(self) -> str:
        return "#6f9bd8" if self._is_gray else "0.6"

    @property
    def _is_gray(self) -> bool:
        return bool(np.ptp(self.colors(np.linspace(0, 1, 5))[:, :3], axis=1).max() < 0.1)


def color_scales(panels: Sequence[Panel], scheme: Scheme, is_shared: bool) -> list[ColorScale]:
    if is_shared:
        return _one_scale(panels, scheme)
    return [_one_scale([panel], scheme)[0] for panel in panels]


def _one_scale(panels: Sequence[Panel], scheme: Scheme) -> list[ColorScale]:
    """The scales differ only in how they convert: each scan has its own zero of height."""
    kinds = list(dict.fromkeys(map(_kind_of_values, panels)))
    if len(kinds) > 1:
        raise ValueError(
            f"One colour scale needs images of one kind and unit, not {' and '.join(kinds)}."
        )
    metres = [_height_unit(panel) for panel in panels]
    contrasts = np.array([panel.contrast or panel.look.limits for panel in panels], float)
    zeros = np.where(metres, contrasts[:, 0], 0)
    sizes = np.array([size or 1 for size in metres])
    contrasts = (contrasts - zeros[:, None]) * sizes[:, None]
    low, high = float(contrasts[:, 0].min()), float(contrasts[:, 1].max())
    factor, unit = readable_unit("m" if metres[0] else _unit(panels[0]), (low, high))
    colors, is_arbitrary = _colormap(panels[0], scheme), _is_arbitrary(panels[0])
    return [
        ColorScale(colors, (low * factor, high * factor), unit, is_arbitrary, factor * size, zero)
        for size, zero in zip(sizes.tolist(), zeros.tolist(), strict=True)
    ]


def _unit(panel: Panel) -> str:
    return str(panel.image.attrs.get("units", ""))


def _height_unit(panel: Panel) -> float:
    """Return the size of the unit in metres if the values are heights, and otherwise 0."""
    unit = None if _unit(panel) == "A" else find_unit(_unit(panel))
    is_other = RECIPE_KEY in panel.image.attrs or re.search(_NO_HEIGHT, str(panel.image.name), re.I)
    return unit.size / 1e9 if unit and unit.kind == "length" and not is_other else 0.0


def _kind_of_values(panel: Panel) -> str:
    if _height_unit(panel):
        return "heights"
    kind = "a measurement"
    if RECIPE_KEY in panel.image.attrs:
        kind = "a signed result" if panel.look.limits[0] < 0 else "a result"
    return f"{kind} in {_unit(panel)}" if _unit(panel) else f"{kind} without a unit"


def _is_arbitrary(panel: Panel) -> bool:
    unit = _unit(panel)
    if RECIPE_KEY in panel.image.attrs:
        return map_with_unit(unit) is None
    is_spectrum = any(axis.kind in ("energy", "momentum", "angle") for axis in panel.axes)
    return (is_spectrum and not is_probe_unit(unit)) or bool(re.fullmatch(_ARBITRARY_UNITS, unit))


def _colormap(panel: Panel, scheme: Scheme) -> Colormap:
    # The colormap of a signed result is white at zero already.
    is_signed = RECIPE_KEY in panel.image.attrs and panel.look.limits[0] < 0
    usual = "gray_r" if scheme == "light" and not is_signed else panel.look.colormap
    colors = mpl.colormaps.get_cmap(panel.colormap or usual)
    if panel.gamma != 1:
        colors = ListedColormap(colors(np.linspace(0, 1, 256) ** panel.gamma))
    return colors.with_extremes(bad="none")
