"""How an array got its axes: the functions that have resampled it, in order."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .axes import Axis

HISTORY_KEY = "curvature_history"
"""Where the attrs of an array, and saved files, hold its steps as JSON."""


class Step(NamedTuple):
    function: str
    """The name of a public function."""
    arguments: dict[str, Any]
    """The keywords with which it gives the same array again, as plain numbers, lists and text."""
    clause: str
    """For a methods section: "the angles were converted to momenta"."""
    found: dict[str, Any] | None = None
    """What later steps and figures need to know: the `kinetic_energy` of the Fermi level, the
    `work_function` of a photon-energy scan, the former name of the energy `axis`, or the distances
    of a path's `corners`."""
    follows_method: list[tuple[str, str, float, int]] | None = None
    """If it was done to a method's result: the name, unit, step and size of each of its axes."""


def steps_of(attrs: Mapping[Any, Any]) -> list[Step]:
    try:
        steps = [Step(**step) for step in json.loads(attrs.get(HISTORY_KEY, "[]"))]
        # They come from files, and become code.
        if all(name.isidentifier() for s in steps for name in (s.function, *s.arguments.keys())):
            return steps
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError(f"The entry {HISTORY_KEY!r} of the header is damaged; remove it.")


def with_step(attrs: Mapping[Any, Any], step: Step) -> dict[Any, Any]:
    steps = [earlier._asdict() for earlier in (*steps_of(attrs), step)]
    return {**attrs, HISTORY_KEY: json.dumps(steps)}


def as_python(steps: Iterable[Step]) -> list[str]:
    """Return a line of code for each step."""
    lines = []
    for step in steps:
        keywords = "".join(f", {name}={value!r}" for name, value in step.arguments.items())
        lines.append(f"data = nc.{step.function}(data{keywords})")
    return lines


def counts_from_fermi_level(axis: Axis, attrs: Mapping[Any, Any]) -> bool:
    """Whether this axis is known to be E − E_F: it was aligned, or is that of a sample."""
    done = {step.function for step in steps_of(attrs)}
    # A sample in raw angles has kinetic energies, which the conversion to momentum keeps.
    is_sample = "sample" in attrs and "to_momentum" not in done
    return axis.name == "energy" and ("align_fermi" in done or is_sample)
