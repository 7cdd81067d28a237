"""Write api.md from the signatures and docstrings: python docs/write_api.py"""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pgm_facets
from pgm_facets import interpret

INTRODUCTION = """\
# API reference

These names and arguments keep working in every later release; everything else in the package is
private. `help()` on any of them gives its full description. The classes also have what they inherit
from pgmpy or scikit-learn. `python docs/write_api.py` writes this page.
"""


def call(name: str, function: Any) -> str:
    """The signature without annotations."""
    if isinstance(function, type) and issubclass(function, Warning):
        return name
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature(parameters)}"


def first_paragraph(item: Any) -> str:
    return " ".join((inspect.getdoc(item) or "").split("\n\n")[0].split()).replace("|", "\\|")


def members(cls: type) -> Iterator[str]:
    """A table row for each public method and property that this package defines."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("pgm_facets")]
    for name in dict.fromkeys(name for base in own for name in vars(base)):
        member = getattr(cls, name)
        function = member.fget if isinstance(member, property) else member
        is_ours = getattr(inspect.unwrap(function), "__module__", "").startswith("pgm_facets")
        if not name.startswith("_") and is_ours and function.__doc__:
            shown = name if isinstance(member, property) else call(name, member)
            yield f"| `{shown}` | {first_paragraph(member)} |"


def page() -> str:
    parts = [INTRODUCTION]
    for module in (pgm_facets, interpret):
        parts.append(f"## `{module.__name__}`\n")
        for name in module.__all__:
            item = getattr(module, name)
            parts.append(f"### {name}\n\n`{call(name, item)}`\n\n{first_paragraph(item)}\n")
            if isinstance(item, type) and (rows := list(members(item))):
                parts.append("\n".join(["| Member | |", "|---|---|", *rows, ""]))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
