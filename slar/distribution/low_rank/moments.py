"""The moments and norms of a tensor over phase space, which need none of a run's settings."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from slar.distribution.interface import Norms
from slar.space.calculus import transformed
from slar.space.field import Field
from slar.space.phase_space import PhaseSpace, Powers
from slar.space.poisson import Spectra
from slar.tensor import algebra, packed
from slar.tensor.approximate import SMALLEST_TOLERANCE
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree
from slar.tensor.truncation import from_full


class TensorMoments:
    """`Distribution` describes the members."""

    def __init__(self, tensor: Tensor, phase_space: PhaseSpace) -> None:
        self.tensor, self.phase_space = tensor, phase_space

    def moments(self, moments: tuple[Powers, ...]) -> list[Field]:
        return _moments(self.tensor, self.phase_space, moments)

    @cached_property
    def first_moments(self) -> list[Field]:
        return self.moments(self.phase_space.first_moments)

    @cached_property
    def first_moment_spectra(self) -> Spectra:
        """One transform of f's leaves serves all moments."""
        on = self.phase_space
        if on.is_relativistic:  # its moments cost more than their transforms
            return Spectra.of([transformed(m, on.space) for m in self.first_moments[: 1 + on.dims]])
        spectra = _moments(transformed(self.tensor, on.space), on, on.first_moments[: 1 + on.dims])
        return Spectra.of(spectra)

    @cached_property
    def norms(self) -> Norms:
        """A small perturbation is accurate only if the tensor's bases are about orthogonal."""
        mean, rest = packed.uniform_and_rest(*self.tensor.packed, self.phase_space.dims)
        volume = self.phase_space.grid.cell_volume
        return Norms(math.sqrt((mean + rest) * volume), math.sqrt(rest * volume))


def _moments(f: Tensor, on: PhaseSpace, moments: tuple[Powers, ...]) -> list[Field]:
    if len(moments) > 1 and f.storage > algebra.SHARED_FROM_STORAGE:
        return parallel_map(lambda powers: _moments(f, on, (powers,))[0], moments)
    if on.is_relativistic:
        return [_relativistic_moment(f, on, powers) for powers in moments]
    return algebra.contracted(f, *_contraction(f.tree, on, moments))


def _relativistic_moment(f: Tensor, on: PhaseSpace, powers: Powers) -> Field:
    """It has many terms, but all share f's leaves in space. So their coefficients are summed."""
    tree, weights = _terms(f.tree, on, powers)
    if len(weights) == 1:
        return algebra.contracted(f, tree, weights)[0]
    leaves = {axis: f.factors[f.tree.leaves[axis]] for axis in range(on.dims)}
    small = f.map_leaves(dict.fromkeys(leaves, lambda leaf: np.eye(leaf.shape[1])))
    core = np.sum([term.full() for term in algebra.contracted(small, tree, weights)], axis=0)
    if tree.is_leaf:
        return Tensor.of_matrices(tree, [leaves[0].dot(core)[:, None]])
    error = SMALLEST_TOLERANCE * float(np.linalg.norm(core))
    moment = from_full(np.ascontiguousarray(core.transpose(tree.modes)), tree, error)[0]
    return moment.map_leaves({axis: partial(np.dot, leaf) for axis, leaf in leaves.items()})


@lru_cache(maxsize=64)
def _terms(tree: Tree, on: PhaseSpace, powers: Powers) -> tuple[Tree, Array]:
    return tree.keep(range(on.dims)), on.separable_weights(powers)


@lru_cache(maxsize=64)
def _contraction(tree: Tree, on: PhaseSpace, moments: tuple[Powers, ...]) -> tuple[Tree, Array]:
    return tree.keep(range(on.dims)), on.moment_weights(moments)
