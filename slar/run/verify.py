"""Give a finished run its error estimate, in memory or in its store."""

from pathlib import Path

from slar.analysis.record import RunRecord
from slar.errors import SettingsError, StoreError
from slar.run.continuation import difference
from slar.run.numerics.estimation import add_estimate
from slar.run.runner import Runner
from slar.run.stopping import Interrupted
from slar.store.root import is_store
from slar.store.writing import writing


def verify(run: RunRecord, runner: Runner) -> None:
    """See `slar.verify`."""
    if run.status != "complete":
        raise SettingsError(f"only a complete run can be verified, and this one is {run.status}")
    if run.error_estimate is None and run.path is None:
        add_estimate(run, None, runner)
    elif run.error_estimate is None:
        add_estimate_in_store(run, runner)


def add_estimate_in_store(run: RunRecord, runner: Runner, folder: Path | None = None) -> None:
    if run.path is None or not is_store(run.path):  # or else `writing` would make one
        raise StoreError(f"the run's store {run.path} has gone")
    with runner.stop.listening(), writing(run.path.absolute()) as store:
        stored = store.previous_run()
        if stored is None or stored.time != run.time or difference(stored, run):
            raise StoreError(f"{run.path} now holds another run; open it again")
        add_estimate(run, store, runner, folder)
    if runner.stop.signal_name:
        raise Interrupted(run, runner.stop.signal_name)
