"""Another name of `functools.cached_property`."""

from functools import cached_property as lazy

__all__ = ["lazy"]
