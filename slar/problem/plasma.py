"""The general case: any species, a magnetic field, and a model for the plasma's own field."""

import math
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NoReturn, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from slar.problem.base import (
    BaseCase,
    Dims,
    Function,
    Lengths,
    Positive,
    Signed,
    any_spelling,
    is_absent,
    is_list,
    user_function,
    with_dims_of_length,
)
from slar.problem.species import Species
from slar.problem.user_code import UserFunction
from slar.space.boundaries import PERIODIC, Boundary

MAX_SPECIES = 32
AXES = "xyz"

_FieldModel = Literal["poisson", "maxwell", "none"]
_VECTOR: TypeAdapter[tuple[float, ...]] = TypeAdapter(tuple[Signed, ...])


class Roster(dict[str, Species]):
    """Species by name. It can't be changed, and its order counts: the first is the default."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and list(self.items()) == list(other.items())

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type, tuple[dict[str, Species]]]:
        return Roster, (dict(self),)

    def _refuse(self, *arguments: Any, **keys: Any) -> NoReturn:
        raise TypeError("a case can't be changed; make a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def _named(species: Any) -> Any:
    if not (isinstance(species, Mapping) and species):
        raise ValueError("expected names with their keys, as in {electrons: {alpha: 0.01}}")
    if len(species) > MAX_SPECIES:
        raise ValueError(f"{len(species)} are more than the limit of {MAX_SPECIES}")
    taken = set()
    for name in species:
        # It becomes part of a folder's name, and of dotted keys.
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_+-]{0,31}", name)):
            raise ValueError(
                f"the name {reprlib.repr(name)} can't be stored; use up to 32 of the letters a to "
                "z, digits, _, + and -, starting with a letter"
            )
        if name.lower() in taken:
            raise ValueError(f"the name {name} differs from another only in case, as no file may")
        taken.add(name.lower())
    return species


def _magnetic_field(value: Any, info: ValidationInfo) -> tuple[float, ...] | UserFunction | None:
    if callable(value) or isinstance(value, UserFunction) or re.search("[:<]", str(value)):
        return user_function(value, info)
    if not (is_list(value) and len(value) == 3):
        found = reprlib.repr(value)
        raise ValueError(f'expected three numbers or "file.py:function", got {found}')
    vector = _VECTOR.validate_python(tuple(value))
    return vector if any(vector) else None


_MagneticField = Annotated[
    tuple[float, ...] | UserFunction | None,
    PlainValidator(_magnetic_field),
    PlainSerializer(lambda field: field.text if isinstance(field, UserFunction) else field),
]


class Plasma(BaseCase):
    """Any plasma in a periodic box:

        ∂f/∂t + v·∇ₓf + (q/m)(E + v × B)·∇ᵥf = C[f],    ∇·E = ρ − ⟨ρ⟩.

    Args:
        dims: The dimensions of space, 1 to 3.
        velocity_dims: From `dims`, the default, to 3.
        k: The box is [0, 2π/k) along each axis; by default k is 0.5.
        length: Instead of `k`, the box's length, or one for each axis.
        field: "poisson", "maxwell", or "none" for particles that make no field.
        light_speed: c, for "maxwell": ∂E/∂t = c² ∇×B − (J − ⟨J⟩ at t = 0) and ∂B/∂t = −∇×E.
        magnetic_field: Three numbers, or a function from x (dims, points) to (3, points). It is
            fixed, except under "maxwell", where it is the initial B.
        magnetic_alpha: For "maxwell": adds this multiple of cos(k x) to the initial Bz.
        external_field: A function of x (dims, points) and t, to (dims, points), added to E.
        species: A `Species`, or a mapping of its keys, for each name.

    A function is a callable or "file.py:function".
    """

    name: Literal["plasma"] = "plasma"
    velocity_dims: Dims = 1
    k: Positive | None = None
    length: Lengths | None = None
    field: Annotated[_FieldModel, any_spelling(_FieldModel)] = "poisson"
    light_speed: Positive | None = None
    magnetic_field: _MagneticField = None
    magnetic_alpha: Signed = 0.0
    external_field: Function | None = None
    species: Annotated[dict[str, Species], BeforeValidator(_named), AfterValidator(Roster)]

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        given = {key: value for key, value in data.items() if not is_absent(value)}
        if "field" in data:  # here "none" is a value, and not the wish for the default
            given.setdefault("field", "none")
        if {"k", "length"} <= given.keys():
            raise ValueError("k and length are both given; keep one")
        given = with_dims_of_length(given if "length" in given else {"k": 0.5} | given)
        return {"velocity_dims": given.get("dims", 1), **given}

    @field_validator("velocity_dims")
    @classmethod
    def _at_least_dims(cls, axes: int, info: ValidationInfo) -> int:
        if axes < info.data.get("dims", 1):
            raise ValueError(f"{axes} is less than dims = {info.data['dims']}")
        return axes

    @field_validator("species")
    @classmethod
    def _on_its_axes(cls, species: Roster, info: ValidationInfo) -> Roster:
        if all(each.model == "boltzmann" for each in species.values()):
            raise ValueError("at least one species must be kinetic, or nothing would move")
        checked = {}
        for name, each in species.items():
            try:
                checked[name] = each.on_axes(info.data.get("velocity_dims", 3))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return Roster(checked)

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if self.field == "maxwell" and self.light_speed is None:
            raise ValueError("field: maxwell needs light_speed, in the electrons' thermal speeds")
        if self.field == "maxwell" and self.velocity_dims == 1:
            raise ValueError(
                "field: maxwell needs velocity_dims of 2 or 3, since a light wave drives a current "
                "across its direction; with one velocity, use field: poisson"
            )
        if self.field != "maxwell" and self.magnetic_alpha:
            raise ValueError("magnetic_alpha needs field: maxwell; a fixed B is magnetic_field")
        for axis, strength in enumerate(self.uniform_field):
            if strength and (fault := self.fault_of_component(axis)):
                raise ValueError(f"magnetic_field: {fault}")
        return self

    def fault_of_component(self, axis: int) -> str | None:
        """Why B may have no component along this axis, if it may not."""
        one, other = sorted({0, 1, 2} - {axis})
        if not one < self.velocity_dims <= other:
            return None
        return (
            f"B{AXES[axis]} would turn v{AXES[one]} into v{AXES[other]}, which a run with "
            f"velocity_dims = {self.velocity_dims} lacks; set velocity_dims to {other + 1}"
        )

    @property
    def plasma(self) -> "Plasma":
        """Every case gives itself as a `Plasma`, which is all that the solver reads."""
        return self

    @property
    def lengths(self) -> tuple[float, ...]:
        """The length of the box along each axis."""
        return self.length or (2 * math.pi / (self.k or 1),) * self.dims

    @property
    def boundaries(self) -> tuple[Boundary, ...]:
        """How each axis of space ends."""
        return (PERIODIC,) * self.dims

    @property
    def wavenumbers(self) -> tuple[float, ...]:
        """Of the longest wave along each axis."""
        return (self.k,) * self.dims if self.k else tuple(2 * math.pi / x for x in self.lengths)

    @property
    def functions(self) -> list[UserFunction]:
        given = [*(s.f0 for s in self.species.values()), self.external_field, self.magnetic_field]
        return [function for function in given if isinstance(function, UserFunction)]

    @property
    def kinetic(self) -> dict[str, Species]:
        return {name: each for name, each in self.species.items() if each.model == "kinetic"}

    @property
    def screening(self) -> float:
        """The inverse square of the Boltzmann species' Debye length."""
        return sum(
            (each.density or 0.0) * each.charge**2 / each.temperature[0]
            for each in self.species.values()
            if each.model == "boltzmann" and each.temperature
        )

    @property
    def uniform_field(self) -> tuple[float, ...]:
        """`magnetic_field` if it is three numbers, or else zeros."""
        return self.magnetic_field if isinstance(self.magnetic_field, tuple) else (0.0,) * 3

    @property
    def gyrating_axes(self) -> list[int]:
        """The velocity axes that `magnetic_field` may turn into each other."""
        axes, field = range(self.velocity_dims), self.uniform_field
        if isinstance(self.magnetic_field, UserFunction):
            field = (1.0,) * 3
        return [a for a in axes if any(field[3 - a - b] for b in axes if b != a)]

    @property
    def turned_axes(self) -> list[int]:
        """Those along which any magnetic force may act. The others keep their momentum."""
        return list(range(self.velocity_dims)) if self.field == "maxwell" else self.gyrating_axes

    @property
    def is_uniform(self) -> bool:
        """Whether it is certain that nothing will ever vary in space."""
        waves = [self.magnetic_alpha, *(each.alpha for each in self.species.values())]
        return not (self.functions or any(waves))

    def label(self, what: str, species: str) -> str:
        """For messages, which name a species only where there are several."""
        return f"{what} of {species}" if len(self.species) > 1 else what

    def products(
        self, species: Species, x_axes: Sequence[np.ndarray], v_axes: Sequence[np.ndarray]
    ) -> list[list[np.ndarray]]:
        """A species' f0 as a sum of separable terms, each with one vector per mode. There are none
        if it is a function, which has to be sampled."""
        flat = [np.ones(len(x)) for x in x_axes]
        waves = [
            [*flat[:axis], species.alpha * np.cos(k * x), *flat[axis + 1 :]]
            for axis, (k, x) in enumerate(zip(self.wavenumbers, x_axes, strict=True))
        ]
        return [
            [*in_space, *(beam.along(axis, v) for axis, v in enumerate(v_axes))]
            for beam in species.maxwellians(self.velocity_dims)
            for in_space in (flat, *waves)
        ]

    def distribution(self, x: np.ndarray, v: np.ndarray, species: str | None = None) -> np.ndarray:
        """The values of f0.

        Args:
            x, v: Coordinates of the shapes (dims, points) and (velocity_dims, points).
            species: Its name; by default the first kinetic one.
        """
        name = species or next(iter(self.kinetic))
        each = self.kinetic[name]
        if each.f0:
            return each.f0.evaluate(self.label("f0", name), x.shape[1:], x, v)
        waves = sum(np.cos(k * along) for k, along in zip(self.wavenumbers, x, strict=True))
        beams = [
            np.prod([beam.along(axis, along) for axis, along in enumerate(v)], axis=0)
            for beam in each.maxwellians(self.velocity_dims)
        ]
        return (1 + each.alpha * waves) * np.sum(beams, axis=0)
