"""The job that makes one run of a study.

Snakemake deletes a job's declared output before every attempt. So the run is made in
results/partial/, where its checkpoints survive, and is moved into place when it is over.
"""

import shutil
import sys
import traceback

from slar.errors import DamageError, OtherRunError, SlarError, StoreError, passing_cause
from slar.run.runner import Runner
from slar.run.solve import solve
from slar.settings.model import Settings
from slar.store.root import is_store, is_vacant
from slar.study.execution.locks import wait_for_lock
from slar.study.execution.outcome import forget_failure, record_failure
from slar.study.identity import settings_name
from slar.study.paths import afresh_mark, companions_path, lock_path, partial_path, store_path


def simulate(name: str, settings: Settings, threads: int, checkpoint_every: float) -> None:
    """A failure that would only repeat itself is recorded as the result. Others are raised."""
    if not name.startswith(settings_name(settings)):
        raise StoreError("a file of the case was edited while the workflow ran; start it again")
    lock = lock_path(name)
    # A job that has outlived its killed workflow may still be at work here.
    with wait_for_lock(lock):
        if afresh_mark(name).exists():
            _discard(name, "the job was forced")
            shutil.rmtree(store_path(name), ignore_errors=True)
            afresh_mark(name).unlink()
        if not store_path(name).exists():
            _solve(name, settings, threads, checkpoint_every)
            store_path(name).parent.mkdir(exist_ok=True)
            partial_path(name).rename(store_path(name))
        lock.unlink(missing_ok=True)


def _solve(name: str, settings: Settings, threads: int, checkpoint_every: float) -> None:
    from slar.solver.warming import compile_kernels

    folder = partial_path(name)
    forget_failure(folder)
    if folder.exists() and not (is_store(folder) or is_vacant(folder)):
        _discard(name, f"{folder} is damaged")
    compile_kernels(only_common=True)  # loading them would count as the first step's time
    runner = Runner(threads, checkpoint_every, progress=True)
    try:
        try:
            solve(settings, {}, folder, False, runner)
        except (DamageError, OtherRunError) as error:
            _discard(name, str(error).rpartition("; ")[0] or str(error))
            solve(settings, {}, folder, False, runner)
    except Exception as error:
        if passing_cause(error) or isinstance(error, StoreError | OSError):
            raise
        traceback.print_exc()
        record_failure(folder, str(error) if isinstance(error, SlarError) else repr(error))


def _discard(name: str, reason: str) -> None:
    for folder in filter(lambda path: path.exists(), (partial_path(name), companions_path(name))):
        print(f"{reason}, so {folder} is discarded and the run starts afresh", file=sys.stderr)
        shutil.rmtree(folder)
