"""Where the Fermi edge of a measurement lies, in the unit and the sign of its energy axis."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial.legendre import legval

from .._core import checks, conventions
from .._core.axes import Axis
from .._core.conventions import is_kinetic, size_of
from .._core.header import SAME_ENERGY, Header, without_photon_energy
from .._core.planes import Image, float_image
from ..corrections import DeadMargins, HotPixels
from ..corrections._fermi_edge.cut import Cut
from ..corrections._fermi_edge.fit import Given
from ..corrections._fermi_edge.search import Edge
from . import header
from .layout import Layout, layout_of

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


def windows_of(data: xr.DataArray, layout: Layout) -> Image | None:
    """Return by how many eV each row of levels must be raised to be kinetic, if that is known."""
    photons = header.photon_energy(data) if layout.photon is None else layout.photon_energies
    shifts = conventions.window_shifts(layout.axes[layout.energy], photons)
    return None if shifts is None else np.atleast_1d(shifts)


def edges_for(data: xr.DataArray, layout: Layout, reference: Any, sign: int | None) -> Edges:
    """`sign` is the user's word on the direction of the data's energy axis."""
    if reference is None:
        return _own(data, layout, "the data", sign)
    if isinstance(reference, xr.DataArray):
        edges = _borrowed(data, layout, reference, sign)
    elif isinstance(reference, Mapping):
        if set(reference) != set(Edges._fields):
            raise ValueError(f"reference, as a mapping, must have the keys {Edges._fields}.")
        levels = np.array([[checks.finite(c, "reference") for c in r] for r in reference["levels"]])
        first, last = (checks.finite(angle, "reference") for angle in reference["angles"])
        stored = checks.one_of(reference["sign"], "sign", (1, -1))
        edges = Edges(levels, (first, last), sign or stored)
    else:
        typed = reference if np.ndim(reference) else [reference]
        levels = np.array([[checks.finite(level, "reference")] for level in typed])
        levels = _on_the_axis(data, layout, levels)
        edges = Edges(levels, (0, 1), sign or _sign_at(data, layout, float(levels.mean())))
    _check_fit(data, layout, edges)
    return edges


def _on_the_axis(data: xr.DataArray, layout: Layout, levels: Image) -> Image:
    """Levels that move with the window of a scan are the kinetic energies of each cut."""
    shifts = windows_of(data, layout)
    if shifts is None or len(levels) != len(shifts):
        return levels
    lowered = levels - shifts[:, None] / size_of(layout.axes[layout.energy])
    return lowered if np.ptp(lowered) < np.ptp(levels) else levels


def _sign_at(data: xr.DataArray, layout: Layout, level: float) -> int:
    energy = layout.axes[layout.energy]
    sign = conventions.sign_at_level(energy, level, partial(_brighter_side, data, layout, level))
    if sign is None:
        raise ValueError(
            f"The axis {energy.name!r} runs from {energy.values.min():zg} to "
            f"{energy.values.max():zg}, mostly above the Fermi level at {level:zg}. If that level "
            "is right, give `energy_sign`: −1 for a binding energy, or 1 for empty states."
        )
    return sign


def _brighter_side(data: xr.DataArray, layout: Layout, level: float) -> int:
    planes = list(_planes(data, layout))
    image, energies = np.hstack(planes), layout.axes[layout.energy].values
    below, above = (image[side] for side in (energies < level, energies > level))
    below, above = below[np.isfinite(below)], above[np.isfinite(above)]
    if not (below.size and above.size):
        return 0
    return int(np.sign(above.mean() - below.mean()))


def _check_fit(data: xr.DataArray, layout: Layout, edges: Edges) -> None:
    count = 1 if layout.photon is None else layout.axes[layout.photon].size
    is_shared = np.ptp(_drift(data, layout, float(edges.levels[:, 0].mean()))) <= SAME_ENERGY
    if len(edges.levels) != count and not (is_shared and len(edges.levels) == 1):
        raise ValueError(
            f"`reference` gives {len(edges.levels)} level(s), but the data needs one for each of "
            f"its {count} photon energies."
        )
    if edges.levels.shape[1] > 1:
        if (slit := slit_number(layout)) is None:
            raise ValueError(
                "The reference has a curved edge, but the data has no angles to match."
            )
        (low, high), angles = sorted(edges.angles), layout.axes[slit].values
        if max(low - angles.min(), angles.max() - high) > _OVERHANG * (high - low):
            raise ValueError(
                f"The reference covers the angles from {low:g} to {high:g}, but the data runs from "
                f"{angles.min():g} to {angles.max():g}; crop it first."
            )


def _drift(data: xr.DataArray, layout: Layout, level: float | None = None) -> Image:
    """Return how the photon energies move the Fermi level on the axis, in eV."""
    shifts, photons = windows_of(data, layout), layout.photon_energies
    if shifts is None or layout.photon is None or not is_kinetic(layout.axes[layout.energy], level):
        return np.zeros(max(len(photons), 1))
    return photons - shifts


def _planes(data: xr.DataArray, layout: Layout) -> Iterator[Image]:
    """Yield the mean cut of each photon energy, with the energy down the rows."""
    slit = slit_number(layout)
    scan = [] if layout.photon is None else [layout.photon]
    plane = [layout.energy] if slit is None else [layout.energy, slit]
    others = [n for n in range(data.ndim) if n not in scan + plane]
    stacks = data.data.transpose(*scan, *others, *plane)
    stacks = stacks[..., None] if slit is None else stacks
    return map(_mean_plane, stacks if scan else [stacks])


def _own(data: xr.DataArray, layout: Layout, name: str, given_sign: int | None = None) -> Edges:
    slit, energy = slit_number(layout), layout.axes[layout.energy]
    angles = np.zeros(1) if slit is None else layout.axes[slit].values
    shared = without_photon_energy(energy.header)
    headers = [shared | {"hv": photon} for photon in layout.photon_energies] or [{**energy.header}]
    found = {}
    for sign in [given_sign] if given_sign else conventions.possible_signs(energy):
        # The name of a binding energy would turn the axis round once more.
        rising_name = energy.name if is_kinetic(energy) else "energy"
        rising = Axis(rising_name, sign * energy.values, energy.unit or "eV")
        axes, planes = (rising, Axis("angle", angles, "deg")), _planes(data, layout)
        found[sign] = [_fit(plane, axes, own) for plane, own in zip(planes, headers, strict=True)]
        if any(clear := [fit if fit and fit.is_clear else None for fit in found[sign]]):
            fits = clear
            break
    else:  # A doubtful edge is too little to turn an axis round.
        sign = next(iter(found))
        fits = _doubtful(found[sign], sign, energy, name)
    levels = sign * _table(fits)
    if not all(fits):
        _fill(levels, layout.photon_energies, _drift(data, layout) / size_of(energy))
    return Edges(levels, (float(angles[0]), float(angles[-1])), sign)


def _doubtful(fits: list[Edge | None], sign: int, energy: Axis, name: str) -> list[Edge | None]:
    """Without a clear edge, take a doubtful one and warn."""
    advice = (
        "Pass as `reference` a measurement that has one, such as gold, or the level as a number "
        f"on the axis {energy.label}."
    )
    if first := next(filter(None, fits), None):
        level = f"{sign * first.curve[0]:z.5g} {energy.unit or 'eV'}"
        text = f"There is no clear Fermi edge in {name}; a doubtful one at {level} was used."
        warnings.warn(f"{text} {advice}", stacklevel=1)
        return fits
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


def _fill(levels: Image, photon: Image, drift: Image) -> None:
    """Interpolate over the planes without an edge, apart from the known drift of the level."""
    missing = np.isnan(levels[:, 0])
    known = np.flatnonzero(~missing)[np.argsort(photon[~missing])]
    levels[:, 0] -= drift
    for column in levels.T:
        column[missing] = np.interp(photon[missing], photon[known], column[known])
    levels[:, 0] += drift
    warnings.warn(
        f"{missing.sum()} of {len(photon)} photon energies show no Fermi edge, and got that of "
        "their neighbours.",
        stacklevel=1,
    )


def _borrowed(
    data: xr.DataArray, layout: Layout, reference: xr.DataArray, sign: int | None
) -> Edges:
    theirs = layout_of(reference, "The reference")
    energy, their_energy = layout.axes[layout.energy], theirs.axes[theirs.energy]
    # Valence bands on a binding axis can look like kinetic energies, but gold's edge is at zero.
    kinetic = is_kinetic(their_energy)
    if conventions.is_surely_kinetic(energy) > kinetic or kinetic > is_kinetic(energy):
        raise ValueError("Of the data and the reference, only one is in kinetic energy.")
    mine, other = (
        header.photon_energy(array) if roles.photon is None else roles.photon_energies
        for array, roles in ((data, layout), (reference, theirs))
    )
    # A binding energy is the same at all photon energies.
    if (kinetic or theirs.photon is not None) and mine is not None and other is not None:
        is_same_size = np.size(mine) == np.size(other)
        if not (is_same_size and np.allclose(mine, other, rtol=0, atol=SAME_ENERGY)):
            raise ValueError(
                f"The reference was measured at another photon energy ({np.round(other, 2)} eV) "
                f"than the data ({np.round(mine, 2)} eV)."
            )
    edges = _own(reference, theirs, "the reference")
    levels = edges.levels * size_of(their_energy) / size_of(energy)
    if conventions.FIRST_CUT in (energy.name, their_energy.name):
        shifts, their_shifts = windows_of(data, layout), windows_of(reference, theirs)
        if shifts is None or their_shifts is None or len(shifts) != len(their_shifts):
            raise ValueError("The reference must have the same photon energies as the data.")
        levels[:, 0] += (their_shifts - shifts) / size_of(energy)
    if sign is None and (kinetic or conventions.count_alike(energy, their_energy)):
        sign = edges.sign
    elif sign is None:
        sign = _sign_at(data, layout, 0.0)
    levels = sign * edges.sign * levels
    slit, their_slit = slit_number(layout), slit_number(theirs)
    if slit is None or their_slit is None:
        return Edges(levels[:, :1], edges.angles, sign)
    angle, their_angle = layout.axes[slit], theirs.axes[their_slit]
    if angle.kind != their_angle.kind:
        raise ValueError(
            f"The reference has the axis {their_angle.label}, but the data {angle.label}."
        )
    ratio = theirs.degrees_in(their_slit) / layout.degrees_in(slit)
    return Edges(levels, (ratio * edges.angles[0], ratio * edges.angles[1]), sign)
