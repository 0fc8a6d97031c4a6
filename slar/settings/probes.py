"""Know a user's function by what it returns at fixed points, wherever its values come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from slar.errors import UserFunctionError
from slar.problem.plasma import FIELDS, IN_TIME
from slar.problem.user_code import UserFunction
from slar.settings.model import Settings

POINTS = 4096
TIMES = 512  # among which a drive's points are shared out
EARLY_TIMES = 40  # further ones, ever closer to t = 0
# The differences that pass for round-off, since another processor or library may round otherwise.
OF_VALUE, OF_LARGEST = 1e-13, 1e-15
# Stored probes rest on these points, so they must never change.
_PRIMES = np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0])

MAGNETIC = "case.magnetic_field"

Domain = dict[str, Any]  # `t_end`, the time `reached`, and the velocity `boxes` and their `middles`


class Probes(NamedTuple):
    """The values by the function's setting. A function is left out if its values tell nothing: it
    is random, it fails everywhere, or only its name is known."""

    domain: Domain
    values: dict[str, np.ndarray]

    def differing(self, other: Probes) -> str | None:
        """The first setting that both have, and whose values differ."""
        for key in (key for key in self.values if key in other.values):
            old, new = self.values[key], other.values[key]
            noise = OF_LARGEST * np.abs(old[np.isfinite(old)]).max(initial=0.0)
            if old.shape != new.shape or not np.allclose(new, old, OF_VALUE, noise, True):
                return key
        return None


def functions_of(settings: Settings) -> Mapping[str, UserFunction]:
    """Those that have Python code, by the dotted key of each. Formulas are known by their text."""
    return {key: each for key, each in _all_functions(settings).items() if each.is_code}


def _all_functions(settings: Settings) -> dict[str, UserFunction]:
    case, plasma = settings.case, settings.case.plasma
    given: dict[str, Any] = {f"case.{key}": getattr(plasma, key) for key in FIELDS}
    for name, each in plasma.kinetic.items():
        given[case.setting_of("f0", name)] = each.f0
        parts: Any = {f"populations.{at}.": part for at, part in enumerate(each.populations or ())}
        for (path, part), key in product((parts or {"": each}).items(), _PROFILES):
            given[case.setting_of(path + key, name)] = getattr(part, key)
    given |= {key: function for key, (function, _) in plasma.outer_functions.items()}
    return {key: value for key, value in given.items() if isinstance(value, UserFunction)}


def _drives(settings: Settings) -> list[str]:
    """The keys of the functions that are called with t."""
    outer = settings.case.plasma.outer_functions.items()
    return [*(f"case.{key}" for key in IN_TIME), *(key for key, (_, is_timed) in outer if is_timed)]


def probe(settings: Settings, domain: Domain | None = None) -> Probes:
    """On an earlier probe's domain, or else on that of a run that has yet to begin. Of formulas it
    has only B, which `start_from` compares."""
    domain, found = domain or _first_domain(settings), {}
    for key, function in _all_functions(settings).items():
        calls = list(_calls(key, function, settings, domain))
        if function.is_only_a_name or not calls or not (function.is_code or key == MAGNETIC):
            continue
        values = _repeatable(calls)
        if values is not None and (key in _drives(settings) or np.isfinite(values).any()):
            found[key] = values
    return Probes(domain, found)


def _first_domain(settings: Settings) -> Domain:
    axes = {each.name: each.phase_space.velocity_axes for each in settings.species}
    boxes = {name: [axis.length / 2 for axis in own] for name, own in axes.items()}
    middles = {name: [axis.middle for axis in own] for name, own in axes.items()}
    domain = {"t_end": settings.t_end, "reached": 0.0, "boxes": boxes}
    return domain | {"middles": middles} if any(map(any, middles.values())) else domain


def extended(probes: Probes, settings: Settings, time: float) -> Probes:
    """With the drives' values up to this time. A drive is never called ahead of the run: its
    future has had no effect, and a call may have one."""
    if not (drives := [key for key in _drives(settings) if key in probes.values]):
        return probes
    domain, values = probes.domain | {"reached": time}, dict(probes.values)
    known, wanted = (len(_times(each)) for each in (probes.domain, domain))
    if wanted <= known:
        return probes
    for key in drives:
        more = _repeatable(list(_calls(key, functions_of(settings)[key], settings, domain, known)))
        if more is None:
            del values[key]
        else:
            values[key] = np.append(values[key], more)
    return Probes(domain, values)


def changed_function(settings: Settings, probes: Probes, now: Probes | None = None) -> str | None:
    """The key of a function that no longer returns what these probes have. `now` are the probes of
    the settings, if they have been taken."""
    if now is None or now.domain != probes.domain:
        now = probe(settings, probes.domain)
    callable_now = (k for k, each in functions_of(settings).items() if not each.is_only_a_name)
    lost = (key for key in callable_now if key in probes.values and key not in now.values)
    return probes.differing(now) or next(lost, None)


def check_unchanged(settings: Settings, probes: Probes | None) -> None:
    if probes and (key := changed_function(settings, probes)):
        raise UserFunctionError(f"{key} no longer returns the values that the run began with")


_PROFILES = ("density", "drift", "temperature")
_Call = tuple[Callable[[], np.ndarray], tuple[int, ...]]


@cache
def _spread() -> np.ndarray:
    """Multiples of irrational numbers spread evenly, and don't depend on a random generator."""
    return np.sqrt(_PRIMES)[:, None] * np.arange(1, POINTS + 1) % 1


