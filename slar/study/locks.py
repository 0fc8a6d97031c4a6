"""Locks that the operating system releases when their holder dies, however it dies."""

import fcntl
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO


def wait_for_lock(path: Path) -> IO[str]:
    """An open file that keeps others out until it is closed, where the file system has locks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a")
    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_EX)
    return file


def clear_stale_locks(folder: Path = Path(".snakemake")) -> IO[str] | None:
    """Spare the user `snakemake --unlock` after a kill. Keep the result open until the end.

    Every live workflow shares a lock on one file. Whoever can have it alone knows that
    Snakemake's own lock files are left over.
    """
    try:
        folder.mkdir(exist_ok=True)
        file = (folder / "alive").open("a+")
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder / "locks", ignore_errors=True)
        fcntl.flock(file, fcntl.LOCK_SH)
    except OSError:
        return None  # no locks here, so nothing can be known about other workflows
    return file
