"""A recipe as plain data: its fields and their checks. `Recipe` documents them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from numbers import Integral
from typing import Any, Literal, Self

from .._core import checks
from .._core.masks import pack_mask
from .._core.methods import CONTRASTS, METHODS, NOISE_MODELS, OUTPUTS, Contrast, NoiseModel, Output
from .._core.planes import Image
from .._core.smoothers import Adaptive, Smoother, adaptive_of, smoother_pair
from ..corrections._base import Correction, Doubt
from .techniques import TECHNIQUES, TechniqueName

Auto = Literal["auto"]
NamedSmoothing = Literal["auto", "adaptive", "best"]

AUTOMATIC_FIELDS = (
    "technique",
    "corrections",
    "noise",
    "equivalent",
    "from_lowest",
    "smooth",
    "contrast",
    "a0",
    "weight",
    "min_significance",
)
UNCHOSEN: dict[str, Any] = dict.fromkeys(AUTOMATIC_FIELDS, "auto") | {"smooth": "best"}
"""The values that leave the most to the data."""
_FOR_EVERY_METHOD = (
    "method",
    "axes",
    "smooth",
    "corrections",
    "mask",
    "average",
    "noise",
    "technique",
    "doubts",
)


@dataclass(frozen=True, repr=False)
class RecipeFields:
    method: str = "curvature_2d"
    _: KW_ONLY
    axes: tuple[int | str, int | str] | None = None
    axis: int | str = -1
    a0: float | Auto | None = None
    weight: float | Auto = 1.0
    smooth: (
        Smoother | tuple[Smoother | None, Smoother | None] | Adaptive | NamedSmoothing | None
    ) = None
    spacing: float | tuple[float, float] | None = None
    equivalent: bool | Auto | None = None
    per_curve: bool = False
    from_lowest: bool | Auto = False
    output: Output | Auto = "peaks"
    min_significance: float | Auto | None = None
    corrections: Sequence[Correction] | Auto = ()
    mask: str | Image | None = None
    average: tuple[int | str, float] | None = None
    noise: NoiseModel | Auto | None = None
    contrast: Contrast | Auto = "plain"
    technique: TechniqueName | Auto | None = None
    doubts: tuple[Doubt, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        method = METHODS[checks.one_of(self.method, "method", METHODS)]
        if self.a0 is None:
            object.__setattr__(self, "a0", method.default_a0)
        for entry in fields(self)[1:]:
            value = getattr(self, entry.name)
            if value is not None or entry.default is not None:
                value = _CHECKS[entry.name](value, entry.name)
            object.__setattr__(self, entry.name, value)
            if value != entry.default and not applies(entry.name, self.method):
                raise ValueError(f"{entry.name} does not apply to {self.method}.")
        if self.spacing is not None and self.equivalent is False:
            raise ValueError("spacing declares equivalent axes, which equivalent=False denies.")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. A new method drops those it has no use for."""
        method = checks.one_of(changes.get("method", self.method), "method", METHODS)
        dropped: dict[str, Any] = {
            f.name: f.default for f in fields(self) if not applies(f.name, method)
        }
        return replace(self, **(dropped | changes))


def open_doubts(recipe: RecipeFields) -> list[Doubt]:
    """Return Auto's doubts, but for those that the user has settled by adding the step."""
    kinds = () if recipe.corrections == "auto" else set(map(type, recipe.corrections))
    return [doubt for doubt in recipe.doubts if doubt.kind not in kinds]


def chosen(value: float | Auto | None) -> float:
    """Return a number of a resolved recipe, with 0 for one that is not in use."""
    assert value != "auto"
    return value or 0.0


def applies(name: str, method: str) -> bool:
    return name in _FOR_EVERY_METHOD or name in METHODS[method].parameters


def is_open(value: Any) -> bool:
    """Whether a field's value is still to be chosen."""
    return isinstance(value, str) and value in ("auto", "best")


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _positive_or_auto(value: Any, name: str) -> float | Auto:
    return value if _is_auto(value) else checks.positive(value, name)


def _smooth(value: Any, name: str) -> Any:
    if is_open(value):
        return value
    if adaptive := adaptive_of(value):
        return "adaptive" if adaptive == Adaptive() else adaptive
    first, second = smoother_pair(value)
    return (first, second) if first != second else first or None


def _axis(value: Any, name: str) -> int | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an axis number or name, not {value!r}.")
    return int(value)


def _two(value: Any, name: str, what: str) -> tuple[Any, Any]:
    if isinstance(value, str | dict) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError(f"{name} must be {what}, not {value!r}.")
    return value[0], value[1]


def _axes(value: Any, name: str) -> tuple[int | str, ...]:
    return tuple(_axis(axis, name) for axis in _two(value, name, "two axis numbers or names"))


def _spacing(value: Any, name: str) -> Any:
    def step(size: Any) -> float:  # A descending axis has a negative step.
        return checks.positive(abs(checks.finite(size, name)), name)

    if not hasattr(value, "__len__"):
        return step(value)
    if len(value) == 1:
        return step(value[0])
    return tuple(map(step, _two(value, name, "one pixel size, or (dy, dx)")))


def _average(value: Any, name: str) -> tuple[int | str, float]:
    axis, half_width = _two(value, name, "(axis, half_width)")
    return _axis(axis, name), checks.not_negative(half_width, name)


def _flag(value: Any, name: str) -> bool:
    return bool(checks.one_of(value, name, (True, False)))


def _flag_or_auto(value: Any, name: str) -> Any:
    return value if _is_auto(value) else _flag(value, name)


def _corrections(value: Any, name: str) -> Any:
    if _is_auto(value):
        return value
    steps = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(step, Correction) for step in steps):
        raise TypeError(f"{name} must be steps from napari_curvature.corrections, not {value!r}.")
    return steps


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "axes": _axes,
    "axis": _axis,
    "a0": _positive_or_auto,
    "weight": _positive_or_auto,
    "smooth": _smooth,
    "spacing": _spacing,
    "equivalent": _flag_or_auto,
    "per_curve": _flag,
    "from_lowest": _flag_or_auto,
    "output": lambda value, name: checks.one_of(value, name, (*OUTPUTS, "auto")),
    "min_significance": lambda value, name: (
        value if _is_auto(value) else checks.not_negative(value, name)
    ),
    "corrections": _corrections,
    "mask": lambda value, _: pack_mask(value),
    "average": _average,
    "noise": lambda value, name: checks.one_of(value, name, (*NOISE_MODELS, "auto")),
    "contrast": lambda value, name: checks.one_of(value, name, (*CONTRASTS, "auto")),
    "technique": lambda value, name: checks.one_of(value, name, (*TECHNIQUES, "auto")),
    "doubts": lambda value, _: tuple(value),
}
