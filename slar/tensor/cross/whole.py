"""No cross at all: a tensor so small that nested cross would sample about all of it."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from slar.tensor.cross.nested import Nested
from slar.tensor.cross.problem import DEFAULT_MAX_CORRECTIONS, Controls, Method, Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import from_full

# Entries that cost as much as nested cross's choice of columns and its check. A wrong value only
# picks the slower method for tensors near the bound.
CROSS_OVERHEAD_ENTRIES = 5000


class Whole(Method):
    """Its error is known exactly, so it needs no check."""

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        self.guide, self.controls, self.rng = guide, controls, rng
        self.limited = False
        self._sampled: tuple[Problem, Array] | None = None

    @staticmethod
    def suits(guide: Tensor, controls: Controls) -> bool:
        """Whether all entries cost less than nested cross, and no lowered `max_corrections` asks
        for that."""
        cross_cost = controls.columns_per_rank * guide.storage + CROSS_OVERHEAD_ENTRIES
        return (
            controls.max_corrections >= DEFAULT_MAX_CORRECTIONS
            and math.prod(guide.shape) <= cross_cost
        )

    @staticmethod
    def tolerated_noise(controls: Controls, tree: Tree) -> float:
        return Nested.tolerated_noise(controls, tree)

    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        return self.direct(problem)[0]

    def values(self, problem: Problem) -> Array:
        """All entries, with the axes in the order of the tree's leaves."""
        if not (self._sampled and self._sampled[0] is problem):
            values = problem.sample(_all_indices(problem.tree, problem.shape))
            self._sampled = problem, values.reshape([problem.shape[m] for m in problem.tree.modes])
        return self._sampled[1]

    def direct(self, problem: Problem) -> tuple[Tensor, Report]:
        controls, tree, values = self.controls, problem.tree, self.values(problem)
        norm = math.sqrt(np.vdot(values, values).real)
        allowed = max(controls.tolerance * norm, controls.floor)
        tensor, lost, capped = from_full(values, tree, allowed, controls.limits)
        cause = "max_rank" if capped and lost > allowed else "converged"
        return tensor, Report(
            problem.sampled, controls.tolerance * lost / (allowed or 1.0), 1, cause
        )


@lru_cache(maxsize=8)
def _all_indices(tree: Tree, shape: tuple[int, ...]) -> Array:
    """In the order of the tree's leaves."""
    indices = np.indices([shape[mode] for mode in tree.modes]).reshape(len(shape), -1)
    return np.ascontiguousarray(indices[np.argsort(tree.modes)])
