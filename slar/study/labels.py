"""A run's value of a setting, in one plain form however it was typed, for tables and legends."""

import json
from collections.abc import Mapping
from typing import Any

from slar.study.plans import Label


def label(key: str, typed: Mapping[str, Any], resolved: Mapping[str, Any]) -> Label:
    """`typed` holds the settings as given; `resolved` is their complete, normalised form."""
    if key == "n":
        return _plain(resolved["nx"] + resolved["nv"])
    if key == "case":
        return str(resolved["case"]["name"])
    if key == "tree":  # "paired" says more than the tree that it stands for
        text = typed.get("tree", "paired")
        named = isinstance(text, str) and text.strip().lower() in ("paired", "separated", "auto")
        return text.strip().lower() if named else str(resolved["tree"])
    in_files = key in ("case.f0", "case.external_field")  # resolved to long absolute paths
    value: Any = typed if in_files else resolved
    for word in key.split("."):
        value = value.get(word) if isinstance(value, Mapping) else None
    return _plain(value)


def _plain(value: Any) -> Label:
    if isinstance(value, list):
        return _plain(value[0]) if len(set(value)) == 1 else " ".join(map(str, value)) or None
    if isinstance(value, dict):
        if len(set(value.values())) == 1:
            return _plain(next(iter(value.values())))
        return " ".join(f"{key} {item}" for key, item in value.items() if item is not None)
    return value if isinstance(value, Label) else json.dumps(value)


def text(value: Any) -> str:
    """A label for the eye: 0.001, 64, none."""
    if value is None or value != value:
        return "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def caption(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key.removeprefix('case.')}={text(value)}" for key, value in labels.items())
