"""Count the energy from the Fermi level."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask import is_dask_collection

from .._core import checks
from .._core.axes import Axis
from .._core.conventions import is_kinetic, size_of
from .._core.header import SAME_ENERGY
from .._core.history import Step, steps_of
from .._core.planes import Image
from .edges import Edges, edges_for, slit_number, windows_of
from .kernels import resample_rows
from .layout import Layout, layout_of
from .regridding import index_at, labelled, regridded, relabelled

_SLAB = 64


def align_fermi(
    data: xr.DataArray, reference: Any = None, *, energy_sign: int | None = None
) -> xr.DataArray:
    """Put the Fermi level at zero, and straighten its edge across the angles.

    Parameters
    ----------
    data : DataArray
        An EDC, a cut, or a stack of cuts, in kinetic energy or in binding energy of either sign.
    reference : DataArray, float or sequence of float, optional
        By default the data's own edge is fitted: once for a map or a series, and at each photon
        energy for a scan of those. Or a measurement whose edge is taken instead, such as gold. Or
        the level on the data's energy axis, or one for each photon energy. The history holds the
        edge of a measurement as a mapping, which is accepted too.
    energy_sign : {1, -1}, optional
        1 if the axis rises towards the empty states, and −1 for a binding energy that is positive
        below the Fermi level. It is needed only where neither the file nor the data tells.

    Returns
    -------
    DataArray
        Its axis ``energy`` is E − E_F in eV, ascending. A single level only shifts that axis.
    """
    layout = layout_of(labelled(data))
    source = layout.axes[layout.energy]
    if not np.all(np.diff(source.values) * source.step > 0):
        raise ValueError(f"The energies of axis {source.name!r} are not in order; sort them.")
    if energy_sign is not None:
        energy_sign = int(checks.one_of(energy_sign, "energy_sign", (1, -1)))
    edges = edges_for(data, layout, reference, energy_sign)
    in_ev, levels = edges.sign * size_of(source), edges.levels[:, 0]
    if edges.levels.size == 1:
        order = slice(None, None, 1 if in_ev * source.step > 0 else -1)
        energy = in_ev * (source.values[order] - levels[0])
        values = data.data[(slice(None),) * layout.energy + (order,)]
    else:
        energy = _common_energies(source, levels, in_ev)
        values = _straightened(data.data, layout, edges, energy / in_ev)

    arguments: dict[str, Any] = {}
    if isinstance(reference, xr.DataArray | Mapping):
        arguments["reference"] = edges.as_reference()
    elif reference is not None:
        arguments["reference"] = np.asarray(reference, float).tolist()
    if energy_sign is not None:
        arguments["energy_sign"] = energy_sign
    clause = _clause(source, edges, arguments.get("reference"))
    found = {"axis": source.name, **_kinetic_scale(data, layout, edges)}
    step = Step("align_fermi", arguments, clause, found)
    return relabelled(data, values, {layout.energy: Axis("energy", energy, "eV")}, step)


def fermi_scale(data: xr.DataArray) -> dict[str, Any] | None:
    """Return what the last alignment knew of the kinetic energy, or None if there was none."""
    steps = [step for step in steps_of(data.attrs) if step.function == "align_fermi"]
    return dict(steps[-1].found or {}) if steps else None


def _kinetic_scale(data: xr.DataArray, layout: Layout, edges: Edges) -> dict[str, Any]:
    if (earlier := fermi_scale(data)) is not None:
        return earlier
    energy, shifts = layout.axes[layout.energy], windows_of(data, layout)
    if edges.sign < 0 or shifts is None or not is_kinetic(energy, edges.levels[:, 0].mean()):
        return {}
    levels = size_of(energy) * edges.levels[:, 0] + shifts
    if layout.photon is None:
        return {"kinetic_energy": float(levels[0])}
    works = layout.photon_energies - levels
    # A level that stands still while the photon energy moves is not each cut's kinetic energy.
    if np.ptp(levels) < np.ptp(works) > SAME_ENERGY:
        return {}
    return {"work_function": float(np.median(works))}


def _common_energies(source: Axis, levels: Image, in_ev: float) -> Image:
    """Return even steps over all that any plane has measured."""
    ends = in_ev * (source.values[[0, -1], None] - levels)
    step = abs(in_ev * source.step)
    return ends.min() + step * np.arange(round(np.ptp(ends) / step) + 1)


def _straightened(values: Any, layout: Layout, edges: Edges, offsets: Image) -> Any:
    slit, source = slit_number(layout), layout.axes[layout.energy]
    angles = np.zeros(1) if slit is None else layout.axes[slit].values
    levels = np.array([edges.at(row, angles) for row in range(len(edges.levels))])
    stack = values[..., None] if slit is None else values
    plane = values.ndim if slit is None else slit, layout.energy
    # One energy of a lazy map is then made from the few energies around it.
    count = -(-len(offsets) // _SLAB) if is_dask_collection(values) and values.ndim > 2 else 1
    margin = 2 + abs(source.step) / np.abs(np.diff(source.values)).min(initial=np.inf)
    slabs = []
    for part in np.array_split(offsets, count):
        ends = index_at(source, np.array([levels.min() + part.min(), levels.max() + part.max()]))
        first = int(np.clip(ends.min() - margin, 0, source.size - 1))
        last = int(np.clip(ends.max() + margin, 0, source.size - 1))
        needed = (slice(None),) * layout.energy + (slice(first, last + 1),)
        shift = partial(_shift, layout, levels, part, first)
        slabs.append(regridded(shift, stack[needed], plane, (len(angles), len(part))))
    result = np.concatenate(slabs, axis=layout.energy) if count > 1 else slabs[0]
    return result[..., 0] if slit is None else result


def _shift(
    layout: Layout, levels: Image, offsets: Image, first: int, edcs: Image, where: dict[int, int]
) -> Image:
    row = 0 if layout.photon is None or len(levels) == 1 else where[layout.photon]
    places = index_at(layout.axes[layout.energy], levels[row, :, None] + offsets)
    return resample_rows(edcs, places - first)


def _clause(source: Axis, edges: Edges, reference: Any) -> str:
    low, high = edges.levels[:, 0].min(), edges.levels[:, 0].max()
    level = f"{low:z.6g}" if low == high else f"{low:z.6g} to {high:z.6g}"
    details = [f"{level} {source.unit or 'eV'}"]
    if reference is None or isinstance(reference, dict):
        whose = "the data's own edge" if reference is None else "the edge of a reference"
        details.append(f"fitted to {whose}{' at each photon energy' * (len(edges.levels) > 1)}")
    if edges.levels.shape[1] > 1:
        details.append(f"straightened with a polynomial of degree {edges.levels.shape[1] - 1}")
    return f"energies were counted from the Fermi level ({', '.join(details)})"
