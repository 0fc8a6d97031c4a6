"""Run the paper's three 3D3V experiments on 64⁶ cells by its own method.

Each runs on one thread, to its end or for two hours. With names as arguments, it runs only those.
A store that exists is not run again.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

FOLDER = Path("results/published")
SECONDS = 2 * 3600
SHARED = {"method": "paper", "n": 64, "t_end": 35}
EXPERIMENTS = {
    "weak": {"case": {"name": "landau", "dims": 3, "alpha": 0.01}, "tolerance": 1e-5},
    "strong": {"case": {"name": "landau", "dims": 3, "alpha": 1 / 3}, "tolerance": 5e-4},
    "two_stream": {
        "case": {"name": "two_stream", "dims": 3},
        "tolerance": 5e-4,
        "min_rank": {"leaf": 3},
    },
}


def run(name: str) -> None:
    source, store = FOLDER / f"{name}.yaml", FOLDER / f"{name}.zarr"
    if store.exists():
        return
    FOLDER.mkdir(parents=True, exist_ok=True)
    source.write_text(json.dumps(SHARED | EXPERIMENTS[name]))
    command = [sys.executable, "-m", "slar", "run", source, "-o", store, "--threads", "1"]
    with subprocess.Popen(command) as process:
        try:
            process.wait(SECONDS)
        except subprocess.TimeoutExpired:
            process.terminate()  # it ends its step, and writes a checkpoint


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, sys.argv[1:] or reversed(EXPERIMENTS)))  # the longest first
