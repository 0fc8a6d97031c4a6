"""Compiled forms of the operations of a time step. They take real tensors, unless noted.

`Tensor` has the same operations in NumPy, because loading the compiler would slow the opening of a
store.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from slar.tensor import packed
from slar.tensor.layout import RANK, START
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree

SHARED_FROM_STORAGE = 30_000  # numbers in a tensor, from which each of several is a task of its own

# Threads share `entries_at` from this many multiplications on; under it, the tasks cost more than
# they save. Their count is fixed, so that the numbers don't depend on the threads.
PARALLEL_ENTRIES_FROM, ENTRY_TASKS = 1e7, 4


def stacked(tensors: Sequence[Tensor]) -> packed.Packed:
    """Tensors on one tree, as the kernels of `packed` take several."""
    if len(tensors) == 1:
        data, layout = tensors[0].packed
        return data, layout[None]
    datas, layouts = zip(*[tensor.packed for tensor in tensors], strict=True)
    return np.concatenate(datas), np.array(layouts)


def orthogonal_sum(tensors: Sequence[Tensor], weights: Sequence[float] | Array) -> Tensor:
    """Real or complex, with orthonormal frames. Its norm is right even if the terms cancel."""
    datas, layouts = stacked(tensors)
    factors = np.asarray(weights, datas.dtype)
    if tensors[0].tree.is_leaf and layouts[0, 0, RANK] == 1:
        return Tensor.of_packed(
            tensors[0].tree, factors.dot(datas.reshape(len(factors), -1)), layouts[0]
        )
    return Tensor.of_packed(tensors[0].tree, *packed.orthogonal_sum(datas, layouts, factors))


def entries_at(tensor: Tensor, indices: Array) -> Array:
    """Real or complex, at an index set (d, points), unchecked."""
    data, layout = tensor.packed
    if data.dtype.kind == "c":
        return tensor.at(indices.T)
    if len(data) * indices.shape[1] < PARALLEL_ENTRIES_FROM:
        return packed.rows_at(data, layout, np.ascontiguousarray(indices))
    parts = [part.copy() for part in np.array_split(indices, ENTRY_TASKS, axis=1)]
    return np.concatenate(parallel_map(partial(packed.rows_at, data, layout), parts))


def inner(first: Tensor, second: Tensor) -> float:
    return packed.inner(*first.packed, *second.packed)


@per_tensor
def mode_sums(tensor: Tensor) -> Array:
    """For each mode and index, the sum over all other modes: (modes, the most cells), padded."""
    return packed.mode_sums(*tensor.packed)


def slab_squares(tensors: Sequence[Tensor]) -> Array:
    """The same sums of the entries' squares, (tensors, modes, the most cells)."""
    if len(tensors) > 1 and tensors[0].storage > SHARED_FROM_STORAGE:
        return np.concatenate(parallel_map(lambda tensor: slab_squares([tensor]), tensors))
    return packed.slab_squares(*stacked(tensors))


def contracted(tensor: Tensor, tree: Tree, weights: Array) -> list[Tensor]:
    """Sum the modes after those of `tree` against weights (results, those modes, most cells)."""
    datas, layout = packed.contracted(*tensor.packed, tree.layout, weights)
    return [Tensor.of_packed(tree, data, layout) for data in datas]


def with_leaves(tensor: Tensor, leaves: Mapping[int, Array]) -> Tensor:
    """The bases of these modes replaced by others of the same shape."""
    data, layout = tensor.packed
    data = data.copy()
    for mode, basis in leaves.items():
        start = layout[tensor.tree.leaves[mode], START]
        data[start : start + basis.size] = basis.ravel()
    return Tensor.of_packed(tensor.tree, data, layout)
