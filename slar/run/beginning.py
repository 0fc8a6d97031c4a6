"""The simulation of a run, which under `start_from` begins with a snapshot on its own meshes."""

from functools import partial
from typing import TYPE_CHECKING

from slar.problem.space import space_grid
from slar.run.starting import first_snapshot
from slar.settings.model import Settings

if TYPE_CHECKING:
    from slar.solver.beginning import Beginning
    from slar.solver.simulation import Simulation


def simulation_of(settings: Settings) -> "Simulation":
    from slar.solver.simulation import Simulation

    return Simulation(settings, partial(_beginning, settings))


def _beginning(settings: Settings) -> "Beginning":
    from slar.analysis.snapshots.resampling import on_grid
    from slar.analysis.snapshots.snapshot import plasma_state
    from slar.plasma.waves import Carried, Transverse
    from slar.solver.beginning import Beginning

    snapshot = first_snapshot(settings)
    whole, species = plasma_state(snapshot), settings.species
    names = [each.name for each in whole.species]
    places = [names.index(each.name) if len(names) > 1 else 0 for each in species]
    pairs = zip(places, species, strict=True)
    fs = tuple(on_grid(whole.fs[at], whole.species[at].grid, each.grid) for at, each in pairs)
    if not whole.transverse.vector:
        return Beginning(snapshot.time, fs, None)
    old, new = space_grid(snapshot.grid), space_grid(species[0].grid)
    electric, vector = (tuple(on_grid(p, old, new) for p in parts) for parts in whole.transverse)
    return Beginning(snapshot.time, fs, Carried(Transverse(electric, vector), whole.background))
