"""Where the Fermi edge of a measurement lies, in the unit and the sign of its energy axis."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial.legendre import legval

from .._core import checks
from .._core.appearance import points_up
from .._core.axes import Axis
from .._core.header import SAME_ENERGY, Header, is_kinetic, is_named_binding, says_binding
from .._core.planes import Image, float_image
from ..corrections import DeadMargins, HotPixels
from ..corrections._fermi_edge.cut import Cut
from ..corrections._fermi_edge.fit import Given
from ..corrections._fermi_edge.search import Edge
from . import header
from .layout import Layout, layout_of, unit_size

_MOST_PLANES = 48
_OVERHANG = 0.02
"""By this share of its angles, the edge of a reference is continued."""


class Edges(NamedTuple):
    levels: Image
    """A row for each photon energy, or one for all: Legendre coefficients over the `angles`."""
    angles: tuple[float, float]
    sign: int
    """1 if the energy axis rises towards the empty states, or else −1."""

    def at(self, row: int, angles: Image) -> Image:
        first, last = self.angles
        return legval(2 * (angles - first) / (last - first or 1) - 1, self.levels[row])

    def as_reference(self) -> dict[str, Any]:
        return {"levels": self.levels.tolist(), "angles": list(self.angles), "sign": self.sign}


def slit_number(layout: Layout) -> int | None:
    """Return the axis across which an edge may bend."""
    if layout.angles:
        return layout.angles[-1]
    others = [n for n in range(len(layout.axes)) if n not in (layout.energy, layout.photon)]
    is_cut = len(others) == 1 and layout.axes[others[0]].kind in ("momentum", None)
    return others[0] if is_cut else None


def edges_for(data: xr.DataArray, layout: Layout, reference: Any) -> Edges:
    if reference is None:
        return _own(data, layout, "the data")
    if isinstance(reference, xr.DataArray):
        edges = _borrowed(data, layout, reference)
    elif isinstance(reference, Mapping):
        if set(reference) != set(Edges._fields):
            raise ValueError(f"reference, as a mapping, must have the keys {Edges._fields}.")
        levels = np.array([[checks.finite(c, "reference") for c in r] for r in reference["levels"]])
        first, last = (checks.finite(angle, "reference") for angle in reference["angles"])
        edges = Edges(levels, (first, last), checks.one_of(reference["sign"], "sign", (1, -1)))
    else:
        typed = reference if np.ndim(reference) else [reference]
        levels = np.array([[checks.finite(level, "reference")] for level in typed])
        edges = Edges(levels, (0, 1), _signs(data, layout, float(levels.mean()))[0])
    _check_fit(data, layout, edges)
    return edges


def _check_fit(data: xr.DataArray, layout: Layout, edges: Edges) -> None:
    count = 1 if layout.photon is None else layout.axes[layout.photon].size
    is_shared = count == 1 or not is_kinetic(data.attrs, layout.axes[layout.energy])
    if len(edges.levels) != count and not (is_shared and len(edges.levels) == 1):
        raise ValueError(
            f"reference gives {len(edges.levels)} level(s), but the data needs one for each of "
            f"its {count} photon energies."
        )
    if edges.levels.shape[1] > 1:
        if (slit := slit_number(layout)) is None:
            raise ValueError("reference has a curved edge, but the data has no angles to match.")
        (low, high), angles = sorted(edges.angles), layout.axes[slit].values
        if max(low - angles.min(), angles.max() - high) > _OVERHANG * (high - low):
            raise ValueError(
                f"reference covers the angles from {low:g} to {high:g}, but the data runs from "
                f"{angles.min():g} to {angles.max():g}; crop it first."
            )


def _signs(data: xr.DataArray, layout: Layout, level: float = 0) -> list[int]:
    """List the ways in which the axis may count, the likelier first."""
    energy = layout.axes[layout.energy]
    if is_named_binding(energy):
        return [1 if points_up(energy) else -1]
    if is_kinetic(data.attrs, energy):
        return [1]
    # Most of a spectrum is of occupied states.
    return [-1, 1] if says_binding(data.attrs) and energy.values.mean() > level else [1, -1]


def _own(data: xr.DataArray, layout: Layout, name: str) -> Edges:
    slit = slit_number(layout)
    angles = np.zeros(1) if slit is None else layout.axes[slit].values
    scan = [] if layout.photon is None else [layout.photon]
    plane = [layout.energy] if slit is None else [layout.energy, slit]
    others = [n for n in range(data.ndim) if n not in scan + plane]
    stacks = data.data.transpose(*scan, *others, *plane)
    stacks = stacks[..., None] if slit is None else stacks
    energy, entries = layout.axes[layout.energy], {**data.attrs, **header.scalars(data)}
    photons = layout.in_ev(scan[0]).values if scan else np.zeros(0)
    headers = [entries | {"hv": photon} for photon in photons] or [entries]
    found = {}
    for sign in _signs(data, layout):
        rising = Axis("energy", sign * energy.values, energy.unit or "eV")
        axes = rising, Axis("angle", angles, "deg")
        planes = map(_mean_plane, stacks if scan else [stacks])
        found[sign] = [_fit(plane, axes, own) for plane, own in zip(planes, headers, strict=True)]
        if any(clear := [fit if fit and fit.is_clear else None for fit in found[sign]]):
            fits = clear
            break
    else:
        sign, fits = _doubtful(found, energy, name)
    levels = sign * _table(fits)
    if not all(fits):
        _fill(levels, photons, is_kinetic(data.attrs, energy) / unit_size(energy))
    return Edges(levels, (float(angles[0]), float(angles[-1])), sign)


def _doubtful(
    found: dict[int, list[Edge | None]], energy: Axis, name: str
) -> tuple[int, list[Edge | None]]:
    """Without a clear edge, take a doubtful one and warn. `found` has the edges by sign."""
    advice = (
        "Pass as `reference` a measurement that has one, such as gold, or the level as a number "
        f"on the axis {energy.label}."
    )
    for sign, fits in found.items():
        if first := next(filter(None, fits), None):
            level = f"{sign * first.curve[0]:z.5g} {energy.unit or 'eV'}"
            text = f"There is no clear Fermi edge in {name}; a doubtful one at {level} was used."
            warnings.warn(f"{text} {advice}", stacklevel=1)
            return sign, fits
    raise ValueError(f"No Fermi edge was found in {name}. {advice}")


def _mean_plane(stack: Any) -> Image:
    """In the mean of a map the bands blur, and dim planes count for little."""
    shape = stack.shape[:-2]
    total, count = np.zeros(stack.shape[-2:]), np.zeros(stack.shape[-2:])
    for place in np.unique(np.linspace(0, np.prod(shape) - 1, _MOST_PLANES).round().astype(int)):
        image = float_image(stack[np.unravel_index(place, shape)])
        total += np.nan_to_num(image)
        count += np.isfinite(image)
    return np.where(count > 0, total, np.nan) / count.clip(1)


def _fit(image: Image, axes: tuple[Axis, Axis], entries: Header) -> Edge | None:
    if len(image) < 2 or not np.isfinite(image).any():
        return None
    for correction in (DeadMargins(), HotPixels()):
        image = correction._correct(image, axes)
    return Cut(image, axes).edge(Given(), entries)


def _table(fits: list[Edge | None]) -> Image:
    rows: list[list[float]] = [fit.curve.tolist() if fit else [] for fit in fits]
    size = max(map(len, rows))
    return np.array([row + [0 if row else np.nan] * (size - len(row)) for row in rows], float)


def _fill(levels: Image, photon: Image, slope: float) -> None:
    """Interpolate over the planes without an edge. A kinetic level rises with the photon energy."""
    missing = np.isnan(levels[:, 0])
    known = np.flatnonzero(~missing)[np.argsort(photon[~missing])]
    levels[:, 0] -= slope * photon
    for column in levels.T:
        column[missing] = np.interp(photon[missing], photon[known], column[known])
    levels[:, 0] += slope * photon
    warnings.warn(
        f"{missing.sum()} of {len(photon)} photon energies show no Fermi edge, and got that of "
        "their neighbours.",
        stacklevel=1,
    )


def _borrowed(data: xr.DataArray, layout: Layout, reference: xr.DataArray) -> Edges:
    theirs = layout_of(reference, "reference")
    energy, their_energy = layout.axes[layout.energy], theirs.axes[theirs.energy]
    kinetic = is_kinetic(data.attrs, energy)
    if kinetic != is_kinetic(reference.attrs, their_energy):
        raise ValueError("Of the data and the reference, only one is in kinetic energy.")
    mine, other = (
        header.photon_energy(array) if roles.photon is None else roles.in_ev(roles.photon).values
        for array, roles in ((data, layout), (reference, theirs))
    )
    # A binding energy is the same at all photon energies.
    if (kinetic or theirs.photon is not None) and mine is not None and other is not None:
        is_same_size = np.size(mine) == np.size(other)
        if not (is_same_size and np.allclose(mine, other, rtol=0, atol=SAME_ENERGY)):
            raise ValueError(
                f"reference was measured at another photon energy ({np.round(other, 2)} eV) than "
                f"the data ({np.round(mine, 2)} eV)."
            )
    edges = _own(reference, theirs, "the reference")
    levels = edges.levels * unit_size(their_energy) / unit_size(energy)
    sign = _signs(data, layout)[0] if is_named_binding(energy) else edges.sign
    slit, their_slit = slit_number(layout), slit_number(theirs)
    if slit is None or their_slit is None:
        return Edges(sign * edges.sign * levels[:, :1], edges.angles, sign)
    angle, their_angle = layout.axes[slit], theirs.axes[their_slit]
    if angle.kind != their_angle.kind:
        raise ValueError(f"reference has the axis {their_angle.label}, but the data {angle.label}.")
    first, last = (end * unit_size(their_angle) / unit_size(angle) for end in edges.angles)
    return Edges(sign * edges.sign * levels, (first, last), sign)
