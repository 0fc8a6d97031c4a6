"""The whole plasma at one time: every species' f, their charge and current, and the fields."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from operator import add

import numpy as np

from slar.distribution.low_rank.moments import TensorMoments
from slar.plasma.fields.transverse import Transverse
from slar.problem.cases import Landau
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import Plasma
from slar.problem.species import Species
from slar.problem.user_code import UserFunction
from slar.settings.model import Settings
from slar.solver.state import saved_transverse
from slar.space.calculus import curl, negative_gradient
from slar.space.field import mean, uniform
from slar.space.phase_space import PhaseSpace
from slar.space.poisson import PoissonSolver
from slar.tensor.approximate import approximate
from slar.tensor.cross.problem import Controls
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

_TOLERANCE = 1e-8


class PlasmaState:
    """`sense` is −1 after a reversal, which negates the magnetic field, and else 1. `background`
    is the background's uniform current. `check` raises if the user's functions have changed."""

    def __init__(
        self,
        plasma: Plasma,
        species: Sequence[Kinetic],
        fs: Sequence[Tensor],
        transverse: Transverse,
        sense: float,
        background: tuple[float, ...] = (),
        check: Callable[[], None] | None = None,
    ) -> None:
        self._plasma, self.species, self.fs, self._sense = plasma, species, fs, sense
        self.transverse, self.background, self._check = transverse, background, check
        self.space = species[0].phase_space.space

    @staticmethod
    def saved(
        settings: Settings,
        time: float,
        tensors: Mapping[str, Tensor],
        background: tuple[float, ...],
        check: Callable[[], None],
    ) -> PlasmaState:
        fs = [tensors[key] for key in settings.tensor_keys]
        sense = -1.0 if time > (settings.reverse_at or math.inf) else 1.0
        return PlasmaState(
            settings.case.plasma,
            settings.species,
            fs,
            saved_transverse(tensors),
            sense,
            background,
            check,
        )

    @staticmethod
    def of_electrons(f: Tensor, grid: Grid) -> PlasmaState:
        """For a snapshot that belongs to no run."""
        electrons = Kinetic("electrons", Species(), PhaseSpace.guessed(grid))
        return PlasmaState(Landau().plasma, [electrons], [f], Transverse(), 1.0)

    def mass_of(self, name: str) -> float:
        return self._plasma.species[name].mass

    def charge_moment(self, along: tuple[int, ...]) -> Tensor:
        """The charge density, or with one axis the current along it."""
        which, pairs = 1 + along[0] if along else 0, zip(self.species, self._moments, strict=True)
        return reduce(add, (own.first_moments[which] * each.charge for each, own in pairs))

    @cached_property
    def _moments(self) -> list[TensorMoments]:
        return [TensorMoments(f, s.phase_space) for s, f in zip(self.species, self.fs, strict=True)]

    @cached_property
    def electric_field(self) -> list[Tensor]:
        """Poisson's equation is solved again, to a tighter tolerance than in a step."""
        rng = np.random.default_rng(0)
        solver = PoissonSolver(
            self.space, "nested", Controls(_TOLERANCE), rng, self._plasma.screening
        )
        potential = solver.potential([each.charge for each in self.species], self._moments)[0]
        field = list(negative_gradient(potential * float(self._plasma.field != "none"), self.space))
        waves = self.transverse.electric
        return [a + b for a, b in zip(field, waves, strict=False)] + [*waves[len(field) :]] or field

    @cached_property
    def magnetic_field(self) -> list[Tensor]:
        given = self._given_field()
        if not self.transverse.vector:
            return given
        varying, field = (
            curl(self.transverse.vector, self.space),
            [uniform(mean(b), b) for b in given],
        )
        return [
            part + varying[axis] if axis in varying else part for axis, part in enumerate(field)
        ]

    def _given_field(self) -> list[Tensor]:
        like, given, space = self.charge_moment(()), self._plasma.magnetic_field, self.space
        if not isinstance(given, UserFunction):
            return [uniform(self._sense * part, like) for part in self._plasma.uniform_field]
        if self._check:
            self._check()

        def component(axis: int) -> Tensor:
            def entries(indices: np.ndarray) -> np.ndarray:
                x = space.grid.points(indices)
                return given.evaluate("magnetic_field", (3, x.shape[1]), x)[axis]

            return approximate(entries, space.shape, _TOLERANCE, tree=like.tree) * self._sense

        return [component(axis) for axis in range(3)]
