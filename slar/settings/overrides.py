"""Laying keys over keys, before any is validated: presets, `--set`, sweeps and dotted keys."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from slar.errors import SettingsError
from slar.settings.values import RankBound, from_text, is_list, suggestion


def with_overrides(mapping: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`mapping` with the overrides, whose keys may be dotted, and without what they displace."""
    merged = assigned({}, mapping)
    given = {key for key, value in overrides.items() if value_of(key, value) is not None}
    for key, displaced in {"dt": ["cfl"], "cfl": ["dt"], "n": ["nx", "nv"]}.items():
        for other in displaced if key in given else []:
            merged.pop(other, None)
    if given & {"nx", "nv"} and {"nx", "nv"} <= given | merged.keys():
        merged.pop("n", None)
    if is_list(adjustable := merged.get("adjustable", "")):
        merged["adjustable"] = [key for key in adjustable if str(key) not in fixed_by(given)]
    return assigned(merged, overrides)


def assigned(settings: dict[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    for key in sorted(entries, key=lambda key: "." in str(key)):  # whole values before parts
        group, dot, part = str(key).partition(".")
        value = entries[key]
        settings[group] = _parts(group, settings, key) | {part: value} if dot else value
    return settings


def _parts(group: str, settings: Mapping[str, Any], key: str) -> dict[str, Any]:
    if group not in ("case", "min_rank", "max_rank"):
        hint = suggestion(group, ("case", "min_rank", "max_rank"))
        raise SettingsError(f"unknown key {key!r}: {group!r} has no parts; {hint}")
    value = value_of(group, settings.get(group))
    if value is None or isinstance(value, Mapping | BaseModel):
        return dict(value or {})
    return {"name": value} if group == "case" else dict.fromkeys(RankBound.model_fields, value)


def fixed_by(keys: Iterable[str]) -> set[str]:
    """The settings that these keys give a value to."""
    return {each for key in keys for each in {"n": ("nx", "nv"), "cfl": ("dt",)}.get(key, (key,))}


def with_preset(preset: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`dt` and `cfl` are one choice: if either is given, the preset's gives way."""
    steps = {"dt", "cfl"} if given.keys() & {"dt", "cfl"} else ()
    return {key: value for key, value in preset.items() if key not in steps} | dict(given)


def value_of(key: str, value: Any) -> Any:
    """The value without a command line's stringification; an error names the key."""
    try:
        return from_text(value)
    except SettingsError as error:
        raise SettingsError(f"{key}: {error}") from None
