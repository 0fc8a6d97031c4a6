"""What the operators of one step are given, and what they return."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from slar.distribution.interface import Distribution, Distributions, Workspace
from slar.plasma.accounts import NO_ACCOUNTS, Accounts
from slar.plasma.budget import Budgets
from slar.plasma.fields.applied import AppliedFields
from slar.plasma.fields.electrostatic import Poisson
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import Transverse
from slar.plasma.rates import Rates
from slar.plasma.scheme import Scheme
from slar.problem.kinetic import Kinetic
from slar.space.calculus import curl, negative_gradient
from slar.space.field import Field, mean, mean_squares
from slar.space.ledger import Ledger

VARIANCE_ROUND_OFF = 1e-14  # of a field's mean square, from which the variance is a difference


class Origin(NamedTuple):
    """Where a step, or an operator's part of it, starts."""

    fs: Distributions
    field: FieldPoint
    rates: Rates
    tolerance: float  # relative to the perturbation, which the error in time should match
    past: tuple[FieldPoint, ...]  # the field now and at earlier steps, if anything needs it
    field_frequency: float  # as the last steps have measured it; 0 if they have not
    beyond: FieldPoint | None = None  # after a longer step from here, if one has been taken
    accounts: Accounts = NO_ACCOUNTS  # of the operators inside a second half

    @property
    def time(self) -> float:
        return self.field.time


class Outcome(NamedTuple):
    """Where it ends, and what has come from outside on the way."""

    fs: Distributions
    field: FieldPoint
    budgets: Budgets = ()
    field_gain: float = 0.0  # the energy that the field has, and that no species has given it
    # What the particles were taken to feel at the end, beside the potential
    external: Sequence[Field] = ()
    predicted_transverse: Transverse = Transverse()
    accounts: Accounts = NO_ACCOUNTS  # what walls, sources and sinks have given, beside the budgets


class Step(NamedTuple):
    """The means of one step. Whatever they approximate is entered in the `ledger`."""

    scheme: Scheme
    ledger: Ledger
    field_model: Poisson
    applied: AppliedFields
    workspaces: tuple[Workspace, ...]  # one for each species
    books: Accounts = NO_ACCOUNTS  # the accounts and the walls' fluxes at the step's start

    def expect(self, origin: Origin, dt: float, external: Sequence[Field] = ()) -> None:
        """Tell each distribution what lies ahead, so that it can choose its accuracy."""
        for species, f, workspace in zip(
            self.scheme.species, origin.fs, self.workspaces, strict=True
        ):
            workspace.expect(dt, partial(_induced, species, f, origin, external, dt))

    def discard(self, kept: int = 0) -> None:
        """All new distributions but the first so many were only a trial."""
        self.ledger.discard(kept)
        for workspace in self.workspaces:
            workspace.restart()


def _induced(
    species: Kinetic, f: Distribution, origin: Origin, external: Sequence[Field], dt: float
) -> float:
    """About the perturbation, over ‖f‖, that the fields' variation in space makes in this step."""
    space, whole, transverse = f.phase_space.space, f.totals, origin.field.transverse
    # Only the other species' fields can perturb a uniform species.
    others = negative_gradient(origin.field.potential, space) if len(origin.fs) > 1 else ()
    magnetic = [b * whole.speed for b in curl(transverse.vector, space).values()]
    if not (fields := [*external, *others, *transverse.electric, *magnetic]):
        return 0.0
    squares = mean_squares(fields)
    variance = max(square - mean(part) ** 2 for square, part in zip(squares, fields, strict=True))
    if not variance > VARIANCE_ROUND_OFF * max(squares):
        return 0.0
    speed_squared = abs(2 * whole.kinetic_energy / whole.mass) if whole.mass else math.inf
    return abs(species.charge_over_mass) * dt * math.sqrt(variance / speed_squared) / 3
