"""∂f/∂t = ν (M − f), where M is the Maxwellian with the density, velocity and temperature of f."""

import math

from slar.plasma.collisions.local import Local
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid


def relaxed(f: Tensor, grid: Grid, indices: Array, local: Local, time: float) -> Array:
    """Entries (points,) at indices (points, d), after a time in units of 1/ν."""
    v = grid.points(indices)[-len(local.mean) :]
    return math.exp(-time) * f.at(indices) - math.expm1(-time) * local.maxwellian(v)
