"""A species as the user describes it: its particles, their first distribution, and the terms
that act on them."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from slar.errors import UserFunctionError
from slar.problem.base import (
    USUAL_BOX,
    Amplitude,
    Cells,
    Function,
    Part,
    Signed,
    SignedProfile,
    any_spelling,
    as_tuple,
    count_of,
    is_list,
)
from slar.problem.collisions import Collisions
from slar.problem.formula import VELOCITIES, bound_profile
from slar.problem.noise import GivenNoise
from slar.problem.population import (
    Drift,
    Maxwellian,
    Population,
    Profiles,
    Temperature,
    extremes,
    merged,
    one_if_single,
)
from slar.problem.supplies import Inflow, Sink, Source
from slar.problem.user_code import Scope, UserFunction
from slar.problem.walls import SpeciesWalls

MAX_POPULATIONS = 64

_ONE_OR_EACH = BeforeValidator(as_tuple), Field(min_length=1), PlainSerializer(one_if_single)
_PerAxis = Annotated[tuple[Signed, ...], *_ONE_OR_EACH]
_CellsPerAxis = Annotated[tuple[Cells, ...], *_ONE_OR_EACH]
_SpeciesModel = Literal["kinetic", "boltzmann"]
_MAXWELLIAN = {"density": 1.0, "drift": (), "temperature": (1.0,)}
# The keys of each such part that may be functions. The first may vary in time, except a sink's.
_SUPPLIES = {
    "inflow": ("density", "drift", "temperature"),
    "source": ("rate", "drift", "temperature"),
    "sink": ("rate",),
}


def _populations(value: Any) -> Any:
    if not is_list(value):
        raise ValueError("expected a list of Maxwellians, as in [{drift: [3]}, {drift: [-3]}]")
    if len(value) > MAX_POPULATIONS:
        raise ValueError(f"{len(value)} are more than the limit of {MAX_POPULATIONS}")
    return value


def _has_mass(mass: float) -> float:
    if mass < 1e-12:
        raise ValueError(f"a mass must be positive, and at least 1e-12; got {mass:g}")
    return mass


class Species(Part):
    """One species of a `Plasma`. Units are the electron's.

    Args:
        charge, mass: Of one particle; by default −1 and 1.
        density, drift, temperature: A Maxwellian of variance temperature / mass. `drift` is padded
            with zeros, and `temperature` is one value or one for each velocity axis. Each value
            is a number, a formula in x, y and z, or a function of x (dims, points).
        populations: Instead, a list of mappings with those three keys, which are summed.
        alpha: The distribution is multiplied by 1 + alpha Σ cos(k xᵢ).
        f0: Instead of all these, a formula that also has vx, vy and vz, or a function of x and
            v (velocity_dims, points).
        noise: {"amplitude": a, "modes": m} multiplies f0 by 1 + random waves of this root mean
            square, with up to m periods along each axis. They follow from the run's `seed`.
        v_min, v_max, nv: Its own velocity box and mesh, each one number or one for each velocity
            axis. `v_min` is −`v_max` by default.
        collisions: {"model": "dougherty" or "bgk", "rate": ν, "with": {another species: ν}}. A rate
            may vary in space, and with "scaling": "coulomb" it follows density and temperature.
        walls: Its own `particles` at the case's walls, as in {"x": ["inflow", "absorb"]}.
        inflow: The `density`, `drift` and `temperature` of the Maxwellian beyond its inflow walls;
            by default f0 at the wall. The density may vary in time.
        source: {"rate": S(x, t), "drift": …, "temperature": …} adds S times a Maxwellian. With
            "replaces": a species' name, S is scaled to that species' loss to the walls.
        sink: {"rate": ν(x)} removes ν f; with "towards": "initial", ν (f − f0).
        model: "kinetic", or "boltzmann" for a density that answers the potential linearly.
    """

    model: Annotated[_SpeciesModel, any_spelling(_SpeciesModel)] = "kinetic"
    charge: Signed = -1.0
    mass: Annotated[Signed, AfterValidator(_has_mass)] = 1.0
    density: SignedProfile | None = None
    drift: Drift | None = None
    temperature: Temperature | None = None
    populations: Annotated[tuple[Population, ...], BeforeValidator(_populations)] | None = None
    alpha: Amplitude = 0.0
    f0: Function | None = None
    v_max: _PerAxis | None = None
    nv: _CellsPerAxis | None = None
    collisions: Collisions | None = None
    noise: GivenNoise | None = None
    v_min: _PerAxis | None = None
    walls: SpeciesWalls | None = None
    inflow: Inflow | None = None
    source: Source | None = None
    sink: Sink | None = None

    _later_keys: ClassVar[tuple[str, ...]] = ("noise", "v_min", "walls", *_SUPPLIES)

    @classmethod
    def _prepared(cls, given: dict[str, Any]) -> dict[str, Any]:
        ways = [key for key in ("f0", "populations") if key in given]
        if ways and (others := ways[1:] + [key for key in _MAXWELLIAN if key in given]):
            raise ValueError(f"{ways[0]} and {others[0]} are both given; keep one")
        return given if ways else _MAXWELLIAN | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f0 and self.alpha:
            raise ValueError("f0 and alpha are both given; put the wave into f0")
        densities = [each.density for each in self.profiles]
        has_some = any(isinstance(n, UserFunction) or n > 0 for n in densities)
        if not (self.f0 or has_some or (self.is_fed and not densities)):
            raise ValueError(
                "it has no particles; give it a positive density, an inflow or a source, or leave "
                "it out"
            )
        parts: Any = filter(None, (self, self.inflow, self.source, *(self.populations or ())))
        if any(each.temperature == () for each in parts):
            raise ValueError("temperature is an empty list")
        if self.v_max and not self.v_min and min(self.v_max) < 1e-12:
            raise ValueError(
                f"v_max must be positive unless v_min is given; got {min(self.v_max):g}"
            )
        if self.noise and self.noise.amplitude > 1:
            raise ValueError("the noise is relative to f0, so its amplitude can be 1 at most")
        if self.model == "boltzmann":
            for key in (
                "populations",
                "f0",
                "alpha",
                "noise",
                "v_min",
                "v_max",
                "nv",
                "collisions",
                "walls",
                *_SUPPLIES,
            ):
                if getattr(self, key):
                    raise ValueError(f"a Boltzmann species has no distribution, and so no {key}")
            if self.functions:
                raise ValueError("a Boltzmann species is uniform, so its keys must be numbers")
            if any(as_tuple(self.drift)) or len(set(as_tuple(self.temperature))) > 1:
                raise ValueError("a Boltzmann species has one temperature, and no drift")
        return self

    @property
    def profiles(self) -> list[Profiles]:
        """Of its populations, or else its own; none for `f0`."""
        parts: Any = () if self.f0 else (self,) if self.populations is None else self.populations
        return [Profiles(n.density, n.drift, n.temperature, self.mass) for n in parts if n.density]

    @property
    def functions(self) -> list[UserFunction]:
        return [self.f0] if self.f0 else [one for each in self.profiles for one in each.functions]

    @property
    def is_fed(self) -> bool:
        return bool(self.inflow or self.source)

    @property
    def supplies(self) -> dict[str, tuple[UserFunction, bool]]:
        """The functions of its inflow, source, sink and collisions by their dotted keys, and
        whether each is called with t."""
        rates = self.collisions.rates.items() if self.collisions else ()
        return {key: (rate, False) for key, rate in rates if isinstance(rate, UserFunction)} | {
            f"{name}.{key}": (value, _takes_time(name, key))
            for name, keys in _SUPPLIES.items()
            for key in keys
            if isinstance(value := getattr(getattr(self, name), key, None), UserFunction)
        }

    @property
    def collision_rate(self) -> float | UserFunction:
        """Within the species, as given."""
        return self.collisions.rate if self.collisions else 0.0

    def first_maxwellians(self, axes: int) -> list[Maxwellian]:
        """The populations on this many velocity axes, or the `extremes` of those that vary."""
        return [beam for each in self.profiles for beam in extremes(each, axes)]

    def maxwellians(self, axes: int) -> list[Maxwellian]:
        """Those, and the ones that it is fed with. The latter count with a density of 1."""
        fed = (beam for each in self._shapes for beam in extremes(each, axes))
        return [*self.first_maxwellians(axes), *fed]

    def known_maxwellians(self, axes: int) -> list[Maxwellian]:
        """The same, but none if only f0 or Python functions can tell a drift or a temperature."""
        parts = *self.profiles, *self._shapes
        given = (value for each in parts for value in (each.drift, each.temperature))
        is_hidden = self.f0 or any(getattr(value, "is_code", False) for value in given)
        return [] if is_hidden else self.maxwellians(axes)

    @property
    def _shapes(self) -> list[Profiles]:
        return [each.shape(self.mass) for each in (self.inflow, self.source) if each]

    def reach(self, axes: int, widths: float = USUAL_BOX, light_speed: float = math.inf) -> float:
        """A speed that lies this many widths beyond every population, however a magnetic field
        turns it, and beyond the Maxwellian that collisions would make of them."""
        beams = self.maxwellians(axes)
        if not beams:
            return float(Maxwellian.extent(0.0, widths / math.sqrt(self.mass), light_speed))
        if self.f0:
            beams.append(Maxwellian(1.0, (0.0,) * axes, (self.mass**-0.5,) * axes))
        if self.collision_rate:
            beams.append(merged(beams))
        return max(beam.reach(widths, light_speed) for beam in beams)

    def in_case(self, axes: int, scope: Scope) -> Self:
        """Checked against the case's axes and parameters, and in the one spelling of its values."""
        changes = _in_case(self, axes, scope)
        if self.populations:
            changes["populations"] = tuple(
                each.model_copy(update=_in_case(each, axes, scope, f"populations.{number}."))
                for number, each in enumerate(self.populations)
            )
        for name, keys in _SUPPLIES.items():
            if part := getattr(self, name):
                changes[name] = part.model_copy(
                    update=_in_case(part, axes, scope, f"{name}.", keys)
                )
        if self.collisions:
            changes["collisions"] = self.collisions.in_case(scope)
        result = self.model_copy(update=changes)
        try:
            if self.noise:
                self.noise.along(len(scope.lengths))
        except ValueError as error:
            raise ValueError(f"noise: {error}") from None
        try:
            result.maxwellians(axes)  # evaluates its formulas
        except UserFunctionError as error:
            raise ValueError(str(error)) from None
        return result


