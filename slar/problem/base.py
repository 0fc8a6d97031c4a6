"""What the models of all cases share: plain errors, types of values, and users' functions."""

import difflib
import inspect
import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_args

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
    model_validator,
)

from slar.errors import SettingsError
from slar.problem.numbers import Count, Real
from slar.problem.user_code import UserFunction

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

MIN_CELLS = 8
MAX_CELLS = 65_536
USUAL_BOX = 2 * math.pi  # thermal speeds

Drive = Callable[[np.ndarray, float], np.ndarray]
Amplitude = Annotated[Real, Field(ge=-1, le=1)]
Positive = Annotated[Real, Field(ge=1e-12, le=1e12)]
Signed = Annotated[Real, Field(ge=-1e12, le=1e12)]
NotNegative = Annotated[Real, Field(ge=0, le=1e12)]
Cells = Annotated[Count, Field(ge=MIN_CELLS, le=MAX_CELLS)]
Dims = Annotated[Count, Field(ge=1, le=3)]


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if is_list(value) else (value,)


def one_for_each(value: Any, count: int, name: str) -> tuple[Any, ...]:
    """A value for each of `count` axes, from one or from that many. `name` is the count's key."""
    values = as_tuple(value)
    if len(values) not in (1, count):
        raise ValueError(f"got {len(values)} counts, but {name} is {count}")
    return values * count if len(values) == 1 else values


def is_absent(value: Any) -> bool:
    return value is None or (
        isinstance(value, str) and value.strip().lower() in ("", "~", "none", "null")
    )


def suggestion(word: object, known: Iterable[str]) -> str:
    """The hint for an unknown word: the known one that is closest, or else all of them."""
    words = list(known)
    close = difflib.get_close_matches(str(word)[:50].lower(), words, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(words)}"


def letters(text: str) -> str:
    return re.sub(r"[\s_^-]", "", text.lower().replace("²", "2"))


def _choose(options: Collection[str], value: Any) -> str:
    for option in options:
        if isinstance(value, str) and letters(value) == letters(option):
            return option
    raise ValueError(f"unknown value {reprlib.repr(value)}; {suggestion(value, options)}")


def any_spelling(literal: Any) -> BeforeValidator:
    return BeforeValidator(partial(_choose, get_args(literal)))


def user_function(value: Any, info: ValidationInfo) -> UserFunction:
    if isinstance(value, UserFunction):
        return value
    return UserFunction(value, (info.context or {}).get("base_dir"))


Function = Annotated[
    UserFunction,
    PlainValidator(user_function),
    PlainSerializer(lambda function: function.text, return_type=str),
]


class Documented(ModelMetaclass):
    """Makes `help` show a model's own keys and members, and not those of pydantic."""

    def __dir__(cls: Any) -> list[str]:
        ours = (vars(base) for base in cls.__mro__ if isinstance(base, Documented))
        names = {name for members in ours for name in members}
        return sorted(name for name in names if not name.startswith(("_", "model_")))

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        keyword, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        return inspect.Signature(
            [
                inspect.Parameter(key, keyword, default=empty if f.is_required() else f.default)
                for key, f in cls.model_fields.items()
                if key != "name"
            ]
        )

    @__signature__.setter
    def __signature__(cls, signature: object) -> None:
        """pydantic's own spells out every validator."""


class _PlainErrors(Documented):
    """Makes `Landau(k=0)` raise a one-line SettingsError, as the same mistake in a file does."""

    def __call__(cls: Any, **keys: Any) -> Any:
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        reason = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            reason = f"unknown key; choose from {', '.join(cls.model_fields)}"
        raise SettingsError(": ".join(filter(None, (cls.__name__, key, reason))))


class Model(BaseModel, metaclass=_PlainErrors):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid")


class Part(Model):
    """A model inside a case. A key without a value takes its default."""

    @classmethod
    def _prepared(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = {} if data is None else data
        if not isinstance(data, Mapping | cls):
            keys = ", ".join(list(cls.model_fields)[:3])
            raise ValueError(f"expected keys such as {keys}, got {reprlib.repr(data)}")
        for key in dict(data).keys() - cls.model_fields.keys():
            raise ValueError(
                f"unknown key {reprlib.repr(key)}; {suggestion(key, cls.model_fields)}"
            )
        return cls._prepared({k: value for k, value in dict(data).items() if not is_absent(value)})


class BaseCase(Model):
    name: str
    dims: Dims = 1

    default_v_max: ClassVar[float | None] = None  # None: each box follows from its populations
    lists_species: ClassVar[bool] = True  # whether its settings and its results name them

    def setting_of(self, key: str, species: str | None = None) -> str:
        """The dotted setting that gives a key of `Plasma`, or of this species, its value."""
        return f"case.species.{species}.{key}" if species else f"case.{key}"

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions, on which the results depend."""
        return []

    @property
    def drive(self) -> Drive | None:
        """The external field, if any: x (dims, points) and t to (dims, points)."""
        field = vars(self).get("external_field")
        if field is None:
            return None
        return lambda x, t: field.evaluate("external_field", x.shape, x, t)

    @property
    def source_files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(file for each in self.functions for file in each.source_files))

    @property
    def has_lost_functions(self) -> bool:
        """Whether it was read from a store, which has only the names of Python callables."""
        return any(function.is_only_a_name for function in self.functions)

    def check_files(self) -> None:
        """Raise SettingsError if one of the user's files is missing."""
        for function in self.functions:
            function.check()

    def forget_files(self) -> None:
        """Have them loaded again, since they may have been edited."""
        for function in self.functions:
            function.forget()


def with_dims_of_length(data: Any) -> Any:
    """A list of lengths sets `dims`, unless that is given."""
    if isinstance(data, Mapping) and is_list(data.get("length")):
        return {"dims": min(max(len(data["length"]), 1), 3), **data}
    return data


def one_length_per_dimension(value: Any, info: ValidationInfo) -> tuple[Any, ...]:
    lengths = as_tuple(value)
    dims = info.data.get("dims", len(lengths))
    if len(lengths) not in (1, dims):
        raise ValueError(f"expected one length, or one for each of {dims} dimensions")
    return lengths * dims if len(lengths) == 1 else lengths


Lengths = Annotated[tuple[Positive, ...], BeforeValidator(one_length_per_dimension)]
