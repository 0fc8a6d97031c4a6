"""The simulation of a run, which under `start_from` begins with a snapshot on its own meshes."""

from functools import partial
from typing import TYPE_CHECKING

from slar.run.memory import BASE_BYTES, memory_limit
from slar.run.starting import first_snapshot
from slar.settings.model import Settings
from slar.tensor.full_array import FullArray

if TYPE_CHECKING:
    from slar.solver.simulation import Simulation
    from slar.solver.start import Inherited
    from slar.space.field import Field


def simulation_of(settings: Settings) -> "Simulation":
    from slar.solver.simulation import Simulation

    return Simulation(settings, partial(_inherited, settings), memory_limit() - BASE_BYTES)


def _inherited(settings: Settings) -> "Inherited":
    from slar.analysis.snapshots.resampling import on_grid
    from slar.analysis.snapshots.snapshot import plasma_state
    from slar.plasma.fields.transverse import InitialWaves, Transverse
    from slar.solver.start import Inherited
    from slar.space.field import flat

    snapshot = first_snapshot(settings)
    whole, species = plasma_state(snapshot), settings.species
    names = [each.name for each in whole.species]
    places = [names.index(each.name) if len(names) > 1 else 0 for each in species]
    pairs = zip(places, species, strict=True)
    fs = tuple(on_grid(whole.f(at), whole.species[at].grid, each.grid) for at, each in pairs)
    if not whole.transverse.vector:
        return Inherited(snapshot.time, fs, None, whole.seeds)

    def moved(field: "Field") -> "Field":
        values = on_grid(whole.over_space(field), whole.space.grid, settings.space.grid)
        return flat(values.values) if isinstance(values, FullArray) else values

    electric, vector = (tuple(map(moved, parts)) for parts in whole.transverse)
    of_antenna = whole.of_antenna and moved(whole.of_antenna)
    waves = InitialWaves(Transverse(electric, vector), whole.background, of_antenna)
    return Inherited(snapshot.time, fs, waves, whole.seeds)
