"""The errors and warnings that slar raises on purpose. Each message names its cause."""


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


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked for."""
