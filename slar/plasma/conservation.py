"""Restore a species' mass, momentum and kinetic energy without changing the shape of the field.

The mass is restored by a factor. Then f is moved in velocity by the small flow
w(v) = shift + dilation (v − mean velocity):  f ← f − ∇ᵥ·(w f),  one axis after the other. In flux
form this acts in proportion to f, and leaves the density at every x as it is. So the field needs
no new solve, and the conditions on shift and dilation are linear.
"""

from __future__ import annotations

import math

import numpy as np

from slar.distribution.interface import Distribution
from slar.distribution.totals import marginal
from slar.errors import SolutionError
from slar.plasma import kernels
from slar.plasma.blame import Due
from slar.problem.kinetic import Kinetic
from slar.space.field import Array

# A central flux of ν cells amplifies ripples by ν²/2, so a large move is made in parts, each of
# which may amplify them by this much.
RIPPLE_GROWTH = 1e-3
MAX_PARTS = 500


class Correction:
    def __init__(self, species: Kinetic) -> None:
        on, self._mass = species.phase_space, species.mass
        self._cells = np.array([axis.cells for axis in on.velocity_axes], np.int64)
        self._boxes, centres = on.box, on.velocity_powers[1]
        self._faces = (centres[:, :-1] + centres[:, 1:]) / 2

    def restore(self, f: Distribution, due: Due) -> Distribution:
        """Its density scales as its mass."""
        flow, scale = self._flow(f, due)
        parts = min(int(np.abs(flow).max() ** 2 / (2 * RIPPLE_GROWTH)) + 1, MAX_PARTS)
        for left in range(parts, 0, -1):
            f = f.corrected(scale, flow / left)
            if left > 1:
                flow, scale = self._flow(f, due)
        if f.phase_space.is_relativistic and not f.is_full and len(self._cells) > 1:
            flow, scale = self._flow(f, due)  # γ has made the flows along the axes interact
            f = f.corrected(scale, flow)
        return f

    def _flow(self, f: Distribution, due: Due) -> tuple[Array, float]:
        """The flow in cells, and the factor on the mass."""
        scale = due.mass / (self._mass * f.totals.mass)
        masses = f.velocity_masses * (self._mass * scale)
        lack = due.energy - self._mass * scale * f.totals.kinetic_energy
        flow = kernels.flow(masses, self._cells, self._boxes, self._speeds(f), due.momentum, lack)
        if math.isnan(flow.item(0)):
            raise SolutionError(
                "the energy error of one step exceeds the thermal energy, so it cannot be "
                "corrected; lower dt or cfl, or refine the mesh"
            )
        return flow, scale

    def _speeds(self, f: Distribution) -> Array:
        """At each inner face: the energy that a particle gains across it, over its gain in u."""
        if not f.phase_space.is_relativistic:
            return self._faces
        speeds, whole = self._faces.copy(), f.velocity_distribution
        for axis, row in enumerate(speeds):
            masses, gammas = (own.swapaxes(0, axis) for own in (whole, f.phase_space.gammas))
            masses = masses[:-1] + masses[1:]
            plain, slowed = marginal(masses, 0), marginal(masses / (gammas[:-1] + gammas[1:]), 0)
            row[: len(plain)] *= 2 * slowed / np.where(plain, plain, 1.0)
        return speeds
