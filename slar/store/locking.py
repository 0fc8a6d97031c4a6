"""One writer for each store. The system drops the lock when its process ends, however it ends."""

import errno
import fcntl
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from slar.errors import StoreError

LOCK = ".slar-lock"
_ATTEMPTS = 10


@contextmanager
def write_lock(store: Path) -> Iterator[None]:
    with (store / LOCK).open("ab") as file:
        for _ in range(_ATTEMPTS):  # a reader holds the lock for an instant, in `has_writer`
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.05)
            except OSError as error:
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
                message = f"{store} is on a file system without locks; start only one run on it"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
                break
        else:
            raise StoreError(f"{store} is in use: another process is writing to it")
        yield


def has_writer(store: Path) -> bool:
    """False only if it is certain that no process is writing the store."""
    try:
        with (store / LOCK).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
