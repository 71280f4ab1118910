"""The recipe itself: its fields, their checks, and what one can do with it."""

import os
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

from .._core import checks
from .._core.masks import pack_mask
from .._core.methods import METHODS, OUTPUTS, Output
from .._core.smoothers import smoother_pair
from ..corrections._base import Correction
from . import job, storage

_FOR_EVERY_METHOD = ("method", "axes", "smooth", "corrections", "mask", "average")


@dataclass(frozen=True, repr=False)
class Recipe:
    """The whole description of a run, which can be stored and applied to any data.

    The steps run in this order: `mask`, `average`, `corrections`, smoothing, the method, the
    noise gate. A field that the method has no use for must stay at its default.

    Parameters
    ----------
    method : str
        "curvature_2d", "curvature_1d", "laplacian", "second_derivative" or "minimum_gradient".
    axes, axis, a0, weight, smooth, spacing, equivalent, per_curve, from_lowest, output, \
min_significance
        As for the function of that name. None for `a0` means the function's default.
    corrections : sequence of steps from `napari_curvature.corrections`
        Applied to each plane, in the order given.
    mask : array of bool, optional
        True where a pixel is to be treated as missing. It is kept as a compressed string.
    average : (axis, half_width), optional
        Replace each plane by the mean of those within ± `half_width` along a stack axis, in the
        unit of that axis.
    """

    method: str = "curvature_2d"
    _: KW_ONLY
    axes: tuple[int | str, int | str] | None = None
    axis: int | str = -1
    a0: Any = None
    weight: Any = 1.0
    smooth: Any = None
    spacing: Any = None
    equivalent: bool | None = None
    per_curve: bool = False
    from_lowest: bool = False
    output: Output = "peaks"
    min_significance: float | None = None
    corrections: tuple[Correction, ...] = ()
    mask: Any = None
    average: tuple[int | str, float] | None = None

    def __post_init__(self) -> None:
        method = METHODS[checks.one_of(self.method, "method", METHODS)]
        if self.a0 is None:
            object.__setattr__(self, "a0", method.default_a0)
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                value = _CHECKS[field.name](value, field.name)
            object.__setattr__(self, field.name, value)
            if value != field.default and not applies(field.name, self.method):
                raise ValueError(f"{field.name} does not apply to {self.method}.")
        if self.spacing is not None and self.equivalent is False:
            raise ValueError("spacing declares equivalent axes, which equivalent=False denies.")

    def __repr__(self) -> str:
        return storage.as_python(self, prefix="", separator=" ")

    def apply(self, data: Any) -> Any:
        """Run the recipe on a NumPy array, a dask array or a DataArray, and return the same kind.

        A DataArray comes back with the resolved recipe in ``attrs["curvature_recipe"]``.
        """
        return job.run(self, data)

    def significance(self, data: Any) -> Any:
        """Return how far each pixel's curvature stands out of the noise, in standard errors."""
        if not applies("min_significance", self.method):
            raise ValueError(f"{self.method} has no measure of significance.")
        return job.run(self, data, significance=True)

    def resolve(self, data: Any) -> "Recipe":
        """Return the recipe with numbers for whatever is "auto" or still to be fitted.

        One choice serves a whole stack. It is made on the plane nearest the middle that is not
        blank.
        """
        return job.resolve(self, data)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. A new method drops those it has no use for."""
        method = checks.one_of(changes.get("method", self.method), "method", METHODS)
        dropped: dict[str, Any] = {
            f.name: f.default for f in fields(self) if not applies(f.name, method)
        }
        return replace(self, **(dropped | changes))

    def to_json(self) -> str:
        return storage.as_json(self)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read a recipe of this or any earlier release. Raises ValueError for anything else."""
        try:
            return cls(**storage.parse_json(text))
        except (TypeError, ValueError, RecursionError) as error:
            raise ValueError(f"Not a usable recipe: {error}") from None

    def to_python(self) -> str:
        """Return code that builds this recipe, given ``import napari_curvature as nc``."""
        return storage.as_python(self, prefix="nc.", separator="\n    ")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as JSON. A failure leaves an existing file whole."""
        from .._io import atomic_path

        with atomic_path(path) as temporary:
            Path(temporary).write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a recipe from a JSON file."""
        try:
            return cls.from_json(storage.decode(Path(path).read_bytes()))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None


def applies(name: str, method: str) -> bool:
    return name in _FOR_EVERY_METHOD or name in METHODS[method].parameters


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _positive_or_auto(value: Any, name: str) -> Any:
    return value if _is_auto(value) else checks.positive(value, name)


def _smooth(value: Any, name: str) -> Any:
    if _is_auto(value):
        return value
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


def _corrections(value: Any, name: str) -> tuple[Correction, ...]:
    steps = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(step, Correction) for step in steps):
        raise TypeError(f"{name} must be steps from napari_curvature.corrections, not {value!r}.")
    return steps


_CHECKS = {
    "axes": _axes,
    "axis": _axis,
    "a0": _positive_or_auto,
    "weight": _positive_or_auto,
    "smooth": _smooth,
    "spacing": _spacing,
    "equivalent": _flag,
    "per_curve": _flag,
    "from_lowest": _flag,
    "output": lambda value, name: checks.one_of(value, name, OUTPUTS),
    "min_significance": checks.not_negative,
    "corrections": _corrections,
    "mask": lambda value, _: pack_mask(value),
    "average": _average,
}
