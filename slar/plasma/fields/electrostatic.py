"""The field models without light waves. `Poisson` states what every field model does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.distribution.forces import Magnetic
from slar.distribution.interface import Distributions
from slar.plasma.fields.antenna import Antenna
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import InitialWaves, Transverse, Vector
from slar.plasma.scheme import Scheme
from slar.space.cellwise import Cellwise
from slar.space.field import Array, Field, rounded_sum
from slar.space.phase_space import Space
from slar.space.solver import FieldSolver


class Poisson:
    """A model lives for one step, whose `solver` it has."""

    has_waves = False

    def __init__(self, scheme: Scheme, solver: FieldSolver, antenna: Antenna) -> None:
        self.scheme, self.solver, self.antenna = scheme, solver, antenna

    @staticmethod
    def fixed_part(magnetic: Magnetic) -> Magnetic:
        """Of the case's magnetic field."""
        return magnetic

    def first(
        self, fs: Distributions, time: float, magnetic: Magnetic, waves: InitialWaves | None
    ) -> FieldPoint:
        """The field at the start of a run, whose case has this magnetic field."""
        return self.solve(fs, time)

    def solve(self, fs: Distributions, time: float, scales: Array | float = 1.0) -> FieldPoint:
        """The potential of these multiples of these distributions, without its rate."""
        charges = np.multiply(self.scheme.charges, scales).tolist()
        potential = self.solver.potential(charges, fs, self.scheme.screening)
        return FieldPoint(time, self._plus(potential, self._given(time)))

    def of_particles(self, field: FieldPoint) -> Field:
        """Its potential without that of an antenna, the walls and the background."""
        other = self._given(field.time)
        return self._plus(field.potential, other and -other)

    def frozen(self, field: FieldPoint, time: float) -> Field:
        """The potential at a later time, were the particles to stay where they are."""
        if not (self.antenna.is_on or self.scheme.electrodes.change):
            return field.potential
        return self._plus(self.of_particles(field), self._given(time))

    def _given(self, time: float) -> Field | None:
        fixed, of_antenna = self.scheme.electrodes.potential(time), self.antenna.potential(time)
        return self._plus(fixed, of_antenna) if fixed else of_antenna

    def _plus(self, field: Field, other: Field | None) -> Field:
        return (
            field
            if other is None
            else rounded_sum([field, other], [1, 1], self.solver.tolerance / 100)
        )

    def electrostatic(self, densities: Array, mesh: Space) -> Array:
        """−∇φ (dims, cells) for these densities (species, cells) on a mesh of the box."""
        scheme, cellwise = self.scheme, Cellwise.of(mesh)
        potential = cellwise.potential(np.dot(scheme.charges, densities), scheme.screening)
        return cellwise.negative_gradient(potential)

    def with_rate(self, fs: Distributions, field: FieldPoint) -> FieldPoint:
        """It leaves out the walls' potentials, which are given for all times."""
        if field.known_rate is not None:
            return field
        rate = self.solver.potential_rate(self.scheme.charges, fs, self.scheme.screening)
        return field._replace(known_rate=self._plus(rate, self.antenna.rate(field.time)))

    def renewed(
        self, fs: Distributions, field: FieldPoint, keeps_charge: bool = False
    ) -> FieldPoint:
        """The field and its rate, once the current and maybe the charge have jumped."""
        kept = FieldPoint(field.time, field.potential)
        return self.with_rate(fs, kept if keeps_charge else self.solve(fs, field.time))

    def predict(
        self, start: FieldPoint, known: Sequence[FieldPoint], dt: float
    ) -> list[Transverse]:
        """The transverse field at a step's start, middle and end, from the known points."""
        return [Transverse()] * 3

    def correct(
        self,
        start: FieldPoint,
        known: Sequence[FieldPoint],
        fs: Distributions,
        dt: float,
        impulse: Vector,
    ) -> FieldPoint:
        """The field dt after `start`, where `fs` have received this ∫E dt of the predicted one."""
        return self.solve(fs, start.time + dt)

    def work(self, start: FieldPoint, end: FieldPoint) -> float:
        """What the background and an antenna have given to the plasma and its field."""
        return 0.0


class NoField(Poisson):
    def solve(self, fs: Distributions, time: float, scales: Array | float = 1.0) -> FieldPoint:
        zero = self.solver.separable([np.zeros(cells) for cells in self.scheme.space.shape])
        return FieldPoint(time, zero, zero)

    def renewed(
        self, fs: Distributions, field: FieldPoint, keeps_charge: bool = False
    ) -> FieldPoint:
        return self.solve(fs, field.time)

    def electrostatic(self, densities: Array, mesh: Space) -> Array:
        return np.zeros((mesh.dims, densities.shape[1]))
