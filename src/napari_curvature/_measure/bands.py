"""Where a band crosses the Fermi level and how fast, and the parabola at its extremum."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy import constants

from .._analysis.tracing.curves import SPAN
from .._analysis.tracing.errors import KNOWN_WELL
from .._core.axes import Axis
from .._core.conventions import energy_sign
from .._core.planes import Image
from .._core.units import find_unit
from .fits import Fit, departure, fit_polynomial
from .points import UNKNOWN, Layout, Line, Number

DEFAULT_WINDOW = 0.03
"""In eV. Most kinks lie deeper."""
_LEAST_LENGTHS = 2.0
"""In correlation lengths: the least that a parabola needs on each side of its vertex."""
_EDGE_ERROR = 0.4
"""In energy steps. The resolution mixes deeper states into those at E_F, by about this much."""
_FEWEST_POINTS = 3
"""Two fix a straight line, and the third gives it an error."""
_SEEN_WITHIN = 2
"""In energy steps. A crest cannot be found closer than this to the end of the data."""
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
    v = "eV Å" if is_absolute else f"eV/({k})"
    crossings = {"k_F": k, "v_F": v, "k_F2": k, "v_F2": v, "window": "eV"}
    parabola = {"extremum_energy": "eV", "extremum_k": k, "mass": "mₑ", "parabola_window": "eV"}
    return crossings | parabola


def _in_words(energy: float) -> str:
    return f"{energy:.3g} eV" if energy >= 1 else f"{1000 * energy:.3g} meV"


class _Fits(NamedTuple):
    simple: Fit
    check: Fit
    """With more terms or more points, to tell how far the simple one can be trusted."""
    origin: float = 0.0

    def number(self, *factors: float) -> Number:
        value, error = self.simple.combination(list(factors))
        return Number(value, float(np.hypot(error, self.model_error(*factors))))

    def model_error(self, *factors: float) -> float:
        """Return by how much the two fits disagree, beyond their noise."""
        change, noise = departure(self.simple, self.check, list(factors))
        return float(np.sqrt(max(change**2 - noise**2, 0)))


class Band:
    """A line on the axes E − E_F and momentum, in eV and 1/Å."""

    def __init__(self, line: Line, window: float | None) -> None:
        self._line, axes = line, line.layout.axes
        self._order = slice(None, None, 1 if axes[0].kind == "energy" else -1)
        sign = line.column("energy_sign", energy_sign(axes[axes[0].kind != "energy"]))[0]
        sizes = [_size(axis) * (sign if axis.kind == "energy" else 1) for axis in axes]
        self._is_absolute, self._sizes = np.isfinite(sizes).all(), np.nan_to_num(sizes, nan=1)
        self._energy, self._k = (line.coordinates * self._sizes)[:, self._order].T
        self.window = window or self._default_window()

    def measure(self) -> dict[str, Number | float]:
        numbers: dict[str, Number | float] = {
            name: np.nan if name.endswith("window") else UNKNOWN
            for name in units(self._line.layout)
        }
        for suffix, fits in zip(("", "2"), self._crossings, strict=False):
            numbers[f"k_F{suffix}"], numbers[f"v_F{suffix}"] = self._at_fermi_level(fits)
            numbers["window"] = self.window
        return numbers | (self._at_extremum(self._parabola) if self._parabola else {})

    @property
    def crosses(self) -> bool:
        return bool(self._crossings)

    def caveats(self) -> dict[str, bool | str]:
        """Say whether k_F is extrapolated and how far, or why there is none."""
        if not self.crosses:
            return {"k_F_extrapolated": False, "k_F_note": self._why_no_crossing()}
        depth = -min(self._energy[fits.simple.used].max() for fits in self._crossings)
        is_extrapolated = bool(depth > max(_SEEN_WITHIN * self._energy_step, self.window / 10))
        note = f"k_F is extrapolated from {_in_words(depth)} below E_F."
        return {"k_F_extrapolated": is_extrapolated, "k_F_note": note * is_extrapolated}

    def _why_no_crossing(self) -> str:
        energy = np.where(self._line.is_seen, self._energy, np.nan)
        nearest = int(np.nan_to_num(np.abs(energy), nan=np.inf).argmin())
        if self._energy.min() > 0:
            return "The line lies above zero energy. If that is not E_F, align the cut first."
        if not self._reaches(int(np.abs(self._energy).argmin())):
            depth = _in_words(abs(self._energy[nearest]))
            return f"The line comes no closer to E_F than {depth}, which is too far to extrapolate."
        if len(np.unique(energy[(energy >= -self.window) & (energy <= 0)])) < _FEWEST_POINTS:
            return f"The window of {_in_words(self.window)} holds too few points. Widen it."
        return "The line touches E_F or runs along it, and does not cross it."

    def _at_fermi_level(self, fits: _Fits) -> tuple[Number, Number]:
        (k, k_error), (slope, error) = fits.simple.combination([1]), fits.number(0, 1)
        # The curvature that tilts the straight line also moves its end.
        curvature = fits.model_error(0, 1) * self.window / 6
        k_error = math.hypot(k_error, curvature, slope * _EDGE_ERROR * self._energy_step)
        return Number(k, k_error), Number(1 / slope, error / slope**2) if slope else UNKNOWN

    def _at_extremum(self, fits: _Fits) -> dict[str, Number | float]:
        _, b, a = fits.simple.coefficients
        k = -b / (2 * a)
        energy, energy_error = fits.number(1, k, k**2)
        # What was given back for the rounding is right to about half of itself.
        rounding = self._rounding[np.abs(self._k - fits.origin).argmin(), 0]
        # A background that slopes with momentum moves both branches the same way.
        factors = 0, 0.5 / a, k / a
        sideways = KNOWN_WELL * self._line.worst_bias(factors @ fits.simple.effects)
        mass = Number(_KINETIC / a, _KINETIC * fits.number(0, 0, 1).error / a**2)
        return {
            "extremum_energy": Number(energy, math.hypot(energy_error, rounding / 2)),
            "extremum_k": Number(
                fits.origin + k, math.hypot(fits.number(*factors).error, sideways)
            ),
            "mass": mass if self._is_absolute else UNKNOWN,
            "parabola_window": np.abs(self._energy[fits.simple.used] - energy).max(),
        }

    def curves(self) -> dict[str, Image]:
        """Return each fit as points in the table's coordinates."""
        curves = {}
        for label, fits in zip(("k_F, v_F", "k_F2, v_F2"), self._crossings, strict=False):
            energy = np.array([self._energy[fits.simple.used].min(), 0])
            curves[label] = energy, polyval(energy, fits.simple.coefficients)
        if parabola := self._parabola:
            k = self._k[parabola.simple.used]
            k = np.linspace(k.min(), k.max(), 100)
            curves["parabola"] = polyval(k - parabola.origin, parabola.simple.coefficients), k
        return {
            label: np.column_stack(curve)[:, self._order] / self._sizes
            for label, curve in curves.items()
        }

    def _errors(self, of_energy: Image | float, of_k: Image | float) -> Image:
        """Return each point's error in this combination of its energy and its momentum."""
        normals = np.column_stack(np.broadcast_arrays(of_energy, of_k, self._k)[:2])
        return self._line.error_across(normals[:, self._order] * self._sizes) + 1e-12

    @property
    def _energy_step(self) -> float:
        return float(np.ptp(self._energy) / (np.ptp(self._line.pixels[:, self._order][:, 0]) or 1))

    @property
    def _longest_step(self) -> float:
        """Points that are further apart belong to two branches."""
        return max(_LEAST_LENGTHS * self._line.correlation_length, 5)

    def _rise(self, point: int) -> float:
        """Return how much the energy changes over the window that smoothed the image at a point."""
        arc, length = self._line.arc, max(SPAN * self._line.column("smoothing", 0)[point], 4)
        near = np.abs(arc - arc[point]) <= length
        return float(np.ptp(self._energy[near]) * length / max(np.ptp(arc[near]), 1))

    def _reaches(self, point: int) -> bool:
        """Whether the band meets the Fermi level, or comes as close as smoothing can tell."""
        return bool(abs(self._energy[point]) <= self._rise(point))

    def _default_window(self) -> float:
        depths = np.where(self._line.is_seen, np.abs(self._energy), np.inf)
        nearest = int(depths.argmin())
        window = max(DEFAULT_WINDOW, abs(self._energy[nearest]) + self._rise(nearest))
        if self._reaches(0) and self._reaches(-1) and self._energy.min() < 0:  # A shallow pocket.
            window = min(window, -self._energy.min() / 2)
        return float(f"{window:.2g}")

    def _branches(self, window: float) -> list[Image]:
        """Return the points of each stretch that rises through this window."""
        line, energy = self._line, self._energy
        inside = np.flatnonzero((energy >= -window) & (energy <= 0))
        jumps = np.diff(line.arc[inside]) > self._longest_step
        branches = []
        for run in np.split(inside, np.flatnonzero((np.diff(inside) > 1) | jumps) + 1):
            is_pocket = len(run) and self._reaches(run[0]) and self._reaches(run[-1])
            branches += np.split(run, [energy[run].argmin()]) if is_pocket else [run]
        return [branch for branch in branches if len(branch)]

    def _straight_line(self, branch: Image) -> Fit | None:
        used = np.isin(np.arange(len(self._k)), branch) & self._line.is_seen
        if len(np.unique(self._energy[used])) < _FEWEST_POINTS:
            return None
        errors = self._errors(polyfit(self._energy[used], self._k[used], 1)[1], 1)
        return fit_polynomial(self._line, used, self._energy, self._k, errors, 1)

    @cached_property
    def _crossings(self) -> list[_Fits]:
        """Those of the highest and the lowest momentum, in that order.

        On a curved band, the slope in the window is as far from that at E_F as it is from that in
        twice the window.
        """
        found, deeper = [], self._branches(2 * self.window)
        for branch in self._branches(self.window):
            top = branch[self._energy[branch].argmax()]
            # The top of a band that only touches the level lies in the middle of its stretch.
            is_at_an_end = min(top - branch[0], branch[-1] - top) <= len(branch) / 4
            if is_at_an_end and self._reaches(top) and (fit := self._straight_line(branch)):
                check = self._straight_line(next(longer for longer in deeper if top in longer))
                found.append(_Fits(fit, check or fit))
        found.sort(key=lambda fits: -fits.simple.coefficients[0])
        return found[:1] + found[1:][-1:]

    @cached_property
    def _rounding(self) -> Image:
        """How far smoothing has drawn each point inwards, in energy and momentum."""
        return self._line.rounding(np.column_stack([self._energy, self._k]))

    @cached_property
    def _parabola(self) -> _Fits | None:
        """The widest about the extremum from which the band does not depart significantly."""
        line = self._line
        energy, k = (np.column_stack([self._energy, self._k]) - self._rounding).T
        if line.is_closed or (turn := self._turning_point()) is None:
            return None
        best, reach = None, np.abs(k - turn).max()
        while np.sum(used := line.is_seen & (np.abs(k - turn) <= reach)) >= 7:
            if best and used.sum() < 2 * _LEAST_LENGTHS * line.correlation_length:
                break
            x, reach = k - turn, reach / 1.25
            if len(np.unique(x[used])) < 5:
                break
            _, b, a = polyfit(x[used], energy[used], 2)
            errors = self._errors(1, 2 * a * x + b)
            simple, richer = (fit_polynomial(line, used, x, energy, errors, n) for n in (2, 4))
            _, b, a = simple.coefficients
            if not (a and x[used].min() < -b / (2 * a) < x[used].max()):
                continue
            if np.median(np.abs((energy - polyval(x, simple.coefficients)) / errors)[used]) > 5:
                continue  # Some other part of the line lies at the same momenta.
            best = _Fits(simple, richer, turn)
            change, noise = departure(simple, richer, [0, 0, 1])
            if abs(change) <= 2 * np.hypot(noise, simple.combination([0, 0, 1]).error):
                break
        if best is None:
            return None
        bend, error = best.number(0, 0, 1)
        return best if abs(bend) > 2 * error else None

    def _turning_point(self) -> float | None:
        """Return the momentum of the lowest or the highest point, if the band turns back there."""
        is_unbroken = np.diff(self._line.arc).max(initial=0) <= self._longest_step
        order = np.arange(len(self._k)) if is_unbroken else np.argsort(self._k)
        k, errors = self._k[order], self._errors(1, 0)[order]
        turns = []
        for height in (self._energy[order], -self._energy[order]):
            top = int(height.argmax())
            drop = height[top] - max(height[: top + 1].min(), height[top:].min())
            turns.append((drop, k[top], errors[top]))
        drop, turn, error = max(turns)
        return float(turn) if drop > 3 * error else None
