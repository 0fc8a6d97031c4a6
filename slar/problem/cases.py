"""The problems that can be solved: a periodic box, an initial distribution and perhaps a drive."""

import difflib
import math
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from slar.errors import SettingsError
from slar.problem.numbers import Count, Real
from slar.problem.user_code import UserFunction

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

Drive = Callable[[np.ndarray, float], np.ndarray]
Amplitude = Annotated[Real, Field(ge=-1, le=1)]
Positive = Annotated[Real, Field(ge=1e-12, le=1e12)]


class Maxwellian(NamedTuple):
    """One population of electrons along one velocity axis."""

    density: float
    velocity: float
    width: float

    def at(self, v: np.ndarray) -> np.ndarray:
        peak = self.density / (self.width * math.sqrt(2 * math.pi))
        return peak * np.exp(-0.5 * ((v - self.velocity) / self.width) ** 2)


class _PlainErrors(ModelMetaclass):
    """Makes `Landau(k=0)` raise a one-line SettingsError, as the same mistake in a file does."""

    def __call__(cls: Any, **keys: Any) -> Any:
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            fault = error.errors()[0]
        key, reason = fault["loc"][0], fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            reason = f"unknown key; choose from {', '.join(cls.model_fields)}"
        raise SettingsError(f"{cls.__name__}: {key}: {reason}")


class _Case(BaseModel, metaclass=_PlainErrors):
    model_config = ConfigDict(frozen=True, extra="forbid")

    default_v_max: ClassVar[float] = 2 * math.pi

    name: str
    dims: Annotated[Count, Field(ge=1, le=3)] = 1

    @property
    def drive(self) -> Drive | None:
        """The external field, if any: x (dims, points) and t to (dims, points)."""
        return None

    @property
    def source_files(self) -> tuple[Path, ...]:
        """The user's files on which the results depend."""
        return ()

    @property
    def has_lost_functions(self) -> bool:
        """Whether it was read from a store, which has only the names of Python callables."""
        return False

    def check_files(self) -> None:
        """Raise SettingsError if one of the user's files is missing."""


