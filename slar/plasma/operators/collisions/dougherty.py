"""∂f/∂t = ν ∇ᵥ·((v − u) f + (T/m) ∇ᵥf), with the mean velocity u and the temperature T of f."""

from slar.distribution.interface import Cells
from slar.plasma.operators.collisions.local import Local
from slar.space.field import Array


def relaxed(cells: Cells, local: Local, time: float) -> Array:
    """f after a time in units of 1/ν."""
    return cells.relaxed(local.mean_velocity, local.variance, time)
