"""The general case: any species, a magnetic field, and a model for the plasma's own field."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from slar.problem.base import (
    SIGNED,
    Dims,
    Frozen,
    Lengths,
    Positive,
    Signed,
    SignedProfile,
    VectorField,
    any_spelling,
    count_of,
    is_absent,
    is_list,
    vector,
    with_dims_of_length,
    written,
)
from slar.problem.case import BaseCase, Parameters, bound_field
from slar.problem.collisions import check_collisions, groups_of
from slar.problem.formula import may_vary_in_time
from slar.problem.noise import GivenNoise, Noise
from slar.problem.openings import check_openings, ends_of
from slar.problem.population import ONE_TEMPERATURE
from slar.problem.species import Species
from slar.problem.user_code import Scope, UserFunction
from slar.problem.walls import SIDES, CaseWalls, in_case
from slar.space.boundaries import PERIODIC, Boundary, Walls
from slar.space.phase_space import Ends

MAX_SPECIES = 32
AXES = "xyz"
FIELDS = (
    "external_field",
    "magnetic_field",
    "electric_field",
    "vector_potential",
    "external_current",
)
IN_TIME = ("external_field", "external_current")

_FieldModel = Literal["poisson", "maxwell", "none"]


class Roster(Frozen[Species]):
    """Species by name. The first is the default."""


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
    if count_of(field := vector(SIGNED, value, info)) not in (0, 3) or field == ():
        found = reprlib.repr(value)
        raise ValueError(f'expected three numbers or formulas, or "file.py:function", got {found}')
    return None if field == (0, 0, 0) else field


_MagneticField = Annotated[
    tuple[float, ...] | UserFunction | None,
    PlainValidator(_magnetic_field),
    PlainSerializer(written),
]


class Plasma(BaseCase):
    """Any plasma in a box that is periodic or has walls:

        ∂f/∂t + v·∇ₓf + (q/m)(E + v × B)·∇ᵥf = C[f] + sources − sinks,    ∇·E = ρ + background.

    Args:
        dims: The dimensions of space, 1 to 3.
        velocity_dims: From `dims`, the default, to 3.
        k: The box is [0, 2π/k) along each axis; by default k is 0.5.
        length: Instead of `k`, the box's length, or one for each axis.
        field: "poisson", "maxwell", or "none" for particles that make no field.
        light_speed: c, for "maxwell": ∂E/∂t = c² ∇×B − (J − ⟨J⟩ at t = 0) and ∂B/∂t = −∇×E.
        relativistic: Whether the particles are, which needs `light_speed`. The velocity axes and
            drifts then hold u = p/m, and populations are Maxwell-Jüttner distributions.
        parameters: Named numbers. Formulas see them, and a function gets those that it has as
            keyword arguments. Any other number of the case may be a formula of them.
        magnetic_field: B(x), with three components. It is fixed, except under "maxwell", where it
            is the initial B.
        external_field: A field E(x, t) that is added to the plasma's own, with `dims` or
            `velocity_dims` components.
        magnetic_alpha, vector_potential, noise: For "maxwell", these add to the initial B: this
            multiple of cos(k x) in Bz; the curl of a periodic A(x); and random waves, given as
            for a `Species`.
        electric_field: For "maxwell": the transverse part of the initial E(x).
        external_current: For "maxwell": an antenna's J(x, t).
        walls: For any axes of space, the lower wall and the upper, each as {"particles": "absorb",
            "reflect", "inflow" or "open", "potential": φ(x, t)}. Without a potential, the normal E
            is zero. Other axes are periodic.
        background: A fixed charge density. It is 0 with walls, and else whatever neutralises.
        species: A `Species`, or a mapping of its keys, for each name.
        units: {"density": in m⁻³, "temperature": in eV}, which give results their SI scales.

    A field is a list of numbers and formulas, or a function of x (dims, points) and any t that
    returns (components, points). A function is a callable or "file.py:function".
    """

    name: Literal["plasma"] = "plasma"
    velocity_dims: Dims = 1
    k: Positive | None = None
    length: Lengths | None = None
    field: Annotated[_FieldModel, any_spelling(_FieldModel)] = "poisson"
    light_speed: Positive | None = None
    parameters: Parameters = Frozen()
    magnetic_field: _MagneticField = None
    magnetic_alpha: Signed = 0.0
    external_field: VectorField | None = None
    electric_field: VectorField | None = None
    vector_potential: VectorField | None = None
    external_current: VectorField | None = None
    noise: GivenNoise | None = None
    walls: CaseWalls | None = None
    background: SignedProfile | None = None
    relativistic: bool = False
    species: Annotated[dict[str, Species], BeforeValidator(_named), AfterValidator(Roster)]

    _later_keys: ClassVar[tuple[str, ...]] = (
        *("units", "parameters", "noise", "walls", "background", "relativistic"),
        *FIELDS[2:],
    )

    @classmethod
    def _filled_in(cls, data: dict[str, Any]) -> dict[str, Any]:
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

    @field_validator(*FIELDS)
    @classmethod
    def _bound(cls, field: Any, info: ValidationInfo) -> Any:
        key, known = str(info.field_name), info.data
        counts = _counts(key, known.get("dims", 1), known.get("velocity_dims", 1))
        return bound_field(field, counts, _scope(known), key in IN_TIME)

    @field_validator("walls")
    @classmethod
    def _bound_walls(cls, walls: Any, info: ValidationInfo) -> Any:
        return walls and in_case(walls, _scope(info.data))

    @field_validator("background")
    @classmethod
    def _bound_background(cls, background: Any, info: ValidationInfo) -> Any:
        return bound_field(background, [1], _scope(info.data), False)

    @field_validator("species")
    @classmethod
    def _on_its_axes(cls, species: Roster, info: ValidationInfo) -> Roster:
        if all(each.model == "boltzmann" for each in species.values()):
            raise ValueError("at least one species must be kinetic, or nothing would move")
        checked = {}
        for name, each in species.items():
            try:
                checked[name] = each.in_case(info.data.get("velocity_dims", 3), _scope(info.data))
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
        for key in ("noise", *FIELDS[2:]) if self.field != "maxwell" else ():
            if getattr(self, key):
                hint = "; for that of f0, put it under a species" * (key == "noise")
                raise ValueError(f"{key} needs field: maxwell{hint}")
        try:
            if self.noise:
                self.noise.along(self.dims)
        except ValueError as error:
            raise ValueError(f"case.noise: {error}") from None
        listed: Any = self.magnetic_field if is_list(self.magnetic_field) else ()
        for axis, strength in enumerate(listed):
            if strength and (fault := self.fault_of_component(axis)):
                raise ValueError(f"magnetic_field: {fault}")
        return self

    @model_validator(mode="after")
    def _check_particles(self) -> Self:
        given = {name: each.collisions for name, each in self.kinetic.items()}
        check_collisions(given, self.species, self.relativistic)
        if self.relativistic and self.light_speed is None:
            raise ValueError("relativistic needs light_speed, in the electrons' thermal speeds")
        for name, each in self.kinetic.items() if self.relativistic else ():
            if any(len(set(beam.widths)) > 1 for beam in each.maxwellians(self.velocity_dims)):
                raise ValueError(f"case.species.{name}: {ONE_TEMPERATURE}")
        return self

    @model_validator(mode="after")
    def _check_walls(self) -> Self:
        check_openings(self.walls or {}, self.species, self.field, self.background)
        held = self.wall_potentials
        changing = [
            each
            for each in held.values()
            if isinstance(each, UserFunction) and may_vary_in_time(each)
        ]
        has_gaps = len({axis for axis, _ in held}) > 1 or any(f.varies_in_space for f in changing)
        if self.field == "maxwell" and self.dims > 1 and changing and has_gaps:
            raise ValueError(
                "case.walls: under maxwell a wall is a perfect conductor, so a potential that "
                "changes in time must be a formula of t alone, and may not meet that of another "
                "axis; drive light with external_current"
            )
        if self.walls and self.noise:
            raise ValueError(
                "case.noise: its waves in B are periodic, and don't fit between walls; give noise "
                "to a species, or a vector_potential"
            )
        if self.magnetic_alpha and any(
            w.potential is None for w in (self.walls or {}).get("x", ())
        ):
            raise ValueError(
                "magnetic_alpha: Bz is zero on a wall of x without a potential, which is a plane "
                "of symmetry; give a vector_potential instead"
            )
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
        pairs = ((self.walls or {}).get(name) for name in AXES[: self.dims])
        return tuple(
            Walls((both[0].potential is not None, both[1].potential is not None))
            if both
            else PERIODIC
            for both in pairs
        )

    def ends_of(self, species: Species) -> Ends:
        return ends_of(self.walls or {}, species)

    @property
    def wall_names(self) -> list[str]:
        """As the history labels them."""
        return [f"{axis}_{side}" for axis in self.walls or () for side in SIDES]

    @property
    def wall_potentials(self) -> dict[tuple[int, int], float | UserFunction]:
        """By axis and side, of the walls that have one."""
        return {
            (AXES.index(axis), side): wall.potential
            for axis, both in (self.walls or {}).items()
            for side, wall in enumerate(both)
            if wall.potential is not None
        }

    @property
    def has_accounts(self) -> bool:
        """Whether it has walls, sources or sinks, of which the history keeps account."""
        return bool(self.walls) or any(each.source or each.sink for each in self.species.values())

    @property
    def has_electrodes(self) -> bool:
        """Whether it has walls or a background that varies. They make a field without particles,
        and take up momentum."""
        return bool(self.walls) or isinstance(self.background, UserFunction)

    @property
    def outer_functions(self) -> dict[str, tuple[UserFunction, bool]]:
        """Those of its walls, background, inflows, sources, sinks and collisions by their dotted
        keys, and whether each is called with t."""
        found: dict[str, Any] = {"background": (self.background, False)}
        for (axis, side), potential in self.wall_potentials.items():
            found[f"walls.{AXES[axis]}.{side}.potential"] = potential, True
        for name, each in self.species.items():
            found |= {f"species.{name}.{key}": own for key, own in each.supplies.items()}
        return {
            f"case.{key}": own for key, own in found.items() if isinstance(own[0], UserFunction)
        }

    @property
    def is_driven(self) -> bool:
        """By an external field or an antenna, or by walls or sources that change in time."""
        timed = (function for function, has_time in self.outer_functions.values() if has_time)
        return super().is_driven or any(map(may_vary_in_time, timed))

    @property
    def wavenumbers(self) -> tuple[float, ...]:
        """Of the longest wave along each axis."""
        return (self.k,) * self.dims if self.k else tuple(2 * math.pi / x for x in self.lengths)

    @property
    def functions(self) -> list[UserFunction]:
        own = (function for each in self.species.values() for function in each.functions)
        fields = (getattr(self, key) for key in FIELDS)
        outer = (function for function, _ in self.outer_functions.values())
        return [*own, *(field for field in fields if isinstance(field, UserFunction)), *outer]

    @property
    def noises(self) -> list[Noise]:
        given = self.noise, *(each.noise for each in self.species.values())
        return [noise for noise in given if noise and noise.amplitude]

    @property
    def is_general(self) -> bool:
        """Whether it may be more than Maxwellians with a wave along each axis."""
        return bool(self.functions or self.noises or self.has_accounts)

    @property
    def seeds_light(self) -> bool:
        """Whether it has an initial E, a vector potential, an antenna or noise in B."""
        return any(getattr(self, key) for key in ("noise", *FIELDS[2:]))

    def counts_of(self, key: str) -> tuple[int, ...]:
        """The components that one of `FIELDS` may have."""
        return _counts(key, self.dims, self.velocity_dims)

    def given(self, key: str) -> Callable[..., np.ndarray] | None:
        """One of `FIELDS`, from x (dims, points) and any t to (components, points)."""
        field = getattr(self, key)
        return (
            partial(field.rows, key, self.counts_of(key))
            if isinstance(field, UserFunction)
            else None
        )

    @property
    def kinetic(self) -> dict[str, Species]:
        return {name: each for name, each in self.species.items() if each.model == "kinetic"}

    @property
    def collision_groups(self) -> list[tuple[str, ...]]:
        """The species that collide, with those together that collide with each other."""
        return groups_of({name: each.collisions for name, each in self.kinetic.items()})

    @property
    def speed_limit(self) -> float:
        """Of the particles: the speed of light if they are relativistic, and else infinity."""
        return (self.relativistic and self.light_speed) or math.inf

    @property
    def screening(self) -> float:
        """The inverse square of the Boltzmann species' Debye length."""
        own: Any = (each for each in self.species.values() if each.model == "boltzmann")
        return sum(each.density * each.charge**2 / each.temperature[0] for each in own)

    @property
    def uniform_field(self) -> tuple[float, ...]:
        """`magnetic_field` if it is three numbers, or else zeros."""
        return self.magnetic_field if isinstance(self.magnetic_field, tuple) else (0.0,) * 3

    @property
    def gyrating_axes(self) -> list[int]:
        """The velocity axes that `magnetic_field` may turn into each other."""
        axes, field = range(self.velocity_dims), self.uniform_field
        if isinstance(self.magnetic_field, UserFunction):
            field = tuple(self.magnetic_field) if is_list(self.magnetic_field) else (1.0,) * 3  # type: ignore[arg-type]
        return [a for a in axes if any(field[3 - a - b] for b in axes if b != a)]

    @property
    def turned_axes(self) -> list[int]:
        """Those along which any magnetic force may act. The others keep their momentum."""
        return list(range(self.velocity_dims)) if self.field == "maxwell" else self.gyrating_axes

    @property
    def is_uniform(self) -> bool:
        """Whether it is certain that nothing will ever vary in space."""
        waves = [self.magnetic_alpha, *(each.alpha for each in self.species.values())]
        varies = any(waves) or self.noises or any(f.varies_in_space for f in self.functions)
        return not (varies or self.walls)

    def label(self, what: str, species: str) -> str:
        """For messages, which name a species only where there are several."""
        return f"{what} of {species}" if len(self.species) > 1 else what

    def products(
        self, species: Species, x_axes: Sequence[np.ndarray], v_axes: Sequence[np.ndarray]
    ) -> list[list[np.ndarray]]:
        """A species' f0 as a sum of separable terms, each with one vector per mode. There are none
        if it has functions or noise, or if γ couples its velocities; it then has to be sampled."""
        if species.functions or (species.noise and species.noise.amplitude):
            return []
        flat = [np.ones(len(x)) for x in x_axes]
        if not species.profiles:
            return [[0 * flat[0], *flat[1:], *(np.ones(len(v)) for v in v_axes)]]
        if self.relativistic and self.velocity_dims > 1:
            return []
        waves = [
            [*flat[:axis], species.alpha * np.cos(k * x), *flat[axis + 1 :]]
            for axis, (k, x) in enumerate(zip(self.wavenumbers, x_axes, strict=True))
        ]
        return [
            [*in_space, *beam.per_axis(v_axes, self.speed_limit)]
            for beam in species.first_maxwellians(self.velocity_dims)
            for in_space in (flat, *waves)
        ]

    def distribution(self, x: np.ndarray, v: np.ndarray, species: str | None = None) -> np.ndarray:
        """The values of f0, without any `noise`.

        Args:
            x, v: Coordinates of the shapes (dims, points) and (velocity_dims, points).
            species: Its name; by default the first kinetic one.
        """
        name = species or next(iter(self.kinetic))
        each = self.kinetic[name]
        if each.f0:
            return each.f0.evaluate(self.label("f0", name), x.shape[1:], x, v)
        waves = sum(np.cos(k * along) for k, along in zip(self.wavenumbers, x, strict=True))
        beams = (own.at(x, self.velocity_dims, self.label("", name)) for own in each.profiles)
        return (1 + each.alpha * waves) * sum((b.at(v, self.speed_limit) for b in beams), 0 * v[0])


def _counts(key: str, dims: int, velocity_dims: int) -> tuple[int, ...]:
    counts = {"magnetic_field": {3}, "external_field": {dims, velocity_dims}}
    return tuple(sorted(counts.get(key, {velocity_dims, 3})))


def _scope(known: Mapping[str, Any]) -> Scope:
    """From the keys that have been validated so far."""
    lengths = known.get("length") or (2 * math.pi / (known.get("k") or 1),) * known.get("dims", 3)
    return Scope(tuple(known.get("parameters", {}).items()), lengths)
