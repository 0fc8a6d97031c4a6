"""The accounts of the walls: what has crossed each, and the work that they have done."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.distribution.interface import Crossings, Distributions, Outlook, Shifts
from slar.plasma.accounts import FLUXES, Accounts
from slar.plasma.fields.energy import electrode_energies
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import SIMPSON_WEIGHTS
from slar.plasma.operators.vlasov.integrator import INSIDE
from slar.plasma.scheme import Scheme
from slar.space.cellwise import Cellwise
from slar.space.field import Array, values_of, values_of_all
from slar.space.ledger import Ledger

INSTANT = 1e-6  # of the time in which the fastest particle crosses a cell


def wall_accounts(
    scheme: Scheme,
    crossings: Sequence[Crossings],
    start: tuple[Distributions, FieldPoint],
    end: tuple[Distributions, FieldPoint],
) -> Accounts:
    """Of one step, in which each species has had these crossings."""
    return _losses(scheme, crossings) | {"wall_work": _work(scheme, crossings, start, end)}


def first_fluxes(scheme: Scheme, fs: Distributions, time: float) -> Accounts:
    """Through the walls at this instant."""
    space, crossings = scheme.space, []
    fastest = max(max(f.phase_space.v_max) for f in fs)
    dt = INSTANT * min(axis.width for axis in space.axes) / fastest
    for each, f in zip(scheme.species, fs, strict=True):
        shifts = f.advection(f.workspace(Ledger(np.random.default_rng(0))), 1)
        assert isinstance(shifts, Shifts)
        shifts.first_kick(np.zeros((1, math.prod(space.shape))), space, Outlook(dt, 1.0, math.inf))
        shifts.drift(dt, scheme.reservoirs.inflows(each, f, time))
        crossings.append(shifts.crossings)
    losses = _losses(scheme, crossings)
    return {name: losses[loss] / dt for name, loss in FLUXES.items()}


def _losses(scheme: Scheme, crossings: Sequence[Crossings]) -> dict[str, Array]:
    rows = [[own[wall] for wall in sorted(own)] for own in crossings]
    masses = np.array([[each.mass] for each in scheme.species])
    return {
        "wall_loss": np.array([[each.particles.sum() for each in row] for row in rows]),
        "wall_energy_loss": masses * np.array([[each.energy for each in row] for row in rows]),
    }


def _work(
    scheme: Scheme,
    crossings: Sequence[Crossings],
    start: tuple[Distributions, FieldPoint],
    end: tuple[Distributions, FieldPoint],
) -> float:
    """−∮ φ (J + ∂E/∂t)·n dS over the step, in a form that needs no field at a wall.

    With the potential ψ of the walls alone, it is the gain of ψ's own energy, less ∫ψ Δρ, less the
    charge that has left times the potential at which it did (Shockley and Ramo).
    """
    space, electrodes = scheme.space, scheme.electrodes
    if scheme.plasma.field == "none":
        return 0.0
    first, last = start[1].time, end[1].time
    times = [first + share * (last - first) for share in (INSIDE, 0.5, 1 - INSIDE)]
    rule = dict(zip(times, SIMPSON_WEIGHTS, strict=True)) if electrodes.change else {first: 1.0}
    own = sum(weight * electrodes.of_walls(time) for time, weight in rule.items())
    level = np.mean(own)  # it does no work, but would weigh the errors of f's mass
    before, after = (values_of_all(f.density for f in fs) for fs, _ in (start, end))
    work = -space.grid.cell_volume * np.dot(scheme.charges, after - before).dot(own - level)
    midway = (values_of(start[1].potential) + values_of(end[1].potential)).reshape(space.shape) / 2
    for axis, side in crossings[0]:
        potential = midway.take(-side, axis).ravel()  # it has no slope there, unless it is held
        if space.walls[axis].is_held[side]:
            given = [electrodes.on_wall(axis, side, time) for time in rule]
            potential = np.dot(list(rule.values()), given)
        lost = np.dot(scheme.charges, [each[axis, side].particles for each in crossings])
        work -= lost.dot(potential - level)
    if not electrodes.change:
        return float(work)
    for sign, time in ((-1, first), (1, last)):
        work += sign * sum(electrode_energies(scheme, time).values())
    # ψ's mean misses how its field and the current change together.
    change = electrodes.of_walls(times[-1]) - electrodes.of_walls(times[0])
    for axis, field in enumerate(Cellwise.of(space).negative_gradient(change)):
        before, after = (values_of_all(f.flux(axis) for f in fs) for fs, _ in (start, end))
        power = np.dot(scheme.charges, after - before).dot(field) * space.grid.cell_volume
        work += power * (last - first) / 12
    return float(work)
