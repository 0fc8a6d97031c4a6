"""The integrals of one species' f over all of phase space."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.space.phase_space import PhaseSpace
from slar.tensor.tensor import Array
from slar.transport.relativity import kinetic_energy


class Motion(NamedTuple):
    """What relativistic particles' momentum and energy don't tell: ∫v f, ∫|v|² f, ∫u·v f, and the
    largest of ∫(∂v/∂u) f along the axes."""

    flux: Array
    squares: float
    virial: float
    response: float


class Totals(NamedTuple):
    """∫f, ∫u f and the kinetic energy over the particles' mass. Without a `motion`, u is v."""

    mass: float
    momentum: Array
    kinetic_energy: float
    motion: Motion | None = None

    @staticmethod
    def of_relativistic(masses: Array, on: PhaseSpace) -> Totals:
        """From ∫f over space and over each cell of the velocity mesh."""
        u, gammas = [axis.centres for axis in on.velocity_axes], on.gammas

        def moments(weighted: Array, power: int) -> Array:
            return np.array([marginal(weighted, a).dot(own**power) for a, own in enumerate(u)])

        once = masses / gammas
        twice = once / gammas
        response = once.sum() - moments(twice / gammas, 2).min() / on.light_speed**2
        motion = Motion(moments(once, 1), moments(twice, 2).sum(), moments(once, 2).sum(), response)
        energy = moments(masses / (1 + gammas), 2).sum()
        return Totals(float(masses.sum()), moments(masses, 1), float(energy), motion)

    @property
    def flux(self) -> Array:
        """∫v f."""
        return self.motion.flux if self.motion else self.momentum

    @property
    def speed(self) -> float:
        """The root mean square of one velocity component; 1 if there are no particles."""
        if not self.mass:
            return 1.0
        squares = self.motion.squares if self.motion else 2 * self.kinetic_energy
        return math.sqrt(abs(squares / self.mass) / len(self.momentum))

    @property
    def mobility(self) -> float:
        """The particles' mean ∂v/∂u: the factor by which their speed lowers ω_p²."""
        return min(abs(self.motion.response / self.mass), 1.0) if self.motion and self.mass else 1.0

    def heat(self, light_speed: float) -> float:
        """The kinetic energy beyond that of a cold beam with the same momentum."""
        drift = self.momentum / (self.mass or 1.0)
        return abs(self.kinetic_energy - self.mass * float(kinetic_energy(drift, light_speed)))

    @property
    def stiffness(self) -> float:
        """The power by which the energy follows a common factor on all momenta."""
        if not (self.motion and self.kinetic_energy):
            return 2.0
        return min(max(self.motion.virial / self.kinetic_energy, 1.0), 2.0)


def marginal(values: Array, axis: int) -> Array:
    """The sum over all other axes."""
    return values.sum(tuple(other for other in range(values.ndim) if other != axis))
