"""What a time integrator is, and the advection of all species that each is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from slar.distribution.forces import Force, Forces
from slar.distribution.interface import Distributions
from slar.plasma.step import Origin, Outcome, Step

LARGEST_PHASE = 0.65  # at any tolerance: beyond it, errors no longer follow the order
REJECTED_EXCESS = 1.25  # of the allowed phase; nearer to 1, many steps would be taken twice
LONGEST_PLASMA_PHASE = 0.45  # to extrapolate the field over; short waves grow from about 0.5 on
INSIDE = 1e-9  # of the step: the drive is taken just inside its ends, where it may jump
FAINTEST_PERTURBATION = 1e-12  # of ‖f‖: the field of a smaller one is round-off, of any scale


class Integrator(NamedTuple):
    """Steps that span a phase θ of the field suit a tolerance of `error` × θ^`order`, and change
    the energy of a plasma oscillation by `drift` × θ^`order` for each radian that it turns."""

    advance: Callable[[Step, Origin, float], Outcome]
    order: int
    error: float
    drift: float
    longest: float  # the plasma phase from which errors are of several per cent at once
    needs_past: bool
    drive_rule: dict[float, float]  # the weights with which it takes the drive's mean over a step

    def allowed_phase(self, tolerance: float) -> float:
        """Of the field, for one step."""
        return min(math.pow(tolerance / self.error, 1 / self.order), LARGEST_PHASE)


class Advector:
    """Carries these distributions through given forces, about `uses` times."""

    def __init__(self, step: Step, fs: Distributions, uses: int) -> None:
        self._step, self._fs = step, fs
        pairs = zip(fs, step.workspaces, strict=True)
        self._advections = [f.advection(workspace, uses) for f, workspace in pairs]

    def __call__(
        self, forces: Callable[[], Sequence[Force]], dt: float, guesses: Distributions | None
    ) -> Distributions:
        """`forces` gives `Forces.samples`, and `guesses` are close to the results."""
        step, applied = self._step, self._step.applied
        is_own_and_electrostatic = not (
            applied.probe or applied.magnetic or step.field_model.has_waves
        )
        shared = Forces(
            forces,
            dt,
            evaluations=sum(f.evaluations for f in guesses or self._fs),
            has_one_scale=is_own_and_electrostatic
            and max(f.perturbation for f in self._fs) > FAINTEST_PERTURBATION,
            has_guide_field=bool(applied.magnetic),
        )
        return tuple(
            advection(shared, species.charge_over_mass, guesses[at] if guesses else None)
            for at, (advection, species) in enumerate(
                zip(self._advections, step.scheme.species, strict=True)
            )
        )
