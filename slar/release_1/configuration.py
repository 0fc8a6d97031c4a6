"""`slar.study.configuration` of release 1."""

from slar.study.definition.configuration import Configuration

__all__ = ["Configuration"]
