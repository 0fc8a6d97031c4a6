"""All that makes a field only approximately, at the field's tolerance and into a step's ledger."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from slar.space.field import FLAT, Field, flat, flattened, on_tree_of_space
from slar.space.initial import INITIAL_SHARE, LEAST_RELATIVE_ERROR, on_tree
from slar.space.ledger import Ledger
from slar.space.multipliers import Weights, multiplied
from slar.space.phase_space import Space
from slar.space.poisson import Particles, PoissonSolver
from slar.tensor.approximate import SMALLEST_TOLERANCE, without_guide
from slar.tensor.cross.problem import Controls
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import NO_LIMITS

FIELD_SHARE = 0.1  # of the run's tolerance, as in the paper: a field's errors act on all of f
FINEST_TOLERANCE = SMALLEST_TOLERANCE
SURVEYED_CELLS = 1 << 14  # of a given field; a source that is zero at all of them stays unseen


class FieldMethod(NamedTuple):
    """How a run holds its fields. No bound on the ranks applies to them, since they are small."""

    space: Space
    tree: Tree
    cross: str
    controls: Controls

    @staticmethod
    def beside(space: Space, tree: Tree, cross: str, controls: Controls) -> FieldMethod:
        """For distributions that have this tree, this cross method and these controls."""
        tolerance = max(FIELD_SHARE * controls.tolerance, FINEST_TOLERANCE)
        own = controls._replace(tolerance=tolerance, limits=NO_LIMITS)
        return FieldMethod(space, tree.keep(range(space.dims)), cross, own)

    def flat(self) -> FieldMethod:
        """Fields are kept exactly, at all cells: beside a full grid, walls or a background."""
        return self._replace(tree=FLAT)


class FieldSolver:
    """The field solves of one step. `tolerance` is relative to each result."""

    def __init__(self, method: FieldMethod, ledger: Ledger) -> None:
        self.space, self._tree, self._cross, self._controls = method
        self.tolerance = max(method.controls.tolerance * ledger.faintness, FINEST_TOLERANCE)
        self._controls, self._ledger = self._controls._replace(tolerance=self.tolerance), ledger
        self.is_exact = method.tree.is_leaf

    def separable(self, vectors: Sequence[Array]) -> Field:
        """The product of a vector of values along each axis."""
        if self.is_exact:
            return flat(reduce(np.multiply.outer, vectors))
        return Tensor.product(self._tree, vectors)

    def potential(
        self, charges: Sequence[float], fs: Sequence[Particles], screening: float
    ) -> Field:
        """φ with −Δφ + screening φ = ρ − ⟨ρ⟩."""
        return self._ledger.field(self._poisson(screening).potential(charges, fs))

    def potential_rate(
        self, charges: Sequence[float], fs: Sequence[Particles], screening: float
    ) -> Field:
        """Its derivative in time."""
        return self._ledger.field(self._poisson(screening).rate(charges, fs))

    def inverse_laplacian(
        self, source: Field, tolerance: float, screening: float = 0.0, component: int = -1
    ) -> Field:
        """u with Δu − screening u = source − ⟨source⟩. At walls it ends as φ does, or as this
        component of a vector potential."""
        controls, space = (
            self._controls._replace(tolerance=tolerance),
            self.space.of_component(component),
        )
        solver = PoissonSolver(space, "nested", controls, self._ledger.rng, screening)
        return self._ledger.field(solver.solved(source))

    def multiplied(
        self, components: Sequence[Sequence[Field]], weights: Weights, tolerance: float, size: float
    ) -> list[tuple[Field, ...]]:
        """Fourier multipliers that mix several vector fields, given by component, into several
        others. Errors are relative to the root mean square `size` if the outputs' own is less."""
        floor = tolerance * size * math.sqrt(math.prod(self.space.shape))
        controls = self._controls._replace(tolerance=tolerance, floor=floor)
        outputs, reports = multiplied(components, weights, self.space, controls, self._ledger.rng)
        self._ledger.of_fields += reports
        return list(zip(*outputs, strict=True))

    def sampled(self, function: Callable[[Array], Array], is_initial: bool = False) -> list[Field]:
        """A function from x (dims, points) to (components, points)."""
        if self.is_exact:
            return list(map(flat, function(self.space.points)))
        grid, controls, rng = self.space.grid, self._controls, self._ledger.rng
        if is_initial:
            tolerance = max(INITIAL_SHARE * self.tolerance, FINEST_TOLERANCE)
            controls = controls._replace(tolerance=tolerance)

        def entries(axis: int, indices: Array) -> Array:
            return function(grid.points(indices))[axis]

        given = grid.shape, self._tree, "nested", controls, rng, SURVEYED_CELLS
        components = len(function(grid.points(np.zeros((4, self.space.dims), int))))
        return [
            self._ledger.field(without_guide(partial(entries, axis), *given))
            for axis in range(components)
        ]

    def adopted(self, field: Field) -> Field:
        """A field of another run that has this mesh."""
        tolerance = max(INITIAL_SHARE * self.tolerance, LEAST_RELATIVE_ERROR)
        if self.is_exact:
            return flattened(field)
        field = on_tree_of_space(field, self._tree, self.space.shape, tolerance)
        controls = self._controls._replace(tolerance=tolerance)
        return self._ledger.field(on_tree(field, self._tree, controls, self._ledger.rng))

    def _poisson(self, screening: float) -> PoissonSolver:
        given = self.space, self._cross, self._controls, self._ledger.rng
        return PoissonSolver(*given, screening, self.is_exact)
