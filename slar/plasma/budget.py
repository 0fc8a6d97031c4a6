"""What an operator gives to each species from outside the plasma. Conservation enforces the sum."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from slar.space.field import Array


class Budget(NamedTuple):
    """A species' gain of mass, momentum and kinetic energy.

    What species exchange with each other or with the plasma's own field doesn't count.
    """

    mass: float = 0.0
    momentum: Array | float = 0.0  # along each velocity axis
    energy: float = 0.0


Budgets = tuple[Budget, ...]  # one for each species, or none if nothing was given


def total(budgets: Iterable[Budget]) -> Budget:
    return Budget(*map(sum, zip(*budgets, strict=True)))


def combined(*parts: Budgets) -> Budgets:
    """Their sum for each species."""
    return tuple(map(total, zip(*filter(None, parts), strict=True)))
