"""The whole plasma at one time: every species' f, their charge and current, and the fields."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial, reduce
from operator import add
from typing import Any, cast

import numpy as np

from slar.analysis.snapshots.reductions import moment
from slar.distribution.low_rank.moments import TensorMoments
from slar.distribution.saved import SNAPSHOT_SHARE, Saved, readable
from slar.plasma.fields.drive import drive_from
from slar.plasma.fields.transverse import Transverse
from slar.plasma.seeds import Seeds
from slar.problem.cases import Landau
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import Plasma
from slar.problem.species import Species
from slar.problem.user_code import UserFunction
from slar.settings.model import Settings
from slar.settings.probes import MAGNETIC, Probes, check_unchanged
from slar.solver.state import ANTENNA, saved_transverse
from slar.space.calculus import curl, negative_gradient
from slar.space.field import Field, flat, mean, rms, uniform, values_of
from slar.space.phase_space import PhaseSpace
from slar.space.poisson import PoissonSolver
from slar.space.solver import FINEST_TOLERANCE
from slar.tensor.approximate import approximate
from slar.tensor.cross.problem import Controls
from slar.tensor.full_array import FullArray, Values
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.transport.grid import Grid

_TOLERANCE = 1e-8
VACUUM_ERRORS = 40  # of a snapshot's error, times the density's root mean square


class PlasmaState:
    """`sense` is −1 after a reversal, which negates the magnetic field, and else 1. `background`
    is the background's uniform current. `check` raises if the user's functions have changed.

    `potential` is the run's own if that is exact, as beside a full grid or walls; fields are then
    flat. `compression` is the tree and the error with which a full grid becomes a tensor.
    `seeds` are those that the run has kept. `probed_field` is its probe of a B that is a function.
    `of_antenna` is the potential of an antenna's charge, and `drive` the present external field.
    """

    def __init__(
        self,
        plasma: Plasma,
        species: Sequence[Kinetic],
        fs: Sequence[Saved],
        transverse: Transverse,
        sense: float,
        background: tuple[float, ...] = (),
        check: Callable[[], None] | None = None,
        potential: Field | None = None,
        compression: tuple[Tree, float] | None = None,
        seeds: Seeds | None = None,
        probed_field: Array | None = None,
        of_antenna: Field | None = None,
        drive: Callable[[Array], Array] | None = None,
    ) -> None:
        self.of_antenna, self._drive = of_antenna, drive
        self._probed_field, self.seeds = probed_field, seeds or Seeds()
        self._tolerance = max(_TOLERANCE * self.seeds.least, FINEST_TOLERANCE)
        self.plasma, self.species, self._sense = plasma, species, sense
        self.transverse, self.background, self._check = transverse, background, check
        self.space, self._exact = species[0].phase_space.space, potential
        self.compression, self._fs = compression, list[Saved | FullArray](fs)

    def f(self, at: int) -> Values:
        """A compressed one is unpacked only now."""
        self._fs[at] = found = readable(self._fs[at])
        return found

    def over_space(self, field: Field) -> Values:
        """With a mode for each axis."""
        return (
            FullArray(values_of(field).reshape(self.space.shape)) if field.tree.is_leaf else field
        )

    @staticmethod
    def saved(
        settings: Settings,
        time: float,
        tensors: Mapping[str, Any],
        background: tuple[float, ...],
        probes: Probes | None,
        seeds: Seeds,
    ) -> PlasmaState:
        fs = [tensors[key] for key in settings.tensor_keys]
        sense = -1.0 if time > (settings.reverse_at or math.inf) else 1.0
        is_exact = settings.case.plasma.has_electrodes or not all(isinstance(f, Tensor) for f in fs)
        return PlasmaState(
            settings.case.plasma,
            settings.species,
            fs,
            saved_transverse(tensors),
            sense,
            background,
            partial(check_unchanged, settings, probes),
            tensors["potential"] if is_exact else None,
            (settings.dimension_tree, SNAPSHOT_SHARE * settings.tolerance * seeds.least),
            seeds,
            probes.values.get(MAGNETIC) if probes else None,
            tensors.get(ANTENNA),
            partial(_drive_at, settings, time) if settings.case.drive else None,
        )

    @staticmethod
    def of_electrons(f: Tensor, grid: Grid) -> PlasmaState:
        """For a snapshot that belongs to no run."""
        electrons = Kinetic("electrons", Species(), PhaseSpace.guessed(grid))
        return PlasmaState(Landau().plasma, [electrons], [f], Transverse(), 1.0)

    @property
    def is_reversed(self) -> bool:
        return self._sense < 0

    def given_magnetic_field(self) -> tuple[Plasma, Array | None]:
        """The case, and its B (3, points) as `probed_field` has it, in the present sense."""
        if not isinstance(self.plasma.magnetic_field, UserFunction):
            return self.plasma, self._sense * np.c_[list(self.plasma.uniform_field)]
        probed = self._probed_field
        return self.plasma, None if probed is None else self._sense * probed.reshape(3, -1)

    def external_field(self, points: Callable[[], Array]) -> Array:
        """(components, points); there are none without a drive."""
        if not self._drive:
            return np.empty((0, 0))
        if self._check:
            self._check()
        return self._drive(points())

    def least_density(self, density: Values) -> float:
        """Under this, what the run has lost of f may be all of it. That loss is relative to the
        perturbation, and weighs most in the higher moments."""
        if not self.compression:
            return 0.0
        typical = density.norm() / math.sqrt(math.prod(density.shape))
        return VACUUM_ERRORS * self.compression[1] * typical

    def charge_moment(self, along: tuple[int, ...]) -> Field:
        """The charge density, or with one axis the current along it."""
        terms = []
        for at, each in enumerate(self.species):
            own = moment(self.f(at), each.phase_space, along)
            if self._exact or isinstance(own, FullArray):
                own = flat(own.full())
            terms.append(own * each.charge)
        return reduce(add, terms)

    @cached_property
    def potential(self) -> Field:
        return self._exact or self._solved()

    @cached_property
    def electric_field(self) -> list[Field]:
        field = list(negative_gradient(self.potential, self.space))
        waves = self.transverse.electric
        return [a + b for a, b in zip(field, waves, strict=False)] + [*waves[len(field) :]] or field

    def _solved(self) -> Field:
        """Poisson's equation is solved again, to a tighter tolerance than in a step."""
        pairs = zip(self._fs, self.species, strict=True)
        moments = [TensorMoments(cast(Tensor, f), each.phase_space) for f, each in pairs]
        rng, screening = np.random.default_rng(0), self.plasma.screening
        solver = PoissonSolver(self.space, "nested", Controls(self._tolerance), rng, screening)
        potential = solver.potential([each.charge for each in self.species], moments)[0]
        potential = potential * float(self.plasma.field != "none")
        return potential + self.of_antenna if self.of_antenna else potential

    @property
    def strength_of_magnetic_field(self) -> float:
        return rms(self.magnetic_field)

    @cached_property
    def magnetic_field(self) -> list[Field]:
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

    def _given_field(self) -> list[Field]:
        like, given = self._exact or self.charge_moment(()), self.plasma.magnetic_field
        space = self.space
        if not isinstance(given, UserFunction):
            return [uniform(self._sense * part, like) for part in self.plasma.uniform_field]
        if self._check and given.is_code:
            self._check()
        if like.tree.is_leaf:
            values = given.evaluate("magnetic_field", (3, space.points.shape[1]), space.points)
            return list(map(flat, self._sense * values))

        def component(axis: int) -> Tensor:
            def entries(indices: np.ndarray) -> np.ndarray:
                x = space.grid.points(indices)
                return given.evaluate("magnetic_field", (3, x.shape[1]), x)[axis]

            return approximate(entries, space.shape, self._tolerance, tree=like.tree) * self._sense

        return [component(axis) for axis in range(3)]


def _drive_at(settings: Settings, time: float, x: Array) -> Array:
    drive = drive_from(settings, time)
    assert drive is not None
    return drive(x, time)
