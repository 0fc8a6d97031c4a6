"""Which indices of a node are worth sampling, by greedy maximum volume.

A node's *rows* are index tuples over its own modes, and its *columns* are tuples over all others.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from slar.tensor import dense
from slar.tensor.kernels import informative_rows
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map


class Selection(NamedTuple):
    """An index set (d, count), and the values of a frame there, (count, r)."""

    indices: Array
    frame: Array


def from_leaf(basis: Array, mode: int, dims: int, count: int) -> Selection:
    chosen = informative_rows(np.ascontiguousarray(basis), count)
    indices = np.zeros((dims, len(chosen)), np.int64)
    indices[mode] = chosen
    return Selection(indices, basis.take(chosen, axis=0))


def from_pairs(transfer: Array, left: Selection, right: Selection, count: int) -> Selection:
    frames, indices = (left.frame, right.frame), (left.indices, right.indices)
    return Selection(*dense.choose_pairs(transfer, *frames, *indices, count))


def choose_columns(guide: Tensor, counts: list[int]) -> list[Array]:
    """For each node, the columns that determine the guide's frame best.

    They come from its sibling's rows times its parent's columns: rows go up the tree first, and
    columns then go down.
    """
    tree, dims, root = guide.tree, len(guide.shape), len(counts) - 1
    rows: dict[int, Selection] = {}
    columns = {root: Selection(np.zeros((dims, 1), np.int64), np.ones((1, 1)))}

    def find_rows(at: int) -> None:
        if children := tree.children[at]:
            parallel_map(find_rows, children)
            left, right = (rows[child] for child in children)
            rows[at] = from_pairs(guide.factors[at], left, right, counts[at])
        else:
            rows[at] = from_leaf(guide.factors[at], tree.nodes[at].mode, dims, counts[at])

    def find_columns(at: int, side: int) -> None:
        child, sibling = tree.children[at][side], tree.children[at][1 - side]
        transfer = guide.factors[at].transpose(2, 1 - side, side)
        columns[child] = from_pairs(transfer, columns[at], rows[sibling], counts[child])
        descend(child)

    def descend(at: int) -> None:
        parallel_map(partial(find_columns, at), range(len(tree.children[at])))

    parallel_map(find_rows, tree.children[root])
    descend(root)
    return [columns[at].indices for at in range(root + 1)]
