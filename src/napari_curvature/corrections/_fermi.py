"""Divide out the Fermi edge, which every method would show as a flat band."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage, optimize, signal, special

from .._core import checks
from .._core.appearance import points_up
from .._core.axes import Axis
from .._core.planes import Image
from ._base import Correction

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(81)
_FWHM_IN_KT, _FWHM_IN_SIGMA = 3.5255, 2.3548
_NO_EDGE = "No Fermi edge was found in this image; give its level and width."


@dataclass(frozen=True)
class FermiDivision(Correction):
    """Divide by the resolution-broadened Fermi function, and cut off where only noise is left.

    The background above the edge is not divided. What is None is fitted to the mean EDC.

    Parameters
    ----------
    fermi_level : float, optional
        In the unit of the energy axis.
    width : float, optional
        The total FWHM of the edge's slope, √((3.53 kT)² + resolution²), in the same unit.
    thermal_share : float, optional
        3.53 kT / `width`, which sets the shape of the tail.
    cutoff : float
        Pixels at which the Fermi function is below this become missing.
    """

    fermi_level: float | None = None
    width: float | None = None
    thermal_share: float | None = None
    cutoff: float = 0.15

    def __post_init__(self) -> None:
        for name in ("fermi_level", "width", "thermal_share", "cutoff"):
            check = checks.finite if name == "fermi_level" else checks.positive
            if getattr(self, name) is not None or name == "cutoff":
                object.__setattr__(self, name, check(getattr(self, name), name))
            if name in ("thermal_share", "cutoff") and (getattr(self, name) or 0) > 1:
                raise ValueError(f"{name} must be 1 or less, not {getattr(self, name)}.")

    @property
    def _needs_fit(self) -> bool:
        return None in (self.fermi_level, self.width, self.thermal_share)

    def _fitted(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        along, sign = _energy_axis(axes)
        counts = np.isfinite(image).sum(axis=1 - along)
        order = np.argsort(sign * axes[along].values)
        order = order[counts[order] > 0]
        energy = sign * axes[along].values[order]
        edc = np.nansum(image, axis=1 - along, dtype=float)[order] / counts[order]
        typed_level = None if self.fermi_level is None else sign * self.fermi_level
        level, width = typed_level, self.width
        if level is None or width is None:
            found = _find_edge(energy, edc, level)
            level, width = found[0] if level is None else level, width or found[1]
        typed = [typed_level, self.width, self.thermal_share]
        best = [level, width, self.thermal_share or 0.7]
        for _ in range(3):  # The window follows the edge.
            fit = _fit_edge(energy, edc, best)
            if fit is None and None in typed[:2]:
                raise ValueError(_NO_EDGE)
            best = fit or best
        step = abs(axes[along].step)
        rounded = (
            round(sign * best[0], 2 - int(np.log10(step))),
            *(float(f"{v:.3g}") for v in best[1:]),
        )
        names = "fermi_level", "width", "thermal_share"
        return replace(
            self, **{n: v for n, v, t in zip(names, rounded, typed, strict=True) if t is None}
        )

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        along, sign = _energy_axis(axes)
        assert self.fermi_level is not None and self.width and self.thermal_share  # noqa: PT018
        if self.width > np.ptp(axes[along].values):
            raise ValueError(
                f"width {self.width:g} exceeds the range of {axes[along].label}; "
                "give it in the unit of that axis."
            )
        above = sign * (axes[along].values - self.fermi_level) / self.width
        occupied = _occupation(above, self.thermal_share)
        if (occupied < self.cutoff).all():
            raise ValueError(f"fermi_level {self.fermi_level:g} lies below all of the image.")
        empty = np.compress((occupied < 1e-3) & (above < 6), image, axis=along)
        background = np.nanmean(empty) if np.isfinite(empty).any() else 0
        divisor = np.expand_dims(np.where(occupied < self.cutoff, np.nan, occupied), 1 - along)
        return ((image - background) / divisor + background).astype(image.dtype)

    def _describe(self) -> str:
        return (
            f"the Fermi function (level {self.fermi_level:g}, total width {self.width:g}) was "
            f"divided out down to {self.cutoff:.0%}"
        )


def _energy_axis(axes: tuple[Axis, Axis]) -> tuple[int, int]:
    """Return its number, and 1 if it rises towards the empty states or else -1."""
    numbers = [number for number, axis in enumerate(axes) if axis.kind == "energy"]
    if len(numbers) != 1:
        raise ValueError("Dividing out the Fermi edge needs a plane with one energy axis.")
    return numbers[0], 1 if points_up(axes[numbers[0]]) else -1


def _occupation(above: Image, thermal_share: float) -> Image:
    """The broadened Fermi function, of the energy above the edge in total widths."""
    kt, sigma = thermal_share / _FWHM_IN_KT, np.sqrt(1 - thermal_share**2) / _FWHM_IN_SIGMA
    if kt < sigma / 4:  # Too sharp for the nodes, and nearly Gaussian.
        return special.ndtr(-above / np.hypot(sigma, kt * np.pi / 3**0.5))
    return (
        special.expit(-(above[:, None] + sigma * _NODES) / kt) @ _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
    )


def _find_edge(energy: Image, edc: Image, near: float | None) -> tuple[float, float]:
    """Return place and width of the last clear drop, or of the drop nearest to `near`."""
    if len(edc) < 10:
        raise ValueError(_NO_EDGE)
    blur = max(len(edc) / 200, 1)
    drop = -ndimage.gaussian_filter1d(edc, blur, order=1, mode="nearest")
    peaks, shape = signal.find_peaks(drop, height=0, prominence=0.1 * np.abs(drop).max(), width=0)
    edges = []
    for peak, pixels in zip(peaks, shape["widths"], strict=True):
        reach = int(1.5 * pixels) + 1
        below, beyond = edc[max(peak - reach, 0) : peak].mean(), edc[peak + reach // 2 :]
        if beyond.size and beyond[:reach].mean() < 0.6 * below:
            edges.append((float(energy[peak]), float(pixels * np.diff(energy).mean())))
    if not edges:
        raise ValueError(_NO_EDGE)
    return edges[-1] if near is None else min(edges, key=lambda edge: abs(edge[0] - near))


def _fit_edge(energy: Image, edc: Image, start: list[float]) -> list[float] | None:
    """Fit level, width and thermal share, under a sloping spectrum and over a background."""
    level, width, _ = start
    step = np.diff(energy).mean() if len(energy) > 1 else np.inf
    window = np.abs(energy - level - width) <= max(3.5 * width, 6 * step)
    if window.sum() < 7 or not edc[window].any():
        return None
    x, y = (energy[window] - level) / width, edc[window] / np.abs(edc[window]).max()

    def misfit(scaled: Image) -> Image:
        edge = _occupation((x - scaled[0]) / scaled[1], scaled[2])
        design = np.column_stack([edge, edge * x, np.ones_like(x)])
        return design @ np.linalg.lstsq(design, y)[0] - y

    bounds = [-1, 0.5, 0.05], [1, 2, 1]
    scaled = optimize.least_squares(misfit, [0, 1, max(start[2], 0.05)], bounds=bounds).x
    return [float(level + scaled[0] * width), float(scaled[1] * width), float(scaled[2])]
