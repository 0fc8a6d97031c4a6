"""A species as the user describes it: its particles, their first distribution and collisions."""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from slar.problem.base import (
    USUAL_BOX,
    Amplitude,
    Cells,
    Function,
    NotNegative,
    Part,
    Positive,
    Signed,
    any_spelling,
    as_tuple,
    is_list,
)

MAX_POPULATIONS = 64

_Listed = BeforeValidator(as_tuple)
_OneIfSingle = PlainSerializer(lambda values: values[0] if len(values) == 1 else list(values))
_PerAxis = Annotated[tuple[Positive, ...], _Listed, Field(min_length=1), _OneIfSingle]
_CellsPerAxis = Annotated[tuple[Cells, ...], _Listed, Field(min_length=1), _OneIfSingle]
_Drift = Annotated[tuple[Signed, ...], _Listed]
_CollisionModel = Literal["dougherty", "bgk"]
_SpeciesModel = Literal["kinetic", "boltzmann"]
_MAXWELLIAN = {"density": 1.0, "drift": (), "temperature": (1.0,)}


class Maxwellian(NamedTuple):
    """One population, with its mean velocity and its standard deviation along each axis."""

    density: float
    drift: tuple[float, ...]
    widths: tuple[float, ...]

    def along(self, axis: int, v: np.ndarray) -> np.ndarray:
        """Its factor for one velocity axis. The first carries the density."""
        peak = (1.0 if axis else self.density) / (self.widths[axis] * math.sqrt(2 * math.pi))
        return peak * np.exp(-0.5 * ((v - self.drift[axis]) / self.widths[axis]) ** 2)


class Population(Part):
    """A Maxwellian of variance temperature / mass."""

    density: NotNegative = 1.0
    drift: _Drift = ()
    temperature: _PerAxis = (1.0,)


class Collisions(Part):
    """Collisions within a species, at a constant rate."""

    model: Annotated[_CollisionModel, any_spelling(_CollisionModel)]
    rate: NotNegative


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
            with zeros, and `temperature` is one number or one for each velocity axis.
        populations: Instead, a list of mappings with those three keys, which are summed.
        alpha: The distribution is multiplied by 1 + alpha Σ cos(k xᵢ).
        f0: Instead of all these, a function of x (dims, points) and v (velocity_dims, points).
        v_max, nv: Its own velocity box and mesh, each one number or one for each velocity axis.
        collisions: {"model": "dougherty" or "bgk", "rate": ν}.
        model: "kinetic", or "boltzmann" for a density that answers the potential linearly.
    """

    model: Annotated[_SpeciesModel, any_spelling(_SpeciesModel)] = "kinetic"
    charge: Signed = -1.0
    mass: Annotated[Signed, AfterValidator(_has_mass)] = 1.0
    density: Signed | None = None
    drift: _Drift | None = None
    temperature: _PerAxis | None = None
    populations: Annotated[tuple[Population, ...], BeforeValidator(_populations)] | None = None
    alpha: Amplitude = 0.0
    f0: Function | None = None
    v_max: _PerAxis | None = None
    nv: _CellsPerAxis | None = None
    collisions: Collisions | None = None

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
        if not self.f0 and not sum(each.density or 0 for each in self.sources) > 0:
            raise ValueError("it has no particles; give it a positive density, or leave it out")
        if self.model == "boltzmann":
            for key in ("populations", "f0", "alpha", "v_max", "nv", "collisions"):
                if getattr(self, key):
                    raise ValueError(f"a Boltzmann species has no distribution, and so no {key}")
            if any(self.drift or ()) or len(set(self.temperature or ())) > 1:
                raise ValueError("a Boltzmann species has one temperature, and no drift")
        return self

    @property
    def sources(self) -> "tuple[Population | Species, ...]":
        """What holds a density, a drift and a temperature: its populations, or else itself."""
        return () if self.f0 else (self,) if self.populations is None else self.populations

    @property
    def collision_rate(self) -> float:
        return self.collisions.rate if self.collisions else 0.0

    def maxwellians(self, axes: int) -> list[Maxwellian]:
        """The populations that have particles, on this many velocity axes; none for `f0`."""
        return [
            Maxwellian(
                each.density,
                (*(each.drift or ()), 0.0, 0.0, 0.0)[:axes],
                tuple(math.sqrt(t / self.mass) for t in ((each.temperature or ()) * axes)[:axes]),
            )
            for each in self.sources
            if each.density
        ]

    def reach(self, axes: int, widths: float = USUAL_BOX) -> float:
        """A speed that lies this many widths beyond every population, however a magnetic field
        turns it, and beyond the Maxwellian that collisions would make of them."""
        beams = self.maxwellians(axes)
        if not beams:
            return widths / math.sqrt(self.mass)
        if self.collision_rate:
            shares, drifts, spreads = map(np.array, zip(*beams, strict=True))
            mean = np.average(drifts, 0, shares)
            variance = np.average((drifts - mean) ** 2 + spreads**2, 0, shares).mean()
            beams.append(Maxwellian(1.0, tuple(mean), (math.sqrt(variance),)))
        return max(math.hypot(*beam.drift) + widths * max(beam.widths) for beam in beams)

    def on_axes(self, axes: int) -> Self:
        """Checked against the count of velocity axes, and in the one spelling of its values."""
        changes = _on_axes(self, axes)
        if self.populations:
            changes["populations"] = tuple(
                each.model_copy(update=_on_axes(each, axes)) for each in self.populations
            )
        return self.model_copy(update=changes)


def _on_axes(part: Population | Species, axes: int) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if part.drift:
        if len(part.drift) > axes:
            raise ValueError(f"drift has {len(part.drift)} components, but velocity_dims is {axes}")
        changes["drift"] = tuple(np.trim_zeros(part.drift, "b"))
    for key in ("temperature", "v_max", "nv"):
        if values := getattr(part, key, None):
            if len(values) not in (1, axes):
                raise ValueError(f"{key} has {len(values)} values, but velocity_dims is {axes}")
            changes[key] = values[:1] if len(set(values)) == 1 else values
    return changes
