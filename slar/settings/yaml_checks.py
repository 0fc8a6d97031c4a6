"""Checks on a YAML parser's events, made before any value is built."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with every alias expanded


class LineError(Exception):
    """A fault in a text. The arguments are its line, counted from 0, and what is wrong."""


@dataclass
class _Collection:
    start: Any
    items: list[Any] = field(default_factory=list)  # each item's first event
    size: int = 1
    depth: int = 1


def check_events(events: Iterable[Any]) -> None:
    """Refuse deep nesting, alias bombs, duplicate keys and decimal commas."""
    stack = [_Collection(None)]
    anchors: dict[str, tuple[int, int]] = {}
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Collection(event))
            _check_limits(event, len(stack) - 1, 0)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            _check_collection(closed)
            event, size, depth = closed.start, closed.size, closed.depth
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _at(event, f"the alias *{event.anchor} has no finished anchor before it")
            size, depth = anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            size, depth = 1, 0
        else:
            continue
        if event.anchor:
            anchors[event.anchor] = size, depth
        parent = stack[-1]
        parent.items.append(event)
        parent.size += size
        parent.depth = max(parent.depth, depth + 1)
        _check_limits(event, len(stack) - 1 + depth, parent.size)


def _check_limits(event: Any, depth: int, size: int) -> None:
    if depth > MAX_DEPTH:
        raise _at(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
    if size > MAX_VALUES:
        raise _at(event, f"aliases expand to more than the limit of {MAX_VALUES:,} values")


def _check_collection(collection: _Collection) -> None:
    items = collection.items
    if isinstance(collection.start, yaml.MappingStartEvent):
        for value, key in zip(items[1::2], items[2::2], strict=False):
            if _split_number(value, key):
                raise _decimal_comma(value, key)
        _check_keys(items[::2])
    elif collection.start.flow_style:
        # [32,64] is two numbers. [0,05] and [0,5, 1,5] are most likely not two and four.
        spaced = any(_gap(left, right) > 1 for left, right in pairwise(items))
        for left, right in pairwise(items):
            if _split_number(left, right) and (spaced or re.match("0[0-9]", right.value)):
                raise _decimal_comma(left, right)


def _check_keys(keys: list[Any]) -> None:
    lines: dict[str, int] = {}
    for key in keys:
        if not isinstance(key, yaml.ScalarEvent):
            raise _at(key, "a key must be a plain word")
        if key.value in lines:
            raise _at(key, f"duplicate key {key.value!r}, first on line {lines[key.value] + 1}")
        lines[key.value] = _line(key)


def _gap(left: Any, right: Any) -> int:
    return right.start_mark.index - left.end_mark.index


def _split_number(left: Any, right: Any) -> bool:
    """Whether two plain scalars could be the halves of one number with a decimal comma."""
    return bool(
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right))
        and _line(left) == _line(right)
        and _gap(left, right) == 1
        and re.fullmatch(r"[-+]?[0-9]+", left.value)
        and re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+|\*?pi)?", right.value)
    )


def _decimal_comma(left: Any, right: Any) -> LineError:
    whole, fraction = left.value, right.value
    return _at(
        left,
        f"'{whole},{fraction}' looks like a decimal comma: write {whole}.{fraction}, "
        "or put a space after a comma that separates values",
    )


def _line(event: Any) -> int:
    return event.start_mark.line


def _at(event: Any, problem: str) -> LineError:
    return LineError(_line(event), problem)
