"""Times that differ by round-off are one time: 0.3 and 3 * 0.1."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence

TIME_ROUND_OFF = 1e-11  # a sum of ten thousand equal steps stays well within this


def same_time(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TIME_ROUND_OFF, abs_tol=1e-15)


def match(time: float, known: Sequence[float]) -> float | None:
    """That of the sorted `known` times which is the same, if any is."""
    at = bisect_left(known, time)
    near = [other for other in known[max(at - 1, 0) : at + 1] if same_time(other, time)]
    return min(near, key=lambda other: abs(other - time), default=None)


def snapped(time: float, known: Sequence[float]) -> float:
    found = match(time, known)
    return time if found is None else found


def distinct(times: Iterable[float]) -> tuple[float, ...]:
    """In order, with the shortest spelling of each."""
    kept: list[float] = []
    for time in sorted(times):
        if kept and same_time(kept[-1], time):
            time = min(kept.pop(), time, key=lambda each: len(repr(each)))
        kept.append(time)
    return tuple(kept)
