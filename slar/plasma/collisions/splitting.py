"""A step with collisions: half of them, the Vlasov step, and the other half.

That alone is Strang's splitting, in which particles fly freely for a whole step however often they
should collide. So for ν dt ≳ 1 its viscosity and heat conduction are those of the step, and not of
the collisions. Each half therefore adds the stress and the heat flux that give f its right mean
over the flight and its right value after it, wherever collisions balance the gradients. The step
is then of second order for every ν dt, and tends to one of the Navier-Stokes equations.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slar.plasma.collisions import bgk, dougherty
from slar.plasma.collisions.local import Local, Moments
from slar.plasma.past import FieldPoint
from slar.plasma.step import Distributions, Origin, Outcome, Step
from slar.tensor.cross.problem import COLUMNS_PER_RANK
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid

Advance = Callable[[Step, Origin, float, FieldPoint | None], Outcome]

MOMENT_SHARE = 0.05  # of the tolerance
BALANCED_FROM = 0.05  # ν dt; under this, the two halves' terms cancel
STEEP = 0.3  # a gradient times dt, beyond which the terms fade: there the free flight keeps f sound


class Model(NamedTuple):
    """A collision model. A new one is a file with a function `relaxed`, and an entry below."""

    relaxed: Callable[[Tensor, Grid, Array, Local, float], Array]
    decay: tuple[float, float]  # of the stress and of the heat flux, in units of ν


COLLISION_MODELS = {
    "bgk": Model(bgk.relaxed, (1, 1)),
    "dougherty": Model(dougherty.relaxed, (2, 3)),
}


def advance(
    vlasov: Advance, step: Step, origin: Origin, dt: float, beyond: FieldPoint | None
) -> Outcome:
    """Collisions keep the density and the current at each x, so the field doesn't notice them."""
    if not any(each.given.collision_rate for each in step.scheme.species):
        return vlasov(step, origin, dt, beyond)
    step.set_scale(origin, dt, [])
    collided = origin._replace(fs=_half(step, origin.fs, dt, _before))
    kept, step.reports = step.reports, []  # or a discarded try would take them along
    outcome = vlasov(step, collided, dt, beyond)
    step.reports += kept
    step.least_shares = step.shares.copy()
    return outcome._replace(fs=_half(step, outcome.fs, dt, _after))


def _before(decay: float) -> float:
    """A departure g with g' = D − λg rests at D/λ. For decay = λ dt, this multiple of D dt brings
    its mean over the flight there, and the next its value after the step."""
    return -math.expm1(-decay / 2) / decay - 1 / 2


def _after(decay: float) -> float:
    return -math.expm1(-decay / 2) / decay - math.exp(-decay / 2) / 2


def _half(
    step: Step, fs: Distributions, dt: float, weight: Callable[[float], float]
) -> Distributions:
    return tuple(_collided(step, at, f, dt, weight) for at, f in enumerate(fs))


def _collided(
    step: Step, at: int, f: Tensor, dt: float, weight: Callable[[float], float]
) -> Tensor:
    species = step.scheme.species[at]
    grid, collisions = species.grid, species.given.collisions
    if not (collisions and collisions.rate):
        return f
    model, time = COLLISION_MODELS[collisions.model], collisions.rate * dt
    tolerance = MOMENT_SHARE * step.scheme.controls.tolerance * step.least_shares[at]
    moments = Moments(f, grid, tolerance, with_slopes=time >= BALANCED_FROM)
    stress, heat = (dt * weight(decay * time) for decay in model.decay)

    def entries(points: Array) -> Array:
        indices = np.ascontiguousarray(points.T)
        local = moments.at(indices)
        values = model.relaxed(f, grid, indices, local, time / 2)
        if time >= BALANCED_FROM:
            values += local.departures(stress, heat, dt / STEEP)
        return values

    return step.build(at, lambda *_: entries, f, step.cross(f, COLUMNS_PER_RANK))
