"""`slar.study.resources` of release 1."""

from slar.study.execution.resources import memory_mb, minutes, threads

__all__ = ["memory_mb", "minutes", "threads"]
