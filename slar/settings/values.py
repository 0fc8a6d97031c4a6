"""Pydantic types for the values of settings, which may arrive as text from a command line."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, model_validator

from slar.errors import SettingsError
from slar.problem.base import any_spelling, as_tuple, is_absent, is_list, letters
from slar.problem.numbers import Count, Real, to_count
from slar.settings.reading import parse_yaml

MAX_RANK = 1_000_000
MAX_CORRECTIONS = 100_000
MAX_MODES, MAX_PERIODS = 256, 32_767


def from_text(value: Any) -> Any:
    """Undo a command line's stringification of nothing, of a list or of a mapping."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    if is_absent(text):
        return None
    return parse_yaml(text, reprlib.repr(text)) if text[0] in "[{" else text


_Method = Literal["fast", "paper"]
_Reconstruction = Literal["p2", "lagrange3", "lagrange5", "lagrange7", "fourier"]
_Cross = Literal["htaca", "nested"]
_Scale = Literal["total", "perturbation", "change"]
_Norm = Literal["l2", "smooth"]
_Representation = Literal["low_rank", "full", "auto"]
_Integrator = Literal["exponential", "multistep"]
_Adjustable = Literal["nx", "nv", "v_max", "dt", "tolerance", "truncation_norm"]

ADJUSTABLE = get_args(_Adjustable)
Adjustable = Annotated[_Adjustable, any_spelling(_Adjustable)]
Method = Annotated[_Method, any_spelling(_Method)]
Reconstruction = Annotated[_Reconstruction, any_spelling(_Reconstruction)]
Cross = Annotated[_Cross, any_spelling(_Cross)]
Scale = Annotated[_Scale, any_spelling(_Scale)]
Norm = Annotated[_Norm, any_spelling(_Norm)]
Representation = Annotated[_Representation, any_spelling(_Representation)]
Integrator = Annotated[_Integrator, any_spelling(_Integrator)]
Positive = Annotated[Real, Field(gt=0, le=1e12)]
Rank = Annotated[Annotated[Count, Field(ge=1, le=MAX_RANK)] | None, BeforeValidator(from_text)]
_POSITIVE: TypeAdapter[float] = TypeAdapter(Positive)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("auto", "automatic")


def is_method(value: Any, name: str) -> bool:
    return isinstance(value, str) and letters(value) == name


def _step_size(value: Any) -> float | str:
    return "auto" if is_auto(value) else _POSITIVE.validate_python(value)


StepSize = Annotated[float | Literal["auto"], BeforeValidator(_step_size)]


def _wave_mode(value: Any, dims: int) -> tuple[int, ...]:
    """The periods of a wave along each axis of space."""
    numbers = tuple(map(to_count, as_tuple(value)))
    if len(numbers) != dims or max(map(abs, numbers)) > MAX_PERIODS:
        raise ValueError(
            f"a mode has a whole number of periods, up to {MAX_PERIODS:,}, for each axis of space, "
            f"as in {[1, 0, 0][:dims]}; got {reprlib.repr(value)}"
        )
    return numbers


def periods_of(dims: int, mode: Any) -> tuple[int, ...]:
    """Of a mode that is the argument of a function."""
    try:
        return _wave_mode(mode, dims)
    except ValueError as error:
        raise SettingsError(f"mode: {error}") from None


def wave_modes(value: Any, dims: int) -> list[tuple[int, ...]]:
    """From a list of modes, or from a single one."""
    listed = as_tuple(value)
    if listed and dims > 1 and not any(map(is_list, listed)):
        listed = (listed,)
    if len(listed) > MAX_MODES:
        raise ValueError(f"{len(listed)} are more than the limit of {MAX_MODES}")
    return list(dict.fromkeys(_wave_mode(mode, dims) for mode in listed))


class RankBound(BaseModel):
    """A bound on the ranks of a tree's leaves, and one on those of its inner nodes."""

    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid")

    leaf: Rank = None
    inner: Rank = None

    @model_validator(mode="before")
    @classmethod
    def _one_for_both(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | RankBound) else {"leaf": value, "inner": value}
