"""Where the workflow keeps what all studies share."""

from pathlib import Path

RESULTS = Path("results")
RUNS = RESULTS / "runs"


def store_path(run: str) -> Path:
    return RUNS / f"{run}.zarr"


def trace_path(run: str) -> Path:
    return RESULTS / "traces" / f"{run}.npz"


def partial_path(run: str) -> Path:
    return RESULTS / "partial" / f"{run}.zarr"


def estimate_mark(run: str, part: str = "all") -> Path:
    """Says that a companion has been run, or that the run's store has its estimate."""
    return RUNS / ".verified" / f"{run}.{part}"
