"""The moments and norms of a tensor over phase space, which need none of a run's settings."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

from slar.distribution.interface import Norms
from slar.space.calculus import transformed
from slar.space.field import Field
from slar.space.phase_space import PhaseSpace, Powers
from slar.space.poisson import Spectra
from slar.tensor import algebra, packed
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree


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
    return algebra.contracted(f, *_contraction(f.tree, on, moments))


@lru_cache(maxsize=64)
def _contraction(tree: Tree, on: PhaseSpace, moments: tuple[Powers, ...]) -> tuple[Tree, Array]:
    return tree.keep(range(on.dims)), on.moment_weights(moments)
