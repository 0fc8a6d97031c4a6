"""One step of the Vlasov equation by one cross approximation for each species, to fourth order.

The potential over the step is extrapolated from φ of the last two steps and ∂φ/∂t of the last
three, and every characteristic is traced through it.

Where that is not good enough, the step is tried again with the potential interpolated to the end
of the last try, which gains two orders. That happens once for each missing point, as at the start,
and once for a step that is longer than the tolerance allows. A step that is too long to extrapolate
over at all is taken as if it were the first.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

from slar.plasma.field_models import FIELD_MODELS
from slar.plasma.forces import Force
from slar.plasma.past import POINTS, FieldPoint, potential_at, spaced, wave_frequency
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.work import given_between
from slar.tensor.cross.problem import COLUMNS_PER_RANK
from slar.tensor.tensor import Tensor

# The longest steps that are extrapolated over, as phases. Short waves grow from about 0.5 on.
PLASMA_PHASE = 0.45
FIELD_PHASE = 0.75
MISS = 1.25  # of the allowed phase; beyond this, extrapolation alone would spoil the tolerance
INSIDE = 1e-9  # of the step: the drive is taken just inside its ends, where it may jump
COLUMNS_OVER_A_STEP = 1.8  # per rank; a guide that is a whole step behind needs more


def advance(step: Step, origin: Origin, dt: float, beyond: FieldPoint | None) -> Outcome:
    """`beyond` is the field after a longer step from this origin, if one has been taken."""
    externals = [step.external(origin.time + share * dt) for share in (INSIDE, 0.5, 1 - INSIDE)]
    reach = dt if beyond is None else beyond.time - origin.time
    known, tries = _plan(origin, reach)
    if beyond:
        tries, points = 1, [beyond, *known[: POINTS - 1]]
    else:
        points = known

    model = FIELD_MODELS[step.scheme.plasma.field]
    sources = cache(partial(step.sources, origin.fs, tries))
    fs, columns = origin.fs, COLUMNS_OVER_A_STEP
    for attempt in range(tries):
        if attempt:
            step.discard()
        step.set_scale(origin, dt, [part for external in externals for part in external])
        forces = partial(_forces, step, origin, dt, points, externals)
        fs = step.advect(sources, forces, dt, fs, columns)
        end = model.with_rate(step, fs, model.solve(step, fs, origin.time + dt))
        points, columns = [end, *known[: POINTS - 1]], COLUMNS_PER_RANK
    if step.drive:
        ends = [
            (at, step.force(field.potential, external))
            for at, field, external in zip(
                (origin.fs, fs), (origin.field, end), externals[::2], strict=True
            )
        ]
        step.work, step.impulse = given_between(step.scheme.species, ends, externals, dt)
    return Outcome(fs, end, externals[-1])


def _plan(origin: Origin, dt: float) -> tuple[list[FieldPoint], int]:
    """The past points to use, and how often to take the step."""
    known = spaced(origin.past, dt)
    if not origin.rates.plasma:  # there is no field to learn
        return known, 1
    plasma, field = origin.rates.ringing * dt, origin.field_frequency * dt
    if plasma > 1.001 * PLASMA_PHASE or field > FIELD_PHASE:
        return known[:1], POINTS
    is_long = max(plasma, field) > MISS * origin.allowed_phase
    return known, max(1 + POINTS - len(known), 1 + is_long)


def _forces(
    step: Step,
    origin: Origin,
    dt: float,
    points: Sequence[FieldPoint],
    externals: list[list[Tensor]],
) -> list[Force]:
    scheme = step.scheme
    frequency = wave_frequency(origin.past[0], origin.rates, step.solver.screening, scheme.space)
    later = [
        potential_at(points, origin.time + share * dt, frequency, scheme.field_controls.tolerance)
        for share in (0.5, 1)
    ]
    return list(map(step.force, [origin.field.potential, *later], externals))
