"""∂f/∂t = ν ∇ᵥ·((v − u) f + (T/m) ∇ᵥf), with the mean velocity u and the temperature T of f.

Along each velocity axis, v − u contracts by e^(−νt), and f is blurred by a Gaussian of variance
(T/m)(1 − e^(−2νt)). That is a weighted sum over the rows of each velocity leaf, so an entry is
still one contraction of the tree.
"""

import math

import numpy as np

from slar.plasma.collisions import kernels
from slar.plasma.collisions.local import Local
from slar.problem.space import velocity_axes
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid
from slar.transport.reconstruction import lagrange

_STENCIL = lagrange(11).weights[0, ::-1].copy()  # from the lowest power up


def relaxed(f: Tensor, grid: Grid, indices: Array, local: Local, time: float) -> Array:
    """Entries (points,) at indices (points, d), after a time in units of 1/ν."""
    shrinkage, blurs = math.exp(-time), np.sqrt(-math.expm1(-2 * time) * local.variance)
    # A tensor whose velocity leaves have a row for each point
    factors, places = list(f.factors), indices.copy()
    for mean, (mode, axis) in zip(local.mean, velocity_axes(grid).items(), strict=True):
        cells, basis = (np.ascontiguousarray(a) for a in (indices[:, mode], f.leaf(mode)))
        factors[f.tree.leaves[mode]] = rows = np.empty((len(cells), basis.shape[1]))
        centres = (mean - axis.centres[0]) / axis.width
        kernels.blurred_rows(basis, cells, centres, blurs / axis.width, shrinkage, _STENCIL, rows)
        places[:, mode] = np.arange(len(cells))
    return Tensor(f.tree, factors).at(places)
