"""Collisions in two halves, around the Vlasov step.

That alone is Strang's splitting, in which particles fly freely for a whole step however often they
should collide. So for ν dt ≳ 1 its viscosity and heat conduction are those of the step, and not of
the collisions. Each half therefore adds the stress and the heat flux that give f its right mean
over the flight and its right value after it, wherever collisions balance the gradients. The step
is then of second order for every ν dt, and tends to one of the Navier-Stokes equations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import (
    ROUND_OFF_PERTURBATION,
    Cells,
    Distribution,
    Distributions,
    Workspace,
)
from slar.plasma.operators.collisions import bgk, dougherty
from slar.plasma.operators.collisions.local import Local, local_values
from slar.plasma.operators.interface import Operator, Part
from slar.plasma.rates import Rates
from slar.plasma.step import Origin, Outcome, Step
from slar.problem.kinetic import Kinetic
from slar.space.field import Array

MOMENT_SHARE = 0.05  # of the error that the new f is allowed: the moments' errors go straight in
CHAPMAN_ENSKOG_FROM = 0.05  # ν dt; under this the two halves' terms cancel, and only cost time
# A gradient times dt, beyond which those terms fade. There they would make f negative, as in a
# shock, while free flight keeps it sound.
STEEP_GRADIENT = 0.3
SPLIT_ERROR = 0.25  # see `split_error`


class Model(NamedTuple):
    """A collision model. A new one is a file with a function `relaxed`, and an entry below."""

    relaxed: Callable[[Cells, Local, float], Array]
    decay: tuple[float, float]  # of the stress and of the heat flux, in units of ν


COLLISION_MODELS = {
    "bgk": Model(bgk.relaxed, (1, 1)),
    "dougherty": Model(dougherty.relaxed, (2, 3)),
}


class Collisions(Operator):
    keeps_field = True  # they keep the density and the current at each x

    @property
    def is_present(self) -> bool:
        return any(each.collision_rate for each in self.settings.case.plasma.kinetic.values())

    def advance(self, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
        weight = _weight_before if part == "first_half" else _weight_after
        rows = zip(step.scheme.species, origin.fs, step.workspaces, strict=True)
        return Outcome(tuple(_collided(*row, 2 * duration, weight) for row in rows), origin.field)

    def limit(self, step: Step, origin: Origin, end: float) -> float:
        error = split_error(step.scheme.species, origin.fs, origin.rates)
        return min(end, origin.time + math.sqrt(origin.tolerance / error)) if error else end


def split_error(species: Sequence[Kinetic], fs: Distributions, rates: Rates) -> float:
    """The tolerance that suits a step of length 1; it goes as the step's square.

    Splitting errs by the commutator of collisions with streaming and gyration, and by streaming
    alone once the collisions are the fastest.
    """
    errors = [0.0]
    for each, f in zip(species, fs, strict=True):
        if each.given.collision_rate and f.perturbation > ROUND_OFF_PERTURBATION:
            streaming = f.gradient_norm() / f.norms.perturbation * f.totals.speed
            share = min(each.given.collision_rate / max(streaming, rates.upper_hybrid), 1.0)
            errors.append(SPLIT_ERROR * share * streaming**2)
    return max(errors)


def _weight_before(decay: float) -> float:
    """A departure g with g' = D − λg rests at D/λ. For decay = λ dt, adding this multiple of D dt
    before the flight brings the mean of g over the flight there."""
    return -math.expm1(-decay / 2) / decay - 1 / 2


def _weight_after(decay: float) -> float:
    """And adding this one after the flight brings its last value there."""
    return -math.expm1(-decay / 2) / decay - math.exp(-decay / 2) / 2


def _collided(
    species: Kinetic,
    f: Distribution,
    workspace: Workspace,
    dt: float,
    weight: Callable[[float], float],
) -> Distribution:
    """After half of a step of dt."""
    collisions = species.given.collisions
    if not (collisions and collisions.rate and f.totals.mass):
        return f
    model, time = COLLISION_MODELS[collisions.model], collisions.rate * dt
    is_frequent = time >= CHAPMAN_ENSKOG_FROM
    lookup = local_values(f, MOMENT_SHARE * workspace.least_error, is_frequent)
    stress, heat = (dt * weight(decay * time) for decay in model.decay)

    def collided(cells: Cells) -> Array:
        local = Local(lookup.at(cells.space_indices), cells)
        values = model.relaxed(cells, local, time / 2)
        if is_frequent:
            values += local.chapman_enskog(stress, heat, dt / STEEP_GRADIENT)
        # Ripples beside a vacuum have no velocity to relax to. A wrong one would make them grow.
        if (is_void := local.values[0] == 0).any():
            old = cells.values().reshape(len(is_void), -1)
            values = np.where(is_void[:, None], old, values.reshape(old.shape)).ravel()
        return values

    return f.mapped(collided, workspace)
