"""`slar.study.locks` of release 1."""

from slar.study.execution.locks import clear_stale_locks

__all__ = ["clear_stale_locks"]
