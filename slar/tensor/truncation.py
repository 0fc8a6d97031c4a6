"""Truncation by the hierarchical singular value decomposition (HSVD)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slar.tensor.tensor import Array, Tensor, transform
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree

UNLIMITED = 1 << 30
GRAM_RESOLUTION = 5e-7  # a Gram matrix blurs singular values under about 3e-8 of the norm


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


def left_singular(matrix: Array, resolution: float) -> tuple[Array, Array]:
    """Left singular vectors and falling values, right down to `resolution` times the norm."""
    rows, columns = matrix.shape
    if resolution >= GRAM_RESOLUTION and rows <= columns:
        squares, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
        return vectors[:, ::-1], np.sqrt(np.abs(squares[::-1]))
    if columns > 2 * rows and matrix.size > 2000:
        matrix = np.transpose(np.linalg.qr(matrix.T, mode="r"))
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors, values


def rank_for(values: Array, tolerance: float) -> int:
    """The fewest of the falling singular values that leave out a norm of at most `tolerance`."""
    return int(np.count_nonzero(np.cumsum(values[::-1] ** 2) > tolerance**2))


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
        weighted = self.tensor.factors[at] @ weights

        def decompose(side: int) -> None:
            matrix = weighted.swapaxes(0, side).reshape(weighted.shape[side], -1)
            vectors, values = left_singular(matrix, self._resolution)
            self.vectors[children[side]], self.values[children[side]] = vectors, values
            self._descend(children[side], vectors * values)

        parallel_map(decompose, (0, 1))

    def truncate(self, tolerance: float, limits: RankLimits = NO_LIMITS) -> tuple[Tensor, float]:
        """The truncated tensor, and a bound on the error at nodes where an upper limit binds."""
        tree = self.tensor.tree
        kept: list[Array] = []
        factors = []
        capped = 0.0
        for at, (node, factor) in enumerate(zip(tree.nodes, self.tensor.factors, strict=True)):
            rank = max(rank_for(self.values[at], self._share * tolerance), limits.lowest(node))
            if rank > limits.highest(node):
                rank = limits.highest(node)
                capped += float(np.sum(self.values[at][rank:] ** 2))
            kept.append(np.ascontiguousarray(self.vectors[at][:, :rank]))
            factor = factor @ kept[at]
            if children := tree.children[at]:
                factor = transform(factor, *(kept[child].conj().T for child in children))
            factors.append(factor)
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
