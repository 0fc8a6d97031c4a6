"""Laying keys over keys, before any is validated: presets, `--set`, sweeps and dotted keys."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from slar.errors import SettingsError
from slar.problem.base import as_tuple, is_list, suggestion, written
from slar.problem.user_code import UserFunction, names_code
from slar.settings.values import RankBound, from_text

_GROUPS = ("case", "min_rank", "max_rank", "snapshots")
_RIVALS = {"dt": ["cfl"], "cfl": ["dt"], "n": ["nx", "nv"], "v_max": ["v_max_factor"]}
_DEEPEST = 8
_MAXWELLIAN = ("density", "drift", "temperature")
_DISPLACED = {
    "k": ("length",),
    "length": ("k",),
    "populations": ("f0", *_MAXWELLIAN),
    "f0": ("populations", "alpha", *_MAXWELLIAN),
}


def with_overrides(mapping: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`mapping` with the overrides, whose keys may be dotted, and without what they displace."""
    merged = assigned({}, mapping)
    given = {key for key, value in overrides.items() if value_of(key, value) is not None}
    for key, displaced in _RIVALS.items():
        for other in displaced if key in given else []:
            merged.pop(other, None)
    if given & {"nx", "nv"} and {"nx", "nv"} <= given | merged.keys():
        merged.pop("n", None)
    if "accuracy" in overrides.keys() - given:
        merged.pop("time_limit", None)
    if is_list(adjustable := merged.get("adjustable", "")):
        merged["adjustable"] = [key for key in adjustable if str(key) not in fixed_by(given)]
    return assigned(merged, overrides)


def assigned(settings: dict[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    named: list[str] | None = None
    given = {"case": entries.get("case", settings.get("case"))}
    for key in sorted(entries, key=lambda key: str(key).count(".")):  # whole values before parts
        group, *path = str(key).split(".")
        if (group, *path[:1]) == ("case", "species") and path[2:]:
            # A misspelt name would otherwise add a species of electrons.
            named = _species_names(settings, key) if named is None else named
            if named and path[1] not in named:
                raise SettingsError(
                    f"unknown species {path[1][:50]!r} in {key[:100]}; {suggestion(path[1], named)}"
                )
        if (group, *path[:1]) == ("case", "parameters") and len(path) == 2:
            _check_parameter(path[1], key, given, entries)
        if path:
            settings[group] = _with_part(
                _whole(group, settings, key), path, value_of(key, entries[key]), key
            )
        else:
            settings[group] = entries[key]
    return settings


def _check_parameter(
    name: str, key: str, given: Mapping[str, Any], entries: Mapping[str, Any]
) -> None:
    """A misspelt one would be added beside the right one, and a sweep would change nothing."""
    case = dict(_whole("case", given, key) or {})
    known = value_of(key, entries.get("case.parameters", case.pop("parameters", None)))
    known = known or {}
    if not isinstance(known, Mapping) or name in known:
        return
    texts = list(_texts([case, known, *entries.values()], _DEEPEST + 1))
    if not known and any(map(names_code, texts)):  # a function may have it as an argument
        return
    if not any(re.search(rf"\b{re.escape(name)}\b", text) for text in texts):
        hint = suggestion(name, map(str, known)) if known else "no formula has it"
        raise SettingsError(
            f"unknown parameter {name[:50]!r} in {key[:100]}; {hint}; "
            "a new one belongs in case.parameters"
        )


def _texts(value: Any, depth: int) -> Iterator[str]:
    """All values that may be formulas."""
    if isinstance(value, Mapping | BaseModel):
        value = list(dict(value).values())
    if is_list(value) and not isinstance(value, np.ndarray):
        yield from (text for part in value if depth for text in _texts(part, depth - 1))
    elif isinstance(value, str | UserFunction):
        yield written(value)
    elif callable(value):
        yield "<python function>"


def _species_names(settings: Mapping[str, Any], key: str) -> list[str]:
    species = value_of(key, dict(_whole("case", settings, key) or {}).get("species"))
    return list(map(str, species)) if isinstance(species, Mapping) else []


def _whole(group: str, settings: Mapping[str, Any], key: str) -> Any:
    if group not in _GROUPS:
        hint = suggestion(group, _GROUPS)
        raise SettingsError(f"unknown key {key!r}: {group!r} has no parts; {hint}")
    if key.count(".") > _DEEPEST:
        raise SettingsError(f"unknown key {key[:80]!r}: no setting has parts this deep")
    value = value_of(group, settings.get(group))
    if value is None or isinstance(value, Mapping | BaseModel):
        return value
    if group == "snapshots":  # `every` takes the place of a list
        return None
    return {"name": value} if group == "case" else dict.fromkeys(RankBound.model_fields, value)


def _with_part(whole: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy of a mapping, a model or a list with one part replaced. Lists count from 0."""
    if not path:
        return value
    word, *rest = path
    whole, above = value_of(key, whole), key.split(".")[: -len(path)]
    if above[-2:-1] == ["walls"] and word in ("0", "1") and not is_list(whole):
        whole = [whole, whole]  # one wall stands for both
    if above[-3:-2] == ["walls"] and isinstance(whole, str):
        whole = {"particles": whole}
    if word.isascii() and word.isdigit() and not isinstance(whole, Mapping | BaseModel):
        return _with_item(whole, int(word[:9]), rest, value, key)
    if key.split(".")[-2:] == ["noise", word] and not isinstance(whole, Mapping | BaseModel | None):
        whole = {"amplitude": whole}
    if not (whole is None or isinstance(whole, Mapping | BaseModel)):
        hint = "; the items of a list are numbered from 0" if is_list(whole) else ""
        raise SettingsError(f"unknown key {key!r}: there is no part {word!r}{hint}")
    parts = dict(whole or {})
    if value is None and not rest and word != "field":  # for which none is a value
        parts.pop(word, None)
        return parts
    for other in () if rest or ".parameters." in key else _DISPLACED.get(word, ()):
        parts.pop(other, None)
    return parts | {word: _with_part(parts.get(word), rest, value, key)}


def _with_item(whole: Any, place: int, rest: list[str], value: Any, key: str) -> list[Any]:
    items = [] if whole is None else list(as_tuple(whole))
    # Only these vectors have a value, zero, for what is left out.
    length = {"drift": min(place + 1, 3), "magnetic_field": 3}.get(key.split(".")[-2], 0)
    items += [0] * (length - len(items))
    if place >= len(items):
        raise SettingsError(f"unknown key {key!r}: the list has {len(items)} items, counted from 0")
    items[place] = _with_part(items[place], rest, value, key)
    return items


def fixed_by(keys: Iterable[str]) -> set[str]:
    """The settings that these keys give a value to."""
    others = {"n": ("nx", "nv"), "cfl": ("dt",), "v_max_factor": ("v_max",)}
    return {each for key in keys for each in others.get(key, (key,))}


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
