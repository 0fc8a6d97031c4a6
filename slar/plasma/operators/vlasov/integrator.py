"""What a time integrator is, and the advection of all species that each is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from slar.distribution.forces import Force, Forces
from slar.distribution.interface import (
    ROUND_OFF_PERTURBATION,
    Crossings,
    Distribution,
    Distributions,
    Inflows,
    Shifts,
)
from slar.plasma.operators.vlasov.composition import Mover, composed, composition_for
from slar.plasma.operators.vlasov.drivers import Drivers
from slar.plasma.step import Origin, Outcome, Step
from slar.space.calculus import curl
from slar.space.field import rms

LARGEST_PHASE = 0.65  # at any tolerance: beyond it, errors no longer follow the order
REJECTED_EXCESS = 1.25  # of the allowed phase; nearer to 1, many steps would be taken twice
LONGEST_PLASMA_PHASE = 0.45  # to extrapolate the field over; short waves grow from about 0.5 on
INSIDE = 1e-9  # of the step: the drive is taken just inside its ends, where it may jump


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
    """Carries these distributions through given forces, about `uses` times.

    With `responds`, all have `Shifts`, the forces all have the potential of `origin`, and the
    particles add what they change of it on their way.
    """

    def __init__(
        self, step: Step, origin: Origin, fs: Distributions, uses: int, responds: bool = False
    ) -> None:
        self._step, self._origin, self._fs, self._responds = step, origin, fs, responds
        pairs = zip(fs, step.workspaces, strict=True)
        self._advections = [f.advection(workspace, uses) for f, workspace in pairs]

    def __call__(
        self, forces: Callable[[], Sequence[Force]], dt: float, guesses: Distributions | None
    ) -> Distributions:
        """`forces` gives `Forces.samples`, and `guesses` are close to the results."""
        step, applied, rates = self._step, self._step.applied, self._origin.rates
        has_other_parts = applied.probes or applied.magnetic or step.field_model.has_waves
        is_perturbed = max(f.perturbation for f in self._fs) > ROUND_OFF_PERTURBATION
        shared = Forces(
            forces,
            dt,
            evaluations=sum(f.evaluations for f in guesses or self._fs if not f.has_shifts),
            has_one_scale=is_perturbed and not has_other_parts,
            has_guide_field=bool(applied.magnetic),
        )
        results: dict[int, Distribution] = {}
        movers: dict[int, Mover] = {}
        for at, (advection, each) in enumerate(
            zip(self._advections, step.scheme.species, strict=True)
        ):
            if isinstance(advection, Shifts):
                movers[at] = Mover(advection, each.charge_over_mass, self._fs[at].totals.mobility)
            else:
                results[at] = advection(
                    shared, each.charge_over_mass, guesses[at] if guesses else None
                )
        if movers:
            plasma = step.scheme.plasma
            composition = composition_for(plasma, rates.cyclotron * dt, rates.fastest * dt)
            inflows = partial(self._inflows, dt) if plasma.walls else None
            potential = (
                step.field_model.of_particles(self._origin.field) if self._responds else None
            )
            drivers = Drivers(shared.samples, step.field_model, potential)
            shifted = composed(
                composition, list(movers.values()), drivers, dt, self._faintest(), inflows
            )
            results.update(zip(movers, shifted, strict=True))
        return tuple(results[at] for at in range(len(results)))

    @property
    def crossings(self) -> list[Crossings]:
        """Of each species, in the last call. Between walls all have `Shifts`."""
        return [each.crossings for each in self._advections if isinstance(each, Shifts)]

    def _inflows(self, dt: float, share: float) -> list[Inflows]:
        scheme, time = self._step.scheme, self._origin.time + share * dt
        pairs = zip(scheme.species, self._fs, strict=True)
        return [scheme.reservoirs.inflows(each, f, time) for each, f in pairs]

    def _faintest(self) -> float:
        """A seed in B perturbs f by about the angle that it turns particles in a plasma period."""
        scheme, (_, vector) = self._step.scheme, self._origin.field.transverse
        if not vector:
            return math.inf
        ratio = max(abs(each.charge_over_mass) for each in scheme.species)
        return ratio * rms(curl(vector, scheme.space).values()) / self._origin.rates.fastest