def _times(domain: Domain) -> np.ndarray:
    """At unequal distances, so that no period is met at one phase only; and ever denser towards
    t = 0, for a run that has only just begun."""
    later = np.arange(TIMES) + _spread()[-1, :TIMES]
    times = (
        np.r_[0, later[0] * 0.7 ** np.arange(EARLY_TIMES, 0, -1), later] * domain["t_end"] / TIMES
    )
    return times[times <= domain["reached"]]


def _calls(
    key: str, function: UserFunction, settings: Settings, domain: Domain, skipped: int = 0
) -> Iterator[_Call]:
    spread, plasma = _spread(), settings.case.plasma
    x = spread[: plasma.dims] * np.array(plasma.lengths)[:, None]

    def rows(counts: Sequence[int], *arguments: Any) -> _Call:
        shape = counts[0], arguments[0].shape[1]
        return partial(function.unchecked_rows, key, counts, *arguments), shape

    last = key.rpartition(".")[2]
    counts = plasma.counts_of(last) if last in FIELDS else (1, 2, 3)
    if key in _drives(settings):
        for number, time in enumerate(_times(domain)[skipped:], skipped):
            yield rows(counts, x[:, number % TIMES :: TIMES].copy(), time)
    elif last != "f0":
        yield rows(counts, x)
    else:
        name = key.split(".")[2] if key.count(".") > 1 else next(iter(plasma.kinetic))
        box = np.array(domain["boxes"].get(name, ()))[:, None]
        if len(box) == plasma.velocity_dims:
            # Half of them lie in the middle of the box, where most particles are.
            shares = (2 * spread[3 : 3 + len(box)] - 1) * np.resize([1, 0.3], POINTS)
            v = shares * box + np.c_[domain.get("middles", {}).get(name, [0.0])]
            yield partial(function.unchecked, key, (POINTS,), x, v), (POINTS,)


def _repeatable(calls: list[_Call]) -> np.ndarray | None:
    """What they return, unless some return something else the second time."""
    values, stride = [_returned(call) for call in calls], len(calls) // 8 or 1
    again = [_returned(call) for call in calls[::stride]]
    is_same = all(map(partial(np.array_equal, equal_nan=True), again, values[::stride]))
    return np.concatenate(values) if is_same else None


def _returned(call: _Call) -> np.ndarray:
    """NaN where the function fails. A run finds that out for itself, if it ever gets there."""
    try:
        return call[0]().ravel()
    except UserFunctionError:
        return np.full(call[1], np.nan).ravel()
