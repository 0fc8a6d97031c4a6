"""The models of the plasma's own field. A new one is a class like these, and an entry here."""

from __future__ import annotations

from slar.plasma.moments import density, uniform
from slar.plasma.past import FieldPoint
from slar.plasma.step import Distributions, Step


class Poisson:
    def solve(self, step: Step, fs: Distributions, time: float) -> FieldPoint:
        """The field of these distributions, without its rate."""
        return FieldPoint(time, step.noted(step.solver.potential(step.scheme.species, fs)))

    def with_rate(self, step: Step, fs: Distributions, field: FieldPoint) -> FieldPoint:
        if field.known_rate is not None:
            return field
        return field._replace(known_rate=step.noted(step.solver.rate(step.scheme.species, fs)))


class NoField(Poisson):
    def solve(self, step: Step, fs: Distributions, time: float) -> FieldPoint:
        zero = uniform(0.0, density(fs[0], step.scheme.species[0].grid))
        return FieldPoint(time, zero, zero)


FIELD_MODELS: dict[str, Poisson] = {"poisson": Poisson(), "none": NoField()}
