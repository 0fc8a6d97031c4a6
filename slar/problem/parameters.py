"""A case's named numbers, and the values of its other keys that follow from them alone.

Those values become plain numbers before anything else is validated. Their formulas are kept beside
the case, so that they follow when a parameter is changed.
"""

from __future__ import annotations

import difflib
import graphlib
import keyword
import math
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
from pydantic import BaseModel

from slar.errors import SettingsError
from slar.problem.expression import Expression, parsed
from slar.problem.formula import POSITIONS, VELOCITIES, Components, Formula
from slar.problem.numbers import to_real
from slar.problem.user_code import UserFunction, names_code

MOST_PARAMETERS = 256
_DEEPEST = 8
_ALIKE = 0.75  # by difflib: one slip in four letters; at 0.6, width2 would pass for depth2
_VARIABLES = (*POSITIONS, *VELOCITIES, "t")
_NO_NUMBERS = {
    "name",
    "field",
    "model",
    "f0",
    "parameters",
    "replaces",
    "towards",
    "scaling",
    "relativistic",
}

Place = tuple[str | int, ...]  # the keys that lead to a value of the case


def with_numbers(case: Mapping[str, Any]) -> tuple[dict[str, Any], dict[Place, Any]]:
    """The case with numbers in place of its constant formulas, and those formulas."""
    texts: dict[Place, Any] = {}
    values = _parameters(case.get("parameters"), texts)

    def folded(value: Any, place: Place) -> Any:
        if len(place) > _DEEPEST or (place[-1] in _NO_NUMBERS and place[:-1] != ("species",)):
            return value
        if isinstance(value, Mapping | BaseModel):
            return {key: folded(part, (*place, key)) for key, part in dict(value).items()}
        if isinstance(value, list | tuple | Components):
            parts = [folded(part, (*place, at)) for at, part in enumerate(value)]
            places = [(*place, at) for at in range(len(parts))]
            with suppress(ValueError):  # a list of numbers is kept whole, since it may be shortened
                if texts.keys() & places and (numbers := list(map(to_real, parts))):
                    texts[place] = list(map(texts.pop, places, numbers))
            return parts
        if "walls" in (place[0], *place[2:3]) and place[-1] != "potential":
            return value
        formula = _formula(value.text if isinstance(value, Formula) else value, place, bool(values))
        if formula is None or formula.names.keys() & set(_VARIABLES):
            return value
        if not values and formula.names:  # its own key can say what it expects
            return value
        texts[place] = formula.text
        return _number(formula, values, place)

    numbers = {key: folded(value, (key,)) for key, value in case.items()}
    return numbers | ({"parameters": values} if "parameters" in case else {}), texts


def as_written(value: Any, texts: Mapping[Place, Any], place: Place = ()) -> Any:
    """A case's values, or its JSON, with those formulas again."""
    if not (below := {own: text for own, text in texts.items() if own[: len(place)] == place}):
        return value
    if place in below:
        return copy(below[place])
    steps = {own[len(place)] for own in below}
    if all(isinstance(step, str) for step in steps):
        parts = dict(value or {})
        return parts | {
            key: as_written(parts.get(key), below, (*place, key)) for key in sorted(steps)
        }
    return [as_written(part, below, (*place, at)) for at, part in enumerate(value)]


def check_spelling(
    names: Collection[str], functions: Iterable[UserFunction], texts: Mapping[Place, Any]
) -> None:
    """Raise SettingsError for a parameter that nothing uses, if a function is left with the default
    of an argument that is spelt much like it. `texts` are those of `with_numbers`."""
    leaves = [leaf for each in functions for leaf in each.leaves]
    formulas = [*map(str, texts.values()), *(leaf.text for leaf in leaves if not leaf.is_code)]
    unused = set(names) - set(re.findall(r"[A-Za-z]\w*", " ".join(formulas)))
    defaults: dict[str, tuple[str, UserFunction]] = {}
    for function in (leaf for leaf in leaves if leaf.is_code and unused):
        if (own := function.arguments) is None:
            return
        unused -= own.keys()
        defaults |= {key.lower(): (key, function) for key in own if own[key] and key not in names}
    for name in sorted(unused):
        for close in difflib.get_close_matches(name.lower(), defaults, 1, _ALIKE):
            key, function = defaults[close]
            raise SettingsError(
                f"case.parameters: nothing uses {name!r}, and {function.text} would take its "
                f"default for {key!r}; rename the parameter, or give {key} too"
            )


def _parameters(given: Any, texts: dict[Place, Any]) -> dict[str, float]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or len(given) > MOST_PARAMETERS:
        raise ValueError(
            f"case.parameters: expected up to {MOST_PARAMETERS} names with their numbers, as in "
            f"{{width: 2}}; got {reprlib.repr(given)}"
        )
    values, formulas = {}, {}
    for name, value in given.items():
        _check_name(name)
        if formula := _formula(value, place := ("parameters", name), True):
            formulas[name], texts[place] = formula, formula.text
            continue
        try:
            values[name] = to_real(value)
        except ValueError as error:
            raise _fault(place, error) from None
    graph = {name: formula.names.keys() & formulas.keys() for name, formula in formulas.items()}
    try:
        for name in graphlib.TopologicalSorter(graph).static_order():
            known = dict.fromkeys(given, math.nan) | values
            values[name] = _number(formulas[name], known, ("parameters", name))
    except graphlib.CycleError as error:
        circle = " from ".join(error.args[1][::-1])
        raise _fault(("parameters",), f"they follow from each other: {circle}") from None
    return dict(sorted(values.items()))


def _check_name(name: object) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name)):
        rule = "use up to 32 of the letters a to z, digits and _, starting with a letter"
        raise _fault(("parameters",), f"{reprlib.repr(name)} can't be a name; {rule}")
    if name in (*_VARIABLES, "pi") or (keyword.iskeyword(name) and name != "lambda"):
        raise _fault(("parameters",), f"{name} has a meaning in formulas already; rename it")


def _formula(value: Any, place: Place, is_strict: bool) -> Expression | None:
    """None for what is a plain number, or no text at all. Unless `is_strict`, faults are left to
    the value's own key; but not a formula that YAML has cut at a comma."""
    if not isinstance(value, str) or names_code(value) or not value.strip(" ~"):
        return None
    with suppress(ValueError):
        to_real(value)
        return None
    try:
        return None if value.strip().lower() in ("none", "null") else parsed(value)
    except ValueError as error:
        if is_strict or value.count("(") != value.count(")"):
            raise _fault(place, error) from None
        return None


def _number(formula: Expression, values: Mapping[str, float], place: Place) -> float:
    try:
        formula.check_names(values)
    except ValueError as error:
        raise _fault(place, error) from None
    number = float(formula({name: np.float64(value) for name, value in values.items()}))
    if not math.isfinite(number):
        raise _fault(place, f"{reprlib.repr(formula.text)} is {number}, and no finite number")
    return number


def _fault(place: Place, problem: object) -> ValueError:
    return ValueError(f"{'.'.join(str(key)[:50] for key in ('case', *place))}: {problem}")
