"""One step of the Vlasov equation by the paper's third-order exponential integrator.

With A(c, E) the linear advection by (c v, (q/m)(E + c v × B)) over the whole step:

    f₁ = A(1/3, E₀/3) f₀,    f₂ = A(2/3, 2E₁/3) f₀,    f = A(2/3, 3E₂/4 − E₀/12) f₁.

Eᵢ is the field of fᵢ, plus the external field at t + i dt/3.
"""

from __future__ import annotations

from functools import cache, partial

from slar.plasma.field_models import FIELD_MODELS
from slar.plasma.forces import Force
from slar.plasma.past import FieldPoint
from slar.plasma.scheme import rounded_sum
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.work import given
from slar.tensor.cross.problem import COLUMNS_PER_RANK


def advance(step: Step, origin: Origin, dt: float, beyond: FieldPoint | None) -> Outcome:
    model, time = FIELD_MODELS[step.scheme.plasma.field], origin.time
    fs, potential = origin.fs, origin.field.potential
    early, middle, late = (step.external(time + share * dt) for share in (0, 1 / 3, 2 / 3))
    step.set_scale(origin, dt, early + middle + late)

    def force_on_first() -> list[Force]:
        return [step.force(potential, early)]

    def force_on_second() -> list[Force]:
        return [step.force(model.solve(step, first, time + dt / 3).potential, middle)]

    def force_on_third() -> list[Force]:  # A(2/3, E) over dt is A(1, 3E/2) over 2 dt/3
        field = model.solve(step, second, time + 2 * dt / 3)
        blend = rounded_sum(field.potential * (9 / 8), potential * (-1 / 8), step.scheme)
        external = [b * (9 / 8) + a * (-1 / 8) for a, b in zip(early, late, strict=True)]
        return [step.force(blend, external)]

    advect = partial(step.advect, columns_per_rank=COLUMNS_PER_RANK)
    sources = cache(partial(step.sources, fs, 2))
    first = advect(sources, force_on_first, dt / 3, fs)
    second = advect(sources, force_on_second, 2 * dt / 3, first)
    sources.cache_clear()  # their tables are the largest arrays of a step
    for stage, external, weight in ((fs, early, dt / 4), (second, late, 3 * dt / 4)):
        work, impulse = given(step.scheme.species, stage, external, weight)
        step.work, step.impulse = step.work + work, step.impulse + impulse
    fs = advect(partial(step.sources, first, 1), force_on_third, 2 * dt / 3, second)
    return Outcome(fs, model.solve(step, fs, time + dt), late)
