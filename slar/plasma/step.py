"""What every integrator is made of: fields, forces, and building f along characteristics."""

from __future__ import annotations

import time as clock
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from slar.plasma.field import field_of, solve_potential, solve_potential_rate
from slar.plasma.past import FieldPoint
from slar.plasma.scales import least_change, sampled_change, stirring
from slar.plasma.scheme import Scheme, external_field, rounded_sum
from slar.problem.cases import Drive
from slar.problem.space import space_grid
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor
from slar.tensor.threads import parallel_map
from slar.transport.advection import expected_entries, transported
from slar.transport.characteristics import Feet
from slar.transport.interpolant import Interpolant


@dataclass(frozen=True)
class Origin:
    """Where a step starts."""

    time: float
    f: Tensor
    potential: Tensor
    norm: float  # Frobenius, of f
    perturbation: float  # ‖f − ⟨f⟩ₓ‖ / ‖f‖
    speed: float  # the root mean square of one velocity component
    plasma_frequency: float
    field_frequency: float  # as the last steps have measured it; 0 if they have not
    allowed_phase: float  # that a step may span without spoiling the tolerance
    past: tuple[FieldPoint, ...]  # the field now and at earlier steps, if anything needs it


class Outcome(NamedTuple):
    """Where a step ends. `rate` is ∂φ/∂t, if the integrator has it anyway."""

    f: Tensor
    potential: Tensor
    rate: Tensor | None = None


class Step:
    """The means of a step, and its account.

    `reports` has one entry for each approximation of f that counts towards the result, on the
    tolerance's scale, and `field_reports` one for each of a field. `share` is that scale over ‖f‖.
    `work` and `impulse` are the external field's.
    """

    def __init__(self, scheme: Scheme, drive: Drive | None, rng: np.random.Generator) -> None:
        self.scheme, self.drive, self.rng = scheme, drive, rng
        self.began = clock.perf_counter()
        self.reports: list[Report] = []
        self.field_reports: list[Report] = []
        self.discarded_entries = 0
        self.share = self._least_share = self._norm = 0.0
        self.work = 0.0
        self.impulse = np.zeros(len(scheme.grid.axes) // 2)
        self.latest_external: list[Tensor] = []
        self._externals: dict[float, list[Tensor]] = {}

    def potential(self, f: Tensor) -> Tensor:
        return self._solved(solve_potential, f)

    def potential_rate(self, f: Tensor) -> Tensor:
        return self._solved(solve_potential_rate, f)

    def _solved(self, solve: Callable[..., tuple[Tensor, Report]], f: Tensor) -> Tensor:
        scheme = self.scheme
        result, report = solve(f, scheme.grid, scheme.cross, scheme.field_controls, self.rng)
        self.field_reports.append(report)
        return result

    def external(self, time: float) -> list[Tensor]:
        """The drive's components; none at all without a drive."""
        if self.drive is not None and time not in self._externals:
            self._externals[time], reports = external_field(self.drive, time, self.scheme, self.rng)
            self.field_reports += reports
        self.latest_external = self._externals.get(time, [])
        return self.latest_external

    def force(self, potential: Tensor, external: list[Tensor]) -> list[Tensor]:
        field = field_of(potential, self.scheme.grid)
        for axis, component in enumerate(external):
            field[axis] = rounded_sum(field[axis], component, self.scheme)
        return field

    def set_scale(self, origin: Origin, dt: float, external: list[Tensor]) -> None:
        """Fix the tolerance's scale, or for `change` its floor, before anything is advected."""
        scheme, self._norm = self.scheme, origin.norm
        if scheme.scale == "change":
            size = least_change(origin.perturbation, origin.speed, scheme.grid, dt)
        else:
            size = max(origin.perturbation, stirring(origin.f, scheme.grid, dt, external))
        self._least_share = max(self._least_share, scheme.share(size))

    def branch(self, rng: np.random.Generator) -> Step:
        """For a part of this step that nothing is built upon. It may lose as much as the whole."""
        step = Step(self.scheme, self.drive, rng)
        step._least_share = self.share
        return step

    def discard(self) -> None:
        """What has been built so far was only a trial. Its cost still counts."""
        self.discarded_entries += sum(r.entries for r in self.reports + self.field_reports)
        self.reports, self.work, self.impulse = [], 0.0, 0 * self.impulse
        self.field_reports = [replace(report, entries=0) for report in self.field_reports]
        self._least_share = 0.0

    def source(self, f: Tensor, uses: int) -> Interpolant:
        scheme = self.scheme
        return Interpolant([f], scheme.grid, scheme.reconstruction, uses * expected_entries(f))

    def interpolated(self, force: list[Tensor], guide: Tensor) -> Interpolant:
        space = space_grid(self.scheme.grid)
        return Interpolant(force, space, self.scheme.reconstruction, expected_entries(guide))

    def advect(
        self,
        source: Callable[[], Interpolant],
        feet: Callable[[], Feet],
        guide: Tensor,
        columns_per_rank: float,
    ) -> Tensor:
        """The source at the feet. Set-up is too small to share, so its parts run side by side."""
        scheme, grid = self.scheme, self.scheme.grid
        controls = replace(scheme.controls, columns_per_rank=columns_per_rank)
        set_up: list[Callable[[], Any]] = [
            partial(METHODS[scheme.cross], guide, controls, self.rng),
            source,
            feet,
        ]
        cross, values, traced = parallel_map(call, set_up)
        problem = Problem(transported(values, grid, traced), grid.shape, scheme.tree)
        self.share = self._least_share
        if scheme.scale == "change":
            change = sampled_change(problem, values, grid, guide, self.rng)
            self.share = max(self.share, scheme.share(change / self._norm))
        cross.controls = replace(controls, tolerance=self.share * controls.tolerance)
        f, report = cross_approximate(problem, cross)
        self.reports.append(replace(report, error=report.error / self.share))
        return f
