"""Where a band crosses the Fermi level and how fast, and the parabola at its extremum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import constants

from .._core.axes import Axis
from .._core.planes import Image
from .._core.units import find_unit
from .points import UNKNOWN, Layout, Line, Number

DEFAULT_WINDOW = 0.03
"""In eV."""
_KINETIC = constants.hbar**2 / (2 * constants.m_e * constants.e) * 1e20
"""ħ² / 2mₑ, in eV Å²."""


def is_dispersion(layout: Layout) -> bool:
    return {axis.kind for axis in layout.axes} == {"energy", "momentum"}


def _size(axis: Axis) -> float:
    """Return the axis's unit in eV or 1/Å. One that is not named is taken to be that."""
    unit = find_unit(axis.unit)
    return unit.size if unit else 1.0


def units(layout: Layout) -> dict[str, str]:
    momentum = next(axis for axis in layout.axes if axis.kind == "momentum")
    is_absolute = np.isfinite(_size(momentum))
    k = "1/Å" if is_absolute else momentum.unit
    return {
        "k_F": k,
        "v_F": "eV Å" if is_absolute else f"eV/({k})",
        "window": "eV",
        "extremum_energy": "eV",
        "extremum_k": k,
        "mass": "mₑ",
        "parabola_window": "eV",
    }


class Fit(NamedTuple):
    """A polynomial through some of the points of a line."""

    coefficients: Image
    effects: Image
    """How each point of the line, off by its error, changes each coefficient."""
    used: Image


def _fit(x: Image, y: Image, errors: Image, used: Image, degree: int) -> Fit:
    unit = np.abs(x[used]).max() or 1
    design = polynomial.polyvander(x[used] / unit, degree) / errors[used, None]
    effects = np.zeros((degree + 1, len(x)))
    effects[:, used] = np.linalg.pinv(design) / unit ** np.arange(degree + 1)[:, None]
    return Fit(effects[:, used] @ (y / errors)[used], effects, used)


class Band:
    """A line on the axes E − E_F and momentum, in eV and 1/Å."""

    def __init__(self, line: Line, window: float | None) -> None:
        self.line, axes = line, line.layout.axes
        self._order = slice(None, None, 1 if axes[0].kind == "energy" else -1)
        self._sizes = np.nan_to_num([_size(axis) for axis in axes], nan=1)
        self._is_absolute = all(np.isfinite(_size(axis)) for axis in axes)
        self.energy, self.k = (line.coordinates * self._sizes)[:, self._order].T
        self.window = window or DEFAULT_WINDOW

    def _errors(self, of_energy: Image | float, of_k: Image | float) -> Image:
        """Return each point's error in this combination of its energy and momentum."""
        normals = np.column_stack(np.broadcast_arrays(of_energy, of_k, self.k)[:2])
        return self.line.error_across(normals[:, self._order] * self._sizes) + 1e-12

    def in_coordinates(self, energy: Image, k: Image) -> Image:
        return np.column_stack([energy, k])[:, self._order] / self._sizes

    @cached_property
    def _crossing(self) -> Fit | None:
        used = (np.abs(self.energy) <= self.window) & self.line.is_seen
        if used.sum() < 3 or np.abs(self.energy).min() > self.window / 4:
            return None
        slope = _fit(self.energy, self.k, np.ones_like(self.k), used, 1).coefficients[1]
        return _fit(self.energy, self.k, self._errors(slope, 1), used, 1)

    @cached_property
    def _parabola(self) -> Fit | None:
        used = self.line.is_seen
        if used.sum() < 5:
            return None
        rough = _fit(self.k, self.energy, np.ones_like(self.k), used, 2).coefficients
        errors = self._errors(1, rough[1] + 2 * rough[2] * self.k)
        fit = _fit(self.k, self.energy, errors, used, 2)
        _, b, a = fit.coefficients
        return fit if a and self.k.min() < -b / (2 * a) < self.k.max() else None

    def measure(self) -> dict[str, Number | float]:
        numbers: dict[str, Number | float] = {"k_F": UNKNOWN, "v_F": UNKNOWN, "window": np.nan}
        numbers |= dict.fromkeys(("extremum_energy", "extremum_k", "mass"), UNKNOWN)
        numbers["parabola_window"] = np.nan
        error = self.line.error_of_sum
        if fit := self._crossing:
            k, slope = fit.coefficients
            numbers["k_F"] = Number(k, error(fit.effects[0]))
            if slope:
                numbers["v_F"] = Number(1 / slope, error(fit.effects[1]) / slope**2)
            numbers["window"] = self.window
        if fit := self._parabola:
            c, b, a = fit.coefficients
            k = -b / (2 * a)
            numbers["extremum_energy"] = Number(c - a * k**2, error([1, k, k**2] @ fit.effects))
            numbers["extremum_k"] = Number(k, error([0, 0.5 / a, k / a] @ fit.effects))
            if self._is_absolute:
                numbers["mass"] = Number(_KINETIC / a, _KINETIC * error(fit.effects[2]) / a**2)
            numbers["parabola_window"] = float(np.ptp(self.energy[fit.used]))
        return numbers

    def curves(self) -> dict[str, Image]:
        curves = {}
        if fit := self._crossing:
            energy = np.array([-self.window, 0])
            curves["Fermi crossing"] = self.in_coordinates(
                energy, polynomial.polyval(energy, fit.coefficients)
            )
        if fit := self._parabola:
            k = np.linspace(self.k[fit.used].min(), self.k[fit.used].max(), 100)
            curves["parabola"] = self.in_coordinates(polynomial.polyval(k, fit.coefficients), k)
        return curves
