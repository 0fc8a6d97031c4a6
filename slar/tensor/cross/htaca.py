"""Hierarchical Tucker adaptive cross approximation: algorithms 1 and 2 of the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Controls, Pivot, Problem
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import RankLimits, truncate

LOCAL_TOLERANCE = 1e-14
NEGLIGIBLE_PIVOT = 1e-15  # relative to the largest entry, so that it holds at any scale
MAX_CANDIDATES = 3**8
GUIDED_CANDIDATES = 32
PATIENCE = 10


def _side(tensor: Tensor, side: int, index: Array) -> Tensor:
    """The tensor on one child of its root, with the other child's modes fixed at `index`."""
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
    known: tuple[Tensor, ...] = ()

    def at(self, indices: Array) -> Array:
        values = self.problem.sample(indices)
        for tensor in self.known:
            values = values - tensor.rows(indices)[:, 0]
        return values

    def fibre(self) -> Array:
        """All entries of a leaf."""
        size = self.problem.shape[self.node.mode]
        indices = self.index.repeat(size, axis=1)
        indices[self.node.mode] = np.arange(size)
        values = self.problem.sample(indices)
        for tensor in self.known:
            values = values - tensor.factors[0][:, 0]
        return values

    def side(self, side: int, index: Array) -> _Residual:
        known = tuple(_side(tensor, side, index) for tensor in self.known)
        return _Residual(self.problem, self.node.branches[side], index, known)

    def less(self, tensor: Tensor | None) -> _Residual:
        known = self.known if tensor is None else (*self.known, tensor)
        return _Residual(self.problem, self.node, self.index, known)


class Htaca:
    """See `problem.Method`. A repair goes on correcting, with a smaller pivot threshold.

    The guide only adds candidates to the root's pivot search: uniform ones alone find nothing in
    a tensor that is mostly zero.
    """

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        self.guide, self.controls, self.rng = guide, controls, rng
        self.limited = False
        self._density = Density.of_bases(guide)
        self._largest = 0.0  # the first pivot stands in for the largest entry
        self._total: Tensor | None = None
        self._root_corrections = 0

    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        self.problem, self.limited = problem, False
        self._tolerance = self.controls.tolerance / 4**repairs
        guided = self._density.draw(GUIDED_CANDIDATES, self.rng)
        hints = np.concatenate([anchors, guided], axis=1)
        whole = _Residual(self.problem, self.problem.tree, hints[:, :1])
        self._total = self._approximate(whole, hints, (), self._total)
        return self._total.orthogonalised()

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

        order, modes = len(node.modes), list(node.modes)
        candidates = residual.index.repeat(min(3**order, MAX_CANDIDATES), axis=1)
        candidates[modes] = self.problem.uniform(candidates.shape[1], self.rng)[modes]
        if used:
            same = candidates[:, :, None] == np.concatenate(used, axis=1)[:, None, :]
            left, right = (same[list(child.modes)].all(axis=0) for child in node.branches)
            candidates = candidates[:, ~(left | right).any(axis=1)]
        candidates = np.concatenate([candidates, hints], axis=1)
        best = np.abs(residual.at(candidates)).argmax()
        index = candidates[:, best : best + 1]
        for _ in range(order - 1):
            previous = index
            for side in (0, 1):
                pivot, index = self._search(residual.side(side, index), index, [])
            if (index == previous).all():  # the rook condition
                break
        return pivot, index

    def _approximate(
        self, target: _Residual, hints: Array, path: tuple[int, ...], total: Tensor | None = None
    ) -> Tensor:
        """Algorithm 2, without the final truncation."""
        node, controls = target.node, self.controls
        if node.is_leaf:
            return Tensor(node, [target.fibre()[:, None]])

        share = self._tolerance * controls.gamma ** (self.problem.tree.depth - node.depth)
        fewest, most = self._correction_range(node)
        done = 0 if path else self._root_corrections
        used: list[Array] = []
        sizes: list[float] = []
        local_tolerance = 0.0 if total is None else LOCAL_TOLERANCE * total.norm()
        for count in range(done, min(done + most, controls.max_corrections)):
            residual = target.less(total)
            pivot, index = self._search(residual, hints, used)
            self._largest = self._largest or abs(pivot)
            if abs(pivot) <= NEGLIGIBLE_PIVOT * self._largest:
                break
            if controls.on_pivot:
                place = tuple(index[:, 0].tolist())
                controls.on_pivot(Pivot((*path, count), node.modes, place, pivot))
            left, right = (
                self._approximate(residual.side(side, index), index, (*path, count))
                for side in (0, 1)
            )
            weight = np.full((1, 1, 1), 1 / pivot)
            correction = Tensor(node, [*left.factors, *right.factors, weight])
            if node.depth > 1 or total is None:
                local_tolerance = local_tolerance or LOCAL_TOLERANCE * correction.norm()
            total = correction if total is None else self._add(total, correction, local_tolerance)
            used.append(index)
            sizes.append(abs(pivot))
            met = abs(pivot) <= max(share * self._largest, self._floor)
            if (met and count + 1 >= fewest) or (node.depth > 1 and _stalled(sizes, fewest)):
                break
        else:
            self.limited |= done + len(used) >= controls.max_corrections
        if not path:
            self._root_corrections += len(used)
        return total or Tensor.product(node, [np.zeros(size) for size in self.problem.shape])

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

    def _add(self, total: Tensor, correction: Tensor, tolerance: float) -> Tensor:
        total += correction
        limits = self.controls.limits
        # A matrix's crosses are independent, so only a rank limit has anything to remove there.
        if total.tree.depth == 1 and total.ranks[0] <= limits.max_leaf:
            return total
        # One direction past a limit stays, for the final truncation to see that the limit binds.
        caps = RankLimits(max_leaf=limits.max_leaf + 1, max_inner=limits.max_inner + 1)
        return truncate(total, tolerance, caps)


def _stalled(sizes: list[float], fewest: int) -> bool:
    """Whether pivots have stopped falling: on a flat spectrum the published loop never ends."""
    window = max(PATIENCE, fewest, len(sizes) // 2)
    return len(sizes) > window and min(sizes[-window:]) > 0.7 * min(sizes[:-window])
