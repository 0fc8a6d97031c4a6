"""One step of  ∂f/∂t + v·∇ₓf − E·∇ᵥf = 0  by the paper's third-order exponential integrator.

With A(c, E) the linear advection by (c v, −E) over the whole step:

    f₁ = A(1/3, E₀/3) f₀,    f₂ = A(2/3, 2E₁/3) f₀,    f = A(2/3, 3E₂/4 − E₀/12) f₁.

Eᵢ is the field of fᵢ, plus the external field at t + i dt/3.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from slar.plasma.past import FieldPoint
from slar.plasma.scheme import rounded_sum
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.work import given
from slar.tensor.cross.problem import COLUMNS_PER_RANK
from slar.tensor.tensor import Tensor
from slar.transport.characteristics import Feet, nystrom
from slar.transport.interpolant import Interpolant


def advance(step: Step, origin: Origin, dt: float, beyond: FieldPoint | None) -> Outcome:
    f, potential = origin.f, origin.potential
    early, middle, late = (step.external(origin.time + share * dt) for share in (0, 1 / 3, 2 / 3))
    step.set_scale(origin, dt, early + middle + late)

    def force_on_first() -> list[Tensor]:
        return step.force(potential, early)

    def force_on_second() -> list[Tensor]:
        return step.force(step.potential(first), middle)

    def force_on_third() -> list[Tensor]:  # A(2/3, E) over dt is A(1, 3E/2) over 2 dt/3
        blend = rounded_sum(step.potential(second) * (9 / 8), potential * (-1 / 8), step.scheme)
        external = [b * (9 / 8) + a * (-1 / 8) for a, b in zip(early, late, strict=True)]
        return step.force(blend, external)

    source = cache(partial(step.source, f, 2))
    first = _stage(step, source, f, force_on_first, dt / 3)
    second = _stage(step, source, first, force_on_second, 2 * dt / 3)
    source.cache_clear()  # its tables are the largest arrays of a step
    for stage, external, weight in ((f, early, dt / 4), (second, late, 3 * dt / 4)):
        work, impulse = given(stage, external, weight, step.scheme.grid)
        step.work, step.impulse = step.work + work, step.impulse + impulse
    f = _stage(step, partial(step.source, first, 1), second, force_on_third, 2 * dt / 3)
    return Outcome(f, step.potential(f))


def _stage(
    step: Step,
    source: Callable[[], Interpolant],
    guide: Tensor,
    force: Callable[[], list[Tensor]],
    dt: float,
) -> Tensor:
    def feet() -> Feet:
        return nystrom(step.interpolated(force(), guide), dt)

    return step.advect(source, feet, guide, COLUMNS_PER_RANK)
