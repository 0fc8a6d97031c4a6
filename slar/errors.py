"""The errors and warnings that slar raises on purpose. Each message names its cause."""

import errno

# Of memory, of the disk and of file servers
_PASSING = (
    "EAGAIN EBUSY ECONNABORTED ECONNRESET EDQUOT EHOSTDOWN EHOSTUNREACH EINTR EIO EMFILE ENETDOWN "
    "ENETUNREACH ENFILE ENOMEM ENOSPC ENOTCONN EREMOTEIO ESHUTDOWN ESTALE ETIMEDOUT"
)
_PASSING_NUMBERS = {getattr(errno, name, -1) for name in _PASSING.split()}
_LONGEST_CHAIN = 16


class SlarError(Exception):
    """Base of all errors that a user can act on."""


class SettingsError(SlarError, ValueError):
    """A setting or an argument is malformed, unknown or out of range."""


class UserFunctionError(SlarError, ValueError):
    """A caller's function raised, or returned a wrong shape or non-finite values."""


class SolutionError(SlarError, ArithmeticError):
    """The solution has become non-finite or has exploded."""


class StoreError(SlarError):
    """A store is missing, damaged, unfinished, in use, or of a newer format."""


class WriteError(StoreError):
    """A store could not be written, as on a full disk. Its last checkpoint is intact."""


class DamageError(StoreError, ValueError):
    """A store's files are missing, cut short or altered."""


class OtherRunError(StoreError):
    """A store holds another run than the one that was asked for."""


class TooLargeError(SettingsError, MemoryError):
    """A run needs more memory than this process may have."""

    @staticmethod
    def of_full_grid(needed: float, limit: float) -> "TooLargeError":
        return TooLargeError(
            f"a full grid needs at least {needed / 2**30:,.1f} GiB of memory, and this run may "
            f"have {limit / 2**30:,.1f} GiB; lower the mesh, or set representation to low_rank"
        )


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked for."""


def passing_cause(error: BaseException | None) -> BaseException | None:
    """The lack of memory, of disk or of a file server behind an error, if there is one.

    Such a fault says nothing about the problem, so it is never recorded as a result.
    """
    for _ in range(_LONGEST_CHAIN):
        if error is None or isinstance(error, MemoryError | WriteError):
            return error
        if isinstance(error, OSError) and error.errno in _PASSING_NUMBERS:
            return error
        error = error.__cause__ or error.__context__
    return None
