"""Which species is to make good what a step has lost of the total momentum and energy.

A species that shares neither a field nor collisions with others knows its own totals. The others
exchange momentum and energy, which the trapezoidal rule gives only roughly. So that is not
enforced, but shows who has erred: each takes a share of the loss by the square of what the rule
leaves unexplained of it.

Where walls take up momentum, the energy is restored by a common factor on a species' velocities.
That leaves a cold beam cold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.plasma.accounts import as_budgets
from slar.plasma.budget import Budget, combined
from slar.plasma.fields.history import FieldPoint
from slar.plasma.scheme import Scheme
from slar.plasma.step import Outcome
from slar.space.calculus import negative_gradient
from slar.space.field import Array, dot

# Of a species' thermal momentum or energy. What is unexplained beyond it is the rule's own error,
# as for a cold beam, which would be heated for it. Less than the second is round-off.
MOST_BLAME, LEAST_BLAME = 1e-2, 1e-15
# Of its heat, beside walls, sources or sinks. A larger error is not that of the few particles of a
# box that is filling or draining, and waits until there are more.
MOST_HEATING = 0.1


class Due(NamedTuple):
    """A species' mass, momentum and kinetic energy. A momentum of NaN is left as it is."""

    mass: float
    momentum: Array
    energy: float


def dues(
    scheme: Scheme,
    start: tuple[Distributions, FieldPoint],
    end: Outcome,
    masses: list[float],
    momentum: Array,
    energy: float,
    vacant: tuple[int, ...],
    is_faint: bool,
) -> list[Due]:
    """Such that each species has its mass, and all have this momentum and kinetic energy. The
    `vacant` ones stay as they are. If their energy `is_faint`, the field's errors aren't theirs."""
    is_free = scheme.plasma.has_electrodes
    if len(masses) == 1 and not (end.accounts or is_free):
        return [Due(masses[0], momentum, energy)]
    is_present = np.array([at not in vacant for at in range(len(masses))])
    is_charged = np.array(scheme.charges) != 0
    has_field = is_present & is_charged & (scheme.plasma.field != "none")
    is_coupled = has_field | (is_present & scheme.has_partners)
    has = np.array([_totals(f, mass) for f, mass in zip(end.fs, masses, strict=True)])
    excess = (has - _expected(scheme, start, end, has_field)) * is_present[:, None]
    is_turned = np.outer(is_charged | scheme.has_partners, np.isnan(momentum)) | is_free
    excess[:, :-1][is_turned] = 0
    weights = np.where(is_present, masses, 1.0)
    drifts = np.array([f.totals.flux / (f.totals.mass or 1.0) for f in end.fs]) * (not is_free)
    heats = [f.totals.heat(scheme.plasma.speed_limit) / (f.totals.mass or 1.0) for f in end.fs]
    heat = np.where(is_present, np.abs(has[:, -1] if is_free else weights * heats), 1.0)
    excess[:, -1] -= np.vecdot(drifts, excess[:, :-1])  # now that of the heat alone

    scales = np.column_stack([*[np.sqrt(heat * weights)] * len(momentum), heat])
    blame = (scales * np.clip(np.abs(excess) / scales, LEAST_BLAME, MOST_BLAME)) ** 2
    blame *= is_coupled[:, None]
    shares = blame / blame.sum(axis=0) if is_coupled.any() else blame
    gains = np.where(is_coupled[:, None], 0.0, -excess)
    pushes, heating = gains[:, :-1], gains[:, -1]
    pushes += shares[:, :-1] * np.nan_to_num(momentum - (has[:, :-1] + pushes).sum(axis=0))
    energies = has[:, -1] + np.vecdot(drifts, pushes) + heating
    energies += shares[:, -1] * (energy - energies.sum())
    momenta = np.where(is_turned, np.nan, has[:, :-1] + pushes)
    if end.accounts:
        pushed = has[:, -1] + np.vecdot(drifts, pushes)
        is_theirs = np.abs(energies - pushed) <= MOST_HEATING * heat
        energies = np.where(is_theirs & ~(is_coupled & is_faint), energies, pushed)
    if is_free:
        powers = [1 / f.totals.stiffness for f in end.fs]
        momenta = has[:, :-1] * (np.abs(energies / heat) ** powers)[:, None]
    return list(map(Due, masses, momenta, energies.tolist()))


def _totals(f: Distribution, mass: float) -> Array:
    """The momentum and then the energy, once f is scaled to this mass."""
    return np.append(f.totals.momentum, f.totals.kinetic_energy) * (mass and mass / f.totals.mass)


def _expected(
    scheme: Scheme, start: tuple[Distributions, FieldPoint], end: Outcome, has_field: Array
) -> Array:
    weight = (end.field.time - start[1].time) / 2 * scheme.space.grid.cell_volume
    entered = as_budgets(end.accounts, [each.mass for each in scheme.species])
    budgets, rows = combined(end.budgets, entered) or [Budget()] * len(end.fs), []
    for at, (each, budget) in enumerate(zip(scheme.species, budgets, strict=True)):
        rows.append(row := _totals(start[0][at], each.mass * start[0][at].totals.mass))
        row[:-1] += budget.momentum
        row[-1] += budget.energy
        for fs, field in (start, end[:2]) if has_field[at] else ():
            along = negative_gradient(field.potential, scheme.space)
            for axis, part in (*enumerate(along), *enumerate(field.transverse.electric)):
                row[axis] += weight * each.charge * dot(part, fs[at].density)
                row[-1] += weight * each.charge * dot(part, fs[at].flux(axis))
    return np.array(rows)
