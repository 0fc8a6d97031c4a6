"""Record where HTACA samples in one step after the end of a run, for the `sampling` figure."""

import numpy as np

from slar.solver.pivots import trace_pivots
from slar.study.execution.outcome import failure, load
from slar.study.paths import trace_path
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
