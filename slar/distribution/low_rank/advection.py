"""The semi-Lagrangian step: each new entry is the old f at the foot of its characteristic."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from operator import call
from typing import Any

import numpy as np

from slar.distribution.forces import Forces
from slar.distribution.low_rank.builder import Builder
from slar.space.field import on_tree_of_space
from slar.space.phase_space import PhaseSpace
from slar.space.solver import FIELD_SHARE
from slar.tensor.cross.problem import COLUMNS_PER_RANK, Entries
from slar.tensor.tensor import Tensor
from slar.tensor.threads import parallel_map
from slar.transport.advection import expected_entries, transported
from slar.transport.characteristics import backward_characteristics
from slar.transport.interpolant import SINGLE_PRECISION_ERROR, Interpolant

# Per rank, when the only guide is a whole step behind. Fewer cost repairs, and more cost entries.
COLUMNS_WITHOUT_GUESS = 1.8
GYRATION_NOISE = 2  # gyration couples the velocities, and a cross then amplifies noise more
# From this tolerance on, a force of one scale is taken in single precision even if f is not: its
# noise is relative to the perturbation, and not to f.
SINGLE_FORCE_FROM = 1e-4


class SemiLagrangian:
    """It keeps the interpolant of f between its `uses`, since that is dear to make."""

    def __init__(self, f: Tensor, on: PhaseSpace, builder: Builder, uses: int) -> None:
        self._f, self._on, self._method, self._builder = f, on, builder.method, builder
        self._expected = uses * expected_entries(f)
        self._sources: dict[bool, Interpolant] = {}

    def __call__(self, forces: Forces, charge_over_mass: float, guess: Tensor | None) -> Tensor:
        def entries(single: bool, slack: float) -> Entries:
            fields, rows = self._fields(forces, single)
            characteristics = backward_characteristics(fields, charge_over_mass, forces.dt, rows)
            source, on = self._source(single), self._on
            return transported(source, on.grid, characteristics, slack, on.light_speed)

        noise = SINGLE_PRECISION_ERROR * (GYRATION_NOISE if forces.has_guide_field else 1)
        single = self._builder.expects_single_precision(noise)
        guide = (self._f, COLUMNS_WITHOUT_GUESS) if guess is None else (guess, COLUMNS_PER_RANK)
        # Each of these is too small to share between threads, so they run side by side.
        preparations: list[Callable[[], Any]] = [
            partial(self._builder.cross, *guide),
            partial(self._source, single),
            partial(self._fields, forces, single),
        ]
        cross = parallel_map(call, preparations)[0]
        return self._builder.build(entries, self._f, cross, noise * single)

    def _source(self, single: bool) -> Interpolant:
        if single not in self._sources:
            self._sources[single] = Interpolant(
                [self._f], self._on.grid, self._method.reconstruction, self._expected, single
            )
        return self._sources[single]

    def _fields(self, forces: Forces, single: bool) -> tuple[list[Interpolant], np.ndarray]:
        """The first and the last argument of `backward_characteristics`."""
        method, grid = self._method, self._on.space.grid
        tolerance = method.tolerance.value * method.tolerance.faintness
        single |= forces.has_one_scale and tolerance >= SINGLE_FORCE_FROM
        if (key := (SemiLagrangian, single)) not in forces.prepared:
            error = FIELD_SHARE * tolerance
            on_tree = partial(
                on_tree_of_space, tree=method.space_tree, shape=grid.shape, error=error
            )
            fields = [
                Interpolant(
                    [on_tree(part) for part in (*e, *b.values())],
                    grid,
                    method.reconstruction,
                    forces.evaluations,
                    single,
                )
                for e, b in forces.samples
            ]
            electric, magnetic = forces.samples[0]
            rows = [*range(len(electric)), *(3 + axis for axis in magnetic)]
            rows = rows if len(rows) > self._on.dims or self._on.is_relativistic else []
            forces.prepared[key] = fields, np.array(rows, np.int64)
        return forces.prepared[key]
