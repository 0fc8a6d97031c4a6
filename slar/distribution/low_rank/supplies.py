"""The particles that an inflow or a source brings, as a tensor over phase space."""

from __future__ import annotations

from functools import partial

import numpy as np

from slar.distribution.interface import Supply
from slar.distribution.low_rank.builder import Builder
from slar.space.field import product
from slar.space.phase_space import PhaseSpace
from slar.tensor.approximate import SMALLEST_TOLERANCE
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import from_full, rounded

SHARE = 0.01  # of the tolerance. The same error comes back in every step, and adds up.


def supplied(supply: Supply, on: PhaseSpace, builder: Builder, wall: int = -1) -> Tensor:
    """With orthonormal frames. It has all cells, but only one along the axis of a `wall`."""
    amount, f = supply.amount, supply.f.saved()
    assert isinstance(f, Tensor)
    error = max(SHARE * builder.supply_tolerance, SMALLEST_TOLERANCE)
    shape = [1 if mode == wall else cells for mode, cells in enumerate(on.grid.shape)]
    terms = [f * amount.item()] if amount.size == 1 else [f, _spread(amount, f.tree, error)]
    filling = {mode: partial(_filled, cells) for mode, cells in enumerate(shape)}
    first, *others = (term.map_leaves(filling) for term in terms)
    return rounded([product(first, *others) if others else first], [1.0], error)


def _filled(cells: int, leaf: Array) -> Array:
    return np.broadcast_to(leaf, (cells, leaf.shape[1])).copy()


def _spread(values: Array, tree: Tree, error: float) -> Tensor:
    """Values over space as a tensor on this tree, with one cell along each velocity."""
    padded = values.reshape(*values.shape, *[1] * (len(tree.modes) - values.ndim))
    ordered = np.ascontiguousarray(padded.transpose(tree.modes))
    return from_full(ordered, tree, error * float(np.linalg.norm(values)))[0]
