"""The hierarchical Tucker tensor and its exact operations.

A node's *frame* is the matrix (indices of its modes, rank) whose columns span the tensor in those
modes. A leaf stores its frame. An inner node stores a *transfer*, which gives its frame from
products of its children's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slar.errors import SettingsError
from slar.tensor.layout import RANK, ROWS, START
from slar.tensor.tree import Tree

Array = NDArray[Any]

# Intermediate results of a block of `at`. More leave the cache; with fewer, NumPy's overhead shows.
NUMPY_BLOCK_NUMBERS = 1 << 18
MAX_FULL_ENTRIES = 1 << 28  # 2 GiB of real numbers


def transform(transfer: Array, left: Array, right: Array) -> Array:
    """Apply matrices to the child axes of a transfer: (a, b, k), (i, a), (j, b) -> (i, j, k)."""
    half = left @ transfer.reshape(len(transfer), -1)
    return right @ half.reshape(len(left), *transfer.shape[1:])


def combine(transfer: Array, left: Array, right: Array) -> Array:
    """A node's rows from its children's: (a, b, k), (points, a), (points, b) -> (points, k)."""
    half = left @ transfer.reshape(len(transfer), -1)
    return (right[:, None, :] @ half.reshape(len(left), *transfer.shape[1:]))[:, 0]


def side_by_side(first: Array, second: Array) -> Array:
    """The factor of a frame that has the columns of both given ones."""
    if first.ndim == 2:
        return np.concatenate([first, second], axis=1)
    (a, b, k), (c, d, m) = first.shape, second.shape
    both = np.zeros((a + c, b + d, k + m), np.result_type(first, second))
    both[:a, :b, :k], both[a:, b:, k:] = first, second
    return both


def _packed(tree: Tree, factors: Sequence[Array]) -> tuple[Array, Array]:
    sizes: list[int] = []
    start = 0
    for factor in factors:
        rank = factor.shape[-1]
        sizes += factor.size // rank, rank, start
        start += factor.size
    layout = tree.layout.copy()
    layout[:, ROWS:].flat[:] = sizes
    data = np.concatenate(factors, axis=None)
    return data.astype(complex if data.dtype.kind == "c" else float, copy=False), layout


_keep = lru_cache(maxsize=256)(Tree.keep)


class Tensor:
    """A real or complex tensor in hierarchical Tucker form.

    Tensors of one tree and shape can be added and subtracted, which adds their ranks, and any can
    be multiplied by a number. Operations share factors between tensors, so never write into them.

    Args:
        tree: Its dimension tree.
        factors: For each of `tree.nodes`, a basis (n, r) at a leaf or a transfer
            (r_left, r_right, r) at an inner node, with r = 1 at the root.
    """

    __array_ufunc__ = None  # a NumPy scalar on the left defers to __rmul__

    def __init__(self, tree: Tree, factors: Sequence[Array]) -> None:
        self.tree = tree
        self.factors = tuple(factors)
        self.known: dict[Any, Any] = {}  # see `memo`

    @staticmethod
    def of_packed(tree: Tree, data: Array, layout: Array) -> Tensor:
        tensor = Tensor.__new__(Tensor)
        tensor.__dict__.update(tree=tree, packed=(data, layout), known={})
        return tensor

    @staticmethod
    def of_matrices(tree: Tree, matrices: Sequence[Array]) -> Tensor:
        """From factors as matrices, in which a transfer has the shape (r_left r_right, r)."""
        return Tensor.of_packed(tree, *_packed(tree, matrices))

    @cached_property
    def factors(self) -> tuple[Array, ...]:
        data, layout = self.packed
        nodes = layout.tolist()
        return tuple(
            data[start : start + rows * rank].reshape(
                (rows, rank) if left < 0 else (nodes[left][RANK], -1, rank)
            )
            for left, _, _, rows, rank, start in nodes
        )

    @cached_property
    def packed(self) -> tuple[Array, Array]:
        """All factors end to end, and their layout: for each node its children, its mode (−1 for
        what it lacks), and its factor's rows, rank and start. Compiled code takes this form."""
        return _packed(self.tree, self.factors)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "known": {}}

    @staticmethod
    def product(tree: Tree, vectors: Sequence[ArrayLike]) -> Tensor:
        """An outer product.

        Args:
            tree: Its dimension tree.
            vectors: One for each mode.
        """
        return Tensor(
            tree,
            [
                1.0 * np.reshape(vectors[node.mode], (-1, 1))
                if node.is_leaf
                else np.ones((1, 1, 1))
                for node in tree.nodes
            ],
        )

    @cached_property
    def shape(self) -> tuple[int, ...]:
        if "factors" in vars(self):
            return tuple([len(self.factors[at]) for at in self.tree.leaves.values()])
        return tuple([self.packed[1].item(at, ROWS) for at in self.tree.leaves.values()])

    @property
    def ranks(self) -> tuple[int, ...]:
        """The rank of each of `tree.nodes`."""
        if "factors" in vars(self):
            return tuple(factor.shape[-1] for factor in self.factors)
        return tuple(self.packed[1][:, RANK].tolist())

    @property
    def storage(self) -> int:
        """The count of stored numbers."""
        if "factors" in vars(self):
            return sum(factor.size for factor in self.factors)
        return len(self.packed[0])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*{factor.dtype for factor in self.factors})

    def __repr__(self) -> str:
        return f"Tensor(shape={self.shape}, tree={self.tree.text()}, ranks={self.ranks})"

    def leaf(self, mode: int) -> Array:
        return self.factor(self.tree.leaves[mode])

    def factor(self, at: int) -> Array:
        """The factor of one node, as a matrix (rows, rank)."""
        if "factors" in vars(self):
            return self.factors[at].reshape(-1, self.factors[at].shape[-1])
        data, layout = self.packed
        _, _, _, rows, rank, start = layout[at].tolist()
        return data[start : start + rows * rank].reshape(rows, rank)

    def at(self, indices: ArrayLike) -> Array:
        """Single entries, of shape (points,).

        Args:
            indices: Integers of shape (points, d).
        """
        indices = np.asarray(indices)
        if indices.ndim != 2 or indices.shape[1] != len(self.tree.modes):
            raise SettingsError(
                f"indices must have shape (points, {len(self.tree.modes)}), not {indices.shape}"
            )
        if indices.dtype.kind not in "iu":
            raise SettingsError(f"indices must be integers, not {indices.dtype}")
        widest = max(factor[0].size for factor in self.factors)
        block = max(64, NUMPY_BLOCK_NUMBERS // widest)
        starts = range(0, max(len(indices), 1), block)
        return np.concatenate([self.rows(indices[at : at + block].T)[:, 0] for at in starts])

    def rows(self, indices: Array) -> Array:
        """Rows of the top node's frame, unchecked: (d, points) -> (points, r)."""
        stack: list[Array] = []
        for node, factor in zip(self.tree.nodes, self.factors, strict=True):
            if node.is_leaf:
                stack.append(factor.take(indices[node.mode], axis=0))
            else:
                right = stack.pop()
                stack.append(combine(factor, stack.pop(), right))
        return stack[0]

    def full(self) -> Array:
        """The dense array, with its axes in the order of the mode numbers."""
        if self.tree.is_leaf:
            return self.packed[0].copy()
        if math.prod(self.shape) > MAX_FULL_ENTRIES:
            raise SettingsError(f"a dense array of shape {self.shape} is too large; take a slice")
        frames: list[Array] = []
        for factor, children in zip(self.factors, self.tree.children, strict=True):
            if children:
                factor = transform(factor, frames[children[0]], frames[children[1]])
            frames.append(factor.reshape(-1, factor.shape[-1]))
        sizes = [len(self.leaf(mode)) for mode in self.tree.modes]
        return frames[-1].reshape(sizes).transpose(np.argsort(self.tree.modes))

    def map_leaves(self, maps: Mapping[int, Callable[[Array], Array]]) -> Tensor:
        """Apply linear maps along some modes.

        Args:
            maps: For each such mode, a function that takes and returns a (rows, r) basis.
        """
        factors = list(self.factors)
        for mode, function in maps.items():
            factors[self.tree.leaves[mode]] = function(self.leaf(mode))
        return Tensor(self.tree, factors)

    def contract(self, weights: Mapping[int, ArrayLike]) -> Any:
        """Sum the given modes against weight vectors, and squeeze them out.

        The other modes are renumbered in order. With none left, the result is a number.

        Args:
            weights: A vector for each mode to be summed.
        """
        return self._squeeze({m: np.asarray(w) @ self.leaf(m) for m, w in weights.items()})

    def fix(self, indices: Mapping[int, int]) -> Any:
        """A slice, whose modes are numbered as by `contract`.

        Args:
            indices: An index for each mode to be fixed.
        """
        return self._squeeze({mode: self.leaf(mode)[index] for mode, index in indices.items()})

    def _squeeze(self, rows: Mapping[int, Array]) -> Any:
        # A subtree is a list of factors, or one row once all of its modes are gone.
        stack: list[Any] = []
        for node, factor in zip(self.tree.nodes, self.factors, strict=True):
            if node.is_leaf:
                stack.append(rows.get(node.mode, [factor]))
                continue
            right, left = stack.pop(), stack.pop()
            if isinstance(left, list) and isinstance(right, list):
                stack.append([*left, *right, factor])
            elif isinstance(left, list):
                stack.append([*left[:-1], left[-1] @ (right @ factor)])
            else:
                matrix = left @ factor.swapaxes(0, 1)
                live = isinstance(right, list)
                stack.append([*right[:-1], right[-1] @ matrix] if live else right @ matrix)
        kept = tuple(mode for mode in self.tree.leaves if mode not in rows)
        return Tensor(_keep(self.tree, kept), stack[0]) if kept else stack[0].item()

    def mode_sums(self) -> list[Array]:
        """For each mode, the sum over all other modes, from one pass up the tree and one down."""
        below: list[Array] = []
        for factor, children in zip(self.factors, self.tree.children, strict=True):
            if children:
                below.append(below[children[0]] @ (below[children[1]] @ factor))
            else:
                below.append(factor.sum(axis=0))
        above = {len(below) - 1: np.ones(1)}
        for at in reversed(range(len(below))):
            if children := self.tree.children[at]:
                matrix = self.factors[at] @ above[at]
                above[children[0]] = matrix @ below[children[1]]
                above[children[1]] = below[children[0]] @ matrix
        return [self.factors[at] @ above[at] for at in self.tree.leaves.values()]

    def inner(self, other: Tensor) -> Any:
        """The sum of conj(self) * other.

        Args:
            other: A tensor of the same tree and shape.
        """
        self._check_matches(other)
        grams: list[Array] = []
        for mine, theirs, kids in zip(self.factors, other.factors, self.tree.children, strict=True):
            if kids:
                theirs = transform(theirs, grams[kids[0]], grams[kids[1]])
            mine = mine.reshape(-1, mine.shape[-1])
            grams.append(mine.conj().T @ theirs.reshape(len(mine), -1))
        return grams[-1].item()

    def orthogonalised(self) -> Tensor:
        """The same tensor with orthonormal frames; the root's factor carries the norm."""
        factors: list[Array] = []
        triangles: list[Array] = []
        for factor, children in zip(self.factors, self.tree.children, strict=True):
            if children:
                factor = transform(factor, triangles[children[0]], triangles[children[1]])
            if len(factors) < len(self.factors) - 1:
                basis, triangle = np.linalg.qr(factor.reshape(-1, factor.shape[-1]))
                factor = basis.reshape(*factor.shape[:-1], -1)
                triangles.append(triangle)
            factors.append(factor)
        return Tensor(self.tree, factors)

    def norm(self) -> float:
        """The Frobenius norm; accurate for a small difference of tensors too, unlike `inner`."""
        root = self.orthogonalised().factors[-1]
        largest = float(np.abs(root).max())
        return largest * float(np.linalg.norm(root / largest)) if largest else 0.0

    def __add__(self, other: Tensor) -> Tensor:
        self._check_matches(other)
        if self.tree.is_leaf:
            return Tensor.of_packed(self.tree, self.packed[0] + other.packed[0], self.packed[1])
        factors = list(map(side_by_side, self.factors, other.factors))
        factors[-1] = factors[-1].sum(axis=-1, keepdims=True)
        return Tensor(self.tree, factors)

    def __mul__(self, number: complex) -> Tensor:
        if not isinstance(number, float) and not np.isscalar(number):
            return NotImplemented
        if "factors" in vars(self):
            return Tensor(self.tree, [*self.factors[:-1], self.factors[-1] * number])
        data, layout = self.packed
        start = layout.item(-1, START)
        data = np.concatenate([data[:start], data[start:] * number]) if start else data * number
        return Tensor.of_packed(self.tree, data, layout)

    __rmul__ = __mul__

    def __neg__(self) -> Tensor:
        return self * -1.0

    def __sub__(self, other: Tensor) -> Tensor:
        return self + -other

    def _check_matches(self, other: Tensor) -> None:
        if (self.tree is not other.tree and self.tree != other.tree) or self.shape != other.shape:
            raise SettingsError(f"{self!r} and {other!r} differ in tree or shape")
