"""What every case has: a name, dimensions, units, and maybe parameters and functions."""

from collections.abc import Callable, Collection, Generator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from slar.problem.base import Dims, Drive, Frozen, Model, Part, count_of, is_list
from slar.problem.numbers import Real
from slar.problem.parameters import Place, as_written, check_spelling, with_numbers
from slar.problem.user_code import Scope, UserFunction

Parameters = Annotated[dict[str, float], AfterValidator(Frozen)]


class Units(Part):
    """The density in m⁻³ and the temperature in eV that count as 1."""

    density: Annotated[Real, Field(ge=1e-6, le=1e40)]
    temperature: Annotated[Real, Field(ge=1e-12, le=1e12)]


class BaseCase(Model):
    name: str
    dims: Dims = 1
    units: Units | None = None

    default_v_max: ClassVar[float | None] = None  # None: each box follows from its populations
    lists_species: ClassVar[bool] = True  # whether its settings and its results name them
    _later_keys: ClassVar[tuple[str, ...]] = ("units",)
    _formulas: dict[Place, Any] = {}  # that have given some of its numbers  # noqa: RUF012

    @model_validator(mode="wrap")
    @classmethod
    def _with_numbers(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        if not isinstance(data, Mapping):
            return handler(data)
        if "parameters" not in cls.model_fields:
            return handler(cls._filled_in(dict(data)))
        numbers, formulas = with_numbers(data)
        case = handler(cls._filled_in(numbers))
        case._formulas = formulas
        return case

    @classmethod
    def _filled_in(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given

    def _as_written(self, values: dict[str, Any]) -> dict[str, Any]:
        return as_written(values, self._formulas)

    def __iter__(self) -> Generator[tuple[str, Any]]:
        """With its formulas, so that a copy with other parameters gets other numbers."""
        yield from self._as_written(dict(super().__iter__())).items()

    def setting_of(self, key: str, species: str | None = None) -> str:
        """The dotted setting that gives a key of `Plasma`, or of this species, its value."""
        return f"case.species.{species}.{key}" if species else f"case.{key}"

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions and formulas, on which the results depend."""
        return []

    @property
    def code(self) -> list[UserFunction]:
        """Those that are Python."""
        return [leaf for each in self.functions for leaf in each.leaves if leaf.is_code]

    @property
    def drive(self) -> Drive | None:
        """The external field, if any: x (dims, points) and t to (components, points)."""
        field = vars(self).get("external_field")
        if field is None:
            return None
        counts = self.dims, vars(self).get("velocity_dims", self.dims)
        return lambda x, t: field.rows("external_field", counts, x, t)

    @property
    def is_driven(self) -> bool:
        """By an external field or an antenna."""
        return any(vars(self).get(key) for key in ("external_field", "external_current"))

    @property
    def source_files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(file for each in self.code for file in each.source_files))

    @property
    def has_lost_functions(self) -> bool:
        """Whether it was read from a store, which has only the names of Python callables."""
        return any(function.is_only_a_name for function in self.code)

    def check_files(self) -> None:
        """Raise SettingsError if one of the user's files is missing, or a parameter is misspelt."""
        for function in self.code:
            function.check()
        check_spelling(vars(self).get("parameters", ()), self.functions, self._formulas)

    def forget_files(self) -> None:
        """Have them loaded again, since they may have been edited."""
        for function in self.code:
            function.forget()


def bound_field(field: Any, counts: Collection[int], scope: Scope, has_time: bool) -> Any:
    """A field of a case, which may have so many components."""
    if not isinstance(field, UserFunction):
        return field
    if (is_list(field) or count_of(field)) and count_of(field) not in counts:
        allowed = " or ".join(map(str, sorted(set(counts))))
        raise ValueError(f"expected a list of {allowed} components, got {count_of(field)}")
    return field.bound(scope, *["t"] * has_time)
