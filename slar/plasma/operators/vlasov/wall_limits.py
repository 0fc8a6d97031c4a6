"""How fast things happen at the walls. In a periodic box, streaming and a uniform force are exact
for any step. At a wall they decide which particles cross it."""

from __future__ import annotations

import math

import numpy as np

from slar.plasma.fields.drive import within
from slar.plasma.operators.vlasov.integrator import INSIDE
from slar.plasma.step import Origin, Step
from slar.space.field import Array, values_of

NO_RATE = 1e-150


def wall_frequency(step: Step, origin: Origin, end: float) -> float:
    """For a step to this time, the highest of: the rate at which particles cross the box, that at
    which the field at a wall changes their speed, and the plasma frequency of those about to come
    in, which may be the first."""
    scheme, space, dt = step.scheme, step.scheme.space, end - origin.time
    fields, rates = _outward_fields(step, origin, dt), [NO_RATE]
    square = 0.0
    for each, f in zip(scheme.species, origin.fs, strict=True):
        inflows, densities = scheme.reservoirs.inflows(each, f, origin.time + dt / 2), [0.0]
        inside = [f.totals.speed] * bool(f.totals.mass)
        if each.given.source:
            inside = inside or [scheme.reservoirs.of_source(each, f).totals.speed]
        for (axis, side), field in fields.items():
            pushes, speeds = each.charge_over_mass * field, inside
            if inflow := inflows.get((axis, side)):
                densities.append((inflow.amount * scheme.reservoirs.moments(inflow.f)[0]).max() / 2)
                # Unless the field turns them back, they soon are as fast as the others.
                speeds = [inflow.f.totals.speed, *inside * bool(pushes.max() <= 0)]
            if speed := min(max(speeds, default=0.0), each.phase_space.v_max[axis]):
                push = math.sqrt(np.square(pushes).mean())
                rates += [math.pi * speed / space.axes[axis].length, push / speed]
        square += each.charge * each.charge_over_mass * max(densities)
    return max(*rates, math.sqrt(square) * (scheme.plasma.field != "none"))


def _outward_fields(step: Step, origin: Origin, dt: float) -> dict[tuple[int, int], Array]:
    """At each wall's faces: now, and with what walls and drives apply at the step's end."""
    space, now, forces = step.scheme.space, origin.field, []
    changes = step.applied.probes
    for time in (within(now.time, dt, INSIDE), within(now.time, dt, 1 - INSIDE))[
        : 1 + bool(changes)
    ]:
        given = step.field_model.frozen(now, time), now.transverse, step.applied.external(time)
        forces.append(step.applied.force(*given).electric)
    return {
        (axis, side): (2 * side - 1)
        * np.array(
            [values_of(each[axis]).reshape(space.shape).take(-side, axis) for each in forces]
        )
        for axis in space.walls
        for side in (0, 1)
    }
