"""A run's settings as plain values under dotted keys, to compare, to name and to show."""

import json
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from slar.settings.model import Settings


def without_folders(value: Any) -> Any:
    """Users' files by their names alone, so that a project may be moved."""
    if isinstance(value, Mapping):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(without_folders, value))
    return PurePath(value).name if isinstance(value, str) and ".py:" in value else value


def plain_values(settings: Settings) -> dict[str, Any]:
    return without_folders(json.loads(settings.to_json()))


def case_parts(value: Any, key: str = "case") -> Iterator[tuple[str, Any]]:
    """The dotted keys of a case, given as JSON has it, down to numbers, lists of them, and text."""
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        yield key, value
        return
    for name, item in value.items():
        yield from case_parts(item, f"{key}.{name}")
