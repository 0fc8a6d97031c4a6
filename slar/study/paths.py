"""Where the workflow keeps what all studies share."""

from pathlib import Path

RESULTS = Path("results")
RUNS = RESULTS / "runs"


def store_path(run: str) -> Path:
    return RUNS / f"{run}.zarr"


def trace_path(run: str) -> Path:
    return RESULTS / "traces" / f"{run}.npz"
