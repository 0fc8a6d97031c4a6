"""The locks of the workflow's jobs, and of the workflow itself."""

import shutil
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from slar.errors import StoreError
from slar.store.locking import LockResult, is_held_by_release_1, take


def wait_for_lock(path: Path) -> IO[str]:
    """An open file that keeps others out until it is closed, where the file system has locks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a")
    take(file, wait=True)
    return file


def is_taken(path: Path) -> bool:
    """Whether a job holds this lock."""
    try:
        with path.open("rb") as file:
            return take(file, shared=True) is LockResult.REFUSED
    except FileNotFoundError:
        return False


@contextmanager
def without_workflow(folder: Path) -> Iterator[None]:
    """Keep Snakemake from starting. Raises StoreError unless it is sure that none is at work."""
    with ExitStack() as stack:
        result = LockResult.UNSURE
        if folder.is_dir():
            result = take(stack.enter_context((folder / "alive").open("a+")))
        if result is LockResult.REFUSED or any((folder / "locks").glob("*")):
            raise StoreError(
                f"Snakemake is at work in {folder.parent}; wait until it ends, or "
                "run `snakemake --unlock` if it was killed"
            )
        yield


class WorkflowLock(NamedTuple):
    """Held while `file` is open. `is_alone` if no other workflow can be running in the folder."""

    file: IO[str] | None
    is_alone: bool


def clear_stale_locks(folder: Path = Path(".snakemake")) -> WorkflowLock:
    """Spare the user `snakemake --unlock` after a kill.

    Every live workflow shares a lock on one file, and notes its host there. Whoever can have the
    lock alone knows that Snakemake's own lock files are left over, unless they may be another
    host's: a file system can keep its locks within a node without saying so.
    """
    path, host, locks = folder / "alive", socket.gethostname(), folder / "locks"
    try:
        folder.mkdir(exist_ok=True)
        file = path.open("a+", encoding="utf-8", errors="replace")
        is_alone = not is_held_by_release_1(path) and take(file) in (
            LockResult.EVERYWHERE,
            LockResult.UNSURE,
        )
        file.seek(0)
        hosts = set(file.read().split())
        if is_alone and any(locks.glob("*")):
            is_alone = hosts == {host}
        if is_alone:
            shutil.rmtree(locks, ignore_errors=True)
            file.truncate(0)
        take(file, shared=True, wait=True)
        print(host, file=file, flush=True)
    except OSError:
        return WorkflowLock(None, False)
    return WorkflowLock(file, is_alone)
