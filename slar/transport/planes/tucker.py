"""A tensor over phase space as one basis for each *plane*, and a core that joins them.

A plane is a coordinate with its velocity. A velocity that has no coordinate is a plane with one
cell in x.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from slar.tensor.dense import left_svd
from slar.tensor.products import matmul
from slar.tensor.tensor import Array, Tensor, transform
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree
from slar.transport.planes.nodes import plane_nodes

# Of a Cholesky factor's diagonal, for unit columns. Under it, too many digits would be lost.
LEAST_PIVOT = 0.03


class Tucker(NamedTuple):
    """The core has an axis for each basis, and a basis is (cells in x, cells in v, rank)."""

    core: Array
    bases: tuple[Array, ...]

    def weights(self, plane: int) -> Array:
        """The squared norms of the core's slices, which are about its singular values."""
        slices = self.core.reshape(math.prod(self.core.shape[:plane]), self.core.shape[plane], -1)
        return np.einsum("iaj,iaj->a", slices, slices)

    def perturbation(self) -> float:
        """The norm of f less its mean over space, if the bases are orthonormal. It is summed plane
        by plane, since a difference of two norms would lose a weak wave in round-off."""
        core, squares = self.core, 0.0
        for plane, basis in enumerate(self.bases):
            mean = basis.mean(axis=0)
            varying = along(core, np.asarray(np.linalg.qr(flat(basis - mean), "r")), plane)
            squares += float(np.vdot(varying, varying))
            core = along(core, np.asarray(np.linalg.qr(math.sqrt(len(basis)) * mean, "r")), plane)
        return math.sqrt(squares)

    def orthonormalised(self, planes: Iterable[int]) -> Tucker:
        core, bases = self.core, list(self.bases)
        for plane in planes:
            frame, triangle = orthonormal(flat(bases[plane]))
            core = along(core, triangle, plane)
            bases[plane] = frame.reshape(*bases[plane].shape[:2], -1)
        return Tucker(core, tuple(bases))


def along(core: Array, matrix: Array, axis: int) -> Array:
    """A matrix (new, old) applied to one axis."""
    before, size, after = core.shape[:axis], core.shape[axis], core.shape[axis + 1 :]
    if not after:
        return matmul(core.reshape(-1, size), matrix.T).reshape(*before, -1)
    return matmul(matrix, core.reshape(math.prod(before), size, -1)).reshape(*before, -1, *after)


def multiplied(core: Array, matrices: Sequence[Array]) -> Array:
    for axis, matrix in enumerate(matrices):
        core = along(core, matrix, axis)
    return core


def flat(basis: Array) -> Array:
    return basis.reshape(-1, basis.shape[-1])


def unfolded(core: Array, axis: int) -> Array:
    size = core.shape[axis]
    return core.reshape(math.prod(core.shape[:axis]), size, -1).swapaxes(0, 1).reshape(size, -1)


def orthonormal(matrix: Array) -> tuple[Array, Array]:
    """A QR decomposition, which is quick for columns that are about orthogonal already."""
    gram = matmul(matrix.T, matrix).astype(float)
    sizes = np.sqrt(gram.diagonal()) + np.finfo(float).tiny ** 0.25
    try:
        upper = np.linalg.cholesky(gram / sizes / sizes[:, None]).T
    except np.linalg.LinAlgError:
        upper = 0 * gram
    if not upper.diagonal().min() > LEAST_PIVOT:
        frame, upper = np.linalg.qr(matrix)
        return frame, upper
    return matmul(
        matrix, (np.linalg.inv(upper) / sizes[:, None]).astype(matrix.dtype)
    ), upper * sizes


