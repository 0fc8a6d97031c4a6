"""What every cross method is given: entries to sample, and controls."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from slar.tensor.kernels import pairs
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree
from slar.tensor.truncation import NO_LIMITS, RankLimits

Entries = Callable[[Array], Array]  # integer indices (points, d) -> values (points,)

# Oversampling in nested cross. Less needs more repairs, and more wastes entries.
COLUMNS_PER_RANK = 1.25
DEFAULT_MAX_CORRECTIONS = 256
ENTRIES_PER_TASK = 4096  # with fewer, a call's overhead shows; more leave the cache


@dataclass(frozen=True)
class Pivot:
    """A pivot of HTACA. `path` counts the corrections from the root down to the node."""

    path: tuple[int, ...]
    modes: tuple[int, ...]
    index: tuple[int, ...]
    value: complex


class Controls(NamedTuple):
    """The error may be `tolerance` times the tensor's norm, or `floor` if that is more."""

    tolerance: float
    floor: float = 0.0
    limits: RankLimits = NO_LIMITS
    gamma: float = 0.1
    min_corrections: int = 1
    max_corrections: int = DEFAULT_MAX_CORRECTIONS
    on_pivot: Callable[[Pivot], None] | None = None
    columns_per_rank: float = COLUMNS_PER_RANK  # of the guide, in the first sweep of nested cross
    noise: float = 0.0  # of the entries, relative to their size


class Problem:
    """A tensor that is known by its entries, which are counted.

    Within the cross methods, index sets have shape (d, points), with zeros in the modes that they
    leave open. So the sum of sets over different modes is their joint index.
    """

    def __init__(self, entries: Entries, shape: tuple[int, ...], tree: Tree) -> None:
        self.entries = entries
        self._counts: list[int] = []  # appending is safe from any thread
        self.shape = shape
        self.sizes = np.array(shape, np.int64)
        self.tree = tree

    @property
    def sampled(self) -> int:
        return sum(self._counts)

    def fibre(self, mode: int) -> Array:
        """The index set that runs through one mode."""
        return _fibre(len(self.shape), mode, self.shape[mode])

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return (rng.random((len(self.shape), count)) * self.sizes[:, None]).astype(np.int64)

    def sample(self, indices: Array) -> Array:
        self._counts.append(indices.shape[1])
        return np.ascontiguousarray(self.entries(indices.T))

    def block(self, outer: Array, inner: Array) -> Array:
        """Entries at all pairs from two index sets: (d, m), (d, n) -> (m, n)."""
        pieces = -(-outer.shape[1] * inner.shape[1] // ENTRIES_PER_TASK)
        if pieces == 1:
            return self.sample(pairs(outer, inner)).reshape(outer.shape[1], -1)
        step = -(-outer.shape[1] // pieces)

        def piece(start: int) -> Array:
            return self.sample(pairs(outer[:, start : start + step].copy(), inner))

        values = parallel_map(piece, range(0, outer.shape[1], step))
        return np.concatenate(values).reshape(outer.shape[1], -1)


@lru_cache(maxsize=64)
def _fibre(dims: int, mode: int, size: int) -> Array:
    indices = np.zeros((dims, size), np.int64)
    indices[mode] = np.arange(size)
    return indices


class Method(Protocol):
    """A cross method. A new one inherits the defaults, and goes into `checked.METHODS`."""

    guide: Tensor
    controls: Controls
    rng: np.random.Generator
    limited: bool  # whether `max_corrections` cut the last sweep short

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        """`guide` resembles the wanted tensor, and has frames that are about orthogonal.

        This runs beside other work that uses `rng`, so it must draw no random numbers. The
        tolerance may still change before the first sweep.
        """

    @staticmethod
    @abstractmethod
    def tolerated_noise(controls: Controls, tree: Tree) -> float:
        """The relative noise in the entries that it tolerates, as a share of the tolerance."""

    @abstractmethod
    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        """An untruncated approximation with orthonormal frames, which improves on the last one.

        It must sample at the index set `anchors`, where the entries or the last errors are large.
        `repairs` counts the sweeps that have failed the check, and should make it more thorough.
        """

    def stable_rank(self) -> int | None:
        """A bound on the ranks of a result that `max_corrections` has kept from the tolerance, if
        the method needs one to stay stable when that result is its next guide."""
        return None
