"""One step of the Vlasov equation by the paper's third-order exponential integrator.

With A(c, E) the linear advection by (c v, (q/m)(E + c v × B)) over the whole step:

    f₁ = A(1/3, E₀/3) f₀,    f₂ = A(2/3, 2E₁/3) f₀,    f = A(2/3, 3E₂/4 − E₀/12) f₁.

Eᵢ is the field of fᵢ, plus the external field at t + i dt/3. A transverse field comes from the
field model as a parabola in time, and the last stage completes its impulse exactly.
"""

from __future__ import annotations

from functools import partial

from slar.plasma.field_models import FIELD_MODELS
from slar.plasma.forces import Force
from slar.plasma.past import FieldPoint, blend_transverse
from slar.plasma.scheme import rounded_sum
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.waves import SIMPSON, impulse
from slar.plasma.work import given
from slar.tensor.cross.problem import COLUMNS_PER_RANK

# Weights of a parabola's values at the step's start, middle and end. The last has a fourth, for
# what the first stage has felt already.
_AT_A_THIRD = (2 / 9, 8 / 9, -1 / 9)
_REST = (1 / 4, 1, 1 / 4, -1 / 2)


def advance(step: Step, origin: Origin, dt: float, beyond: FieldPoint | None) -> Outcome:
    scheme, fs, start = step.scheme, origin.fs, origin.field
    model, tolerance = FIELD_MODELS[scheme.plasma.field], scheme.field_controls.tolerance
    early, middle, late = (step.external(start.time + share * dt) for share in (0, 1 / 3, 2 / 3))
    step.set_scale(origin, dt, early + middle + late)
    rough = model.foresee(step, start, [start], dt)
    on_second = blend_transverse(rough, _AT_A_THIRD, tolerance)

    def force_on_first() -> list[Force]:
        return [step.force(start.potential, rough[0], early)]

    def force_on_second() -> list[Force]:
        potential = model.solve(step, first, start.time + dt / 3).potential
        return [step.force(potential, on_second, middle)]

    def force_on_third() -> list[Force]:  # A(2/3, E) over dt is A(1, 3E/2) over 2 dt/3
        blend = rounded_sum(stage.potential * (9 / 8), start.potential * (-1 / 8), scheme)
        external = [b * (9 / 8) + a * (-1 / 8) for a, b in zip(early, late, strict=True)]
        return [step.force(blend, blend_transverse([*felt, rough[0]], _REST, tolerance), external)]

    advect = partial(step.advect, columns_per_rank=COLUMNS_PER_RANK)
    sources = step.sources(fs, 2)
    first = advect(fs, sources, force_on_first, dt / 3, fs)
    second = advect(fs, sources, force_on_second, 2 * dt / 3, first)
    del sources  # their tables are the largest arrays of a step
    for these, external, weight in ((fs, early, dt / 4), (second, late, 3 * dt / 4)):
        work, push = given(scheme.species, these, external, weight)
        step.work, step.impulse = step.work + work, step.impulse + push
    stage = model.arrive(
        step, start, [start], second, 2 * dt / 3, impulse([on_second], [2 / 3], dt)
    )
    felt = model.foresee(step, start, [stage, start], dt)
    fs = advect(first, step.sources(first, 1), force_on_third, 2 * dt / 3, second)
    end = model.arrive(step, start, [stage, start], fs, dt, impulse(felt, SIMPSON, dt))
    return Outcome(fs, end, late, felt[-1])
