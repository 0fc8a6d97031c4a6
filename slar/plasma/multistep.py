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
from functools import partial

from slar.plasma.field_models import FIELD_MODELS
from slar.plasma.forces import Force
from slar.plasma.past import POINTS, FieldPoint, potential_at, spaced, wave_frequency
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.waves import SIMPSON, Transverse, impulse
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
    model, start = FIELD_MODELS[step.scheme.plasma.field], origin.field
    known, tries = _plan(origin, dt if beyond is None else beyond.time - origin.time)
    lengths, points = ([dt], [beyond, *known[: POINTS - 1]]) if beyond else ([dt] * tries, known)
    if model.has_waves and len(known) == 1 and not beyond:
        lengths[0] = dt / 2  # the source of light has no known rate, and needs a point midway

    sources = step.sources(origin.fs, len(lengths))
    fs, columns = origin.fs, COLUMNS_OVER_A_STEP
    for attempt, length in enumerate(lengths):
        if attempt:
            step.discard()
        externals = [step.external(start.time + at * length) for at in (INSIDE, 0.5, 1 - INSIDE)]
        step.set_scale(origin, length, [part for external in externals for part in external])
        felt = model.foresee(step, start, points, length)
        forces = partial(_forces, step, origin, length, points, felt, externals)
        fs = step.advect(origin.fs, sources, forces, length, fs, columns)
        end = model.arrive(step, start, known, fs, length, impulse(felt, SIMPSON, length))
        end = model.with_rate(step, fs, end)
        points, columns = [end, *known[: POINTS - 1]], COLUMNS_PER_RANK
        known = points if length < dt else known
    if step.drive:
        ends = [
            (at, step.force(field.potential, field.transverse, external))
            for at, field, external in zip(
                (origin.fs, fs), (start, end), externals[::2], strict=True
            )
        ]
        step.work, step.impulse = given_between(step.scheme.species, ends, externals, dt)
    return Outcome(fs, end, externals[-1], felt[-1])


def _plan(origin: Origin, dt: float) -> tuple[list[FieldPoint], int]:
    """The past points to use, and how often to take the step."""
    known = spaced(origin.past, dt)
    if not (origin.rates.plasma or origin.field.waves):  # there is no field to learn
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
    felt: list[Transverse],
    externals: list[list[Tensor]],
) -> list[Force]:
    scheme = step.scheme
    frequency = wave_frequency(origin.past[0], origin.rates, step.solver.screening, scheme.space)
    later = [
        potential_at(points, origin.time + share * dt, frequency, scheme.field_controls.tolerance)
        for share in (0.5, 1)
    ]
    return list(map(step.force, [origin.field.potential, *later], felt, externals))
