"""Where the workflow keeps what all studies share."""

from pathlib import Path

RESULTS = Path("results")
RUNS = RESULTS / "runs"
OUTDATED = RUNS / ".outdated"
LOGS = RESULTS / "logs"


def store_path(run: str) -> Path:
    return RUNS / f"{run}.zarr"


def trace_path(run: str) -> Path:
    return RESULTS / "traces" / f"{run}.npz"


def partial_path(run: str) -> Path:
    return RESULTS / "partial" / f"{run}.zarr"


def lock_path(run: str) -> Path:
    """Locked by the job that is making the run."""
    return partial_path(run).with_suffix(".lock")


def companions_path(run: str) -> Path:
    return partial_path(run).with_suffix(".companions")


def afresh_mark(run: str) -> Path:
    """Says that the run's next job must discard what earlier ones have left."""
    return partial_path(run).with_suffix(".afresh")


def log_path(run: str) -> Path:
    return LOGS / "runs" / f"{run}.log"


def estimate_mark(run: str, part: str = "all") -> Path:
    """Says that a companion has been run, or that the run's store has its estimate."""
    return RUNS / ".verified" / f"{run}.{part}"
