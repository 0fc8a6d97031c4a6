"""`slar.study.opening` of release 2."""

from slar.api.study import Study

__all__ = ["Study"]
