"""The job that makes one run of a study.

Snakemake deletes a job's declared output before every attempt. So the run is made in
results/partial/, where its checkpoints survive, and is moved into place when it is over.
"""

import traceback

import slar
from slar.errors import SlarError, StoreError
from slar.settings.model import Settings
from slar.study.identity import settings_name
from slar.study.locks import wait_for_lock
from slar.study.outcome import record_failure
from slar.study.paths import partial_path, store_path


def simulate(name: str, settings: Settings, threads: int, checkpoint_every: float) -> None:
    """A failure that would only repeat itself is recorded as the result. Others are raised."""
    from slar.solver.warming import compile_kernels

    if not name.startswith(settings_name(settings)):
        raise StoreError("a file of the case was edited while the workflow ran; start it again")
    partial = partial_path(name)
    lock = partial.with_suffix(".lock")
    # A job that has outlived its killed workflow may still be at work here.
    with wait_for_lock(lock):
        if not store_path(name).exists():
            compile_kernels()  # loads them, which would otherwise count as the first step's time
            try:
                slar.solve(
                    settings,
                    output=partial,
                    threads=threads,
                    checkpoint_every=checkpoint_every,
                    progress=True,
                )
            except (StoreError, OSError, MemoryError):
                raise
            except Exception as error:
                traceback.print_exc()
                record_failure(partial, str(error) if isinstance(error, SlarError) else repr(error))
            store_path(name).parent.mkdir(exist_ok=True)
            partial.rename(store_path(name))
        lock.unlink(missing_ok=True)
