"""Collisions in two halves, around the Vlasov step.

That alone is Strang's splitting, in which particles fly freely for a whole step however often they
should collide. So for ν dt ≳ 1 its viscosity, heat conduction and resistivity are those of the
step, and not of the collisions. Each half therefore adds the stress, the heat flux and the slip
between species that give f its right mean over the flight and its right value after it, wherever
collisions balance the gradients and the forces. The step is then of second order for every ν dt,
and tends to one of the fluid equations.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Cells, Distribution
from slar.plasma.budget import Budget
from slar.plasma.operators.collisions import bgk, dougherty, limits
from slar.plasma.operators.collisions.exchange.forces import NO_FORCES, LocalForces
from slar.plasma.operators.collisions.exchange.group import Group
from slar.plasma.operators.collisions.local import Change, local_values, maxwellian
from slar.plasma.operators.interface import Operator, Part
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import Settings
from slar.space.field import Array
from slar.space.phase_space import PhaseSpace

MOMENT_SHARE = 0.05  # of the error that the new f is allowed: the moments' errors go straight in
CHAPMAN_ENSKOG_FROM = 0.05  # ν dt; under this the two halves' terms cancel, and only cost time
# A gradient times dt, beyond which those terms fade. There they would make f negative, as in a
# shock, while free flight keeps it sound.
STEEP_GRADIENT = 0.3


class Model(NamedTuple):
    """A collision model. A new one is a file with these two functions, and an entry below.

    `planned` gives rows of numbers for some points of space, and `relaxed` makes the new f of them.
    """

    planned: Callable[[Change, PhaseSpace], Array]
    relaxed: Callable[[Cells, Array], Array]
    decay: tuple[float, float]  # of the stress and of the heat flux, in units of ν


COLLISION_MODELS = {
    "bgk": Model(bgk.planned, bgk.relaxed, (1, 1)),
    "dougherty": Model(dougherty.planned, dougherty.relaxed, (2, 3)),
}


class Collisions(Operator):
    keeps_charge = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        plasma = settings.case.plasma
        self.groups = [Group(plasma, names) for names in plasma.collision_groups]
        # Friction between species changes the current.
        self.keeps_field = all(len(group.places) == 1 for group in self.groups)

    @property
    def is_present(self) -> bool:
        return bool(self.groups)

    def advance(self, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
        fs, works = list(origin.fs), np.zeros(len(origin.fs))
        for group in self.groups:
            new, works[group.places] = _collided(
                group, step, origin, duration, part == "first_half"
            )
            for at, f in zip(group.places, new, strict=True):
                fs[at] = f
        budgets = tuple(Budget(energy=work) for work in works.tolist()) if works.any() else ()
        return Outcome(tuple(fs), origin.field, budgets)

    def limit(self, step: Step, origin: Origin, end: float) -> float:
        for group in self.groups:
            dt = limits.longest_step(group, step, origin, end - origin.time)
            end = end if dt is None else origin.time + dt
        return end


def _weights(decays: Array, is_first: bool) -> Array:
    """A departure g with g' = D − λg rests at D/λ. For decays λ dt, adding these multiples of D dt
    before the flight brings the mean of g over the flight there, and after it its last value."""
    decays = np.maximum(decays, 1e-100)
    return -np.expm1(-decays / 2) / decays - (0.5 if is_first else np.exp(-decays / 2) / 2)


def _collided(
    group: Group, step: Step, origin: Origin, half: float, is_first: bool
) -> tuple[list[Distribution], Array]:
    """Its members after half of a step, and the work that a drive has done on each. That is what
    the drive has done during the friction, less what was taken back."""
    scheme, model, dt = step.scheme, COLLISION_MODELS[group.model], 2 * half
    fs = [origin.fs[at] for at in group.places]
    workspaces = [step.workspaces[at] for at in group.places]
    if not any(f.totals.mass for f in fs):
        return fs, np.zeros(len(fs))
    tolerance = MOMENT_SHARE * min(workspace.least_error for workspace in workspaces)
    is_frequent = not group.has_fixed_rate or group.given(scheme).item() * dt >= CHAPMAN_ENSKOG_FROM
    # The forces act during the collisions, and are taken back since the flight has them too.
    forces = LocalForces(group, step, origin, dt, is_first) if fs[1:] else None
    durations = (0.0, half, -half) if is_first else (-half, half, 0.0)
    columns, decays = scheme.plasma.velocity_dims + 2, 2 * np.array(model.decay)[:, None]
    rows = columns * (1 + scheme.space.dims * is_frequent)

    def plans(local: list[Array], cells: Array) -> Sequence[Array]:
        """For each member: its new local values, the two weights, and the model's rows. Then
        any drive's work."""
        states = np.stack([own[:columns].T for own in local], axis=1)
        given = forces.at(local, cells) if forces else NO_FORCES, group.given(scheme, cells)
        new, targets, paths = group.exchanged(np.ascontiguousarray(states), *given, durations)
        found = []
        for s, (f, own) in enumerate(zip(fs, local, strict=True)):
            change = Change(own[:columns], new[:, s].T, targets[:, s].transpose(1, 2, 0))
            weights = dt * _weights(decays * change.time, is_first)
            parts = change.new, own[columns:], weights, model.planned(change, f.phase_space)
            found.append(np.ascontiguousarray(np.concatenate(parts)))
        return [*found, forces.work(states, paths, cells)] if forces and forces.is_driven else found

    lookup = local_values(fs, tolerance, is_frequent, plans)

    def collided(member: int, cells: Cells) -> Array:
        plan = lookup.at(cells.space_indices, member)
        values = model.relaxed(cells, plan[rows + 2 :])
        if is_frequent:
            values += maxwellian(cells, plan[:rows], plan[rows : rows + 2], dt / STEEP_GRADIENT)
        # Ripples beside a vacuum have no velocity to relax to. A wrong one would make them grow.
        if (is_void := plan[0] == 0).any():
            old = cells.values().reshape(len(is_void), -1)
            values = np.where(is_void[:, None], old, values.reshape(old.shape)).ravel()
        return values

    work = lookup.mean(len(fs)) if forces and forces.is_driven else np.zeros(len(fs))
    return [
        f.mapped(partial(collided, member), workspace) if f.totals.mass else f
        for member, (f, workspace) in enumerate(zip(fs, workspaces, strict=True))
    ], work * scheme.space.volume
