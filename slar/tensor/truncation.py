"""Truncation by the hierarchical singular value decomposition (HSVD)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slar.tensor import dense
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree

UNLIMITED = 1 << 30


@dataclass(frozen=True)
class RankLimits:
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


class Spectrum:
    """Singular values and vectors at every node of a tensor that has orthonormal frames.

    `tolerance` is the smallest absolute tolerance at which it will be truncated.
    """

    def __init__(self, tensor: Tensor, tolerance: float) -> None:
        self.tensor = tensor
        self.norm = float(np.linalg.norm(tensor.factors[-1]))
        # Errors add in squares over the nodes, and the root's children share one matrix.
        self._share = 1 / math.sqrt(max(len(tensor.factors) - 2, 1))
        self._resolution = self._share * tolerance / self.norm if self.norm else 0.0
        root = len(tensor.factors) - 1
        self.vectors = {root: np.ones((1, 1))}
        self.values = {root: np.array([self.norm])}
        self._descend(root, np.ones((1, 1)))

    def _descend(self, at: int, weights: Array) -> None:
        children = self.tensor.tree.children[at]
        if not children:
            return

        def decompose(side: int) -> None:
            transfer, child = self.tensor.factors[at].swapaxes(0, side), children[side]
            self.vectors[child], self.values[child], scaled = dense.singular(
                transfer, weights, self._resolution
            )
            self._descend(child, scaled)

        parallel_map(decompose, (0, 1))

    def truncate(self, tolerance: float, limits: RankLimits = NO_LIMITS) -> tuple[Tensor, float]:
        """The truncated tensor, and a bound on the error at nodes where an upper limit binds."""
        tree = self.tensor.tree
        kept: list[Array] = []
        factors = []
        capped = 0.0
        for at, (node, factor) in enumerate(zip(tree.nodes, self.tensor.factors, strict=True)):
            rank = max(
                dense.rank_for(self.values[at], self._share * tolerance), limits.lowest(node)
            )
            if rank > limits.highest(node):
                rank = limits.highest(node)
                capped += float(np.sum(self.values[at][rank:] ** 2))
            kept.append(np.ascontiguousarray(self.vectors[at][:, :rank]))
            if children := tree.children[at]:
                factors.append(
                    dense.project(factor, kept[children[0]], kept[children[1]], kept[at])
                )
            else:
                factors.append(factor @ kept[at])
        return _padded(Tensor(tree, factors), limits), math.sqrt(capped)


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
    return Spectrum(tensor.orthogonalised(), tolerance).truncate(tolerance, limits)[0]


def truncate_share(tensor: Tensor, share: float) -> Tensor:
    """The same within a share of its own norm, which the one orthogonalisation also gives."""
    orthogonal = tensor.orthogonalised()
    tolerance = share * float(np.linalg.norm(orthogonal.factors[-1]))
    return Spectrum(orthogonal, tolerance).truncate(tolerance)[0]
