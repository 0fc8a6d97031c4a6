"""What the models of all cases share: plain errors, types of values, and users' functions."""

import difflib
import inspect
import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from keyword import iskeyword
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NoReturn, TypeVar, get_args

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from slar.errors import SettingsError
from slar.problem.formula import Components, Formula
from slar.problem.numbers import Count, Real, to_real
from slar.problem.user_code import UserFunction, names_code

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

MIN_CELLS = 8
MAX_CELLS = 65_536
USUAL_BOX = 2 * math.pi  # thermal speeds

_Value = TypeVar("_Value")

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
    """A callable, "file.py:function" or a formula."""
    if isinstance(value, UserFunction):
        return value
    if isinstance(value, str) and not names_code(value):
        return Formula(value)
    if not (isinstance(value, str) or callable(value)):
        found = reprlib.repr(value)
        raise ValueError(f'expected a formula, "file.py:function" or a callable, got {found}')
    return UserFunction(value, (info.context or {}).get("base_dir"))


def number_or_function(numbers: TypeAdapter[float], value: Any, info: ValidationInfo) -> Any:
    if callable(value) or isinstance(value, UserFunction):
        return user_function(value, info)
    try:
        to_real(value)
    except ValueError:
        if isinstance(value, str) and not re.match(r"[+-]?\d*,\d", value):
            return user_function(value, info)
    return numbers.validate_python(value)


def vector(numbers: TypeAdapter[float], value: Any, info: ValidationInfo) -> Any:
    """A tuple if it has only numbers. A function that is in no list may return all components."""
    if not is_list(value):
        one = number_or_function(numbers, value, info)
        return one if isinstance(one, UserFunction) else (one,)
    parts = tuple(number_or_function(numbers, part, info) for part in value)
    return Components(parts) if any(isinstance(part, UserFunction) for part in parts) else parts


def count_of(value: Any) -> int:
    """The components of a `vector`; 0 if only a call can tell."""
    return len(tuple(value)) if is_list(value) else int(isinstance(value, Formula))


def written(value: Any) -> Any:
    return value.written if isinstance(value, UserFunction) else value


def _field(value: Any, info: ValidationInfo) -> UserFunction:
    found = vector(SIGNED, value, info)
    return Components(found) if isinstance(found, tuple) else found


def profile_of(numbers: Any) -> PlainValidator:
    """For one of these numbers, a formula or a function."""
    validator = partial(number_or_function, TypeAdapter(numbers))
    return PlainValidator(lambda value, info: validator(value, info))


SIGNED: TypeAdapter[float] = TypeAdapter(Signed)
SignedProfile = Annotated[float | UserFunction, profile_of(Signed), PlainSerializer(written)]
NotNegativeProfile = Annotated[
    float | UserFunction, profile_of(NotNegative), PlainSerializer(written)
]
Function = Annotated[UserFunction, PlainValidator(user_function), PlainSerializer(written)]
VectorField = Annotated[UserFunction, PlainValidator(_field), PlainSerializer(written)]


_FOR_THE_SOLVER = {"code", "counts_of", "given", "is_driven", "is_general", "noises", "seeds_light"}
_FOR_THE_SOLVER |= {"ends_of", "has_accounts", "outer_functions", "wall_names", "wall_potentials"}
_FOR_THE_SOLVER |= {"first_maxwellians", "has_electrodes", "is_fed", "supplies"}
_FOR_THE_SOLVER |= {"collision_groups", "speed_limit"}


class Documented(ModelMetaclass):
    """Makes `help` show a model's own keys and members, and not those of pydantic."""

    def __dir__(cls: Any) -> list[str]:
        ours = (vars(base) for base in cls.__mro__ if isinstance(base, Documented))
        names = {name for members in ours for name in members}
        return sorted(n for n in names - _FOR_THE_SOLVER if not n.startswith(("_", "model_")))

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        keyword, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        return inspect.Signature(
            [
                inspect.Parameter(
                    f.alias or key, keyword, default=empty if f.is_required() else f.default
                )
                for key, f in sorted(cls.model_fields.items(), key=lambda pair: pair[0] == "units")
                if key != "name" and not iskeyword(f.alias or key)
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
        reason = reason.removeprefix("case.")
        key = "" if reason.startswith(f"{key}.") else key
        raise SettingsError(": ".join(filter(None, (cls.__name__, key, reason))))


class Model(BaseModel, metaclass=_PlainErrors):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid")

    # Keys that 0.2 lacked. They are written only if given, so that runs keep their names.
    _later_keys: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _dumped(self, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        unused = {key for key in self._later_keys if _is_unset(getattr(self, key))}
        return self._as_written({k: value for k, value in handler(self).items() if k not in unused})

    def _as_written(self, values: dict[str, Any]) -> dict[str, Any]:
        return values

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle of 0.2 lacks the later keys."""
        fields, known = type(self).model_fields, state["__dict__"]
        state["__dict__"] = {key: known.get(key, field.default) for key, field in fields.items()}
        hidden = {key: each.get_default() for key, each in self.__private_attributes__.items()}
        state["__pydantic_private__"] = state.get("__pydantic_private__") or hidden or None
        super().__setstate__(state)


def _is_unset(value: Any) -> bool:
    return not value and not isinstance(value, float)


class Frozen(dict[str, _Value]):
    """A mapping that can't be changed, and whose order counts."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and list(self.items()) == list(other.items())

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type, tuple[dict[str, _Value]]]:
        return type(self), (dict(self),)

    def _refuse(self, *arguments: Any, **keys: Any) -> NoReturn:
        raise TypeError("a case can't be changed; make a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


class Part(Model):
    """A model inside a case. A key without a value takes its default."""

    @classmethod
    def _prepared(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = {} if data is None else data
        keys = [field.alias or key for key, field in cls.model_fields.items()]
        if not isinstance(data, Mapping | cls):
            some = ", ".join(keys[:3])
            raise ValueError(f"expected keys such as {some}, got {reprlib.repr(data)}")
        for key in dict(data).keys() - keys:
            raise ValueError(f"unknown key {reprlib.repr(key)}; {suggestion(key, keys)}")
        return cls._prepared({k: value for k, value in dict(data).items() if not is_absent(value)})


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
