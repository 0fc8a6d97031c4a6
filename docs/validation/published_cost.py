"""Estimate the 3D3V runs of `method: paper` that take too long to make, from one step of each.

Landau damping keeps its ranks for most of a run, so its step starts from the fast method's last
state. The two-stream step starts from t = 0, where the ranks are lowest: a lower bound.
"""

import json
import math
from pathlib import Path

import pandas as pd

import slar
from slar.settings.model import parse_settings
from slar.solver.simulation import Simulation, compile_kernels
from slar.tensor.threads import use_threads


def estimate(store: str) -> dict[str, object]:
    run = slar.open_run(store)
    fast = json.loads(run.settings.to_json())
    kept = {key: fast[key] for key in ("case", "nx", "nv", "t_end", "tolerance")}
    two_stream = fast["case"]["name"] == "two_stream"
    workaround = {"min_rank": {"leaf": 3}} if two_stream else {}
    simulation = Simulation(parse_settings(kept | workaround | {"method": "paper"}))
    state = simulation.start()
    if not two_stream:
        state = simulation.starting_from(0.0, [run.snapshot().tensor])
    with use_threads(1):
        record = simulation.step(state).record
    steps = math.ceil(fast["t_end"] / record["dt"])
    return {
        "case": fast["case"]["name"],
        "alpha": fast["case"]["alpha"],
        "n": fast["nx"][0],
        "steps": steps,
        "step_seconds": record["step_seconds"],
        "hours": steps * record["step_seconds"] / 3600,
    }


if __name__ == "__main__":
    compile_kernels()
    studies = (pd.read_csv(f"results/{study}/summary.csv") for study in ("landau", "two_stream"))
    table = pd.DataFrame(map(estimate, pd.concat(studies).store))
    table.to_csv(Path(__file__).with_suffix(".csv"), index=False, float_format="%.3g")
