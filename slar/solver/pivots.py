"""Where HTACA samples in a step."""

from collections.abc import Sequence
from dataclasses import replace

from slar.settings.model import Settings
from slar.solver.simulation import Simulation
from slar.tensor.cross.problem import Pivot
from slar.tensor.tensor import Tensor


def trace_pivots(
    settings: Settings, time: float, fs: Sequence[Tensor]
) -> tuple[Tensor, list[Pivot]]:
    """Take one more step with HTACA. Returns the f that it built last, and the pivots of that."""
    pivots: list[Pivot] = []

    def note(pivot: Pivot) -> None:
        if pivot.path == (0,):
            pivots.clear()
        pivots.append(pivot)

    changes = {"cross": "htaca", "conserve": False, "snapshots": (), "t_end": float("inf")}
    simulation = Simulation(settings.model_copy(update=changes))
    state, scheme = simulation.starting_from(time, fs), simulation.scheme
    simulation.scheme = replace(scheme, controls=scheme.controls._replace(on_pivot=note))
    # Collisions come last, and only to those that have them.
    rates = [bool(each.given.collision_rate) for each in scheme.species]
    return simulation.step(state).fs[max(range(len(fs)), key=lambda at: (rates[at], at))], pivots
