"""The totals that a run must keep: returning to them, and noticing that the solution is lost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slar.errors import SolutionError
from slar.plasma.conservation import restore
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
        self._turned = scheme.plasma.turned_axes

    def conserved(self, outcome: Outcome, account: Record) -> tuple[Outcome, Record]:
        """Return to the initial totals, plus what the drive has given; note what that took."""
        initial, scheme, field = self._initial, self._scheme, outcome.field
        pairs = zip(scheme.species, outcome.fs, strict=True)
        found = [(each.mass, totals(f, each.grid)) for each, f in pairs]
        masses = np.array([mass * whole.mass for mass, whole in found])
        self._check_masses(masses, field.time)
        # The potential of one species scales as its density. For several this is as near.
        scale = float(initial["mass"] / masses.sum())
        in_fields = sum(field_energies(field, scheme).values())
        energy = initial["total_energy"] + account["external_work"]
        sign = -1 if field.time > self._reverse_at else 1
        momentum = sign * initial["momentum"] + account["external_impulse"]
        lack = momentum - sum(mass * whole.momentum for mass, whole in found)
        lack[self._turned] = 0
        kinetic = sum(mass * whole.kinetic_energy for mass, whole in found)
        needed = corrections(
            (initial["mass"] - masses.sum()) / initial["mass"],
            lack / initial["mass"],
            (energy - kinetic - in_fields) / initial["total_energy"],
        )
        if "species_mass" in initial:
            needed["species_mass_correction"] = 1 - masses / self._masses
        kept = {axis: part for axis, part in enumerate(momentum) if axis not in self._turned}
        field = field._replace(potential=field.potential * scale)
        energy -= sum(field_energies(field, scheme).values())
        try:
            fs = restore(scheme.species, outcome.fs, self._masses.tolist(), kept, energy)
        except SolutionError as error:
            raise SolutionError(f"at t={field.time:.4g} {error}") from None
        return outcome._replace(fs=fs, field=field), account | needed

    def check(self, time: float, record: Record) -> None:
        initial = self._initial
        if not all(np.isfinite(value).all() for value in record.values()):
            raise lost("non-finite", time)
        energy = initial["total_energy"] + abs(record["external_work"])
        norm = "species_l2_norm" if "species_l2_norm" in initial else "l2_norm"
        growth = max(np.max(record[norm] / initial[norm]), record["total_energy"] / energy)
        if growth > EXPLOSION:
            raise lost(f"exploding (it has grown {growth:.0f}-fold)", time)
        self._check_masses(species_masses(record), time)

    def _check_masses(self, masses: np.ndarray, time: float) -> None:
        if not np.isfinite(masses).all():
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
