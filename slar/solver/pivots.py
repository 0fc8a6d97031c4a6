"""Where HTACA samples in a step."""

from dataclasses import replace

from slar.settings.model import Settings
from slar.solver.simulation import Simulation
from slar.tensor.cross.problem import Pivot
from slar.tensor.tensor import Tensor


def trace_pivots(settings: Settings, time: float, f: Tensor) -> tuple[Tensor, list[Pivot]]:
    """Take one more step with HTACA. Returns the new f and the pivots of its last approximation."""
    pivots: list[Pivot] = []

    def note(pivot: Pivot) -> None:
        if pivot.path == (0,):
            pivots.clear()
        pivots.append(pivot)

    changes = {"cross": "htaca", "conserve": False, "snapshots": (), "t_end": float("inf")}
    simulation = Simulation(settings.model_copy(update=changes))
    state, scheme = simulation.starting_from(time, f), simulation.scheme
    simulation.scheme = replace(scheme, controls=replace(scheme.controls, on_pivot=note))
    return simulation.step(state).f, pivots
