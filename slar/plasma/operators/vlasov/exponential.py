"""One step of the Vlasov equation by the paper's third-order exponential integrator.

With A(c, E) the linear advection by (c v, (q/m)(E + c v × B)) over the whole step:

    f₁ = A(1/3, E₀/3) f₀,    f₂ = A(2/3, 2E₁/3) f₀,    f = A(2/3, 3E₂/4 − E₀/12) f₁.

Eᵢ is the field of fᵢ, plus the external field at t + i dt/3. A transverse field comes from the
field model as a parabola in time, and the last stage completes its impulse exactly.
"""

from __future__ import annotations

from slar.distribution.forces import Force
from slar.plasma.budget import combined
from slar.plasma.fields.transverse import SIMPSON_WEIGHTS, blend, impulse
from slar.plasma.operators.vlasov.integrator import Advector, Integrator
from slar.plasma.operators.vlasov.work import given
from slar.plasma.step import Origin, Outcome, Step
from slar.space.field import sum_keeping_smaller

# Weights of a parabola's values at the step's start, middle and end. The last has a fourth, for
# the impulse that the first stage has given already.
_AT_A_THIRD = (2 / 9, 8 / 9, -1 / 9)
_REST = (1 / 4, 1, 1 / 4, -1 / 2)


def advance(step: Step, origin: Origin, dt: float) -> Outcome:
    model, applied, start = step.field_model, step.applied, origin.field
    species, tolerance = step.scheme.species, model.solver.tolerance
    early, middle, late = (applied.external(start.time + share * dt) for share in (0, 1 / 3, 2 / 3))
    step.expect(origin, dt, early + middle + late)
    guessed = model.predict(start, [start], dt)
    on_second = blend(guessed, _AT_A_THIRD, tolerance)

    def force_on_first() -> list[Force]:
        return [applied.force(start.potential, guessed[0], early)]

    def force_on_second() -> list[Force]:
        potential = model.solve(first, start.time + dt / 3).potential
        return [applied.force(potential, on_second, middle)]

    def force_on_third() -> list[Force]:  # A(2/3, E) over dt is A(1, 3E/2) over 2 dt/3
        terms = stage.potential * (9 / 8), start.potential * (-1 / 8)
        potential = sum_keeping_smaller(*terms, tolerance)
        external = [b * (9 / 8) + a * (-1 / 8) for a, b in zip(early, late, strict=True)]
        return [
            applied.force(potential, blend([*predicted, guessed[0]], _REST, tolerance), external)
        ]

    advect = Advector(step, origin, origin.fs, 2)
    first = advect(force_on_first, dt / 3, origin.fs)
    second = advect(force_on_second, 2 * dt / 3, first)
    del advect  # it holds the largest arrays of a step
    budgets = combined(
        given(species, origin.fs, early, dt / 4), given(species, second, late, 3 * dt / 4)
    )
    stage = model.correct(start, [start], second, 2 * dt / 3, impulse([on_second], [2 / 3], dt))
    predicted = model.predict(start, [stage, start], dt)
    fs = Advector(step, origin, first, 1)(force_on_third, 2 * dt / 3, second)
    end = model.correct(start, [stage, start], fs, dt, impulse(predicted, SIMPSON_WEIGHTS, dt))
    return Outcome(fs, end, budgets, external=late, predicted_transverse=predicted[-1])


EXPONENTIAL = Integrator(
    advance,
    order=3,
    error=0.03,
    drift=0.024,
    longest=0.5,
    needs_past=False,
    drive_rule={0: 1 / 4, 2 / 3: 3 / 4},
)
