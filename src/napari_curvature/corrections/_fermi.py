"""Divide out the Fermi edge, which every method would show as a flat band."""

import warnings
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legval

from .._analysis.means import gaussian_mean
from .._core import checks
from .._core.axes import Axis, is_cut
from .._core.planes import Image
from .._core.units import find_unit
from ._base import Correction, Doubt, Found, Switch
from ._cuts import energy_axis, energy_down
from ._edge_curve import across, find_edge
from ._edge_mean import NO_EDGE, fit_mean_edge
from ._edge_profile import occupation, tabulated_occupation, wing
from ._evidence import Evidence
from ._line_fits import narrowed

_CLOSE = 0.03
"""A fit that is off by more than this share of the step is less sure than the stack's."""
_WIDEST = 0.4
"""In eV. Neither heat nor the resolution of an angle-resolving analyser makes an edge wider."""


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
    curve : sequence of float, optional
        The tilt, the bow and so on of the edge, in the same unit: the factors of the Legendre
        polynomials from degree 1 on, over the angles from −1 (first) to 1 (last). With a curve,
        even an empty one, each angle has its own background.
    sag : float
        A real resolution function has wings, so the spectrum sags over the last few widths. This
        is the share that is lost at the edge, and it is divided out too.
    refit : bool
        Find the edge as a curve in each plane, and in each file. The numbers then record the last
        fit, and serve the planes of a stack that are too dim for one of their own.
    """

    fermi_level: float | None = None
    width: float | None = None
    thermal_share: float | None = None
    cutoff: float = 0.15
    _: KW_ONLY
    curve: tuple[float, ...] | None = None
    sag: float = 0.0
    refit: bool = False

    _switch = Switch(
        "Divide out the Fermi edge",
        "Otherwise the edge shows as a flat band. The image ends at the Fermi level.",
    )

    def __post_init__(self) -> None:
        for name in ("fermi_level", "width", "thermal_share", "cutoff"):
            check = checks.finite if name == "fermi_level" else checks.positive
            if getattr(self, name) is not None or name == "cutoff":
                object.__setattr__(self, name, check(getattr(self, name), name))
            if name in ("thermal_share", "cutoff") and (getattr(self, name) or 0) > 1:
                raise ValueError(f"{name} must be 1 or less, not {getattr(self, name)}.")
        if self.curve is not None:
            object.__setattr__(self, "curve", tuple(checks.finite(c, "curve") for c in self.curve))
        object.__setattr__(self, "sag", checks.not_negative(self.sag, "sag"))
        if self.sag >= 1:
            raise ValueError(f"sag must be less than 1, not {self.sag}.")
        object.__setattr__(self, "refit", bool(checks.one_of(self.refit, "refit", (True, False))))

    @classmethod
    def _usual(cls) -> Self:
        # Above the level, the error of the fit grows faster than what there is to see.
        return cls(cutoff=0.5, refit=True)

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        if not is_cut(axes := evidence.axes):
            return None
        step = cls._usual()
        own = evidence.is_stack and (
            step._own_edge(evidence.image, axes, _CLOSE) or step._own_edge(evidence.mean, axes)
        )
        own = own or step._own_edge(evidence.image, axes)
        return Found(own) if own else Doubt("No Fermi edge was found.")

    @property
    def _needs_fit(self) -> bool:
        return None in (self.fermi_level, self.width, self.thermal_share)

    @property
    def _follows_the_data(self) -> bool:
        return self.refit

    def _own_edge(
        self, image: Image, axes: tuple[Axis, Axis], misfit: float = np.inf
    ) -> Self | None:
        along, sign = energy_axis(axes)
        axis = axes[along]
        pixel, rising = abs(axis.step), np.sort(sign * axis.values)
        unit = find_unit(axis.unit)
        is_in_pixels = unit is None and pixel >= 1
        widest = np.inf if is_in_pixels else _WIDEST / (unit.size if unit else 1) / pixel
        edge = find_edge(energy_down(image, axes), (rising - rising[0]) / pixel, widest)
        if edge is None or edge.misfit > misfit:
            return None
        digits = _digits(axis)
        level, *curve = (sign * pixel * edge.curve).tolist()
        return replace(
            self,
            fermi_level=round(level + sign * float(rising[0]), digits) + 0,
            width=float(f"{edge.width * pixel:.3g}"),
            thermal_share=float(f"{edge.thermal_share:.2g}"),
            curve=tuple(round(term, digits) for term in curve),
            sag=round(edge.sag, 3),
        )

    def _fitted(self, evidence: Evidence) -> Self:
        if evidence.is_stack and not self._needs_fit:
            return self._checked(evidence.image, evidence.axes)
        return self._fitted_to(evidence.image, evidence.axes)

    def _fitted_to(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        if not self.refit:
            return self._fitted_to_mean_edc(image, axes)
        if own := self._own_edge(image, axes):
            return own
        if self._needs_fit:
            raise ValueError(NO_EDGE)
        if not self._lies_on_a_drop(image, axes):
            raise ValueError(
                f"The recipe's Fermi edge at {self.fermi_level:g} does not fit this image, and no "
                "other was found in it; leave that step out."
            )
        return self

    def _checked(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        own = self._own_edge(image, axes)
        if self._is_near(own) if own else self._is_dark_above(image, axes):
            return self
        return self._fitted_to(image, axes)

    def _is_dark_above(self, image: Image, axes: tuple[Axis, Axis]) -> bool:
        """Whether the edge would cut nothing off, as in the insulating planes of a series."""
        cut, above = np.broadcast_arrays(energy_down(image, axes), self._above(axes))
        if above.min() > 0 or above.max() < -1:
            return False
        blocks = narrowed(
            gaussian_mean(cut / (np.fmax.reduce(np.abs(cut), axis=None) or 1), (2, 0.1)) + 0 * cut,
            8,
        )
        side = narrowed(above, 8)
        lower, upper = (blocks[part & np.isfinite(blocks)] for part in (side < 0, side > 0.5))
        if not (lower.size and upper.size):
            return True
        dark = np.quantile(upper, 0.25)
        return bool(np.quantile(upper, 0.98) - dark <= 0.1 * (lower.max() - dark))

    def _is_near(self, other: Self) -> bool:
        assert self.fermi_level is not None and other.fermi_level is not None  # noqa: PT018
        return (
            abs(self.fermi_level - other.fermi_level) < max(self.width or 0, other.width or 0) / 2
        )

    def _better_edge(self, image: Image, axes: tuple[Axis, Axis]) -> Self | None:
        """Return the plane's own edge, if it is surer than the stored one or plainly elsewhere."""
        own = self._own_edge(image, axes)
        return self._own_edge(image, axes, _CLOSE) if own and self._is_near(own) else own

    def _fitted_to_mean_edc(self, image: Image, axes: tuple[Axis, Axis]) -> Self:
        along, sign = energy_axis(axes)
        counts = np.isfinite(image).sum(axis=1 - along)
        order = np.argsort(sign * axes[along].values)
        order = order[counts[order] > 0]
        energy = sign * axes[along].values[order]
        edc = np.nansum(image, axis=1 - along, dtype=float)[order] / counts[order]
        typed_level = None if self.fermi_level is None else sign * self.fermi_level
        level, width, share = fit_mean_edge(
            energy, edc, typed_level, self.width, self.thermal_share
        )
        level = round(sign * level, _digits(axes[along])) + 0  # Never −0.
        return replace(
            self,
            fermi_level=level if self.fermi_level is None else self.fermi_level,
            width=self.width or float(f"{width:.3g}"),
            thermal_share=self.thermal_share or float(f"{share:.3g}"),
        )

    def _above(self, axes: tuple[Axis, Axis]) -> Image:
        """Return how many widths above the edge each pixel is, energy down the rows."""
        along, sign = energy_axis(axes)
        assert self.fermi_level is not None and self.width  # noqa: PT018
        levels = legval(across(axes[1 - along].size), [self.fermi_level, *(self.curve or ())])
        levels = levels if self.curve else levels[:1]
        return (np.sort(sign * axes[along].values)[:, None] - sign * levels) / self.width

    def _lies_on_a_drop(self, image: Image, axes: tuple[Axis, Axis]) -> bool:
        """False if the level is outside the data, or there is plainly no dark above it."""
        cut, above = np.broadcast_arrays(energy_down(image, axes), self._above(axes))
        if above.min() > 0 or above.max() < -1:
            return False
        reach = max(2.5, 3 * (above[1, 0] - above[0, 0]))
        lower, upper = (
            cut[(side * above > 0.5) & (side * above < reach) & np.isfinite(cut)].astype(float)
            for side in (-1, 1)
        )
        if not (lower.size and upper.size):
            return True
        beyond = cut[(above > 0.5) & np.isfinite(cut)]
        # Row by row, in parts as large as the one next to the edge.
        brightest = max(
            part.mean(dtype=float) for part in np.array_split(beyond, beyond.size // upper.size)
        )
        return bool(brightest <= 0.8 * lower.mean() + 4 * lower.std() / np.sqrt(upper.size))

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        if self.refit and (own := self._better_edge(image, axes)):
            return own._divide(image, axes)
        if self._lies_on_a_drop(image, axes) or (self.refit and self._is_dark_above(image, axes)):
            return self._divide(image, axes)
        if self.refit:
            warnings.warn("A plane has no Fermi edge, and was left undivided.", stacklevel=1)
            return image
        image = self._divide(image, axes)
        text = f"The intensity does not drop at {self.fermi_level:g}, the recipe's Fermi level."
        warnings.warn(text, stacklevel=1)
        return image

    def _divide(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        energy = axes[energy_axis(axes)[0]]
        assert self.width and self.thermal_share  # noqa: PT018
        if self.width > np.ptp(energy.values):
            raise ValueError(
                f"width {self.width:g} exceeds the range of {energy.label}; "
                "give it in the unit of that axis."
            )
        whole, all_above = energy_down(image, axes), self._above(axes)
        # Further below the edge there is nothing to divide by, but for the wing of the sag.
        first = min(int(np.searchsorted(all_above.max(axis=1), -8)), len(whole) - 2)
        cut, above = whole[first:], all_above[first:]
        if self.curve:
            occupied = tabulated_occupation(above, self.thermal_share)
        else:
            occupied = occupation(above, self.thermal_share)
        if (occupied < self.cutoff).all() or (occupied > 0.999).all():
            side = "above" if occupied.min() > 0.999 else "below"
            raise ValueError(
                f"fermi_level {self.fermi_level:g} lies {side} all of the image, whose "
                f"{energy.label} runs from {energy.values.min():g} to {energy.values.max():g}."
            )
        background: Image | float
        if self.curve is None:
            empty = cut[(occupied[:, 0] < 1e-3) & (above[:, 0] < 6)]
            background = float(np.nanmean(empty)) if np.isfinite(empty).any() else 0
        else:
            background = _background(cut, above)
        occupied[occupied < self.cutoff] = np.nan
        cut[:] = (cut - background) / occupied + background
        if self.sag:
            lost = self.sag * wing(all_above)
            whole += (whole - background) * (lost / (1 - lost))
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        fit = "fitted across the angles of each plane, " if self.refit else ""
        units = {axis.unit for axis in axes if axis.kind == "energy"}
        unit = f" {units.pop()}".rstrip() if len(units) == 1 else ""
        return (
            f"the Fermi function ({fit}level {self.fermi_level:zg}{unit}, total width "
            f"{self.width:g}{unit}) was divided out down to {self.cutoff:.0%}"
        )

    def _summary(self, axes: tuple[Axis, Axis]) -> str:
        unit = axes[energy_axis(axes)[0]].unit
        assert self.fermi_level is not None
        return f"The Fermi edge at {f'{self.fermi_level:zg} {unit}'.strip()} was divided out."


def _digits(axis: Axis) -> int:
    return 2 - int(np.log10(abs(axis.step)))


def _background(cut: Image, above: Image) -> Image:
    """Return that of each angle, from just above the edge's tail. It is 0 if the cut ends there."""
    reach = max(5, 1.5 + 4 * (above[1, 0] - above[0, 0]))
    used = (above > 1.5) & (above < reach) & np.isfinite(cut)
    counts = used.sum(axis=0)
    means = np.where(counts > 0, cut.sum(axis=0, where=used, dtype=float), np.nan) / counts.clip(1)
    unit = np.fmax.reduce(np.abs(means), initial=0) or 1
    return unit * gaussian_mean(means[None] / unit, (1, max(len(means) / 50, 1)))[0]
