"""The fields that particles feel over a step, as the equations hand them to a distribution."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from slar.space.field import Field

Magnetic = dict[int, Field]  # B by axis, without the components that turn no velocity


class Force(NamedTuple):
    """E along the first axes, and B."""

    electric: list[Field]
    magnetic: Magnetic


@dataclass
class Forces:
    """All species share one of these.

    Attributes:
        evaluate: Gives `samples`. It is called late, beside a distribution's own preparations.
        evaluations: Those of all species together; see `Distribution.evaluations`.
        has_one_scale: Whether no large part of the force can hide a small one that matters.
        has_guide_field: Whether B has a fixed part.
        prepared: What representations have derived from the samples, for the next species.
    """

    evaluate: Callable[[], Sequence[Force]]
    dt: float
    evaluations: int
    has_one_scale: bool
    has_guide_field: bool
    prepared: dict[Hashable, Any] = field(default_factory=dict)
    _samples: Sequence[Force] = ()

    @property
    def samples(self) -> Sequence[Force]:
        """One frozen force, or those at the step's start, middle and end."""
        self._samples = self._samples or self.evaluate()
        return self._samples
