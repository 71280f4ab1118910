"""A recipe as versioned JSON, and as Python source."""

import json
from dataclasses import asdict, fields, is_dataclass
from typing import Any

from .. import corrections
from .._core.methods import METHODS
from .._core.smoothers import Adaptive, Boxcar, SavitzkyGolay
from .fields import RecipeFields

_FORMAT = "napari-curvature recipe"
_VERSION = 1
_STEPS: dict[str, Any] = {kind.__name__: kind for kind in (Adaptive, Boxcar, SavitzkyGolay)} | {
    name: getattr(corrections, name) for name in corrections.__all__
}


def _stated(recipe: RecipeFields) -> dict[str, Any]:
    """The fields that matter: those that differ from their default, and the method's numbers."""
    always = {"method", "axis", "a0", "weight"} & {"method", *METHODS[recipe.method].parameters}
    values = {field: getattr(recipe, field.name) for field in fields(recipe) if field.compare}
    return {f.name: value for f, value in values.items() if value != f.default or f.name in always}


def as_json(recipe: RecipeFields) -> str:
    return json.dumps(
        {"format": _FORMAT, "version": _VERSION, **_stated(recipe)},
        default=lambda step: {"type": type(step).__name__, **asdict(step)},
        indent=2,
    )


def decode(content: bytes) -> str:
    """Decode JSON as any editor may have saved it: with a byte-order mark, or as UTF-16."""
    return content.decode(json.detect_encoding(content))


def parse_json(text: str) -> dict[str, Any]:
    """Return the recipe's keyword arguments."""
    stored = json.loads(text, object_hook=_build_step)
    if not isinstance(stored, dict) or stored.pop("format", None) != _FORMAT:
        raise ValueError(f'it lacks "format": "{_FORMAT}".')
    version = stored.pop("version", None)
    if version != _VERSION:
        raise ValueError(
            f"it has format version {version!r}, and this release reads version {_VERSION}. "
            "Upgrade napari-curvature."
        )
    return stored


def _build_step(entries: dict[str, Any]) -> Any:
    if "type" not in entries:
        return entries
    name = entries.pop("type")
    if name not in _STEPS:
        raise ValueError(f"it has a step {name!r}, which this release does not know.")
    return _STEPS[name](**entries)


def as_python(recipe: RecipeFields, prefix: str, separator: str) -> str:
    def source(value: Any) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(map(source, value))}{',' * (len(value) == 1)})"
        if is_dataclass(value):
            module = (
                "corrections." if prefix and type(value).__name__ in corrections.__all__ else ""
            )
            return f"{prefix}{module}{value!r}"
        return repr(value)

    arguments = [f"{name}={source(value)}" for name, value in _stated(recipe).items()]
    if separator == " ":
        return f"{prefix}Recipe({', '.join(arguments)})"
    return f"{prefix}Recipe({''.join(f'{separator}{argument},' for argument in arguments)}\n)"
