"""Nested cross: one pass up the tree, at the maximum-volume indices of a similar tensor."""

from __future__ import annotations

from functools import partial

import numpy as np

from slar.tensor.cross import density
from slar.tensor.cross.kernels import Selection, choose_columns, choose_rows, fit_node
from slar.tensor.cross.problem import Controls, Method, Problem
from slar.tensor.kernels import node_columns, pairs
from slar.tensor.layout import LEFT, RANK
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree
from slar.tensor.truncation import rank_bounds

# A basis may leave out this share of the tolerance, which interpolation then amplifies. More fails
# the check; less raises the ranks before truncation, and with them the entries.
BASIS_SHARE = 1 / 32
FINEST_BASIS_TOLERANCE = 2e-15  # under it, a basis would take in round-off at full rank
# Noise in the entries, as a share of the tolerance. More fails the check; with less, entries take
# double precision needlessly.
TOLERATED_NOISE = 1 / 4
# Columns per rank after a failed check. Fewer fail again; more make each repair dearer.
COLUMNS_IN_REPAIR = 1.5
RANDOM_COLUMNS = 2  # they let ranks grow in directions that the guide lacks
# A leaf's column costs a fibre, and an inner node's the product of its children's ranks. So for the
# part of a rank above the first number, leaves are oversampled more and inner nodes less, by these
# shares. Too few columns at either kind of node cost repairs, and too many at inner nodes entries.
EVEN_OVERSAMPLING_UP_TO, LEAF_EXCESS, INNER_EXCESS = 8, 0.7, -0.55
# Inner nodes spare columns for at most this many ranks. More saves entries, but raises the error.
MOST_SPARED_RANKS = 40
# Of the columns that `max_corrections` allows. Higher ranks are unstable; lower ones lose accuracy.
STABLE_RANK_SHARE = 0.75
MAX_NODE_ENTRIES = 1 << 25  # bounds the memory of a node's samples, at 256 MiB if they are real


class Nested(Method):
    """A repair takes its columns from the last result."""

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        self.guide, self.controls, self.rng = guide, controls, rng
        self.limited = False
        self._latest = guide
        self._bounds = rank_bounds(controls.limits, guide.tree)
        self._choose_rows(controls.columns_per_rank)

    @staticmethod
    def tolerated_noise(controls: Controls, tree: Tree) -> float:
        return TOLERATED_NOISE

    def stable_rank(self) -> int:
        """A fit without spare columns amplifies the noise of its guide, so time steps blow up."""
        limits, columns = self.controls.limits, self.controls.max_corrections
        return max(int(STABLE_RANK_SHARE * columns), limits.min_leaf, limits.min_inner)

    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        if repairs:
            self._choose_rows(COLUMNS_IN_REPAIR)
        self.limited = False
        share = BASIS_SHARE / 2 ** min(repairs, 4)
        self._tolerance = max(
            share * self.controls.tolerance, self.controls.noise, FINEST_BASIS_TOLERANCE
        )
        random, _ = density.draw(
            [density.of_bases(self._latest)], problem, RANDOM_COLUMNS, self.rng
        )
        self._extra = np.ascontiguousarray(np.concatenate([anchors, random], axis=1))
        self._factors: dict[int, Array] = {}
        root = len(problem.tree.nodes) - 1
        whole = np.zeros((len(problem.shape), 1), np.int64), np.ones((1, 1), self._rows[0][1].dtype)
        self._build(problem, root, whole)
        factors = [self._factors[at] for at in range(len(self._factors))]
        self._latest = Tensor.of_matrices(problem.tree, factors)
        return self._latest

    def _build(self, problem: Problem, at: int, columns: Selection) -> Selection:
        """Keep a node's factor, and return its rows."""
        tree = problem.tree
        mode, is_root = tree.nodes[at].mode, at == len(tree.nodes) - 1
        if mode < 0:
            left, right = parallel_map(partial(self._descend, problem, at, columns), (0, 1))
            samples = self._sample(problem, at, columns[0], pairs(left[0], right[0]), is_root)
        else:
            samples = self._sample(problem, at, columns[0], problem.fibre(mode), is_root)
            left = right = self._extra, samples  # only their types and the count of modes matter
        self._factors[at], rows = fit_node(
            samples, left, right, mode, is_root, self._tolerance, self._bounds[0, at]
        )
        return rows

    def _descend(self, problem: Problem, parent: int, columns: Selection, side: int) -> Selection:
        children = problem.tree.children[parent]
        at, rows = children[side], self._rows[children[1 - side]]
        own = choose_columns(*self._latest.packed, parent, at, rows, columns, self._counts[at])
        return self._build(problem, at, own)

    def _choose_rows(self, per_rank: float) -> None:
        """The guide's best rows at each node, from which `_descend` chooses the columns."""
        data, layout = self._latest.packed
        ranks = np.maximum(np.minimum(layout[:, RANK], 2 * self._bounds[1]), self._bounds[0])
        above = np.maximum(ranks - EVEN_OVERSAMPLING_UP_TO, 0)
        inner = INNER_EXCESS * np.minimum(above, MOST_SPARED_RANKS)
        excess = np.where(layout[:, LEFT] < 0, LEAF_EXCESS * above, inner) * (per_rank - 1)
        counts = (per_rank * ranks + excess).astype(np.int64) + 2
        self._rows, self._counts = choose_rows(data, layout, counts), counts.tolist()

    def _sample(
        self, problem: Problem, at: int, chosen: Array, rows: Array, is_root: bool
    ) -> Array:
        """A node's entries (columns, rows), with the anchors and random columns added."""
        count = chosen.shape[1] + (0 if is_root else self._extra.shape[1])
        if count > self.controls.max_corrections:
            self.limited = True
        count = min(count, self.controls.max_corrections, max(MAX_NODE_ENTRIES // rows.shape[1], 1))
        return problem.block(
            node_columns(chosen, self._extra, problem.tree.outside[at], count), rows
        )
