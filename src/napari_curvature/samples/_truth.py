"""What is really in a sample."""

import numpy as np
import pandas as pd
import xarray as xr

from .._core.axes import Axis, axes_of
from .._core.history import steps_of
from .._core.planes import Image
from . import (
    _afm_map,
    _arpes,
    _band_map,
    _character,
    _crossing_bands,
    _fermi_surface,
    _kinked_bands,
    _raw_angles,
    _stm_lattice,
    _sts_grid,
)

# For each sample: the dimensions of the plane that its lines lie in, and what finds them.
_SAMPLES = {
    "afm_map": (("y", "x"), _afm_map.true_lines),
    "arpes": (("energy", "momentum"), _arpes.true_lines),
    "band_map": (("energy", "kx"), _band_map.true_lines),
    "character": (("y", "x"), _character.true_lines),
    "crossing_bands": (("energy", "momentum"), _crossing_bands.true_lines),
    "fermi_surface": (("ky", "kx"), _fermi_surface.true_lines),
    "kinked_bands": (("energy", "momentum"), _kinked_bands.true_lines),
    "raw_cut": (("kinetic_energy", "angle"), _raw_angles.cut_lines),
    "raw_map": (("kinetic_energy", "angle"), _raw_angles.map_lines),
    "stm_lattice": (("y", "x"), _stm_lattice.true_lines),
    "sts_grid": (("y", "x"), _sts_grid.true_lines),
}
_CONVERTED = {
    "raw_cut": (("energy", "k"), _raw_angles.converted_cut_lines),
    "raw_map": (("energy", "kx"), _raw_angles.converted_map_lines),
}


def truth(sample: xr.DataArray) -> pd.DataFrame:
    """Return the true bands, contours, strokes, ridges or atoms of a sample.

    Parameters
    ----------
    sample : xarray.DataArray
        From a function of this package, with its ``attrs``. It may have been cropped, flipped,
        transposed, saved and read back, or be one plane of a stack. One in raw angles may also
        have been both aligned and converted to momentum.

    Returns
    -------
    pandas.DataFrame
        One row a point, in order along each line and about a pixel apart. ``line`` numbers the
        lines from 0; each atom is a line of its own, and so is each piece of a line that the border
        cuts. Then come the coordinates, one column for each dimension, and ``row`` and ``col``, the
        fractional pixel indices in the last two dimensions.

    Examples
    --------
    >>> list(truth(arpes()).columns)
    ['line', 'energy', 'momentum', 'row', 'col']
    """
    if not isinstance(sample, xr.DataArray):
        raise TypeError(f"sample must be a DataArray, not {type(sample).__name__}.")
    name = str(sample.attrs.get("sample"))
    if name not in _SAMPLES:
        raise ValueError("sample must come from napari_curvature.samples, and keep its attrs.")
    plane, true_lines = _SAMPLES[name]
    if {"align_fermi", "to_momentum"} <= {step.function for step in steps_of(sample.attrs)}:
        plane, true_lines = _CONVERTED.get(name, _SAMPLES[name])
    if any(sample.sizes.get(dim, 0) < 2 or dim not in sample.coords for dim in plane):
        raise ValueError(f"sample must keep its dimensions {plane}, with their coordinates.")
    sliced = [dim for dim, coordinate in sample.coords.items() if coordinate.ndim == 0]
    axes = {axis.name: axis for axis in axes_of(sample.expand_dims(sliced))}

    lines = true_lines(axes, sample.attrs)
    dims = [str(dim) for dim in sample.dims]
    points = {dim: np.concatenate([[], *(line[dim] for line in lines)]) for dim in dims}
    row, col = (_index(axes[dim], points[dim]) for dim in dims[-2:])
    inside = np.isfinite(row + col)
    line_number = np.repeat(np.arange(len(lines)), [line[plane[0]].size for line in lines])
    # The count of points outside changes wherever a line has left the image and come back.
    _, piece = np.unique((line_number + np.cumsum(~inside))[inside], return_inverse=True)
    columns = {**points, "row": row, "col": col}
    return pd.DataFrame({"line": piece} | {key: values[inside] for key, values in columns.items()})


def _index(axis: Axis, coordinates: Image) -> Image:
    """Return fractional pixel indices, which are NaN outside the axis."""
    order = np.argsort(axis.values)
    return np.interp(coordinates, axis.values[order], order, left=np.nan, right=np.nan)
