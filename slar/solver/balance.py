"""The totals that a run must have: its first ones plus the operators' budgets. Returning to them,
and noticing that the solution is lost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.errors import SolutionError
from slar.plasma.blame import dues
from slar.plasma.budget import total
from slar.plasma.conservation import Correction
from slar.plasma.fields.energy import field_energy
from slar.plasma.scheme import Scheme
from slar.plasma.step import Outcome
from slar.solver.records import species_masses
from slar.solver.state import Record, State
from slar.space.field import Array

# Growth of the L² norm or of the energy, or loss of mass. No run that is merely coarse has as much.
EXPLOSION = 10


class Supplied(NamedTuple):
    """The budgets of all steps so far. `masses` has one for each species, or none if all are 0."""

    masses: tuple[float, ...]
    momentum: Array
    energy: float

    @staticmethod
    def until(state: State) -> Supplied:
        record = state.record
        return Supplied(state.added_masses, record["external_impulse"], record["external_work"])

    def plus(self, outcome: Outcome) -> Supplied:
        budgets = outcome.budgets
        whole, masses = total(budgets), self.masses
        if any(each.mass for each in budgets):
            pairs = zip(masses or (0.0,) * len(budgets), budgets, strict=True)
            masses = tuple(float(mass + each.mass) for mass, each in pairs)
        energy = self.energy + (whole.energy + outcome.field_gain)
        return Supplied(masses, self.momentum + whole.momentum, energy)


class Balance:
    """`initial` is the history's first row."""

    def __init__(self, initial: Record, scheme: Scheme, reverse_at: float | None) -> None:
        self._initial, self._scheme, self._reverse_at = initial, scheme, reverse_at or math.inf
        self._masses = species_masses(initial)
        self._is_turned = np.isin(range(len(initial["momentum"])), scheme.plasma.turned_axes)
        self._corrections = list(map(Correction, scheme.species))
        self._charges = np.abs([each.charge_over_mass for each in scheme.species])

    def conserved(
        self, before: State, outcome: Outcome, supplied: Supplied
    ) -> tuple[Outcome, Record]:
        """The outcome with the totals that are due, and the corrections that this took."""
        initial, scheme, field = self._initial, self._scheme, outcome.field
        sign = -1 if field.time > self._reverse_at else 1
        lack = momentum = sign * initial["momentum"] + supplied.momentum
        energy, due = initial["total_energy"] + supplied.energy, self._due_masses(supplied)
        masses, kinetic = [], 0.0
        for each, f in zip(scheme.species, outcome.fs, strict=True):
            masses.append(each.mass * f.totals.mass)
            lack = lack - each.mass * f.totals.momentum
            kinetic += each.mass * f.totals.kinetic_energy
        self._check_masses(masses, due, field.time)
        lack[self._is_turned], momentum[self._is_turned] = 0, math.nan
        lost_energy = energy - kinetic - field_energy(field, scheme)
        needed = {
            "mass_correction": 1 - sum(masses) / sum(due),
            "momentum_correction": lack / initial["mass"],
            "energy_correction": lost_energy / initial["total_energy"],
        }
        if scheme.lists_species:
            needed["species_mass_correction"] = 1 - np.array(masses) / due
        # The potential of one species scales as its density. For several, this is an approximation.
        scale = self._charges.dot(due) / (self._charges.dot(masses) or 1.0)
        field = field._replace(potential=field.potential * float(scale))
        energy -= field_energy(field, scheme)
        own = dues(scheme, (before.fs, before.field), outcome, due, momentum, energy)
        try:
            fs = tuple(map(Correction.restore, self._corrections, outcome.fs, own))
        except SolutionError as error:
            raise SolutionError(f"at t={field.time:.4g} {error}") from None
        return outcome._replace(fs=fs, field=field), needed

    def check(self, state: State) -> None:
        initial, record, time = self._initial, state.record, state.time
        # Whatever is not finite in f or in a field ends up in these.
        if not math.isfinite(record["total_energy"] + record["l2_norm"] + record["external_work"]):
            raise not_finite(time)
        growth = record["total_energy"] / (initial["total_energy"] + abs(record["external_work"]))
        due = self._due_masses(Supplied.until(state))
        name = "species_l2_norm" if "species_l2_norm" in initial else "l2_norm"
        gains = np.maximum(np.divide(due, self._masses), 1)  # new particles raise the norm by right
        if (growth := max(growth, *(record[name] / initial[name] / gains).tolist())) > EXPLOSION:
            raise _lost(f"the solution is exploding (it has grown {growth:.0f}-fold)", time)
        self._check_masses(species_masses(record), due, time)

    def _due_masses(self, supplied: Supplied) -> list[float]:
        return np.add(self._masses, supplied.masses).tolist() if supplied.masses else self._masses

    def _check_masses(self, masses: list[float], due: list[float], time: float) -> None:
        if not math.isfinite(sum(masses)):
            raise not_finite(time)
        for each, mass, right in zip(self._scheme.species, masses, due, strict=True):
            if mass < right / EXPLOSION:
                whose = self._scheme.plasma.label("the mass", each.name)
                raise _lost(
                    f"the solution is almost empty: {whose} has left the velocity box", time
                )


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
    return record | {"external_work": supplied.energy, "external_impulse": supplied.momentum}


def not_finite(time: float) -> SolutionError:
    return _lost("the solution is non-finite", time)


def _lost(what: str, time: float) -> SolutionError:
    return SolutionError(
        f"at t={time:.4g} {what}; lower dt or cfl, refine the mesh, or raise v_max"
    )
