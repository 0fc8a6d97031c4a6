"""What the approximations of one step have cost, and how well they have met their tolerance."""

from __future__ import annotations

import numpy as np

from slar.tensor.compiling import working_clock
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor

Miss = Report  # of an approximation that fell short, with its `error`, `cause` and `explanation`


class Ledger:
    """`rng` is the step's one stream of random numbers. `faintness` is the factor on its
    tolerances by which a small seed is kept."""

    def __init__(self, rng: np.random.Generator, faintness: float = 1.0) -> None:
        self.rng, self.faintness = rng, faintness
        self.of_fields: list[Report] = []
        self.of_distributions: list[Report] = []  # their errors are on the tolerance's scale
        self.discarded_entries = 0
        self._began = working_clock()

    def field(self, solution: tuple[Tensor, Report]) -> Tensor:
        """Enter a field's report, and hand the field on."""
        self.of_fields.append(solution[1])
        return solution[0]

    def discard(self, kept: int) -> None:
        """All distributions but the first so many were trials. Their cost still counts."""
        self.discarded_entries += sum(report.entries for report in self.of_distributions[kept:])
        del self.of_distributions[kept:]

    @property
    def misses(self) -> tuple[Miss, ...]:
        return tuple(r for r in self.of_distributions + self.of_fields if not r.converged)

    def summary(self) -> dict[str, float]:
        """Its part of the history's row."""
        entries = sum(report.entries for report in self.of_distributions + self.of_fields)
        return {
            "entries_sampled": self.discarded_entries + entries,
            "sampling_error": max((report.error for report in self.of_distributions), default=0.0),
            "step_seconds": working_clock() - self._began,
        }
