"""All checks, by the kind of their warning. docs/warnings.md explains each kind.

Each threshold is about where errors reach a few per cent, in 1D1V and in 2D2V. A stricter one
would warn of sound runs, and a laxer one would pass wrong ones.
"""

from __future__ import annotations

from collections.abc import Collection

from slar.solver.checks import mesh, periodicity, physics, step_length, truncation, walls
from slar.solver.checks.subject import STEPS_BETWEEN_DEAR_CHECKS, Check
from slar.solver.misses import MISSES
from slar.solver.simulation import Simulation
from slar.solver.state import State

_EVERY_STEP: dict[str, Check] = {
    "perturbation": truncation.perturbation,
    "seed": truncation.seed,
    "initial_field": physics.initial_field,
    **MISSES,
    "correction": physics.correction,
    "long_step": step_length.long_step,
    "short_step": truncation.short_step,
    "tolerance": truncation.tolerance,
    "drive": step_length.drive,
    "light_waves": step_length.light_waves,
}
_DEAR: dict[str, Check] = {
    "faint_field": truncation.faint_field,
    "collision_step": step_length.collision_step,
    "periodic": periodicity.periodic,
    "recurrence": mesh.recurrence,
    "velocity_edge": mesh.velocity_edge,
    "velocity_mesh": mesh.velocity_mesh,
    "sheath": walls.sheath,
    "boltzmann": walls.boltzmann,
    "filaments": mesh.filaments,
    "space_mesh": mesh.space_mesh,
    "smearing": mesh.smearing,
    "relativistic": physics.relativistic,
    "negative": physics.negative,
}


def inspect(simulation: Simulation, state: State, known: Collection[str]) -> dict[str, str]:
    """The message of each kind of warning that this state raises, except the `known` kinds.

    The result depends on the arguments alone, so a resumed run warns as an unbroken one does.
    """
    is_due = state.step % STEPS_BETWEEN_DEAR_CHECKS == 0 or state.time >= simulation.settings.t_end
    checks = _EVERY_STEP | _DEAR if is_due else _EVERY_STEP
    found = {kind: check(simulation, state) for kind, check in checks.items() if kind not in known}
    return {kind: f"from t = {state.time:.4g}, {text}" for kind, text in found.items() if text}