def _takes_time(part: str, key: str) -> bool:
    return (part, key) in (("inflow", "density"), ("source", "rate"))


def _in_case(
    part: Part, axes: int, scope: Scope, path: str = "", keys: Iterable[str] = (*_MAXWELLIAN, "f0")
) -> dict[str, Any]:
    """`keys` are those that may be functions."""
    changes: dict[str, Any] = {}
    drift = getattr(part, "drift", None)
    if (count := count_of(drift)) > axes:
        raise ValueError(f"drift has {count} components, but velocity_dims is {axes}")
    if isinstance(drift, tuple) and drift:
        changes["drift"] = tuple(np.trim_zeros(drift, "b"))
    for key in ("temperature", "v_min", "v_max", "nv"):
        if is_list(values := getattr(part, key, None)):
            if (count := count_of(values)) not in (1, axes):
                raise ValueError(f"{key} has {count} values, but velocity_dims is {axes}")
            if isinstance(values, tuple) and len(set(values)) == 1:
                changes[key] = values[:1]
    for key in keys:
        if isinstance(function := getattr(part, key, None), UserFunction):
            further = VELOCITIES[:axes] if key == "f0" else ("t",) * _takes_time(path[:-1], key)
            changes[key] = bound_profile(function, path + key, scope, *further)
    return changes
