"""∂f/∂t = ν (M − f), where M is the Maxwellian with the density, velocity and temperature of f."""

import math

from slar.distribution.interface import Cells
from slar.plasma.operators.collisions.local import Local
from slar.space.field import Array


def relaxed(cells: Cells, local: Local, time: float) -> Array:
    """f after a time in units of 1/ν."""
    return math.exp(-time) * cells.values() - math.expm1(-time) * local.maxwellian()
