"""A run's value of a setting, in one plain form however it was typed, for tables and legends."""

import json
from collections.abc import Mapping
from typing import Any

from slar.problem.trees import dimension_tree
from slar.space.phase_space import mode_names
from slar.study.definition.plans import Label

# Defaults that the settings' JSON leaves out
_UNWRITTEN = {"relativistic": False, "scaling": "constant"}


def label(key: str, typed: Mapping[str, Any], resolved: Mapping[str, Any]) -> Label:
    """`typed` holds the settings as given; `resolved` is their complete, normalised form."""
    if key == "n":
        return plain(resolved["nx"] + resolved["nv"])
    if key == "case":
        return str(resolved["case"]["name"])
    if key == "tree":  # "paired" says more than the tree that it stands for
        text = typed.get("tree") or ("paired" if _is_paired(resolved) else "")
        named = isinstance(text, str) and text.strip().lower() in ("paired", "separated", "auto")
        return text.strip().lower() if named else str(resolved["tree"])
    value = _part(resolved, key)
    if value is None and _part(resolved, key.rpartition(".")[0]):
        value = _UNWRITTEN.get(key.rpartition(".")[2])
    if isinstance(value, str) and ".py:" in value:  # resolved to a long absolute path
        value = _part(typed, key) or value
    if key.startswith("case.parameters."):
        return plain(value)
    if key.endswith(".drift") and isinstance(value, list):  # its zeros at the end are left out
        return value[0] if len(value) == 1 else _gap(value).join(map(str, value)) or 0.0
    if key.split(".")[-2:-1] in (["drift"], ["magnetic_field"]):
        return value or 0.0
    return plain(value)


def _is_paired(resolved: Mapping[str, Any]) -> bool:
    dims = resolved["case"]["dims"]
    shape = dims, resolved["case"].get("velocity_dims", dims)
    return resolved["tree"] == dimension_tree("paired", *shape).text(mode_names(*shape))


def _part(value: Any, key: str) -> Any:
    for word in key.split("."):
        if isinstance(value, list):
            value = {str(place): item for place, item in enumerate(value)}
        if isinstance(value, Mapping):
            value = value.get(word)
        elif not word.isdigit():  # one number stands for a list of equal ones
            return None
    return value


def plain(value: Any) -> Label:
    if isinstance(value, list):
        items = list(map(plain, value))
        return items[0] if len(set(items)) == 1 else _gap(value).join(map(str, items)) or None
    if isinstance(value, dict):
        parts = {key: plain(item) for key, item in value.items()}
        if len(set(parts.values())) == 1 and parts.keys() <= {"leaf", "inner"}:
            return next(iter(parts.values()))
        return " ".join(f"{key} {item}" for key, item in parts.items() if item is not None)
    return value if isinstance(value, Label) else json.dumps(value)


def _gap(items: list[Any]) -> str:
    """Formulas have spaces of their own."""
    return "; " if any(isinstance(item, str) for item in items) else " "


def short(key: str) -> str:
    """A key as it is displayed: `alpha`, `ions.mass`."""
    return key.removeprefix("case.species.").removeprefix("case.parameters.").removeprefix("case.")


def text(value: Any) -> str:
    """A label as it is displayed: 0.001, 64, none."""
    if value is None or value != value:
        return "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def caption(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{short(key)}={text(value)}" for key, value in labels.items())
