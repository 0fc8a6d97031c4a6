"""Write docs/api.md from the docstrings of the public names. A test holds the page to them."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import slar

PAGE = Path(__file__).with_suffix(".md")
SECTIONS = {
    "Running": "solve verify Settings",
    "Cases": "Landau TwoStream BumpOnTail Custom Plasma Species",
    "Results": "open_run Run Snapshot open_study Study",
    "Theory and fits": "dominant_root dispersion_roots fit_run fit_wave fit_waves fit_order",
    "Tensors and transport": "approximate truncate Tensor Tree advect reconstruct Grid Axis",
    "Errors and warnings": (
        "SlarError SettingsError StoreError SolutionError UserFunctionError Interrupted "
        "AccuracyWarning"
    ),
}
# Of the other classes, the members that are meant for users. These three have no others.
WHOLE = ("Run", "Snapshot", "Study")
MEMBERS = {
    "Settings": "to_json",
    "Landau": "distribution",
    "Plasma": "lengths distribution",
    "Tensor": "ranks storage at full fix contract map_leaves inner norm orthogonalised product",
    "Tree": "parse balanced text nodes modes",
    "Grid": "points",
}
NOT_MADE_BY_USERS = (*WHOLE, "Settings", *SECTIONS["Errors and warnings"].split())
INTRODUCTION = """# Python reference

This page has every public name of `slar`, with the text that `help` shows for it.
`python docs/api.py` writes it from the docstrings.
"""


def documented() -> Iterator[tuple[str, str, Any]]:
    """The section, the dotted name and the object of each entry."""
    for section, names in SECTIONS.items():
        for name in names.split():
            thing = getattr(slar, name)
            yield section, name, thing
            members = MEMBERS.get(name, "").split()
            if name in WHOLE:
                own = (key for base in thing.__mro__[::-1] for key in vars(base) if key[0] != "_")
                members = [key for key in dict.fromkeys(own) if _is_member(thing, key)]
            yield from ((section, f"{name}.{key}", getattr(thing, key)) for key in members)


def parameters(name: str, thing: Any) -> list[inspect.Parameter] | None:
    """Without `self` and annotations; None for what users don't call."""
    if name in NOT_MADE_BY_USERS or not callable(thing):
        return None
    given = inspect.signature(thing).parameters.values()
    return [each.replace(annotation=each.empty) for each in given if each.name != "self"]


def page() -> str:
    parts, current = [INTRODUCTION], ""
    for section, name, thing in documented():
        if section != current:
            parts.append(f"## {(current := section)}\n")
        parts.append(f"#### `{name}`\n" if "." in name else f"### `slar.{name}`\n")
        if taken := parameters(name, thing):
            call = f"{name.rpartition('.')[2]}{inspect.Signature(taken)}"
            parts.append(f"```text\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```\n")
        parts.append(_markdown(inspect.getdoc(thing) or ""))
    return "\n".join(parts)


def _is_member(owner: type, name: str) -> bool:
    thing = getattr(owner, name, None)
    return inspect.isfunction(thing) or isinstance(thing, property | cached_property)


def _markdown(docstring: str) -> str:
    """The sections Args, Attributes and Raises become lists."""

    def listed(section: re.Match[str]) -> str:
        items = re.sub(r"^    (\S[^:\n]*):", lambda m: f"- {_code(m[1])}:", section[2], flags=re.M)
        heading = "" if section[1] == "Args" else f"{section[1]}:\n\n"
        return heading + re.sub("^        ", "  ", items, flags=re.M)

    pattern = r"^(Args|Attributes|Raises):\n((?:    .*\n)+)"
    return re.sub(pattern, listed, docstring + "\n", flags=re.M)


def _code(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split(", "))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
