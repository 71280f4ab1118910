"""The settings of one image, as a value that a history can hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import xarray as xr

from ..._core.axes import direction_number
from ..._core.smoothers import Smoother, adaptive_of, smoother_pair
from ..._recipe import Recipe
from ..._recipe.fields import AUTOMATIC_FIELDS, UNCHOSEN, RecipeFields, applies, is_open
from ...corrections import DeadMargins, HotPixels
from ..layers.geometry import LAST_TWO, AxisPair

_DEFAULTS = {field.name: field.default for field in fields(Recipe)}
# What is still automatic is chosen anew when one of these changes: all of it for another plane
# or technique, and the numbers for another picture of the same one.
_CHANGES_THE_PLANE = frozenset({"axes", "average", "technique"})
_CHANGES_THE_PICTURE = frozenset({"method", "axis", "corrections", "equivalent", "noise"})
_NUMBERS = frozenset({"smooth", "contrast", "a0", "weight", "min_significance"})


@dataclass(frozen=True)
class Settings:
    values: Mapping[str, Any] = field(default_factory=lambda: _DEFAULTS | UNCHOSEN)
    """Every field of a recipe, so that a detour through another method loses none."""
    automatic: frozenset[str] = frozenset(AUTOMATIC_FIELDS)
    """The fields that the user has left alone. Each is "auto" until its number is known."""
    plane: AxisPair = LAST_TWO
    smoothing: Mapping[int, Smoother] = field(default_factory=dict)
    """What the user has set, by axis, so that it stays with that axis in any plane."""
    of_other_planes: Mapping[AxisPair, Mapping[str, Any]] = field(default_factory=dict)
    is_unlinked: bool = False
    """Whether equivalent axes are smoothed each by its own amount."""
    is_fixed: bool = False
    """Whether the user has asked for one σ, which is chosen anew like all that is automatic."""
    leaves_method_to_auto: bool = False

    @classmethod
    def of(cls, recipe: RecipeFields, plane: AxisPair) -> Self:
        values = _DEFAULTS | UNCHOSEN | _fields_in_use(recipe)
        if plane != LAST_TWO:
            values["axes"] = recipe.axes or plane
        if not applies("axis", recipe.method):
            values["axis"] = plane[1]
        automatic = frozenset(name for name in AUTOMATIC_FIELDS if is_open(values[name]))
        return cls(
            values,
            automatic,
            plane,
            _by_axis(recipe.smooth, plane),
            is_fixed=recipe.smooth == "auto",
            leaves_method_to_auto=recipe.method == "auto",
        )

    @property
    def recipe(self) -> Recipe:
        return Recipe(**{name: value for name, value in self.values.items() if self.uses(name)})

    @property
    def asked_method(self) -> str:
        """The method as the user named it, which may be "auto" after Auto has chosen one."""
        return "auto" if self.leaves_method_to_auto else self.values["method"]

    @property
    def is_adaptive(self) -> bool:
        return adaptive_of(self.values["smooth"]) is not None

    def uses(self, name: str) -> bool:
        return applies(name, self.values["method"])

    def known(self, name: str) -> Any:
        """Return a field's value, or None while it is still being chosen."""
        return None if is_open(self.values[name]) else self.values[name]

    def edited(self, **changes: Any) -> Self:
        """Raises TypeError or ValueError for what a recipe would refuse."""
        if changes.get("method") == "auto" and self.values["output"] == "peaks":
            changes.setdefault("output", "auto")
        checked = self.recipe.replace(**changes)
        changes = {name: getattr(checked, name) for name in changes}
        changed = {name for name, value in changes.items() if value != self.values[name]}
        outdated: frozenset[str] = frozenset()
        is_adaptive = adaptive_of(changes.get("smooth", self.values["smooth"])) is not None
        if changed & _CHANGES_THE_PLANE:
            outdated = self.automatic
        elif changed & _CHANGES_THE_PICTURE or is_adaptive != self.is_adaptive:
            outdated = self.automatic & _NUMBERS
        elif "contrast" in changed:
            outdated = self.automatic & {"a0"}
        reopened = {name: UNCHOSEN[name] for name in outdated}
        if changed & _CHANGES_THE_PLANE:
            reopened["doubts"] = ()
        if "smooth" in reopened and self.is_fixed:
            reopened["smooth"] = "auto"
        smoothing = dict(self.smoothing)
        if "smooth" in changes:
            smoothing = {axis: s for axis, s in smoothing.items() if axis not in self.plane}
            smoothing |= _by_axis(changes["smooth"], self.plane)
        released = {name for name in AUTOMATIC_FIELDS if is_open(changes.get(name))}
        return replace(
            self,
            values={**self.values, **reopened, **changes},
            automatic=self.automatic.difference(changes) | released,
            smoothing=smoothing,
            is_fixed=changes["smooth"] == "auto" if "smooth" in changes else self.is_fixed,
            leaves_method_to_auto=changes.get("method", self.asked_method) == "auto",
        )

    def made_automatic(self) -> Self:
        """A technique that the user has named stays, since it is a fact about the data."""
        is_named = "technique" not in self.automatic and self.values["technique"] is not None
        automatic = frozenset(AUTOMATIC_FIELDS) - ({"technique"} if is_named else set())
        values = {**self.values, **{name: UNCHOSEN[name] for name in automatic}}
        fresh = type(self)(values, automatic, self.plane, of_other_planes=self.of_other_planes)
        return fresh.edited(method="auto", output="auto") if self.leaves_method_to_auto else fresh

    def resolved_as(self, recipe: RecipeFields) -> Self:
        """Take the numbers that were chosen or fitted for these settings."""
        return replace(self, values={**self.values, **_fields_in_use(recipe)})

    def turned_to(self, plane: AxisPair, data: xr.DataArray) -> Self:
        """Work on the plane of these two axes, and set aside what belongs to the present one."""
        if plane == self.plane:
            return self
        left, changes = {"average": self.values["average"]}, dict[str, Any](average=None)
        if "corrections" not in self.automatic:
            # The fitted edge, the curves and the rows are those of the present plane.
            steps = left["corrections"] = self.values["corrections"]
            changes["corrections"] = [s for s in steps if isinstance(s, DeadMargins | HotPixels)]
        changes |= {k: v for k, v in self.of_other_planes.get(plane, {}).items() if k in left}
        is_set = all(axis in self.smoothing for axis in plane)
        if "smooth" in self.automatic or not self.is_adaptive:
            is_fixed = self.is_fixed or any(axis in self.smoothing for axis in plane)
            unset = "auto" if is_fixed else "best"
            changes["smooth"] = tuple(self.smoothing[axis] for axis in plane) if is_set else unset
        changes["axes"] = None if plane == LAST_TWO else plane
        values = dict(self.values)
        if direction_number(data, values["axis"], "axis") - data.ndim not in plane:
            values["axis"] = plane[1]
        turned = replace(self, values=values, plane=plane).edited(**changes)
        others = {**self.of_other_planes, self.plane: left}
        return replace(turned, smoothing=self.smoothing, of_other_planes=others)


def _by_axis(smooth: Any, plane: AxisPair) -> dict[int, Smoother]:
    if is_open(smooth) or adaptive_of(smooth):
        return {}
    return dict(zip(plane, smoother_pair(smooth), strict=True))


def _fields_in_use(recipe: RecipeFields) -> dict[str, Any]:
    return {name: getattr(recipe, name) for name in _DEFAULTS if applies(name, recipe.method)}
