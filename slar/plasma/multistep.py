"""One step of  ∂f/∂t + v·∇ₓf − E·∇ᵥf = 0  by one cross approximation, to fourth order.

The potential over the step is extrapolated from φ of the last two steps and ∂φ/∂t of the last
three, and every characteristic is traced through it.

Where that is not good enough, the step is tried again with the potential interpolated to the end
of the last try, which gains two orders. That happens once for each missing point, as at the start,
and once for a step that is longer than the tolerance allows. A step that is too long to extrapolate
over at all is taken as if it were the first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial

from slar.plasma.past import POINTS, FieldPoint, potential_at, spaced, wave_frequency
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.work import given_between
from slar.tensor.cross.problem import COLUMNS_PER_RANK
from slar.tensor.tensor import Tensor
from slar.transport.characteristics import Feet, nystrom_fourth
from slar.transport.interpolant import Interpolant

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

    source = cache(partial(step.source, origin.f, tries))
    f, columns = origin.f, COLUMNS_OVER_A_STEP
    for attempt in range(tries):
        if attempt:
            step.discard()
        step.set_scale(origin, dt, [part for external in externals for part in external])
        f = step.advect(source, _tracer(step, origin, dt, points, externals), f, columns)
        end = FieldPoint(origin.time + dt, step.potential(f), step.potential_rate(f))
        points, columns = [end, *known[: POINTS - 1]], COLUMNS_PER_RANK
    if step.drive:
        ends = (origin.f, origin.potential), (f, end.potential)
        step.work, step.impulse = given_between(ends, externals, dt, step.scheme.grid)
    return Outcome(f, end.potential, end.rate)


def _plan(origin: Origin, dt: float) -> tuple[list[FieldPoint], int]:
    """The past points to use, and how often to take the step."""
    known = spaced(origin.past, dt)
    plasma, field = origin.plasma_frequency * dt, origin.field_frequency * dt
    if plasma > 1.001 * PLASMA_PHASE or field > FIELD_PHASE:
        return known[:1], POINTS
    is_long = max(plasma, field) > MISS * origin.allowed_phase
    return known, max(1 + POINTS - len(known), 1 + is_long)


def _tracer(
    step: Step,
    origin: Origin,
    dt: float,
    points: Sequence[FieldPoint],
    externals: list[list[Tensor]],
) -> Callable[[], Feet]:
    grid = step.scheme.grid
    frequency = wave_frequency(origin.past[0], origin.plasma_frequency, origin.speed, grid)

    def force(share: float, external: list[Tensor]) -> Interpolant:
        tolerance, potential = step.scheme.field_controls.tolerance, origin.potential
        if share:
            time = origin.time + share * dt
            potential = potential_at(points, time, frequency, tolerance)
        return step.interpolated(step.force(potential, external), origin.f)

    def feet() -> Feet:
        start, middle, end = map(force, (0, 0.5, 1), externals)
        return nystrom_fourth(start, middle, end, dt)

    return feet
