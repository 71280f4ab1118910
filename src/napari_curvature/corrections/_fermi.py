"""Divide out the Fermi edge, which every method would show as a flat band."""

import warnings
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legval

from .._analysis.means import gaussian_mean
from .._core import checks
from .._core.axes import Axis, is_cut
from .._core.history import counts_from_fermi_level
from .._core.planes import Image
from ._base import Correction, Doubt, Found, Switch
from ._cuts import energy_axis, energy_down
from ._evidence import Evidence
from ._fermi_edge.cut import Cut
from ._fermi_edge.edcs import across
from ._fermi_edge.fit import Given
from ._fermi_edge.search import Edge
from ._fermi_edge.shapes import USUAL_THERMAL_SHARE, occupation, wing


@dataclass(frozen=True)
class FermiDivision(Correction):
    """Divide by the resolution-broadened Fermi function, and cut off where only noise is left.

    The background above the edge is not divided. What is None is fitted, and what is given stays.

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
    hold_level : bool
        The level is known, so `refit` keeps it and the curve, and fits only the edge's shape. This
        is set for you if you give a level but no width.
    """

    fermi_level: float | None = None
    width: float | None = None
    thermal_share: float | None = None
    cutoff: float = 0.15
    _: KW_ONLY
    curve: tuple[float, ...] | None = None
    sag: float = 0.0
    refit: bool = False
    hold_level: bool = False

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
        for name in ("refit", "hold_level"):
            flag = checks.one_of(getattr(self, name), name, (True, False))
            object.__setattr__(self, name, bool(flag))
        if self.hold_level and self.fermi_level is None:
            raise ValueError("hold_level needs a fermi_level.")

    @classmethod
    def _usual(cls) -> Self:
        # Above the level, the error of the fit grows faster than what there is to see.
        return cls(cutoff=0.5, refit=True)

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | Doubt | None:
        if not is_cut(axes := evidence.axes):
            return None
        energy, step = axes[energy_axis(axes)[0]], cls._usual()
        if is_known := counts_from_fermi_level(energy, evidence.header):
            step = replace(step, fermi_level=0.0, curve=(), hold_level=True)
        edge = step._likeliest(evidence)
        if edge and edge.is_clear:
            return Found(step._with(edge))
        if is_known and not edge:  # The data may have been aligned to a wrong level.
            edge = (step := cls._usual())._likeliest(evidence)
        if not edge:
            return Doubt("This cut shows no Fermi edge.")
        # Without `refit`, nothing overrules the user who accepts it.
        step = replace(step._with(edge), refit=False, hold_level=False)
        level = round(step.fermi_level or 0, -int(np.floor(np.log10(step.width or 1)))) + 0
        return Doubt(f"There may be a Fermi edge at {f'{level:g} {energy.unit}'.strip()}.", step)

    @property
    def _needs_fit(self) -> bool:
        return None in (self.fermi_level, self.width, self.thermal_share)

    @property
    def _follows_the_data(self) -> bool:
        return self.refit

    @property
    def _given(self) -> Given:
        """What a fit has to keep. The numbers of a complete step only record its last fit."""
        if self._needs_fit:
            return Given(self.fermi_level, self.width, self.thermal_share, self.curve)
        return Given(self.fermi_level, bends=self.curve or ()) if self.hold_level else Given()

    def _likeliest(self, evidence: Evidence) -> Edge | None:
        """Return the plane's edge, or that of the stack's mean if the plane is too dim."""
        own = Cut(evidence.image, evidence.axes).edge(self._given, evidence.header)
        if not evidence.is_stack or (own and own.is_clear and own.is_precise):
            return own
        shared = Cut(evidence.mean, evidence.axes).edge(self._given, evidence.header)
        return shared if shared and (shared.is_clear or not own) else own

    def _with(self, edge: Edge) -> Self:
        """Return this step with the numbers of an edge, as far as they were not given."""
        level, *bends = edge.curve.tolist()
        given = self._given
        return replace(
            self,
            fermi_level=level if given.level is None else given.level,
            width=given.width or edge.width,
            thermal_share=given.thermal_share or edge.thermal_share,
            curve=tuple(bends) if given.bends is None else given.bends,
            sag=edge.sag if self.refit else self.sag,
            hold_level=self.refit and given.level is not None,
        )

    def _fitted(self, evidence: Evidence) -> Self:
        return self._completed(evidence) if self._needs_fit else self._refitted(evidence)

    def _completed(self, evidence: Evidence) -> Self:
        """Fit what is None. The user has asked for the step, so a doubtful edge will do."""
        edge = self._likeliest(evidence)
        if not edge and self.fermi_level is not None:
            if self.width:
                return replace(self, thermal_share=USUAL_THERMAL_SHARE, hold_level=self.refit)
            # A level beside the edge still gets the edge's width.
            edge = replace(self, fermi_level=None, hold_level=False)._likeliest(evidence)
        if not edge:
            raise ValueError("No Fermi edge was found in this image; give its level and width.")
        return self._with(edge)

    def _refitted(self, evidence: Evidence) -> Self:
        """Carry the step over to another file, or to another plane of its stack."""
        cut = Cut(evidence.image, evidence.axes)
        if self.hold_level and not cut.spans(self._curve):  # This file was not aligned.
            return replace(self, hold_level=False)._refitted(evidence)
        own = cut.edge(self._given, evidence.header)
        if own and self._is_near(own):
            return self._with(own) if self._yields_to(own) and not evidence.is_stack else self
        if own and own.is_clear:
            return self._with(own)
        drops = evidence.is_stack or self.hold_level or cut.drops_at(self._curve, self._width)
        if drops and cut.is_empty_above(self._curve, self._width):
            return self
        raise ValueError(
            f"The recipe's Fermi edge at {self.fermi_level:g} does not fit this image, and no "
            "other was found in it; leave that step out."
        )

    @property
    def _curve(self) -> Image:
        return np.array([self.fermi_level, *(self.curve or ())])

    @property
    def _width(self) -> float:
        assert self.width
        return self.width

    def _is_near(self, edge: Edge) -> bool:
        return bool(abs(self._curve[0] - edge.curve[0]) < max(self._width, edge.width) / 2)

    def _yields_to(self, own: Edge) -> bool:
        """A dim plane's own edge is less sure than the stored one, unless it plainly differs."""
        change = abs(self._curve[0] - own.curve[0]) + abs(self._width - own.width) / 2
        return own.is_precise or not self._is_near(own) or bool(change > own.error * own.width)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        cut = Cut(image, axes)
        if not self.refit:
            drops = cut.drops_at(self._curve, self._width)
            image = self._divide(image, axes)
            if not drops:
                level = f"{self.fermi_level:g}, the recipe's Fermi level"
                warnings.warn(f"The intensity does not drop at {level}.", stacklevel=1)
            return image
        own = cut.edge(self._given, {})
        if own and own.is_clear and self._yields_to(own):
            return self._with(own)._divide(image, axes)
        if (own and self._is_near(own)) or cut.is_empty_above(self._curve, self._width):
            return self._divide(image, axes)
        warnings.warn("A plane has no Fermi edge, and was left undivided.", stacklevel=1)
        return image

    def _above(self, axes: tuple[Axis, Axis]) -> Image:
        """Return how many widths above the edge each pixel is, energy down the rows."""
        along, sign = energy_axis(axes)
        levels = legval(across(axes[1 - along].size), self._curve)
        levels = levels if self.curve else levels[:1]
        return (np.sort(sign * axes[along].values)[:, None] - sign * levels) / self._width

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


def _background(cut: Image, above: Image) -> Image:
    """Return that of each angle, from just above the edge's tail. It is 0 if the cut ends there."""
    reach = max(5, 1.5 + 4 * (above[1, 0] - above[0, 0]))
    used = (above > 1.5) & (above < reach) & np.isfinite(cut)
    counts = used.sum(axis=0)
    means = np.where(counts > 0, cut.sum(axis=0, where=used, dtype=float), np.nan) / counts.clip(1)
    unit = np.fmax.reduce(np.abs(means), initial=0) or 1
    return unit * gaussian_mean(means[None] / unit, (1, max(len(means) / 50, 1)))[0]
