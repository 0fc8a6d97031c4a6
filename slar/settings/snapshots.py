"""The setting `snapshots`: a list of times, or `{every: 0.1}`."""

import math
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo

from slar.problem.base import as_tuple, is_absent, is_list
from slar.problem.numbers import Real, to_real
from slar.settings.times import TIME_ROUND_OFF, distinct, snapped

MAX_SNAPSHOTS = 10_000

_TIMES: TypeAdapter[tuple[float, ...]] = TypeAdapter(tuple[Annotated[Real, Field(ge=0)], ...])


class Regular(tuple[float, ...]):
    """Evenly spaced times from 0. It keeps its spacing, so as to follow a change of `t_end`."""

    every: float

    @classmethod
    def until(cls, t_end: float, every: float) -> Self:
        if not every > 0:
            raise ValueError(f"every should be greater than 0, got {every:g}")
        count = t_end / every * (1 + TIME_ROUND_OFF / 2)
        if count >= MAX_SNAPSHOTS + 1:
            raise ValueError(
                f"one every {every:g} until t_end = {t_end:g} is more than the limit of "
                f"{MAX_SNAPSHOTS:,}"
            )
        # In 15 digits, three times 0.1 is 0.3.
        times = (float(f"{number * every:.15g}") for number in range(math.floor(count) + 1))
        regular = cls(snapped(time, [t_end]) for time in times)
        regular.every = every
        return regular


def _times(value: Any, info: ValidationInfo) -> tuple[float, ...]:
    end = [info.data["t_end"]] if "t_end" in info.data else []
    if isinstance(value, Regular):
        value = {"every": value.every}
    if isinstance(value, Mapping):
        if value.keys() - {"every"}:
            raise ValueError(f"expected times, or {{every: 0.1}}; got {reprlib.repr(value)}")
        every = value.get("every")
        return Regular.until(end[0], to_real(every)) if end and not is_absent(every) else ()
    if is_list(value) and len(value) > MAX_SNAPSHOTS:
        raise ValueError(f"{len(value):,} times are more than the limit of {MAX_SNAPSHOTS:,}")
    return distinct(snapped(time, end) for time in _TIMES.validate_python(as_tuple(value)))


def _plain(times: tuple[float, ...]) -> Any:
    return {"every": times.every} if isinstance(times, Regular) else times


Snapshots = Annotated[tuple[float, ...], PlainValidator(_times), PlainSerializer(_plain)]