class Wave(_Case):
    """f0 = (1 + alpha Σ cos(k x_i)) Π g_i(v_i) on [0, 2π/k)^dims; g_i is a sum of Maxwellians."""

    alpha: Amplitude
    k: Positive

    @abstractmethod
    def populations(self, axis: int) -> list[Maxwellian]:
        """The terms of g along one velocity axis. Their densities add up to 1."""

    @property
    def lengths(self) -> tuple[float, ...]:
        return (2 * math.pi / self.k,) * self.dims

    def products(
        self, x_axes: Sequence[np.ndarray], v_axes: Sequence[np.ndarray]
    ) -> list[list[np.ndarray]]:
        """f0 as a sum of separable terms, each with one vector per mode."""
        uniform = [np.ones(len(x)) for x in x_axes] + self._profiles(v_axes)
        waves = [
            [*uniform[:axis], self.alpha * np.cos(self.k * x), *uniform[axis + 1 :]]
            for axis, x in enumerate(x_axes)
        ]
        return [uniform, *waves]

    def distribution(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """f0 at x and v of shape (dims, points)."""
        density = 1 + self.alpha * np.cos(self.k * x).sum(axis=0)
        return density * np.prod(self._profiles(list(v)), axis=0)

    def _profiles(self, velocities: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [
            np.sum([population.at(v) for population in self.populations(axis)], axis=0)
            for axis, v in enumerate(velocities)
        ]


class Landau(Wave):
    """Landau damping: a density wave on a Maxwellian plasma."""

    name: Literal["landau"] = "landau"
    alpha: Amplitude = 0.01
    k: Positive = 0.5

    def populations(self, axis: int) -> list[Maxwellian]:
        return [Maxwellian(1.0, 0.0, 1.0)]


class TwoStream(Wave):
    """The two-stream instability: equal beams at ±v0 along every velocity axis."""

    default_v_max: ClassVar[float] = 8.0

    name: Literal["two_stream"] = "two_stream"
    alpha: Amplitude = 0.001
    k: Positive = 0.2
    v0: Annotated[Real, Field(ge=0, le=1e12)] = 2.4

    def populations(self, axis: int) -> list[Maxwellian]:
        return [Maxwellian(0.5, self.v0, 1.0), Maxwellian(0.5, -self.v0, 1.0)]


class BumpOnTail(Wave):
    """The bump-on-tail instability: a weak beam along vx in a Maxwellian plasma."""

    default_v_max: ClassVar[float] = 9.0

    name: Literal["bump_on_tail"] = "bump_on_tail"
    alpha: Amplitude = 0.04
    k: Positive = 0.3
    beam_density: Annotated[Real, Field(ge=0, le=1)] = 0.1
    beam_velocity: Annotated[Real, Field(ge=-1e12, le=1e12)] = 4.5
    beam_width: Positive = 0.5

    def populations(self, axis: int) -> list[Maxwellian]:
        if axis > 0:
            return [Maxwellian(1.0, 0.0, 1.0)]
        beam = Maxwellian(self.beam_density, self.beam_velocity, self.beam_width)
        return [Maxwellian(1 - self.beam_density, 0.0, 1.0), beam]


def _user_function(value: Any, info: ValidationInfo) -> UserFunction:
    if isinstance(value, UserFunction):
        return value
    return UserFunction(value, (info.context or {}).get("base_dir"))


_Function = Annotated[
    UserFunction,
    PlainValidator(_user_function),
    PlainSerializer(lambda function: function.text, return_type=str),
]


class Custom(_Case):
    """A problem of one's own on the box [0, length), with one length or one per dimension.

    `f0(x, v)` takes two arrays of shape (dims, points) and returns (points,).
    `external_field(x, t)` returns (dims, points), and is added to the plasma's own field.
    Each is a callable or "file.py:function".
    """

    name: Literal["custom"] = "custom"
    length: tuple[Positive, ...]
    f0: _Function
    external_field: _Function | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_lengths(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and _is_list(data.get("length")):
            return {"dims": min(max(len(data["length"]), 1), 3), **data}
        return data

    @field_validator("length", mode="before")
    @classmethod
    def _one_per_dimension(cls, value: Any, info: ValidationInfo) -> tuple[Any, ...]:
        lengths = tuple(value) if _is_list(value) else (value,)
        dims = info.data.get("dims", len(lengths))
        if len(lengths) not in (1, dims):
            raise ValueError(f"expected one length, or one for each of {dims} dimensions")
        return lengths * dims if len(lengths) == 1 else lengths

    @property
    def lengths(self) -> tuple[float, ...]:
        return self.length

    def products(self, x_axes: Sequence[np.ndarray], v_axes: Sequence[np.ndarray]) -> None:
        """Nothing is known of f0's structure: it has to be sampled."""

    def distribution(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """f0 at x and v of shape (dims, points)."""
        return self.f0.evaluate("f0", x.shape[1:], x, v)

    @property
    def drive(self) -> Drive | None:
        field = self.external_field
        if field is None:
            return None
        return lambda x, t: field.evaluate("external_field", x.shape, x, t)

    @property
    def source_files(self) -> tuple[Path, ...]:
        files = (file for function in self._functions() for file in function.source_files)
        return tuple(dict.fromkeys(files))

    @property
    def has_lost_functions(self) -> bool:
        return any(function.is_only_a_name for function in self._functions())

    def check_files(self) -> None:
        for function in self._functions():
            function.check()

    def _functions(self) -> list[UserFunction]:
        return [self.f0, self.external_field] if self.external_field else [self.f0]


CASES: dict[str, type[Landau | TwoStream | BumpOnTail | Custom]] = {
    "landau": Landau,
    "two_stream": TwoStream,
    "bump_on_tail": BumpOnTail,
    "custom": Custom,
}


def case_name(text: object) -> str:
    """The key of CASES that is meant by "Landau", "two-stream", "BumpOnTail" and the like."""
    letters = re.sub(r"[\s_-]", "", str(text)).lower()
    for name in CASES:
        if name.replace("_", "") == letters:
            return name
    close = difflib.get_close_matches(letters[:50], CASES, n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(CASES)}"
    raise ValueError(f"unknown case {str(text)[:50]!r}; {hint}")


def _with_plain_name(value: Any) -> Any:
    if isinstance(value, _Case):
        return value
    if isinstance(value, str):
        return {"name": case_name(value)}
    if not isinstance(value, Mapping) or "name" not in value:
        raise ValueError(f"a case needs a name, one of {', '.join(CASES)}")
    return {**value, "name": case_name(value["name"])}


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


Case = Annotated[
    Landau | TwoStream | BumpOnTail | Custom,
    Field(discriminator="name"),
    BeforeValidator(_with_plain_name),
]
