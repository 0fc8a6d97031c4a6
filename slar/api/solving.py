"""The functions that compute: `solve` and `verify`."""

import os
from collections.abc import Callable, Mapping
from typing import Any, cast

from slar.api.run import Run, open_run
from slar.problem.cases import Case
from slar.run.runner import Runner
from slar.run.solve import solve as solve_with
from slar.settings.model import Settings


def solve(
    case: Case | Settings | Mapping[str, Any] | str,
    *,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    callback: Callable[[Run], object] | None = None,
    **settings: Any,
) -> Run:
    """Solve the kinetic equations of a plasma from t = 0 to `t_end`.

    Args:
        case: A case such as `Landau(dims=3)`, its name, or a mapping as in a settings file.
            Or another run's `settings`, which the keywords then override.
        output: The store to write. If it holds this run already, the run is resumed, extended to
            a later `t_end`, or just returned.
        threads: For the kernels and BLAS together; by default all usable cores.
        overwrite: Start afresh, and replace the run that is in `output`.
        checkpoint_every: Seconds between checkpoints; by default 30, and more on a slow disk.
        progress: Report to standard error; by default only if that is a terminal.
        callback: Called after each step with the run so far; under `accuracy`, with each trial.
            If it raises StopIteration, `solve` returns that run with the status "interrupted".
        **settings: `t_end`, and any other key of docs/settings.md. With `verify=True` the run
            gets an `error_estimate`, and with `accuracy=0.01` slar chooses the numerical settings.

    Raises:
        SettingsError, StoreError: before anything is written, except for a full disk.
        SolutionError, UserFunctionError: the run failed. The error's `run` has it up to there.
        MemoryError: the run needs more memory than it may have. `output` has a checkpoint.
        Interrupted: a signal stopped the run, and `output` has a checkpoint.

    Each reason to distrust the result is issued as an AccuracyWarning, and kept in the run.
    """
    runner = Runner(threads, checkpoint_every, progress, callback, run_type=Run)
    return cast(Run, solve_with(case, settings, output, overwrite, runner))


def verify(
    run: Run | str | os.PathLike[str],
    *,
    threads: int | None = None,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
) -> Run:
    """Estimate the energy error of a complete run, unless that has been done.

    Args:
        run: A run, or the path of its store. A store gets the estimate too, and holds the
            companions' checkpoints meanwhile.
        threads, checkpoint_every, progress: As for `solve`.

    Returns the run, with its `error_estimate`, `error_history`, `trusted_until` and `verdict`.

    Raises:
        StoreError: the store is unfinished or can't be written, or a user's file has changed.
        Interrupted: a signal stopped a companion. The same call resumes it.
    """
    from slar.run.verify import verify as verify_with  # it loads the kernels
    from slar.store.moved import with_moved_files

    runner = Runner(threads, checkpoint_every, progress, run_type=Run)
    run = run if isinstance(run, Run) else open_run(run)
    run.settings = with_moved_files(run)
    verify_with(run, runner)
    return run
