"""Locks that the system drops when their process ends, however it ends.

Some clusters' file systems refuse `flock`, or keep it within one node, but honour `fcntl` locks.
Linux has such locks that belong to an open file, so that threads exclude each other too, and no
other use of the file drops them. Elsewhere `flock` has to do.
"""

import errno
import fcntl
import os
import struct
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import IO, Any

from slar.errors import StoreError, passing_cause

LOCK = ".slar-lock"
_ATTEMPTS = 10


class LockResult(Enum):
    EVERYWHERE = "on all nodes"
    UNSURE = "perhaps only on this node"
    REFUSED = "another holds it"
    NONE = "the file system has no locks"


def take(file: IO[Any], shared: bool = False, wait: bool = False) -> LockResult:
    """Lock a file until it is closed. A shared lock needs it open for reading."""
    if hasattr(fcntl, "F_OFD_SETLK"):
        whole = struct.pack(
            "hhqqq", fcntl.F_RDLCK if shared else fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0
        )
        try:
            fcntl.fcntl(file, fcntl.F_OFD_SETLKW if wait else fcntl.F_OFD_SETLK, whole)
            return LockResult.EVERYWHERE
        except OSError as error:
            if _is_refusal(error):
                return LockResult.REFUSED
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB * (not wait))
    except OSError as error:
        return LockResult.REFUSED if _is_refusal(error) else LockResult.NONE
    return LockResult.UNSURE


def _is_refusal(error: OSError) -> bool:
    if error.errno in (errno.EAGAIN, errno.EACCES):
        return True
    if passing_cause(error):
        raise error
    return False


def is_held_by_release_1(path: Path) -> bool:
    """Release 1 locked with `flock`, which `fcntl` locks don't see."""
    with suppress(OSError), path.open("r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@contextmanager
def write_lock(store: Path) -> Iterator[None]:
    """One writer for each store."""
    with (store / LOCK).open("ab") as file:
        for _ in range(_ATTEMPTS):  # a reader holds the lock for an instant, in `has_writer`
            result = LockResult.REFUSED if is_held_by_release_1(store / LOCK) else take(file)
            if result is not LockResult.REFUSED:
                break
            time.sleep(0.05)
        else:
            raise StoreError(f"{store} is in use: another process is writing to it")
        if result is LockResult.NONE:
            message = f"{store} is on a file system without locks; start only one run on it"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        yield


def has_writer(store: Path) -> bool:
    """False only if it is certain that no process is writing the store."""
    try:
        with (store / LOCK).open("rb") as file:
            result = take(file, shared=True)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return result in (LockResult.REFUSED, LockResult.NONE) or is_held_by_release_1(store / LOCK)
