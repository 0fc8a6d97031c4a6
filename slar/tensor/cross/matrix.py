"""HTACA at a node whose children are leaves. Nearly all of its steps are taken there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from slar.tensor.cross import kernels
from slar.tensor.cross.crosses import Crosses
from slar.tensor.cross.problem import Problem
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree

Known = Tensor | Crosses

MATRIX_CANDIDATES = 3**2  # the paper's 3^order
SPARE_TERMS = 16  # room for further crosses, so that few corrections copy the arrays
# The known terms are multiplied out if they outnumber the rows. With more rows than this, that
# product would cost more than the fibres that it makes cheaper.
MOST_DENSE_ROWS = 512


class Matrix:
    """Entries on a node's two modes, with the others fixed at `index` (d, 1), less what is known.

    That is a sum of weighted products of two vectors, of which the last are its own crosses.
    """

    def __init__(self, problem: Problem, node: Tree, index: Array, known: Sequence[Known]) -> None:
        self._problem, self._node, self._index, self._modes = problem, node, index, node.modes
        self._sizes = tuple(problem.shape[mode] for mode in self._modes)
        self._lines = [index.repeat(size, axis=1) for size in self._sizes]
        for line, mode in zip(self._lines, self._modes, strict=True):
            line[mode] = problem.fibre(mode)[mode]
        self._used = np.zeros((2, max(self._sizes)), bool)
        self._fibres: dict[tuple[int, int], tuple[Array, int]] = {}  # of the present residual
        self._count = 0
        self._store_terms(list(map(_products, known)))
        self._known = self._count

    @property
    def rank(self) -> int:
        return self._count - self._known

    @property
    def total(self) -> Crosses | None:
        if not self.rank:
            return None
        *vectors, weights = (part[self._known : self._count].copy() for part in self._terms)
        ones = np.ones(self.rank, np.int64)
        leaves = (Crosses(*pair, ones) for pair in zip(self._node.branches, vectors, strict=True))
        return Crosses(self._node, weights, np.array([self.rank]), tuple(leaves))

    def start_from(self, total: Known) -> None:
        """Replace its own crosses by this approximation."""
        self._store_terms([tuple(part[: self._known] for part in self._terms), _products(total)])
        self._fibres = {}

    def search(self, hints: Array, rng: np.random.Generator) -> tuple[complex, Array]:
        """A pivot and its index: the largest candidate, after one round of rook pivoting."""
        numbers, modes = rng.random((2, MATRIX_CANDIDATES)), self._modes
        places = kernels.candidates(numbers, self._used, hints, self._index, modes, self._sizes)
        values = self._sampled(places)
        (left, right, weights), count = self._terms, np.array([self._count])
        best = abs(
            values - kernels.products_at(weights, left, right, count, places, modes)
        ).argmax()
        row = self._fibre(0, places.item(modes[1], best))[1]
        (values, column), index = self._fibre(1, row), self._index.copy()
        index[modes[0], 0], index[modes[1], 0] = row, column
        return values.item(column), index

    def correct(self, pivot: complex, index: Array) -> None:
        """Subtract the cross through a pivot."""
        row, column = index.item(self._modes[0]), index.item(self._modes[1])
        parts = self._fibre(0, column)[0], self._fibre(1, row)[0], 1 / pivot
        if not self.rank and self._sizes[0] < min(self._known, MOST_DENSE_ROWS):
            # Many fibres will follow, and each is cheaper from the known matrix itself.
            (left, right, weights), rows = self._stored_terms(), self._sizes[0]
            self._store_terms([(np.eye(rows), (left.T * weights) @ right, np.ones(rows))])
            self._known = rows
        if self._count == len(self._terms[0]):
            self._store_terms([self._stored_terms()])
        for terms, part in zip(self._terms, parts, strict=True):
            terms[self._count] = part
        self._used[0, row] = self._used[1, column] = True
        self._count, self._fibres = self._count + 1, {}

    def _stored_terms(self) -> tuple[Array, ...]:
        return tuple(part[: self._count] for part in self._terms)

    def _store_terms(self, sums: Sequence[tuple[Array, ...]], kind: DTypeLike = float) -> None:
        """Join sums of products, in a type that is complex if `kind` or any part is."""
        dtype = np.result_type(kind, *(part for each in sums for part in each))
        room = [
            np.zeros((SPARE_TERMS, *shape), dtype)
            for shape in (*((size,) for size in self._sizes), ())
        ]
        self._terms = [
            np.ascontiguousarray(np.concatenate(parts)) for parts in zip(*sums, room, strict=True)
        ]
        self._count = len(self._terms[0]) - SPARE_TERMS

    def _sampled(self, indices: Array) -> Array:
        values = self._problem.sample(indices)
        if values.dtype != self._terms[0].dtype:
            self._store_terms([self._stored_terms()], values.dtype)
            return values.astype(self._terms[0].dtype)
        return values

    def _fibre(self, side: int, at: int) -> tuple[Array, int]:
        """The residual along one mode, at this index of the other; and where it is largest."""
        fibre = self._fibres.get((side, at))
        if fibre is None:
            indices = self._lines[side].copy()
            indices[self._modes[1 - side]] = at
            values, terms = self._sampled(indices), self._terms
            fibre = self._fibres[side, at] = kernels.residual_fibre(
                values, terms[side], terms[1 - side], terms[2], self._count, at
            )
        return fibre


def _products(known: Known) -> tuple[Array, Array, Array]:
    """Vectors (terms, cells) along each mode, and their weights."""
    if isinstance(known, Crosses):
        return known.children[0].values, known.children[1].values, known.values
    left, right, core = known.factors
    return left.T, core[:, :, 0] @ right.T, np.ones(len(core))
