"""Step controllers: when a step ends, and whether it stands once it has been taken."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from slar.plasma.operators.interface import Operator, shortened
from slar.plasma.operators.vlasov.integrator import REJECTED_EXCESS
from slar.plasma.operators.vlasov.operator import courant_rate
from slar.plasma.resolution import FieldPhases
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import Settings

MOST_GROWTH = 1.3  # more would bring the past steps too close for the multistep integrator
EVEN_STEPS = 32


class StepController(ABC):
    needs_phases = False

    @abstractmethod
    def end(self, step: Step, origin: Origin, proposal: float, stop: float) -> float:
        """When the step should end. `proposal` is the last review's, and 0 before the first."""

    def review(
        self, step: Step, origin: Origin, outcome: Outcome, phases: FieldPhases, proposal: float
    ) -> tuple[bool, float]:
        """Whether the step stands, and a length for the next step or the next try."""
        return True, 0.0


class FixedSteps(StepController):
    def __init__(self, dt: float) -> None:
        self._dt = dt

    def end(self, step: Step, origin: Origin, proposal: float, stop: float) -> float:
        # Multiples of dt as they are typed, 0.3 and not 3 * 0.1, whatever stops lie between
        return float(f"{(math.floor(origin.time / self._dt + 1e-6) + 1) * self._dt:.15g}")


class CflSteps(StepController):
    def __init__(self, cfl: float) -> None:
        self._cfl = cfl

    def end(self, step: Step, origin: Origin, proposal: float, stop: float) -> float:
        return origin.time + self._cfl / courant_rate(step, origin)


class AutomaticSteps(StepController):
    """The longest steps that every operator allows at the run's tolerance."""

    needs_phases = True

    def __init__(self, operators: Sequence[Operator]) -> None:
        self._operators = operators

    def end(self, step: Step, origin: Origin, proposal: float, stop: float) -> float:
        proposal = proposal or min(each.first_step(step, origin) for each in self._operators)
        end = min(origin.time + proposal, stop)
        for each in self._operators:
            end = each.limit(step, origin, end)
        # The flux through a wall jumps when the step does, so the last steps share what is left.
        if step.scheme.plasma.walls and end < stop:
            dt, probes = end - origin.time, step.applied.probes
            left = math.ceil((stop - origin.time) / dt - 1e-6)
            if left <= EVEN_STEPS and not any(probe.jumps_at(end, dt) for probe in probes):
                end = origin.time + (stop - origin.time) / left
        return end

    def review(
        self, step: Step, origin: Origin, outcome: Outcome, phases: FieldPhases, proposal: float
    ) -> tuple[bool, float]:
        dt = outcome.field.time - origin.time
        excess = max(each.excess(step, origin, outcome, phases) for each in self._operators)
        if excess > REJECTED_EXCESS:
            return False, shortened(dt, 1.0, excess)
        if dt < proposal / 2 and excess < 1:  # it was cut short, and tells little
            return True, proposal
        # A standing wave's derivative passes through zero, so growth is slow and shrinkage prompt.
        return True, dt * min(1 / excess if excess > 1 else (excess or 1e-9) ** -0.25, MOST_GROWTH)


def controller_for(settings: Settings, operators: Sequence[Operator]) -> StepController:
    if settings.cfl:
        return CflSteps(settings.cfl)
    return FixedSteps(settings.fixed_dt) if settings.fixed_dt else AutomaticSteps(operators)
