"""One step of the Vlasov equation by one advection of each species, to fourth order.

The potential over the step is extrapolated from φ of the last two steps and ∂φ/∂t of the last
three, and every characteristic is traced through it.

Where that is not good enough, the step is tried again with the potential interpolated to the end
of the last try, which gains two orders. That happens once for each missing point, as at the start,
and once for a step that is longer than the tolerance allows. A step that is too long to extrapolate
over at all is taken as if it were the first.

If all species take drifts and kicks, nothing is extrapolated but the source of light: the splitting
knows the density at each kick, and so the potential. That bears longer steps, and needs no tries.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from slar.distribution.forces import Force
from slar.plasma.fields.drive import within
from slar.plasma.fields.history import KEPT_POINTS, FieldPoint, potential_at, spaced, wave_frequency
from slar.plasma.fields.transverse import SIMPSON_WEIGHTS, Transverse, impulse
from slar.plasma.operators.vlasov.integrator import (
    INSIDE,
    LONGEST_PLASMA_PHASE,
    REJECTED_EXCESS,
    Advector,
    Integrator,
)
from slar.plasma.operators.vlasov.walls import wall_accounts
from slar.plasma.operators.vlasov.work import given_between
from slar.plasma.step import Origin, Outcome, Step
from slar.space.field import Field

LONGEST_FIELD_PHASE = 0.75  # to extrapolate over, of the field's measured frequency

_SHARES = (INSIDE, 0.5, 1 - INSIDE)


def advance(step: Step, origin: Origin, dt: float, responds: bool = False) -> Outcome:
    model, start, beyond = step.field_model, origin.field, origin.beyond
    known, tries = _plan(origin, dt if beyond is None else beyond.time - origin.time, responds)
    lengths, points = (
        ([dt], [beyond, *known[: KEPT_POINTS - 1]]) if beyond else ([dt] * tries, known)
    )
    if model.has_waves and len(known) == 1 and not beyond:
        lengths[0] = dt / 2  # the source of light has no known rate, and needs a point midway

    advect = Advector(step, origin, origin.fs, len(lengths), responds)
    earlier, guesses = len(step.ledger.of_distributions), None
    for length in lengths:
        if guesses:
            step.discard(earlier)
        externals = [step.applied.external(within(start.time, length, share)) for share in _SHARES]
        step.expect(origin, length, [part for external in externals for part in external])
        predicted = model.predict(start, points, length)
        forces = partial(
            _forces, step, origin, length, () if responds else points, predicted, externals
        )
        fs = guesses = advect(forces, length, guesses)
        end = model.correct(start, known, fs, length, impulse(predicted, SIMPSON_WEIGHTS, length))
        end = model.with_rate(fs, end)
        points = [end, *known[: KEPT_POINTS - 1]]
        known = points if length < dt else known
    outcome = Outcome(fs, end, external=externals[-1], predicted_transverse=predicted[-1])
    if not step.scheme.space.is_periodic:
        accounts = wall_accounts(step.scheme, advect.crossings, (origin.fs, start), (fs, end))
        outcome = outcome._replace(accounts=accounts)
    if not externals[-1]:
        return outcome
    ends = [
        (origin.fs, step.applied.force(start.potential, start.transverse, externals[0])),
        (fs, step.applied.force(end.potential, end.transverse, externals[-1])),
    ]
    return outcome._replace(budgets=given_between(step.scheme.species, ends, externals, dt))


MULTISTEP = Integrator(
    advance,
    order=4,
    error=0.03,
    drift=0.001,
    longest=0.7,
    needs_past=True,
    drive_rule=dict(zip(_SHARES, SIMPSON_WEIGHTS, strict=True)),
)
SPLITTING = MULTISTEP._replace(
    advance=partial(advance, responds=True), error=0.006, drift=1e-4, longest=1.0
)
# A particle that crosses a wall gets a kick too many or too few, which leaves second order. Plasma
# oscillations away from the walls keep the fourth, and so drift as little as before.
BETWEEN_WALLS = SPLITTING._replace(order=2, error=0.004, drift=1e-5)


def usual_tries(
    plasma_phase: float, tolerance: float, field_phase: float = 0.0, of: Integrator = MULTISTEP
) -> int:
    """Of a step that spans these phases, if the field is extrapolated from a whole past."""
    if plasma_phase > 1.001 * LONGEST_PLASMA_PHASE or field_phase > LONGEST_FIELD_PHASE:
        return KEPT_POINTS
    return 1 + (max(plasma_phase, field_phase) > REJECTED_EXCESS * of.allowed_phase(tolerance))


def _plan(origin: Origin, dt: float, responds: bool) -> tuple[list[FieldPoint], int]:
    """The past points to use, and how often to take the step."""
    known = spaced(origin.past, dt)
    extrapolates = origin.field.waves or (origin.rates.plasma and not responds)
    if not extrapolates:
        return known, 1
    plasma, field = origin.rates.upper_hybrid * dt, origin.field_frequency * dt
    tries = usual_tries(plasma, origin.tolerance, field, SPLITTING if responds else MULTISTEP)
    if tries == KEPT_POINTS:
        return known[:1], tries
    return known, max(1 + KEPT_POINTS - len(known), tries)


def _forces(
    step: Step,
    origin: Origin,
    dt: float,
    points: Sequence[FieldPoint],
    predicted: list[Transverse],
    externals: list[list[Field]],
) -> list[Force]:
    """Without points, all have the particles' potential of the start."""
    scheme, tolerance = step.scheme, step.field_model.solver.tolerance
    first = origin.field.potential
    if not (points or any(externals) or origin.field.waves or scheme.electrodes.change):
        return [step.applied.force(first, Transverse(), ())]
    if scheme.electrodes.change:
        times = (within(origin.time, dt, share) for share in _SHARES)
        first, *later = (step.field_model.frozen(origin.field, time) for time in times)
    elif not points:
        later = [step.field_model.frozen(origin.field, origin.time + at * dt) for at in (0.5, 1)]
    else:
        frequency = wave_frequency(origin.past[0], origin.rates, scheme.screening, scheme.space)
        later = [
            potential_at(points, origin.time + at * dt, frequency, tolerance) for at in (0.5, 1)
        ]
    return list(map(step.applied.force, [first, *later], predicted, externals))
