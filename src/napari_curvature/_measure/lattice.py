"""The unit cell of a periodic image."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.axes import Axis, axes_of, fast_axis, unit_ratio
from .._core.planes import Image, as_array, unmasked, values_of
from .lattice_peaks import FEWEST_PERIODS, Spectrum, fundamental, indexed, reduced, side_of
from .lattice_phase import refine

_SMALLEST_SIDE = 24
_ALIKE = 1.03
"""Lengths within this ratio count as equal, so that noise does not choose among them."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """A unit cell, as `lattice` returns it. Each ``_error`` is one standard error.

    Attributes
    ----------
    a, b : float
        The lengths of the two shortest vectors, in `unit`. `a` is the nearer to the last axis.
    angle : float
        Between them, in degrees. A hexagonal lattice has 60, not 120.
    unit : str
        That of the first axis, or "px".
    vectors : (2, 2) ndarray
        The rows are a and b, and the columns their parts along the image's two axes, in `unit`.
    origin : (2,) ndarray
        A top of the lattice near the middle of the image, as a fractional row and column.
    pixel_vectors : (2, 2) ndarray
        The vectors in rows and columns, to draw them from `origin`.
    """

    a: float
    a_error: float
    b: float
    b_error: float
    angle: float
    angle_error: float
    unit: str
    vectors: Image = field(repr=False)
    vectors_error: Image = field(repr=False)
    origin: Image = field(repr=False)
    pixel_vectors: Image = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with its units in ``attrs["units"]``. `a_0` is a along the first axis."""
        row = {n: getattr(self, n) for q in ("a", "b", "angle") for n in (q, f"{q}_error")}
        for vector, axis in np.ndindex(2, 2):
            name = f"{'ab'[vector]}_{axis}"
            row[name] = self.vectors[vector, axis]
            row[f"{name}_error"] = self.vectors_error[vector, axis]
        table = pd.DataFrame([row])
        table.attrs["units"] = {n: "deg" if n.startswith("angle") else self.unit for n in row}
        return table


def lattice(data: Any, *, near: float | None = None) -> Lattice:
    """Measure the unit cell of a lattice, with errors from noise and unsteady drift.

    The cell is the one in the image: steady drift and the scanner's calibration are part of it.

    Parameters
    ----------
    data : (M, N) ndarray, dask array or DataArray
        A map, raw or prepared, with at least four periods each way and three pixels a period.
        NaN is left out.
    near : float, optional
        A rough lattice constant in the axes' unit, right to within 30%. It chooses between atoms
        and their moiré or superstructure. By default the stronger is taken, unless weaker
        peaks show a cell of up to four times the area.

    Returns
    -------
    Lattice
        With `a`, `b`, `angle` and `vectors`, and an ``_error`` for each.

    Raises
    ------
    ValueError
        If the image shows no lattice.

    See Also
    --------
    find_maxima
    """
    data = as_array(data)
    near = None if near is None else checks.positive(near, "near")
    if data.ndim != 2:
        raise ValueError(f"data must be one image, not of shape {data.shape}.")
    y, x = axes_of(data)
    pixel = _pixel(y, x)
    image, corner = _measured_part(np.asarray(unmasked(values_of(data)), float))
    order = slice(None, None, 1 if fast_axis(y, x) else -1)
    image = image if fast_axis(y, x) else image.T

    spectrum = Spectrum(image)
    peaks, steps = spectrum.peaks(), np.abs(pixel[order])
    if (found := indexed(spectrum, peaks, steps, near)) is None:
        raise ValueError(
            f"There is no lattice{f' with a constant near {near:g}' if near else ''}: the Fourier "
            "transform has no sharp peaks in two directions that belong together. A lattice needs "
            f"at least {FEWEST_PERIODS} periods across the image."
        )
    if larger := fundamental(found[0], peaks, steps, spectrum.shape):
        small, large = (side_of(basis, steps) for basis, _ in (found, larger))
        if near is None:
            warnings.warn(
                f"The strongest peaks fit a smaller cell of about {small:.3g} {y.unit or 'px'}, "
                "but weaker ones show that the image repeats only with a larger one. To measure "
                "the smaller cell, give its size as the rough lattice constant.",
                stacklevel=2,
            )
        if near is None or near**2 > small * large:
            found = larger
    if (fit := refine(image, *found)) is None:
        raise ValueError(
            "There is no lattice: the Fourier transform has peaks, but their waves keep in step "
            "over too little of the image."
        )
    vectors = _conventional(np.linalg.inv(fit.basis).T[:, order] * pixel)
    return _with_errors(
        vectors, fit.strain_error[order, order], pixel, corner + fit.origin[order], y.unit or "px"
    )


