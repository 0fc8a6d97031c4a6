"""Estimate a run's error from its companions."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from slar.advice import advice
from slar.analysis.energy_error import distance_so_far
from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.history import field_energy
from slar.analysis.result import Run
from slar.analysis.snapshots.compare import on_grid
from slar.errors import SettingsError, SolutionError, StoreError, UserFunctionError
from slar.plasma.moments import norms
from slar.run.continuation import changed_input, difference
from slar.run.numerics.companions import companion, mean_charge
from slar.run.runner import Runner
from slar.run.starting import first_snapshot
from slar.run.stopping import Interrupted
from slar.store.opening import open_run
from slar.store.root import is_store
from slar.store.writing import Store, writing
from slar.tensor.tensor import Array

FAR = 0.3
NOISE = 1e-12  # of the density: the field of such a wave is round-off, and has no relative error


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
    runner = Runner(threads, checkpoint_every, progress)
    run = run if isinstance(run, Run) else open_run(run)
    if run.status != "complete":
        raise SettingsError(f"only a complete run can be verified, and this one is {run.status}")
    if run.error_estimate is None and run.path is None:
        add_estimate(run, None, runner)
    elif run.error_estimate is None:
        add_estimate_in_store(run, runner)
    return run


def add_estimate_in_store(run: Run, runner: Runner, folder: Path | None = None) -> None:
    if run.path is None or not is_store(run.path):  # or else `writing` would make one
        raise StoreError(f"the run's store {run.path} has gone")
    with runner.stop.listening(), writing(run.path.absolute()) as store:
        stored = store.previous_run()
        if stored is None or stored.time != run.time or difference(stored, run):
            raise StoreError(f"{run.path} now holds another run; open it again")
        add_estimate(run, store, runner, folder)
    if runner.stop.signal_name:
        raise Interrupted(run, runner.stop.signal_name)


def add_estimate(
    run: Run, store: Store | None, runner: Runner, folder: Path | None = None, label: str = ""
) -> None:
    """The companions' stores are in `folder`; by default inside the run's own."""
    folder = folder or (store.helpers if store else None)
    try:
        shares = {key: share(run, key, runner, folder, label) for key in SETTINGS}
    except Interrupted as stop:
        raise Interrupted(run, stop.cause, "verifying the run") from None
    if run.settings.dt == "auto":  # then the tolerance is what shortens the steps
        shares |= {
            "tolerance": shares["tolerance"] + shares["dt"],
            "dt": np.zeros(len(shares["dt"])),
        }
    run._estimate = Estimate(run.history.time.values, np.stack(list(shares.values()), axis=1))
    if store:
        store.commit(run)
        store.remove_helpers()


def share(run: Run, key: str, runner: Runner, folder: Path | None, label: str = "") -> Array:
    """The error so far that is due to one setting. Its companion is run if it hasn't been."""
    _check_functions(run, runner)
    if (found := companion(run, key)) is None:
        return np.zeros(run.history.sizes["time"])
    settings, weight = found
    with (
        runner.helper(settings, folder and folder / f"{key}.zarr") as (other, store),
        suppress(SolutionError, UserFunctionError),  # its history then ends early
    ):
        runner.finish(other, store, f"{label}companion for {key}")
    if settings.case.plasma.field == "none":
        distances = np.where(run.history.time > 0, _distance_at_end(run, other), 0.0)
    else:
        lengths = settings.case.lengths
        floor = (NOISE * mean_charge(run) * max(lengths)) ** 2 * math.prod(lengths)
        distances = distance_so_far(_energies(run), _energies(other), floor)
    # Far from the truth, errors no longer grow by their order, and a distance isn't scaled down.
    return distances * np.interp(distances, [0, FAR], [weight, max(weight, 1)])


def _distance_at_end(run: Run, other: Run) -> float:
    """Without a field, the measure is f: relative to its perturbation, if it has had one."""
    if other.status != "complete":
        return math.inf
    distances = []
    for at, name in enumerate(run.settings.case.plasma.kinetic):
        ours, theirs = run.snapshot(species=name), other.snapshot(species=name)
        difference = ours.tensor - on_grid(theirs.tensor, theirs.grid, ours.grid)
        whole, varying = norms(difference.orthogonalised(), ours.grid)
        size, wave = (
            float(run.history[f"species_{key}"][:, at].max()) / run.settings.species[at].mass
            for key in ("l2_norm", "perturbation_norm")
        )
        distances += [whole / size, varying / wave if wave > 10 * NOISE * size else 0.0]
    return max(distances)


def _energies(run: Run) -> tuple[Array, Array]:
    history = run.history
    if not history.sizes["time"]:
        return np.empty(0), np.empty(0)
    return history.time.values, field_energy(history)


def _check_functions(run: Run, runner: Runner) -> None:
    """Companions of another problem would measure nothing."""
    settings = run.settings
    settings.case.check_files()
    if settings.case.has_lost_functions:
        remedy = "call slar.solve as before, with verify=True"
        raise SettingsError(
            "a store keeps only the name of a Python function, so this run can't be repeated; "
            + advice(remedy, f"in Python, {remedy}", f"in Python, {remedy}")
        )
    if settings.start_from:
        first_snapshot(settings)
    settings.case.forget_files()
    if change := changed_input(run, runner.new_run(settings)):
        raise StoreError(f"{change}; restore it first")
