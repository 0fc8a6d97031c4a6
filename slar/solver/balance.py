"""The totals that a run must have: its first ones plus the operators' budgets and accounts.
Returning to them, and noticing that the solution is lost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.errors import SolutionError
from slar.plasma import accounts
from slar.plasma.accounts import Accounts
from slar.plasma.blame import dues
from slar.plasma.budget import total
from slar.plasma.conservation import Correction
from slar.plasma.fields.electrostatic import Poisson
from slar.plasma.fields.energy import field_energy
from slar.plasma.scheme import Scheme
from slar.plasma.step import Outcome
from slar.problem.kinetic import Kinetic
from slar.solver.records import species_masses
from slar.solver.state import Record, State
from slar.space.field import Array

# Growth of the L² norm or of the energy, or loss of mass. No run that is merely coarse has as much.
EXPLOSION = 10
# Of all particles that a species has ever had. Fewer may be no more than the errors of the rest,
# and are neither corrected nor judged.
VACANT = 1e-6
FAINT_ENERGY = 1e-9  # of the total, whose round-off would heat or cool particles that have less


class Supplied(NamedTuple):
    """The budgets of all steps so far. `masses` has one for each species, or none if all are 0."""

    masses: tuple[float, ...]
    momentum: Array
    energy: float
    accounts: Accounts

    @staticmethod
    def nothing(scheme: Scheme) -> Supplied:
        plasma = scheme.plasma
        return Supplied((), np.zeros(plasma.velocity_dims), 0.0, accounts.opened(plasma))

    @staticmethod
    def until(state: State) -> Supplied:
        record = state.record
        own = {name: record[name] for name in accounts.NAMES if name in record}
        return Supplied(
            state.added_masses, record["external_impulse"], record["external_work"], own
        )

    def plus(self, outcome: Outcome) -> Supplied:
        budgets = outcome.budgets
        whole, masses = total(budgets), self.masses
        if any(each.mass for each in budgets):
            pairs = zip(masses or (0.0,) * len(budgets), budgets, strict=True)
            masses = tuple(float(mass + each.mass) for mass, each in pairs)
        energy = self.energy + (whole.energy + outcome.field_gain)
        own = accounts.summed(self.accounts, outcome.accounts)
        return Supplied(masses, self.momentum + whole.momentum, energy, own)


class Balance:
    """`initial` is the history's first row."""

    def __init__(self, initial: Record, scheme: Scheme, reverse_at: float | None) -> None:
        self._initial, self._scheme, self._reverse_at = initial, scheme, reverse_at or math.inf
        self._masses, species = species_masses(initial), scheme.species
        self._is_turned = np.isin(range(len(initial["momentum"])), scheme.plasma.turned_axes)
        self._is_turned |= scheme.plasma.has_electrodes
        self._corrections = list(map(Correction, species))
        self._charges = np.abs([each.charge_over_mass for each in species])
        self._particle_masses = np.array([each.mass for each in species])
        # What walls or sources put into a small part of phase space may raise the norm by far.
        self._unfed = [at for at, each in enumerate(species) if not _is_fed(each)]

    def conserved(
        self, before: State, outcome: Outcome, supplied: Supplied, model: Poisson
    ) -> tuple[Outcome, Record]:
        """The outcome with the totals that are due, and the corrections that this took."""
        initial, scheme, field = self._initial, self._scheme, outcome.field
        sign = -1 if field.time > self._reverse_at else 1
        momentum = sign * initial["momentum"] + supplied.momentum
        energy, due = initial["total_energy"] + supplied.energy, self._due_masses(supplied)
        whole_mass, whole_energy = initial["mass"], initial["total_energy"]
        if books := supplied.accounts:
            momentum = momentum + np.sum(books.get(accounts.IMPULSE, 0.0), axis=0)
            energy += accounts.energy_gain(books)
            whole_mass, whole_energy = max(whole_mass, sum(due)), max(whole_energy, energy)
        lack, masses, kinetic, vacant = momentum, [], 0.0, self.vacant(supplied)
        for each, f in zip(scheme.species, outcome.fs, strict=True):
            masses.append(each.mass * f.totals.mass)
            lack = lack - each.mass * f.totals.momentum
            kinetic += each.mass * f.totals.kinetic_energy
        self._check_masses(masses, due, vacant, field.time)
        due = [masses[at] if at in vacant else right for at, right in enumerate(due)]
        shares = np.array(
            [m / right if right else 1.0 for m, right in zip(masses, due, strict=True)]
        )
        lack[self._is_turned], momentum[self._is_turned] = 0, math.nan
        lost_energy = energy - kinetic - field_energy(field, scheme)
        if scheme.plasma.has_electrodes:
            potential = model.solve(outcome.fs, field.time, 1 / shares).potential
        else:  # it scales as the density of one species; for several, this is an approximation
            scale = self._charges.dot(due) / (self._charges.dot(masses) or 1.0)
            potential = field.potential * float(scale)
        field = field._replace(potential=potential)
        energy -= field_energy(field, scheme)
        given = due, momentum, energy, vacant, kinetic < FAINT_ENERGY * whole_energy
        own = dues(scheme, (before.fs, before.field), outcome, *given)
        if books:  # few particles can't make up for the errors of many
            lost_energy -= energy - sum(each.energy for each in own)
        needed = {
            "mass_correction": 1 - sum(masses) / sum(due) if sum(due) else 0.0,
            "momentum_correction": lack / (whole_mass or 1.0),
            "energy_correction": lost_energy / (whole_energy or 1.0),
        }
        if scheme.lists_species:
            needed["species_mass_correction"] = 1 - shares
        fs = list(outcome.fs)
        for at in set(range(len(fs))) - set(vacant):
            try:
                fs[at] = self._corrections[at].restore(fs[at], own[at])
            except SolutionError as error:
                if not books:
                    raise SolutionError(f"at t={field.time:.4g} {error}") from None
                # The last of a beam that leaves is mostly ripples, and has no temperature.
                fs[at] = fs[at].corrected(1 / shares[at], 0 * fs[at].velocity_masses)
        return outcome._replace(fs=tuple(fs), field=field), needed

    def check(self, state: State) -> None:
        initial, record, time = self._initial, state.record, state.time
        # Whatever is not finite in f or in a field ends up in these.
        if not math.isfinite(record["total_energy"] + record["l2_norm"] + record["external_work"]):
            raise not_finite(time)
        supplied = Supplied.until(state)
        most = initial["total_energy"] + abs(record["external_work"])
        most += accounts.energy_gain(supplied.accounts, is_gross=True) if supplied.accounts else 0.0
        growth, due = record["total_energy"] / (most or math.inf), self._due_masses(supplied)
        name = "species_l2_norm" if "species_l2_norm" in initial else "l2_norm"
        now, first = np.atleast_1d(record[name], initial[name])
        for at in self._unfed:  # new particles raise the norm by right
            growth = max(growth, now[at] / first[at] / max(due[at] / self._masses[at], 1))
        if growth > EXPLOSION:
            raise _lost(f"the solution is exploding (it has grown {growth:.0f}-fold)", time)
        self._check_masses(species_masses(record), due, state.vacant, time)

    def vacant(self, supplied: Supplied) -> tuple[int, ...]:
        """The species that by the books have next to no particles."""
        if not supplied.accounts:
            return ()
        gained = self._particle_masses * accounts.gains(supplied.accounts, accounts.PARTICLES, True)
        is_vacant = np.array(self._due_masses(supplied)) <= VACANT * (self._masses + gained)
        return tuple(np.flatnonzero(is_vacant).tolist())

    def _due_masses(self, supplied: Supplied) -> list[float]:
        if not (supplied.masses or supplied.accounts):
            return self._masses
        gained = self._particle_masses * accounts.gains(supplied.accounts, accounts.PARTICLES)
        return (np.add(self._masses, supplied.masses or 0.0) + gained).tolist()

    def _check_masses(
        self, masses: list[float], due: list[float], vacant: tuple[int, ...], time: float
    ) -> None:
        if not math.isfinite(sum(masses)):
            raise not_finite(time)
        for at, each in enumerate(self._scheme.species):
            if at not in vacant and masses[at] < due[at] / EXPLOSION:
                whose = self._scheme.plasma.label("the mass", each.name)
                raise _lost(
                    f"the solution is almost empty: {whose} has left the velocity box", time
                )


def _is_fed(species: Kinetic) -> bool:
    kinds = {kind for _, both in species.phase_space.ends for kind in both}
    return species.given.is_fed or bool(kinds & {"inflow", "open"})


def account(scheme: Scheme, dt: float, supplied: Supplied) -> Record:
    """The history's entries on a step's budgets, before any correction."""
    record = {
        "mass_correction": 0.0,
        "momentum_correction": np.zeros(scheme.plasma.velocity_dims),
        "energy_correction": 0.0,
        "dt": dt,
    }
    if scheme.lists_species:
        record["species_mass_correction"] = np.zeros(len(scheme.species))
    record |= {"external_work": supplied.energy, "external_impulse": supplied.momentum}
    return record | dict(supplied.accounts)


def not_finite(time: float) -> SolutionError:
    return _lost("the solution is non-finite", time)


def _lost(what: str, time: float) -> SolutionError:
    return SolutionError(
        f"at t={time:.4g} {what}; lower dt or cfl, refine the mesh, or raise v_max"
    )
