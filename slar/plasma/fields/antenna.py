"""An external current over one step.

Its transverse part is a source of light. The rest piles up an external charge, whose potential is
added to that of the particles. So Ampère's law holds for the whole current, and Gauss's for the
whole charge.
"""

from __future__ import annotations

import numpy as np

from slar.plasma.fields.first_waves import on_velocity_axes, split
from slar.plasma.fields.transverse import Vector
from slar.plasma.scheme import Scheme
from slar.problem.base import Drive
from slar.space.field import Field, rounded_sum
from slar.space.solver import FieldSolver

# Gauss's rule on a step. It takes no value at the ends, where a current may jump.
SHARES = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5)
WEIGHTS = np.array([5, 8, 5]) / 18
_INSIDE = 1e-9


class Antenna:
    """`potential` is that of its charge at the step's `start`, if it has any."""

    def __init__(
        self,
        current: Drive | None,
        scheme: Scheme,
        solver: FieldSolver,
        start: float,
        potential: Field | None,
    ) -> None:
        self._current, self._scheme, self._solver = current, scheme, solver
        self.is_on, self._start = current is not None, start
        self._potentials, self._samples = (
            {start: potential},
            dict[float, tuple[Vector, Vector, Field]](),
        )

    def currents(self, start: float, dt: float) -> list[Vector]:
        """At `SHARES` of this interval; none if it is off."""
        return [self._at(start + share * dt)[0] for share in SHARES if self.is_on]

    def sources(self, start: float, dt: float) -> list[Vector]:
        """Their transverse parts."""
        return [self._at(start + share * dt)[1] for share in SHARES if self.is_on]

    def rate(self, time: float) -> Field | None:
        """∂φ/∂t of its charge, on the step's side of this time."""
        if not self.is_on:
            return None
        return self._at(time - _INSIDE * (time - self._start))[2]

    def potential(self, time: float) -> Field | None:
        first, dt = self._potentials[self._start], time - self._start
        if not self.is_on:
            return first
        if time not in self._potentials:
            terms = [self._at(self._start + share * dt)[2] for share in SHARES]
            terms, weights = [*terms, *filter(None, [first])], [*dt * WEIGHTS, 1.0]
            tolerance = self._solver.tolerance / 100  # these errors add up over the steps
            self._potentials[time] = rounded_sum(terms, weights[: len(terms)], tolerance)
        return self._potentials[time]

    def _at(self, time: float) -> tuple[Vector, Vector, Field]:
        time = float(f"{time:.14e}")  # without round-off, one time is sampled once
        if time not in self._samples:
            current, solver, plasma = self._current, self._solver, self._scheme.plasma
            assert current is not None
            whole = solver.sampled(
                lambda x: on_velocity_axes(current(x, time), plasma, "external_current")
            )
            transverse, outflow = split(whole, solver, solver.tolerance)
            rate = solver.inverse_laplacian(outflow, solver.tolerance, self._scheme.screening)
            self._samples[time] = tuple(whole), transverse, rate
        return self._samples[time]
