"""What walls, sources and sinks have given and taken, under the names that the history has for it.

An account has a number for each species, and then for each wall or component; a *work* has one in
all. They count particles and kinetic energy. The same functions serve a step, a row of the history,
and all its rows at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from slar.plasma.budget import Budget, Budgets
from slar.problem.plasma import Plasma

Accounts = Mapping[str, Any]
NO_ACCOUNTS: Accounts = MappingProxyType({})

# With the sign by which each adds to the plasma
PARTICLES = {"wall_loss": -1, "source_gain": 1, "sink_loss": -1}
ENERGIES = {"wall_energy_loss": -1, "source_energy_gain": 1, "sink_energy_loss": -1}
WORKS = ("wall_work", "source_work")
IMPULSE = "source_impulse"  # of sources and sinks together
FLUXES = {"wall_flux": "wall_loss", "wall_energy_flux": "wall_energy_loss"}  # their means in a step
NAMES = (*PARTICLES, *ENERGIES, *WORKS, IMPULSE)


def opened(plasma: Plasma) -> dict[str, Any]:
    """Those that this plasma has, all at zero."""
    species, found = plasma.kinetic.values(), dict[str, Any]()
    if plasma.walls:
        found = {name: np.zeros((len(species), len(plasma.wall_names))) for name in FLUXES.values()}
        found["wall_work"] = 0.0
    if any(each.source or each.sink for each in species):
        names = (name for name in (*PARTICLES, *ENERGIES) if name not in FLUXES.values())
        found |= {name: np.zeros(len(species)) for name in names}
        found |= {"source_work": 0.0, IMPULSE: np.zeros((len(species), plasma.velocity_dims))}
    return found


def summed(*parts: Accounts) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in (pair for part in parts for pair in part.items()):
        found[name] = found[name] + value if name in found else value
    return found


def gains(accounts: Accounts, signs: Mapping[str, int], is_gross: bool = False) -> Any:
    """For each species, by `PARTICLES` or `ENERGIES`. Gross gains leave out all that has taken."""
    total: Any = 0.0
    for name in (name for name in signs if name in accounts):
        own = signs[name] * np.asarray(accounts[name])
        own = np.maximum(own, 0) if is_gross else own
        total = total + (own.sum(axis=-1) if name in FLUXES.values() else own)
    return total


def energy_gain(accounts: Accounts, is_gross: bool = False) -> Any:
    """Of the plasma and its field."""
    works = (np.asarray(accounts[name]) for name in WORKS if name in accounts)
    kinetic = np.sum(np.atleast_1d(gains(accounts, ENERGIES, is_gross)), axis=-1)
    return kinetic + sum(np.maximum(work, 0) if is_gross else work for work in works)


def as_budgets(accounts: Accounts, masses: Sequence[float]) -> Budgets:
    """Walls keep no account of momentum."""
    if not accounts:
        return ()
    given = gains(accounts, PARTICLES) * np.array(masses), gains(accounts, ENERGIES)
    gained, energies = np.broadcast_arrays(*given)
    return tuple(map(Budget, gained, accounts.get(IMPULSE, 0 * gained), energies))
