"""One step of  ∂f/∂t + v·∇ₓf − E·∇ᵥf = 0  by the third-order exponential integrator.

With A(c, E) the linear advection by (c v, −E) over the whole step:

    f₁ = A(1/3, E₀/3) f₀,    f₂ = A(2/3, 2E₁/3) f₀,    f = A(2/3, 3E₂/4 − E₀/12) f₁.

Eᵢ is the field of fᵢ, plus the external field at t + i dt/3.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from operator import call
from typing import Any

import numpy as np

from slar.plasma.field import field_of, mean_squares, solve_potential
from slar.plasma.moments import density, totals
from slar.plasma.scheme import Scheme, external_field, rounded_sum
from slar.problem.cases import Drive
from slar.problem.space import space_grid
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.transport.advection import expected_entries, transported
from slar.transport.characteristics import nystrom
from slar.transport.interpolant import Interpolant


class Step:
    """A step from `time`, and its account.

    `reports` has one entry for each approximation of f, on the tolerance's scale, and
    `field_reports` one for each of a field. `work` and `impulse` are the external field's.
    """

    def __init__(
        self, scheme: Scheme, drive: Drive | None, time: float, rng: np.random.Generator
    ) -> None:
        self.scheme, self.drive, self.time, self.rng = scheme, drive, time, rng
        self.reports: list[Report] = []
        self.field_reports: list[Report] = []
        self.work = 0.0
        self.impulse = np.zeros(len(scheme.grid.axes) // 2)
        self._external = self._external_at(time)

    def cfl_step(self, cfl: float, potential: Tensor) -> float:
        """The paper's step, with the root mean square of each field component for its maximum."""
        grid = self.scheme.grid
        strengths = np.sqrt(mean_squares(self._force(potential, self._external)))
        pairs = zip(space_grid(grid).axes, grid.axes[len(strengths) :], strengths, strict=True)
        return cfl / float(sum(v.upper / x.width + strength / v.width for x, v, strength in pairs))

    def potential(self, f: Tensor) -> Tensor:
        scheme = self.scheme
        result = solve_potential(f, scheme.grid, scheme.cross, scheme.field_controls, self.rng)
        self.field_reports.append(result[1])
        return result[0]

    def advance(self, f: Tensor, potential: Tensor, dt: float, perturbation: float) -> Tensor:
        """f after dt. `perturbation` is ‖f − ⟨f⟩ₓ‖ / ‖f‖ now."""
        early = self._external
        middle, late = (self._external_at(self.time + share * dt) for share in (1 / 3, 2 / 3))
        share = self.scheme.share(max(perturbation, self._stirring(f, dt, early + middle + late)))

        def force_on_first() -> list[Tensor]:
            return self._force(potential, early)

        def force_on_second() -> list[Tensor]:
            return self._force(self.potential(first), middle)

        def force_on_third() -> list[Tensor]:  # A(2/3, E) over dt is A(1, 3E/2) over 2 dt/3
            blend = rounded_sum(self.potential(second) * (9 / 8), potential * (-1 / 8), self.scheme)
            external = [b * (9 / 8) + a * (-1 / 8) for a, b in zip(early, late, strict=True)]
            return self._force(blend, external)

        source = cache(partial(self._source, f, 2))
        first = self._advect(source, f, force_on_first, dt / 3, share)
        second = self._advect(source, first, force_on_second, 2 * dt / 3, share)
        source.cache_clear()  # its tables are the largest arrays of a step
        self._account(f, early, dt / 4)
        self._account(second, late, 3 * dt / 4)
        later_source = partial(self._source, first, 1)
        return self._advect(later_source, second, force_on_third, 2 * dt / 3, share)

    def _source(self, f: Tensor, uses: int) -> Interpolant:
        scheme = self.scheme
        return Interpolant([f], scheme.grid, scheme.reconstruction, uses * expected_entries(f))

    def _advect(
        self,
        source: Callable[[], Interpolant],
        guide: Tensor,
        force: Callable[[], list[Tensor]],
        dt: float,
        share: float,
    ) -> Tensor:
        """A stage. The field solve is too small to share, so other set-up runs beside it."""
        scheme, grid = self.scheme, self.scheme.grid
        controls = replace(scheme.controls, tolerance=share * scheme.controls.tolerance)
        set_up: list[Callable[[], Any]] = [
            partial(METHODS[scheme.cross], guide, controls, self.rng),
            source,
            lambda: Interpolant(
                force(), space_grid(grid), scheme.reconstruction, expected_entries(guide)
            ),
        ]
        cross, values, field = parallel_map(call, set_up)
        problem = Problem(transported(values, grid, nystrom(field, dt)), grid.shape, scheme.tree)
        f, report = cross_approximate(problem, cross)
        self.reports.append(replace(report, error=report.error / share))
        return f

    def _external_at(self, time: float) -> list[Tensor]:
        """No components at all without a drive."""
        if self.drive is None:
            return []
        components, reports = external_field(self.drive, time, self.scheme, self.rng)
        self.field_reports += reports
        return components

    def _force(self, potential: Tensor, external: list[Tensor]) -> list[Tensor]:
        field = field_of(potential, self.scheme.grid)
        for axis, component in enumerate(external):
            field[axis] = rounded_sum(field[axis], component, self.scheme)
        return field

    def _stirring(self, f: Tensor, dt: float, external: list[Tensor]) -> float:
        """About the perturbation that the drive's variation in space makes in this step. Without
        it, the first step from a uniform plasma would have a tolerance of round-off."""
        if not external:
            return 0.0
        variance = max(mean_squares(external) - np.array([_mean(part) for part in external]) ** 2)
        whole = totals(f, self.scheme.grid)
        speed_squared = abs(2 * whole.kinetic_energy / whole.mass)
        # The difference above is noise under 1e-8 of the field.
        real = variance > 1e-14 * max(mean_squares(external))
        return dt * math.sqrt(variance / speed_squared) / 3 if real else 0.0

    def _account(self, f: Tensor, external: list[Tensor], weight: float) -> None:
        """A term of the integrator's own quadrature for the drive's work and impulse."""
        grid = self.scheme.grid
        weight *= -space_grid(grid).cell_volume
        for axis, component in enumerate(external):
            self.impulse[axis] += weight * component.inner(density(f, grid))
            self.work += weight * component.inner(density(f, grid, flux_along=axis))


def _mean(tensor: Tensor) -> Array:
    return tensor.contract({mode: np.full(n, 1 / n) for mode, n in enumerate(tensor.shape)})
