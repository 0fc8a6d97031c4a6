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
    root = len(counts) - 1
    rows: dict[int, Selection] = {}
    columns = {root: Selection(np.zeros((len(guide.shape), 1), np.int64), np.ones((1, 1)))}
    parallel_map(partial(_find_rows, guide, counts, rows), guide.tree.children[root])
    _find_columns(guide, counts, rows, columns, root)
    return [columns[at].indices for at in range(root + 1)]


# These are no closures of `choose_columns`: a recursive closure is a reference cycle, and would
# keep a step's arrays until the garbage collector comes by.
def _find_rows(guide: Tensor, counts: list[int], rows: dict[int, Selection], at: int) -> None:
    factor, tree = guide.factors[at], guide.tree
    if children := tree.children[at]:
        parallel_map(partial(_find_rows, guide, counts, rows), children)
        rows[at] = from_pairs(factor, rows[children[0]], rows[children[1]], counts[at])
    else:
        rows[at] = from_leaf(factor, tree.nodes[at].mode, len(tree.modes), counts[at])


def _find_columns(
    guide: Tensor,
    counts: list[int],
    rows: dict[int, Selection],
    columns: dict[int, Selection],
    at: int,
) -> None:
    children = guide.tree.children[at]

    def descend(side: int) -> None:
        child, transfer = children[side], guide.factors[at].transpose(2, 1 - side, side)
        columns[child] = from_pairs(transfer, columns[at], rows[children[1 - side]], counts[child])
        _find_columns(guide, counts, rows, columns, child)

    parallel_map(descend, range(len(children)))
