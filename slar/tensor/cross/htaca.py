"""Hierarchical Tucker adaptive cross approximation: algorithms 1 and 2 of the paper."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from slar.tensor.algebra import orthogonal_sum
from slar.tensor.cross import density
from slar.tensor.cross.crosses import Crosses
from slar.tensor.cross.matrix import Known, Matrix
from slar.tensor.cross.problem import Controls, Method, Pivot, Problem
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import UNLIMITED, RankLimits, rounded

LOCAL_TOLERANCE = 1e-14  # the paper's, for truncations between corrections
NEGLIGIBLE_PIVOT = 1e-15  # relative to the largest entry; dividing by less would amplify round-off
MAX_CANDIDATES = 3**8  # bounds the paper's 3^order, which grows too fast beyond eight modes
# Candidates from the guide, in each search at the root. Fewer overlook parts of a sparse tensor.
GUIDED_CANDIDATES = 32
# Pivots have stalled if this many, or the later half, have not fallen under this share of the least
# before them. A stricter rule ends a slow decay early; a laxer one samples noise for longer.
STALLED_PIVOTS, PIVOT_DECAY = 10, 0.7
# The lowest pivot threshold over the noise of the entries. With less, pivots chase the noise; with
# more, entries take double precision needlessly.
THRESHOLD_OVER_NOISE = 16


def _at(known: Known, indices: Array) -> Array:
    return known.at(indices)[0] if isinstance(known, Crosses) else known.rows(indices)[:, 0]


def _tensor(known: Known) -> Tensor:
    return known.tensor(LOCAL_TOLERANCE) if isinstance(known, Crosses) else known


def _side(tensor: Known, side: int, index: Array) -> Known:
    """The tensor on one child of its root, with the other child's modes fixed at `index`."""
    if isinstance(tensor, Crosses):
        return tensor.side(side, index)
    split = len(tensor.tree.left.nodes)
    parts = tensor.factors[:split], tensor.factors[split:-1]
    row = Tensor(tensor.tree.branches[1 - side], parts[1 - side]).rows(index)
    weights = tensor.factors[-1][:, :, 0].swapaxes(0, side) @ row.T
    return Tensor(tensor.tree.branches[side], [*parts[side][:-1], parts[side][-1] @ weights])


@dataclass(frozen=True)
class _Residual:
    """Entries on a node's modes, with the others fixed at `index` (d, 1), less what is known."""

    problem: Problem
    node: Tree
    index: Array
    known: tuple[Known, ...] = ()

    def at(self, indices: Array) -> Array:
        values = self.problem.sample(indices)
        for tensor in self.known:
            values = values - _at(tensor, indices)
        return values

    def fibre(self) -> Array:
        """All entries of a leaf."""
        size = self.problem.shape[self.node.mode]
        indices = self.index.repeat(size, axis=1)
        indices[self.node.mode] = np.arange(size)
        return self.at(indices)

    def matrix(self) -> Matrix:
        return Matrix(self.problem, self.node, self.index, self.known)

    def side(self, side: int, index: Array) -> _Residual:
        known = tuple(_side(tensor, side, index) for tensor in self.known)
        return _Residual(self.problem, self.node.branches[side], index, known)

    def minus(self, tensor: Known | None) -> _Residual:
        known = self.known if tensor is None else (*self.known, tensor)
        return _Residual(self.problem, self.node, self.index, known)


