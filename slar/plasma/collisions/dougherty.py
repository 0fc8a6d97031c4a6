"""∂f/∂t = ν ∇ᵥ·((v − u) f + (T/m) ∇ᵥf), with the mean velocity u and the temperature T of f.

Along each velocity axis, v − u contracts by e^(−νt), and f is blurred by a Gaussian of variance
(T/m)(1 − e^(−2νt)). That is a weighted sum over the rows of each velocity leaf, so an entry is
still one contraction of the tree.
"""

from slar.plasma.collisions import kernels
from slar.plasma.collisions.local import Local
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid
from slar.transport.reconstruction import lagrange

_STENCIL = lagrange(11).weights[0, ::-1].T.copy()  # from the lowest power up


def relaxed(f: Tensor, grid: Grid, indices: Array, local: Local, time: float) -> Array:
    """Entries at an index set (d, points), after a time in units of 1/ν."""
    return kernels.blurred(*f.packed, indices, local.plain, grid.table, time, _STENCIL)
