"""Truncation by the hierarchical singular value decomposition (HSVD)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slar.tensor import dense
from slar.tensor.algebra import orthogonal_sum
from slar.tensor.layout import LEFT, ROWS
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree

UNLIMITED = 1 << 30


class RankLimits(NamedTuple):
    """Bounds on the ranks of leaves and of inner nodes. An upper bound beats a lower one."""

    min_leaf: int = 1
    min_inner: int = 1
    max_leaf: int = UNLIMITED
    max_inner: int = UNLIMITED

    def highest(self, node: Tree) -> int:
        return self.max_leaf if node.is_leaf else self.max_inner

    def lowest(self, node: Tree) -> int:
        return min(self.min_leaf if node.is_leaf else self.min_inner, self.highest(node))


NO_LIMITS = RankLimits()


@lru_cache(maxsize=64)
def rank_bounds(limits: RankLimits, tree: Tree) -> Array:
    """The lowest and the highest rank of each node, (2, nodes)."""
    return np.array(
        [[bound(node) for node in tree.nodes] for bound in (limits.lowest, limits.highest)]
    )


def node_share(tree: Tree) -> float:
    """A node's share of a tolerance. Errors add in squares, and the root's children count once."""
    return 1 / math.sqrt(max(len(tree.nodes) - 2, 1))


def root_norm(tensor: Tensor) -> float:
    """The norm of a tensor that has orthonormal frames."""
    root = tensor.factor(-1)
    return math.sqrt(np.vdot(root, root).real)


class Spectrum:
    """Singular values and vectors at every node of a tensor that has orthonormal frames.

    `tolerance` is the smallest absolute tolerance at which it will be truncated.
    """

    def __init__(self, tensor: Tensor, tolerance: float) -> None:
        self.tensor, self.norm = tensor, root_norm(tensor)
        self._share = node_share(tensor.tree)
        resolution = self._share * tolerance / self.norm if self.norm else 0.0
        *self.vectors, self.values = dense.spectrum(*tensor.packed, resolution)

    def truncate(self, tolerance: float, limits: RankLimits = NO_LIMITS) -> tuple[Tensor, float]:
        """The truncated tensor, and a bound on the error at nodes where an upper limit binds."""
        tree, allowed = self.tensor.tree, self._share * tolerance
        *packed, capped = dense.projected(
            *self.tensor.packed, *self.vectors, self.values, allowed, rank_bounds(limits, tree)
        )
        return _padded(Tensor.of_packed(tree, *packed), limits), math.sqrt(capped)


def from_full(
    values: Array, tree: Tree, tolerance: float, limits: RankLimits = NO_LIMITS
) -> tuple[Tensor, float, float]:
    """An array whose axes are in the order of the tree's leaves, within an absolute tolerance.

    Also returns its error, and the part of that which is due to upper limits on the ranks.
    """
    layout = tree.layout.copy()
    layout[layout[:, LEFT] < 0, ROWS] = values.shape
    allowed, bounds = node_share(tree) * tolerance, rank_bounds(limits, tree)
    *packed, lost, capped = dense.from_full(values.ravel(), layout, allowed, bounds)
    return _padded(Tensor.of_packed(tree, *packed), limits), math.sqrt(lost), math.sqrt(capped)


def _padded(tensor: Tensor, limits: RankLimits) -> Tensor:
    """Reach the lower limits, as far as the sizes allow, by directions of weight zero."""
    if limits.min_leaf == limits.min_inner == 1:
        return tensor
    factors: list[Array] = []
    tree = tensor.tree
    for node, factor, children in zip(tree.nodes, tensor.factors, tree.children, strict=True):
        if children:
            grown = [factors[c].shape[-1] - factor.shape[i] for i, c in enumerate(children)]
            factor = np.pad(factor, [(0, grown[0]), (0, grown[1]), (0, 0)])
        basis = factor.reshape(-1, factor.shape[-1])
        missing = min(limits.lowest(node), len(basis)) - basis.shape[1]
        if missing > 0 and node is not tree:
            filler = np.random.default_rng(0).standard_normal((len(basis), missing))
            extra = np.linalg.qr(np.hstack([basis, filler]))[0][:, -missing:]
            factor = np.hstack([basis, extra]).reshape(*factor.shape[:-1], -1)
        factors.append(factor)
    return Tensor(tree, factors)


def truncate(tensor: Tensor, tolerance: float, limits: RankLimits = NO_LIMITS) -> Tensor:
    """Lower the ranks within an absolute Frobenius error of `tolerance`, unless a limit binds."""
    return rounded([tensor], [1.0], 0.0, tolerance, limits)


def rounded(
    terms: Sequence[Tensor],
    weights: Sequence[float] | Array,
    share: float,
    floor: float = 0.0,
    limits: RankLimits = NO_LIMITS,
) -> Tensor:
    """A weighted sum, truncated within a share of its own norm, or `floor` if that is more."""
    whole = orthogonal_sum(terms, weights)
    if whole.tree.is_leaf:
        return whole
    tolerance = max(share * root_norm(whole), floor)
    return Spectrum(whole, tolerance).truncate(tolerance, limits)[0]
