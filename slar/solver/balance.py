"""The totals that a run must keep: returning to them, and noticing that the solution is lost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slar.errors import SolutionError
from slar.plasma.conservation import restore
from slar.plasma.field import field_energy, field_of
from slar.plasma.moments import Totals, totals
from slar.plasma.step import Outcome
from slar.solver.state import Record
from slar.transport.grid import Grid

EXPLOSION = 10  # growth of the L² norm, or of the energy, which the equations keep constant


class Balance:
    """`initial` is the history's first row."""

    def __init__(self, initial: Record, grid: Grid, reverse_at: float | None) -> None:
        self._initial, self._grid, self._reverse_at = initial, grid, reverse_at or math.inf

    def conserved(self, time: float, outcome: Outcome, account: Record) -> tuple[Outcome, Record]:
        """Return to the initial totals, plus what the drive has given; note what that took."""
        initial, grid = self._initial, self._grid
        found = totals(outcome.f, grid)
        self._check_mass(found.mass, time)
        scale = initial["mass"] / found.mass
        electric = field_energy(field_of(outcome.potential, grid), grid)
        energy = initial["total_energy"] + account["external_work"]
        sign = -1 if time > self._reverse_at else 1
        momentum = sign * initial["momentum"] + account["external_impulse"]
        needed = corrections(
            (initial["mass"] - found.mass) / initial["mass"],
            (momentum - found.momentum) / initial["mass"],
            (energy - found.kinetic_energy - electric) / initial["total_energy"],
        )
        wanted = Totals(initial["mass"], momentum, energy - scale**2 * electric)
        try:
            f = restore(outcome.f, grid, found, wanted)
        except SolutionError as error:
            raise SolutionError(f"at t={time:.4g} {error}") from None
        return Outcome(f, outcome.potential * scale, outcome.rate), account | needed

    def check(self, time: float, record: Record) -> None:
        initial = self._initial
        if not all(np.isfinite(value).all() for value in record.values()):
            raise lost("non-finite", time)
        energy = initial["total_energy"] + abs(record["external_work"])
        growth = max(record["l2_norm"] / initial["l2_norm"], record["total_energy"] / energy)
        if growth > EXPLOSION:
            raise lost(f"exploding (it has grown {growth:.0f}-fold)", time)
        self._check_mass(record["mass"], time)

    def _check_mass(self, mass: float, time: float) -> None:
        if not math.isfinite(mass):
            raise lost("non-finite", time)
        if mass < self._initial["mass"] / EXPLOSION:
            raise lost("almost empty: its mass has left the velocity box", time)


def corrections(mass: float, momentum: Any, energy: float) -> Record:
    return {"mass_correction": mass, "momentum_correction": momentum, "energy_correction": energy}


def lost(how: str, time: float) -> SolutionError:
    return SolutionError(
        f"at t={time:.4g} the solution is {how}; lower dt or cfl, refine the mesh, or raise v_max"
    )
