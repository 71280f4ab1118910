"""Write reference.md from the signatures and docstrings of the public names."""

import inspect
from pathlib import Path
from typing import Any

import napari_curvature as nc

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

These are all the public names, given `import napari_curvature as nc`. `help()` on any of them
describes each argument. [Scripting](scripting.md) shows them in use.
"""


def entry(name: str, member: Any) -> str:
    arguments = ""
    if not (inspect.isclass(member) and issubclass(member, Exception | nc.Lattice)):
        parameters = [
            parameter.replace(annotation=parameter.empty)
            for parameter in inspect.signature(member).parameters.values()
            if parameter.name != "self"
        ]
        arguments = str(inspect.Signature(parameters))
    summary = " ".join(inspect.getdoc(member).partition("\n\n")[0].split())
    return f"- `{name}{arguments}`\\\n  {summary}"


def section(title: str, prefix: str, owner: Any, names: list[str]) -> str:
    entries = (entry(f"{prefix}.{name}", getattr(owner, name)) for name in sorted(names))
    return "\n".join([f"## {title}\n", *entries, ""])


def reference() -> str:
    functions = [name for name in nc.__all__ if inspect.isfunction(getattr(nc, name))]
    classes = [name for name in nc.__all__ if inspect.isclass(getattr(nc, name))]
    methods = [name for name, _ in inspect.getmembers(nc.Recipe, callable) if name[0] != "_"]
    return "\n".join(
        [
            INTRODUCTION,
            section("Functions", "nc", nc, functions),
            section("Classes", "nc", nc, classes),
            section("What a recipe does", "Recipe", nc.Recipe, methods),
            section("Corrections", "nc.corrections", nc.corrections, nc.corrections.__all__),
            section("Samples", "nc.samples", nc.samples, nc.samples.__all__),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
