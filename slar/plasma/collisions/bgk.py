"""∂f/∂t = ν (M − f), where M is the Maxwellian with the density, velocity and temperature of f."""

import math

from slar.plasma.collisions.local import Local
from slar.tensor.algebra import entries_at
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid


def relaxed(f: Tensor, grid: Grid, indices: Array, local: Local, time: float) -> Array:
    """Entries at an index set (d, points), after a time in units of 1/ν."""
    return math.exp(-time) * entries_at(f, indices) - math.expm1(-time) * local.maxwellian()
