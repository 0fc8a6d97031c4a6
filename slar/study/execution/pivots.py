"""Record where HTACA samples in one step after the end of a run, for the `sampling` figure."""

from collections.abc import Sequence

import numpy as np

from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.low_rank.representation import LowRankRepresentation
from slar.settings.model import Settings
from slar.solver.simulation import Simulation
from slar.study.execution.outcome import failure, load
from slar.study.paths import trace_path
from slar.tensor.cross.problem import Pivot
from slar.tensor.tensor import Tensor
from slar.tensor.threads import use_threads


def trace(name: str) -> None:
    """Keep the step's result and the pivots of the root and of its first two sub-tensors."""
    arrays = {}
    if failure(name) is None and (run := load(name)):
        fs = [run.snapshot(species=each.name).tensor for each in run.settings.species]
        with use_threads(1):
            f, pivots = trace_pivots(run.settings, run.time, fs)
        root = f.tree
        first = [pivot for pivot in pivots if len(pivot.path) == 2 and pivot.path[0] == 0]
        chosen = {
            "root": [pivot for pivot in pivots if len(pivot.path) == 1],
            "left": [pivot for pivot in first if set(pivot.modes) == set(root.left.modes)],
            "right": [pivot for pivot in first if set(pivot.modes) == set(root.right.modes)],
        }
        arrays = {f"factor_{node}": factor for node, factor in enumerate(f.factors)}
        for node, found in chosen.items():
            arrays[node] = np.array([pivot.index for pivot in found], int).reshape(-1, len(f.shape))
    np.savez(trace_path(name), allow_pickle=False, **arrays)


def trace_pivots(
    settings: Settings, time: float, fs: Sequence[Tensor]
) -> tuple[Tensor, list[Pivot]]:
    """Take one more step with HTACA. Returns the f that it built last, and the pivots of that."""
    pivots: list[Pivot] = []

    def note(pivot: Pivot) -> None:
        if pivot.path == (0,):
            pivots.clear()
        pivots.append(pivot)

    changes = {
        "cross": "htaca",
        "conserve": False,
        "representation": "low_rank",
        "snapshots": (),
        "t_end": float("inf"),
    }
    simulation = Simulation(settings.model_copy(update=changes))
    method = LowRankMethod.of(simulation.settings)
    noting = method._replace(controls=method.controls._replace(on_pivot=note))
    simulation.scheme.choice.low_rank = LowRankRepresentation(noting)
    # Collisions come last, and only to the species that have them.
    collides = [each.collides for each in simulation.scheme.species]
    last = max(range(len(fs)), key=lambda at: (collides[at], at))
    built = simulation.step(simulation.starting_from(time, fs)).fs[last].saved()
    assert isinstance(built, Tensor)
    return built, pivots