def truncated(f: Tucker, allowed: float, highest: Sequence[int]) -> tuple[Tucker, float, float]:
    """Of one with orthonormal bases, within an absolute error and these bounds on the ranks.

    Also returns bounds on the squares that were lost in all, and by the bounds on the ranks.
    """
    planes, norm = f.core.ndim, math.sqrt(np.vdot(f.core, f.core))
    sharers = planes if planes > 2 else 1  # the two sides of a matrix lose the same part

    def leading(plane: int) -> tuple[Array, Array, float, float]:
        matrix = np.ascontiguousarray(unfolded(f.core, plane))
        vectors, values = left_svd(matrix, allowed / (norm or 1.0))
        squares, vectors = values[::-1] ** 2, vectors[:, ::-1]
        lost = np.concatenate([[0.0], np.abs(squares[:-1]).cumsum()])
        wanted = int(lost.searchsorted(allowed**2 / sharers, "right")) - 1
        dropped = max(wanted, len(squares) - highest[plane])
        kept, basis = vectors[:, dropped:][:, ::-1].copy(), f.bases[plane]
        basis = matmul(flat(basis), kept).reshape(*basis.shape[:2], -1)
        return kept.T, basis, lost[dropped], lost[dropped] * (dropped > wanted)

    projections, bases, lost, capped = zip(*parallel_map(leading, range(planes)), strict=True)
    total = sum if sharers > 1 else max
    return Tucker(multiplied(f.core, projections), bases), total(lost), total(capped)


def of_tensor(tensor: Tensor, dims: int) -> Tucker:
    tree, factors = tensor.tree, tensor.factors
    places, order = _places(tree, dims)
    bases = []
    for at in places:
        if children := tree.children[at]:
            basis = transform(factors[at], *(factors[child] for child in children))
            is_swapped = tree.nodes[at].left.mode >= dims
            bases.append(np.ascontiguousarray(basis.swapaxes(0, 1) if is_swapped else basis))
        else:
            bases.append(factors[at][None])
    if len(bases) == 1:  # the plane is all there is
        return Tucker(np.ones(1), tuple(bases)).orthonormalised([0])
    core, (left, right) = factors[-1][..., 0], tree.children[-1]
    if left not in places:
        core = factors[left] @ core
    elif right not in places:
        core = np.tensordot(core, factors[right], (1, 2))
    return Tucker(np.ascontiguousarray(core.transpose(np.argsort(order))), tuple(bases))


def as_tensor(f: Tucker, tree: Tree, dims: int) -> Tensor:
    """With orthonormal frames, if the bases are so. Its leaves have full rank."""
    places, order = _places(tree, dims)
    factors: dict[int, Array] = {}
    for at, basis in zip(places, f.bases, strict=True):
        if children := tree.children[at]:
            basis = basis.swapaxes(0, 1) if tree.nodes[at].left.mode >= dims else basis
            factors |= zip(children, map(np.eye, basis.shape), strict=False)
        factors[at] = flat(basis)
    root, (left, right) = f.core.transpose(order), tree.children[-1]
    if len(places) == 1:
        return Tensor.of_matrices(
            tree, [factors[left], factors[right], factors[at] @ root[:, None]]
        )
    if left not in places:
        factors[left], root = orthonormal(flat(root))
    elif right not in places:
        factors[right], root = orthonormal(root.reshape(len(root), -1).T)
        root = root.T
    return Tensor.of_matrices(tree, [*(factors[at] for at in sorted(factors)), root.reshape(-1, 1)])


def summed(f: Tucker, tree: Tree) -> Tensor:
    """Over all velocities, on this tree of space."""
    core, sums = f.core, [basis.sum(axis=1) for basis in f.bases]
    for passive in sums[: len(tree.modes) - 1 : -1]:
        core = core.dot(passive[0])
    if tree.is_leaf:
        return Tensor.of_matrices(tree, [sums[0].dot(core)[:, None]])
    for mode, own in enumerate(sums[: core.ndim]):
        if len(own) < own.shape[1]:
            core, sums[mode] = along(core, own, mode), np.eye(len(own))
    factors = {tree.leaves[mode]: sums[mode] for mode in tree.modes}
    root, (left, right) = core.transpose(tree.modes), tree.children[-1]
    if left not in factors:
        factors[left], root = flat(root), np.eye(root.shape[-1])
    elif right not in factors:
        factors[right], root = root.reshape(len(root), -1).T, np.eye(len(root))
    return Tensor.of_matrices(tree, [*(factors[at] for at in sorted(factors)), root.reshape(-1, 1)])


def _places(tree: Tree, dims: int) -> tuple[tuple[int, ...], Array]:
    """Those of `plane_nodes`, and the planes from left to right."""
    places = plane_nodes(tree, dims)
    assert places is not None
    return places, np.argsort(places)
