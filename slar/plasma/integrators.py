"""The time integrators. A new one is a file with a function `advance`, and an entry here."""

from collections.abc import Callable
from typing import NamedTuple

from slar.plasma import exponential, multistep
from slar.plasma.past import FieldPoint
from slar.plasma.step import Origin, Outcome, Step


class Integrator(NamedTuple):
    """Steps that span a phase θ of the field suit a tolerance of `error` × θ^`order`, and change
    the energy of a plasma oscillation by `drift` × θ^`order` for each radian that it turns."""

    advance: Callable[[Step, Origin, float, FieldPoint | None], Outcome]
    order: int
    error: float
    drift: float
    longest: float  # the plasma phase from which errors are of several per cent at once
    needs_past: bool
    drive_rule: dict[float, float]  # the weights with which it takes the drive's mean over a step


INTEGRATORS = {
    "exponential": Integrator(
        exponential.advance,
        order=3,
        error=0.03,
        drift=0.024,
        longest=0.5,
        needs_past=False,
        drive_rule={0: 1 / 4, 2 / 3: 3 / 4},
    ),
    "multistep": Integrator(
        multistep.advance,
        order=4,
        error=0.03,
        drift=0.001,
        longest=0.7,
        needs_past=True,
        drive_rule={multistep.INSIDE: 1 / 6, 0.5: 2 / 3, 1 - multistep.INSIDE: 1 / 6},
    ),
}