class Htaca(Method):
    """A repair goes on correcting, with a smaller pivot threshold.

    The guide only adds candidates to the root's pivot search: uniform ones alone find nothing in
    a tensor that is mostly zero.
    """

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        self.guide, self.controls, self.rng = guide, controls, rng
        self.limited = False
        self._density = density.of_bases(guide)
        self._largest = 0.0  # the first pivot stands in for the largest entry
        self._total: Known | None = None
        self._root_corrections = 0
        # One direction past a limit stays, for the final truncation to see that the limit binds.
        limits = controls.limits
        self._is_capped = min(limits.max_leaf, limits.max_inner) < UNLIMITED
        self._caps = RankLimits(max_leaf=limits.max_leaf + 1, max_inner=limits.max_inner + 1)

    @staticmethod
    def tolerated_noise(controls: Controls, tree: Tree) -> float:
        """Pivots must be able to fall to their threshold at the lowest level."""
        return controls.gamma ** (tree.depth - 1) / THRESHOLD_OVER_NOISE

    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        self.problem, self.limited = problem, False
        self._tolerance = self.controls.tolerance / 4**repairs
        whole = _Residual(problem, problem.tree, np.zeros((len(problem.shape), 1), np.int64))
        self._total = self._approximate(whole, anchors, (), self._total)
        if self._total is None:
            return Tensor.product(
                problem.tree, [np.zeros(size) for size in problem.shape]
            ).orthogonalised()
        if isinstance(self._total, Crosses):
            return _tensor(self._total)
        return orthogonal_sum([self._total], [1.0])

    def _with_guided(self, hints: Array, path: tuple[int, ...]) -> Array:
        """At the root, add fresh candidates: corrections leave no residual at the old ones."""
        if path:
            return hints
        guided, _ = density.draw([self._density], self.problem, GUIDED_CANDIDATES, self.rng)
        return np.ascontiguousarray(np.concatenate([hints, guided], axis=1))

    def _search(
        self, residual: _Residual, hints: Array, used: list[Array]
    ) -> tuple[complex, Array]:
        """Algorithm 1: a large entry of the residual, and its index (d, 1)."""
        node = residual.node
        if node.is_leaf:
            values = residual.fibre()
            index = residual.index.copy()
            index[node.mode] = best = np.abs(values).argmax()
            return values[best], index
        if node.depth == 1:
            return residual.matrix().search(hints, self.rng)

        order, modes = len(node.modes), list(node.modes)
        candidates = residual.index.repeat(min(3**order, MAX_CANDIDATES), axis=1)
        candidates[modes] = self.problem.uniform(candidates.shape[1], self.rng)[modes]
        if used:
            for leaf in (child.mode for child in node.branches if child.is_leaf):
                free = np.setdiff1d(range(self.problem.shape[leaf]), [at[leaf, 0] for at in used])
                candidates[leaf] = self.rng.choice(free, candidates.shape[1])
            same = candidates[:, :, None] == np.concatenate(used, axis=1)[:, None, :]
            left, right = (same[list(child.modes)].all(axis=0) for child in node.branches)
            candidates = candidates[:, ~(left | right).any(axis=1)]
        candidates = np.concatenate([candidates, hints], axis=1)
        best = np.abs(residual.at(candidates)).argmax()
        index = candidates[:, best : best + 1].copy()
        for _ in range(order - 1):
            previous = index
            for side in (0, 1):
                pivot, index = self._search(residual.side(side, index), index, [])
            if (index == previous).all():  # the rook condition
                break
        return pivot, index

    def _approximate(
        self, target: _Residual, hints: Array, path: tuple[int, ...], total: Known | None = None
    ) -> Known | None:
        """Algorithm 2, without the final truncation. None stands for zero."""
        node = target.node
        if node.is_leaf:
            return Crosses(node, target.fibre()[None])
        if node.depth == 1:
            return self._approximate_matrix(target.matrix(), node, hints, path, total)
        residual = target.minus(total)
        used: list[Array] = []

        def search() -> tuple[complex, Array]:
            return self._search(residual, self._with_guided(hints, path), used)

        for count, pivot, index in self._pivots(node, path, search):
            left, right = (
                self._approximate(residual.side(side, index), index, (*path, count))
                for side in (0, 1)
            )
            if left and right:
                total = self._corrected(total, node, left, right, 1 / pivot)
            residual = target.minus(total)
            used.append(index)
        return total

    def _corrected(
        self, total: Known | None, node: Tree, left: Known, right: Known, weight: complex
    ) -> Known:
        """Unless a rank limit binds, truncating at round-off changes nothing, and can wait."""
        if self._is_capped:
            factors = [*_tensor(left).factors, *_tensor(right).factors, np.full((1, 1, 1), weight)]
            terms = [*([_tensor(total)] if total else []), Tensor(node, factors)]
            return self._truncated(terms)
        assert isinstance(left, Crosses) and isinstance(right, Crosses)
        correction = Crosses(node, np.array([weight]), children=(left, right))
        return total.plus(correction) if isinstance(total, Crosses) else correction

    def _approximate_matrix(
        self, matrix: Matrix, node: Tree, hints: Array, path: tuple[int, ...], total: Known | None
    ) -> Crosses | None:
        if total:
            matrix.start_from(total)

        def search() -> tuple[complex, Array]:
            return matrix.search(self._with_guided(hints, path), self.rng)

        for _, pivot, index in self._pivots(node, path, search):
            matrix.correct(pivot, index)
            if matrix.rank > self._caps.max_leaf and (own := matrix.total):
                matrix.start_from(self._truncated([_tensor(own)]))
        return matrix.total

    def _pivots(
        self, node: Tree, path: tuple[int, ...], search: Callable[[], tuple[complex, Array]]
    ) -> Iterator[tuple[int, complex, Array]]:
        """Yield each pivot's number, value and index for a correction, until they are small."""
        controls = self.controls
        share = self._tolerance * controls.gamma ** (self.problem.tree.depth - node.depth)
        (fewest, most), floor = self._correction_range(node), self._floor
        done = 0 if path else self._root_corrections
        sizes: list[float] = []
        for count in range(done, min(done + most, controls.max_corrections)):
            pivot, index = search()
            self._largest = self._largest or abs(pivot)
            if abs(pivot) <= NEGLIGIBLE_PIVOT * self._largest:
                break
            if controls.on_pivot:
                place = tuple(index[:, 0].tolist())
                controls.on_pivot(Pivot((*path, count), node.modes, place, pivot))
            yield count, pivot, index
            sizes.append(abs(pivot))
            met = abs(pivot) <= max(share * self._largest, floor)
            if (met and count + 1 >= fewest) or (node.depth > 1 and _stalled(sizes, fewest)):
                break
        else:
            self.limited |= done + len(sizes) >= controls.max_corrections
        if not path:
            self._root_corrections += len(sizes)

    @property
    def _floor(self) -> float:
        """Entries under this size can't add up to the absolute floor of the error."""
        return self.controls.floor / math.sqrt(math.prod(map(float, self.problem.shape)))

    def _correction_range(self, node: Tree) -> tuple[int, int]:
        """Enough corrections to fill the lowest ranks, and no more than can be of use."""
        limits, shape = self.controls.limits, self.problem.shape
        fewest = max(self.controls.min_corrections, *map(limits.lowest, node.branches))
        size = min(math.prod(shape[mode] for mode in child.modes) for child in node.branches)
        capped = min(map(limits.highest, node.branches)) + 2
        return fewest, min(size, max(fewest, capped))

    def _truncated(self, terms: list[Tensor]) -> Tensor:
        return rounded(terms, np.ones(len(terms)), LOCAL_TOLERANCE, limits=self._caps)


def _stalled(sizes: list[float], fewest: int) -> bool:
    """Whether pivots have stopped falling: on a flat spectrum the published loop never ends."""
    window = max(STALLED_PIVOTS, fewest, len(sizes) // 2)
    return len(sizes) > window and min(sizes[-window:]) > PIVOT_DECAY * min(sizes[:-window])
