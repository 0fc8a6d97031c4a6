"""The named cases. All but `plasma` are presets of it, for electrons against fixed ions."""

import difflib
import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from slar.problem.base import (
    USUAL_BOX,
    Amplitude,
    Frozen,
    Function,
    Lengths,
    NotNegative,
    Positive,
    Signed,
    VectorField,
    letters,
    with_dims_of_length,
)
from slar.problem.case import BaseCase, Parameters, bound_field
from slar.problem.formula import VELOCITIES
from slar.problem.numbers import Real
from slar.problem.plasma import Plasma, Roster
from slar.problem.population import Population
from slar.problem.species import Species
from slar.problem.user_code import Scope, UserFunction

Beam = tuple[float, float, float]  # density, velocity and width, along one velocity axis


class Preset(BaseCase):
    """Electrons alone, with their keys at the top of the case, and the run's velocity mesh."""

    default_v_max: ClassVar[float] = USUAL_BOX
    lists_species: ClassVar[bool] = False

    def setting_of(self, key: str, species: str | None = None) -> str:
        return {"nv": key, "v_max": key, "velocity_dims": "case.dims"}.get(key, f"case.{key}")

    @property
    @abstractmethod
    def plasma(self) -> Plasma:
        """The same problem as a general case."""

    @property
    def velocity_dims(self) -> int:
        """As many as `dims`."""
        return self.dims

    @property
    def lengths(self) -> tuple[float, ...]:
        """The length of the box along each axis."""
        return self.plasma.lengths

    def distribution(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The values of f0.

        Args:
            x, v: Coordinates, each of shape (dims, points).
        """
        return self.plasma.distribution(x, v)

    def _with_electrons(self, electrons: dict[str, Any], **keys: Any) -> Plasma:
        # Unvalidated, since a preset has checked its own values, and by its own limits.
        species = Roster(electrons=Species.model_construct(**electrons))
        return Plasma.model_construct(
            dims=self.dims, velocity_dims=self.dims, species=species, units=self.units, **keys
        )


class Wave(Preset):
    """f0 = (1 + alpha Σ cos(k x_i)) Π g_i(v_i) on [0, 2π/k)^dims; g_i is a sum of Maxwellians."""

    alpha: Amplitude
    k: Positive

    @abstractmethod
    def populations(self, axis: int) -> list[Beam]:
        """The terms of g along one velocity axis. Their densities add up to 1."""

    @property
    def plasma(self) -> Plasma:
        return _plasma_of(self)

    def _as_plasma(self) -> Plasma:
        populations = tuple(
            Population.model_construct(
                density=math.prod(density for density, _, _ in beams),
                drift=tuple(velocity for _, velocity, _ in beams),
                temperature=tuple(width**2 for _, _, width in beams),
            )
            for beams in itertools.product(*map(self.populations, range(self.dims)))
        )
        return self._with_electrons({"populations": populations, "alpha": self.alpha}, k=self.k)

    @property
    def lengths(self) -> tuple[float, ...]:
        return (2 * math.pi / self.k,) * self.dims


_plasma_of = lru_cache(maxsize=16)(Wave._as_plasma)  # every step asks for it


class Landau(Wave):
    """Landau damping: a density wave on Maxwellian electrons.

        f0 = (1 + alpha Σ cos(k xᵢ)) Π M(vᵢ),    M(v) = exp(−v²/2) / √(2π).

    Args:
        dims: The dimensions of space, and of velocity: 1, 2 or 3.
        alpha: The amplitude of the wave along each axis. Above 1/dims, f0 is negative in places.
        k: The wavenumber. The periodic box is [0, 2π/k) along each axis.
        units: As for `Plasma`.
    """

    name: Literal["landau"] = "landau"
    alpha: Amplitude = 0.01
    k: Positive = 0.5

    def populations(self, axis: int) -> list[Beam]:
        return [(1.0, 0.0, 1.0)]


class TwoStream(Wave):
    """The two-stream instability: two equal beams of electrons along every velocity axis.

        f0 = (1 + alpha Σ cos(k xᵢ)) Π ½ (M(vᵢ − v0) + M(vᵢ + v0)),    M(v) = exp(−v²/2) / √(2π).

    Args:
        dims, alpha, k, units: As for `Landau`.
        v0: The speed of the beams.
    """

    default_v_max: ClassVar[float] = 8.0

    name: Literal["two_stream"] = "two_stream"
    alpha: Amplitude = 0.001
    k: Positive = 0.2
    v0: NotNegative = 2.4

    def populations(self, axis: int) -> list[Beam]:
        return [(0.5, self.v0, 1.0), (0.5, -self.v0, 1.0)]


class BumpOnTail(Wave):
    """The bump-on-tail instability: a weak beam along vx in Maxwellian electrons.

        f0 = (1 + alpha Σ cos(k xᵢ)) ((1 − n) M(vx) + n M((vx − u)/w) / w) M(vy) M(vz),

    with M(v) = exp(−v²/2) / √(2π), and without the factors of axes that the run lacks.

    Args:
        dims, alpha, k, units: As for `Landau`.
        beam_density: n, the beam's share of the electrons.
        beam_velocity: u, its mean velocity.
        beam_width: w, its thermal speed.
    """

    default_v_max: ClassVar[float] = 9.0

    name: Literal["bump_on_tail"] = "bump_on_tail"
    alpha: Amplitude = 0.04
    k: Positive = 0.3
    beam_density: Annotated[Real, Field(ge=0, le=1)] = 0.1
    beam_velocity: Signed = 4.5
    beam_width: Positive = 0.5

    def populations(self, axis: int) -> list[Beam]:
        if axis > 0:
            return [(1.0, 0.0, 1.0)]
        beam = (self.beam_density, self.beam_velocity, self.beam_width)
        return [(1 - self.beam_density, 0.0, 1.0), beam]


class Custom(Preset):
    """Electrons with a distribution of your own, against fixed ions.

    Args:
        dims: The dimensions of space, and of velocity. A list of lengths sets it too.
        length: The periodic box is [0, length). Give one length, or one for each axis.
        f0: A formula in x, y, z and vx, vy, vz; or a function of x and v, each of shape
            (dims, points), that returns (points,).
        external_field: It is added to the plasma's own field: a list of numbers and formulas in
            x, y, z and t, or a function of x and t that returns (dims, points).
        parameters, units: As for `Plasma`.

    A function is a callable or "file.py:function".
    """

    name: Literal["custom"] = "custom"
    length: Lengths
    parameters: Parameters = Frozen()
    f0: Function
    external_field: VectorField | None = None

    _later_keys: ClassVar[tuple[str, ...]] = ("units", "parameters")

    @classmethod
    def _filled_in(cls, given: dict[str, Any]) -> dict[str, Any]:
        return with_dims_of_length(given)

    @field_validator("f0", "external_field")
    @classmethod
    def _bound(cls, function: Any, info: ValidationInfo) -> Any:
        lengths = info.data.get("length", (1.0,) * 3)
        scope = Scope(tuple(info.data.get("parameters", {}).items()), lengths)
        if info.field_name == "f0":
            return function.bound(scope, *VELOCITIES[: len(lengths)])
        return bound_field(function, [len(lengths)], scope, has_time=True)

    @property
    def plasma(self) -> Plasma:
        keys = {key: getattr(self, key) for key in ("length", "parameters", "external_field")}
        return self._with_electrons({"f0": self.f0}, **keys)

    @property
    def functions(self) -> list[UserFunction]:
        return [self.f0, self.external_field] if self.external_field else [self.f0]


CASES: dict[str, type[Landau | TwoStream | BumpOnTail | Custom | Plasma]] = {
    "landau": Landau,
    "two_stream": TwoStream,
    "bump_on_tail": BumpOnTail,
    "custom": Custom,
    "plasma": Plasma,
}


def case_name(text: object) -> str:
    """The key of CASES that is meant by "Landau", "two-stream", "BumpOnTail" and the like."""
    plain = letters(str(text))
    for name in CASES:
        if letters(name) == plain:
            return name
    close = difflib.get_close_matches(plain[:50], CASES, n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(CASES)}"
    raise ValueError(f"unknown case {str(text)[:50]!r}; {hint}")


def _with_plain_name(value: Any) -> Any:
    if isinstance(value, BaseCase):
        return value
    if isinstance(value, str):
        return {"name": case_name(value)}
    if not isinstance(value, Mapping) or "name" not in value:
        raise ValueError(f"a case needs a name, one of {', '.join(CASES)}")
    return {**value, "name": case_name(value["name"])}


Case = Annotated[
    Landau | TwoStream | BumpOnTail | Custom | Plasma,
    Field(discriminator="name"),
    BeforeValidator(_with_plain_name),
]