def _pixel(y: Axis, x: Axis) -> Image:
    """Return the signed steps of both axes, in the unit of the first."""
    ratio = unit_ratio(y, x) if y.unit or x.unit or y.kind != x.kind else 1.0
    if ratio is None:
        raise ValueError(f"A lattice needs two axes of one kind, not {y.label} and {x.label}.")
    for axis in (y, x):
        if not axis.is_uniform:
            raise ValueError(f"A lattice needs even steps, which {axis.label} does not have.")
    return np.array([y.step, x.step * ratio])


def _measured_part(image: Image) -> tuple[Image, Image]:
    """Return the box around the valid pixels, with unit variance, and its first corner."""
    is_valid = np.isfinite(image)
    rows, columns = (np.flatnonzero(is_valid.any(axis=axis)) for axis in (1, 0))
    if min(len(rows), len(columns)) < _SMALLEST_SIDE:
        raise ValueError(
            f"A lattice needs {_SMALLEST_SIDE} valid pixels each way, and this image has "
            f"{len(rows)} × {len(columns)}."
        )
    if not np.ptp(values := image[is_valid]):
        raise ValueError("There is no lattice: the image is flat.")
    part = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return (part - values.mean()) / values.std(), np.array([rows[0], columns[0]])


def _conventional(vectors: Image) -> Image:
    """Choose among the shortest vectors by direction, and turn b to an angle of 90° or less."""
    short, long = reduced(vectors) @ [1j, 1]
    choices = np.array([short, long, long - short, long + short])
    choices = choices[np.abs(choices) <= _ALIKE * abs(long)]
    if abs(long) > _ALIKE * abs(short):
        choices = choices[:2]
    choices = np.where(choices.real < 0, -choices, choices)
    a, *others = sorted(choices, key=lambda vector: abs(np.angle(vector)))
    b = min((v * np.sign((v / a).imag) for v in others), key=lambda v: np.angle(v / a))
    b = -b if np.angle(b / a) > _ALIKE * np.pi / 2 else b
    return np.array([[a.imag, a.real], [b.imag, b.real]])


def _cell(vectors: Image) -> Image:
    a, b = vectors @ [1j, 1]
    return np.array([abs(a), abs(b), abs(np.angle(b / a, deg=True)), *vectors.ravel()])


def _with_errors(
    vectors: Image, strain_error: Image, pixel: Image, origin: Image, unit: str
) -> Lattice:
    """Strain the cell by one error in each of the four slopes, which are independent."""
    in_pixels, cell = vectors / pixel, _cell(vectors)
    strains = np.diag(strain_error.ravel()).reshape(4, 2, 2)
    changes = [_cell(vectors + in_pixels @ strain.T * pixel) - cell for strain in strains]
    errors = np.linalg.norm(changes, axis=0)
    (a, b, angle), (a_error, b_error, angle_error) = cell[:3].tolist(), errors[:3].tolist()
    return Lattice(
        *(a, a_error, b, b_error, angle, angle_error),
        unit,
        vectors,
        errors[3:].reshape(2, 2),
        origin,
        in_pixels,
    )
