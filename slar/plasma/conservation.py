"""Restore total mass, momentum and kinetic energy without changing the shape of the field.

Each mass is restored by a factor. Then every f is moved in velocity by the same small flow
w(v) = shift + dilation (v − mean velocity):  f ← f − ∇ᵥ·(w f),  one axis after the other. In flux
form this acts in proportion to f, and leaves the density at every x as it is. So the field needs
no new solve, and the conditions on shift and dilation are linear.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.errors import SolutionError
from slar.plasma import kernels
from slar.problem.kinetic import Kinetic
from slar.space.field import Array

# A central flux of ν cells amplifies ripples by ν²/2, so a large move is made in parts, each of
# which may amplify them by this much.
RIPPLE_GROWTH = 1e-3
MAX_PARTS = 500


class Correction:
    def __init__(self, species: Sequence[Kinetic]) -> None:
        self._species = species
        spaces = [each.phase_space for each in species]
        self._cells = np.array([[axis.cells for axis in s.velocity_axes] for s in spaces], np.int64)
        self._boxes = np.array([s.v_max for s in spaces], float)
        self._shape = *self._cells.shape, max(max(s.grid.shape) for s in spaces)

    def restore(
        self,
        fs: Sequence[Distribution],
        masses: Sequence[float],
        momentum: Array,
        kinetic_energy: float,
    ) -> Distributions:
        """The distributions with these masses each, and together this energy and this momentum,
        except along the axes where that is NaN. A density scales as its mass."""
        flows, scales = self._flows(fs, masses, momentum, kinetic_energy)
        parts = min(int(np.abs(flows).max() ** 2 / (2 * RIPPLE_GROWTH)) + 1, MAX_PARTS)
        for left in range(parts, 0, -1):
            rows = zip(fs, scales, flows, strict=True)
            fs = [f.corrected(scale, flow / left) for f, scale, flow in rows]
            if left > 1:
                flows, scales = self._flows(fs, masses, momentum, kinetic_energy)
        return tuple(fs)

    def _flows(
        self, fs: Sequence[Distribution], masses: Sequence[float], momentum: Array, energy: float
    ) -> tuple[Array, list[float]]:
        """The flows in cells, and the factors on the masses."""
        profiles, scales = np.zeros(self._shape), []
        for at, (each, f, mass) in enumerate(zip(self._species, fs, masses, strict=True)):
            own = f.velocity_masses
            scales.append(mass / (each.mass * f.totals.mass))
            profiles[at, :, : own.shape[1]] = own * (each.mass * scales[-1])
        flows = kernels.flows(profiles, self._cells, self._boxes, momentum, energy)
        if math.isnan(flows.item(0)):
            raise SolutionError(
                "the energy error of one step exceeds the thermal energy, so it cannot be "
                "corrected; lower dt or cfl, or refine the mesh"
            )
        return flows, scales
