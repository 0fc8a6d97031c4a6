"""The totals that a run must keep: returning to them, and noticing that the solution is lost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slar.errors import SolutionError
from slar.plasma.conservation import Correction
from slar.plasma.moments import totals
from slar.plasma.scheme import Scheme, named
from slar.plasma.step import Outcome
from slar.solver.records import field_energies, species_masses
from slar.solver.state import Record

EXPLOSION = 10  # growth of the L² norm, or of the energy, which the equations keep constant


class Balance:
    """`initial` is the history's first row."""

    def __init__(self, initial: Record, scheme: Scheme, reverse_at: float | None) -> None:
        self._initial, self._scheme, self._reverse_at = initial, scheme, reverse_at or math.inf
        self._masses = species_masses(initial)
        self._is_turned = np.isin(range(len(initial["momentum"])), scheme.plasma.turned_axes)
        self._correction = Correction(scheme.species)

    def conserved(self, outcome: Outcome, account: Record) -> tuple[Outcome, Record]:
        """Return to the initial totals, plus what the drive has given; note what that took."""
        initial, scheme, field = self._initial, self._scheme, outcome.field
        sign = -1 if field.time > self._reverse_at else 1
        lack = momentum = sign * initial["momentum"] + account["external_impulse"]
        energy = initial["total_energy"] + account["external_work"]
        masses, kinetic = [], 0.0
        for each, f in zip(scheme.species, outcome.fs, strict=True):
            whole = totals(f, each.grid)
            masses.append(each.mass * whole.mass)
            lack, kinetic = (
                lack - each.mass * whole.momentum,
                kinetic + each.mass * whole.kinetic_energy,
            )
        self._check_masses(masses, field.time)
        lack[self._is_turned], momentum[self._is_turned] = 0, math.nan
        # The potential of one species scales as its density. For several this is as near.
        scale = initial["mass"] / sum(masses)
        needed = corrections(
            1 - 1 / scale,
            lack / initial["mass"],
            (energy - kinetic - sum(field_energies(field, scheme).values()))
            / initial["total_energy"],
        )
        if "species_mass" in initial:
            needed["species_mass_correction"] = 1 - np.array(masses) / self._masses
        field = field._replace(potential=field.potential * scale)
        energy -= sum(field_energies(field, scheme).values())
        try:
            fs = self._correction.restore(outcome.fs, self._masses, momentum, energy)
        except SolutionError as error:
            raise SolutionError(f"at t={field.time:.4g} {error}") from None
        return outcome._replace(fs=fs, field=field), account | needed

    def check(self, time: float, record: Record) -> None:
        initial = self._initial
        # Whatever is not finite in f or in a field ends up in these.
        if not math.isfinite(record["total_energy"] + record["l2_norm"] + record["external_work"]):
            raise lost("non-finite", time)
        growth = record["total_energy"] / (initial["total_energy"] + abs(record["external_work"]))
        if "species_l2_norm" in initial:
            growth = max(growth, *(record["species_l2_norm"] / initial["species_l2_norm"]).tolist())
        if (growth := max(growth, record["l2_norm"] / initial["l2_norm"])) > EXPLOSION:
            raise lost(f"exploding (it has grown {growth:.0f}-fold)", time)
        self._check_masses(species_masses(record), time)

    def _check_masses(self, masses: list[float], time: float) -> None:
        if not math.isfinite(sum(masses)):
            raise lost("non-finite", time)
        for each, mass, initial in zip(self._scheme.species, masses, self._masses, strict=True):
            if mass < initial / EXPLOSION:
                whose = named("the mass", each, self._scheme)
                raise lost(f"almost empty: {whose} has left the velocity box", time)


def corrections(mass: float, momentum: Any, energy: float) -> Record:
    return {"mass_correction": mass, "momentum_correction": momentum, "energy_correction": energy}


def lost(how: str, time: float) -> SolutionError:
    return SolutionError(
        f"at t={time:.4g} the solution is {how}; lower dt or cfl, refine the mesh, or raise v_max"
    )
